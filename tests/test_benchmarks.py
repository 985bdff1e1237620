"""Every asv benchmark runs, at its smallest size and in float64. Nothing is timed."""

import importlib
import itertools
import pkgutil

import pytest

from benchmarks import suite
from quatarray._engine import threads

from .support import ROOT

MODULES = [importlib.import_module(x.name) for x in pkgutil.iter_modules(suite.__path__, f"{suite.__name__}.")]


def runs_of(kind):
    return [name for name in dir(kind) if name.startswith(("time_", "track_", "peakmem_"))]


def smallest(values):
    return [min(values)] if isinstance(values[0], int) else [x for x in values if x != "float32"]


CASES = [
    pytest.param(kind, params, id="-".join(map(str, [name, *params])))
    for module in MODULES
    for name, kind in vars(module).items()
    if isinstance(kind, type) and kind.__module__ == module.__name__ and name[0] != "_" and runs_of(kind)
    for params in itertools.product(*map(smallest, getattr(kind, "params", ())))
]


@pytest.mark.parametrize(("kind", "params"), CASES)
def test_it_runs(kind, params, monkeypatch):
    monkeypatch.setattr(threads, "_count", None)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    benchmark = kind()
    benchmark.setup(*params)
    try:
        for name in runs_of(kind):
            result = getattr(benchmark, name)(*params)
            assert result > 0 if name.startswith("track_") else result is None
    finally:
        getattr(benchmark, "teardown", lambda *_: None)(*params)
