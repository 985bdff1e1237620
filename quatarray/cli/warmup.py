"""`quatarray warmup`: fill the cache of compiled code, by doing a little of everything."""

import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numpy as np

from .._compiler.cache import on_compile
from .._engine.kernel import Kernel
from ..curves import METHODS
from .arguments import parse
from .console import Console
from .jobs import Job
from .samples import write_samples
from .work import perform

_PACKAGE = __name__.partition(".")[0]
_ON_EVERY_SAMPLE = (
    "info",
    "resample --fps 47",
    "resample --fps 47 --method spline --poses",
    "smooth --cutoff 5 --poses",
    "smooth --cutoff auto --robust",
    "reduce --tolerance 0.5",
    "reduce --tolerance 0.5 --distance 0.01",
)


def rehearsals(folder: Path) -> Iterator[tuple[Job, Namespace]]:
    samples = write_samples(folder)
    lines = [(line, sample) for sample in samples for line in _ON_EVERY_SAMPLE]
    lines += [(f"resample --fps 47 --poses --method {method}", samples[0]) for method in METHODS]
    for line, sample in lines:
        arguments = parse([*line.split(), str(sample)])
        suffix = ".csv" if arguments.command == "reduce" and sample.suffix == ".bvh" else sample.suffix
        yield Job(sample, None if arguments.command == "info" else folder / f"out{suffix}"), arguments


def _pointwise_kernels() -> list[Kernel]:
    package = import_module(_PACKAGE)
    for name in set(package.__all__) - {"plot"}:
        getattr(package, name)
    modules = [module for name, module in sys.modules.items() if name.startswith(f"{_PACKAGE}.")]
    return list({value: None for module in modules for value in vars(module).values() if isinstance(value, Kernel)})


def _compile_pointwise(kernel: Kernel) -> None:
    for dtype in (np.float64, np.float32):
        with suppress(ValueError):  # some refuse these numbers, but only once they have run
            kernel(*(np.ones(operand.shape, dtype) for operand in kernel.inputs))


def run(arguments: Namespace) -> int:
    console = Console()
    start = time.perf_counter()
    compiled = []
    failures = []

    def count() -> None:
        compiled.append(True)

    on_compile.append(count)
    try:
        with tempfile.TemporaryDirectory() as folder:
            jobs = list(rehearsals(Path(folder)))
            kernels = _pointwise_kernels()
            with console.counting(len(jobs) + len(kernels), "step"):
                for job, flags in jobs:
                    failures.append(perform(job, flags).failure)
                    console.one_done()
                for kernel in kernels:
                    _compile_pointwise(kernel)
                    console.one_done()
    finally:
        on_compile.remove(count)
    for failure in filter(None, failures):
        console.say(f"quatarray: error: {failure}")
    console.show(f"compiled {len(compiled)} functions in {time.perf_counter() - start:.0f} s")
    return int(any(failures))
