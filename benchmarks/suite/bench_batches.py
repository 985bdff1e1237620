"""asv: the command on a folder of BVH files, as a whole process, beside NumPy on their rows."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

_FRAMES = 524
_JOINTS = 31
_COPIES = {1000: 3, 100000: 300}  # by about how many kilobytes they make
_NUMPY = """
import sys, pathlib, numpy as np
for path in sorted(pathlib.Path(sys.argv[1], "in").iterdir()):
    rows = np.loadtxt(path, skiprows=int(sys.argv[2]))
    np.savetxt(pathlib.Path(sys.argv[1], "out", path.name), rows[::4])
"""


def make_walk(path: Path) -> None:
    """A file of the size of the CMU database's walk 12_01."""
    rng = np.random.default_rng(0)
    turns = "Zrotation Yrotation Xrotation"
    root = f"ROOT j0\n{{\nOFFSET 0 0 0\nCHANNELS 6 Xposition Yposition Zposition {turns}\n"
    chain = "".join(f"JOINT j{j}\n{{\nOFFSET 0 1 0\nCHANNELS 3 {turns}\n" for j in range(1, _JOINTS))
    header = f"HIERARCHY\n{root}{chain}" + "}\n" * _JOINTS + f"MOTION\nFrames: {_FRAMES}\nFrame Time: .0083333"
    values = 40 * np.sin(np.outer(np.arange(_FRAMES) / 120, rng.uniform(1, 8, 3 + 3 * _JOINTS)))
    np.savetxt(path, values + rng.normal(0, 0.05, values.shape), "%.4f", header=header, comments="")


class Batch:
    """A folder of copies of one file."""

    def __init__(self, copies: int, original: Path | None = None) -> None:
        self.folder = tempfile.TemporaryDirectory()
        self._root = Path(self.folder.name)
        if original is None:
            original = self._root / "walk.bvh"
            make_walk(original)
        data = original.read_bytes()
        self._header_lines = data.count(b"\n", 0, data.index(b"Frame Time")) + 1
        (self._root / "in").mkdir()
        (self._root / "out").mkdir()
        for copy in range(copies):
            (self._root / "in" / f"{copy}.bvh").write_bytes(data)

    def with_command(self, *flags: str) -> None:
        line = ["resample", f"{self._root}/in", "--fps", "30", "-q", "-o", f"{self._root}/out", *flags]
        subprocess.run([sys.executable, "-m", "quatarray", *line], check=True)

    def with_numpy(self) -> None:
        subprocess.run([sys.executable, "-c", _NUMPY, self._root, str(self._header_lines)], check=True)


class Batches:
    params = (list(_COPIES),)
    param_names = ("kilobytes",)
    number = 1
    repeat = 3

    def setup(self, size: int) -> None:
        self.batch = Batch(_COPIES[size])
        self.batch.with_command()

    def teardown(self, _: int) -> None:
        self.batch.folder.cleanup()

    def time_resample(self, _: int) -> None:
        self.batch.with_command()

    def time_resample_in_one_process(self, _: int) -> None:
        self.batch.with_command("--jobs", "1")

    def time_numpy(self, _: int) -> None:
        self.batch.with_numpy()
