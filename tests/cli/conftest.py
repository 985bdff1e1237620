import shlex

import pytest

from quatarray.cli import main

from ..io.samples import BVH, CSV, TUM, gltf, save


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Runs a command line in a folder with a few inputs, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    for name, content in {"a.csv": CSV, "a.txt": TUM, "a.bvh": BVH, "a.gltf": gltf()}.items():
        save(tmp_path, f"in/{name}", content)

    def run(line, status=0):
        try:
            actual = main(shlex.split(line))
        except SystemExit as exit:
            actual = exit.code
        captured = capfd.readouterr()
        assert status is None or actual == status, captured.err
        return captured

    return run
