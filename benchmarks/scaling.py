"""Threads, float32, layouts, single calls, sizes, start-up and files: `python -m benchmarks.scaling [PART ...]`."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import quatarray as qa

from .timing import machine, print_table, race

SIZE = 10**6


def _with_threads(count: int, function: Callable[..., object], *arguments: Any) -> None:
    if qa.get_num_threads() != count:
        qa.set_num_threads(count)
    function(*arguments)


def kernels() -> None:
    p, q, t = qa.random(SIZE, 0), qa.random(SIZE, 1), np.random.default_rng(0).random(SIZE)
    works: dict[str, tuple[Any, ...]] = {
        "multiply": (qa.multiply, p, q),
        "log": (qa.log, p),
        "to_euler": (partial(qa.to_euler, seq="xyz"), p),
        "slerp": (qa.slerp, p, q, t),
        "squad": (qa.squad, p, q, p[::-1].copy(), q[::-1].copy(), t),
    }
    rows = []
    for name, (function, first, *rest) in works.items():
        arguments = [first, *rest]
        variants = [
            [x.astype(np.float32) for x in arguments],
            [first[0], *rest] if rest else arguments,
            [np.hstack([first, first])[:, 4:], *rest],
            [np.hstack([x, x])[:, 4:] if x.ndim > 1 else x for x in arguments],
            [qa.to_xyzw(x)[:, [3, 0, 1, 2]] if x.ndim > 1 else x for x in arguments],
        ]
        one, narrow, *others = race([partial(_with_threads, 1, function, *x) for x in (arguments, *variants)], 3)
        single, double = race([partial(_with_threads, n, function, *arguments) for n in (1, 2)])
        costs = [f"{x / one:.2f}" if rest or i not in (0, 2) else "" for i, x in enumerate(others)]
        rows.append([f"`{name}`", f"{single / double:.2f}×", f"{one / narrow:.2f}×", *costs])
    gains, layouts = (
        ["Gain: two threads", "Gain: float32"],
        ["one against many", "one strided", "all strided", "xyzw columns"],
    )
    print_table(["Kernel", *gains, *(f"Cost: {layout}" for layout in layouts)], rows)


def calls() -> None:
    p, q, v = qa.random(rng=0), qa.random(rng=1), np.ones(3)
    works: dict[str, Callable[[], object]] = {
        "np.dot": lambda: np.dot(p, q),
        "multiply": lambda: qa.multiply(p, q),
        "rotate": lambda: qa.rotate(p, v),
        "to_euler": lambda: qa.to_euler(p, "xyz"),
        "slerp": lambda: qa.slerp(p, q, 0.3),
        "multiply, out=": lambda: qa.multiply(p, q, out=scratch),
    }
    scratch = np.empty(4)
    seconds = race(list(works.values()), calls=1000)
    print_table(["One quaternion", *(f"`{name}`" for name in works)], [["µs", *(f"{x * 1e6:.2f}" for x in seconds)]])


def sizes() -> None:
    qa.set_num_threads(1)
    p, counts = qa.random(10**8, 0), [10**k for k in range(4, 9)]
    out = np.ones_like(p)
    works: dict[str, Callable[[int], object]] = {
        "`slerp`": lambda n: qa.slerp(p[:n], p[-1], 0.3),
        "`slerp` with `out=`": lambda n: qa.slerp(p[:n], p[-1], 0.3, out=out[:n]),
        "`np.ones` of the output's shape": lambda n: np.ones((n, 4)),
    }
    each = np.transpose([np.divide(race([partial(work, n) for work in works.values()]), n) for n in counts])
    rows = [[name, *(f"{x * 1e9:.1f}" for x in row)] for name, row in zip(works, each, strict=True)]
    print_table(["ns an element", *(f"{n:.0e}" for n in counts)], rows)


def _run(*arguments: object, **environment: str) -> None:
    subprocess.run(
        [sys.executable, *map(str, arguments)], env=os.environ | environment, check=True, capture_output=True
    )


def start() -> None:
    compileall.compile_dir(Path(qa.__file__).parent, quiet=1)  # as pip does
    trajectory = Path(__file__).parent.parent / "examples" / "trajectory.txt"
    with tempfile.TemporaryDirectory() as folder:
        job = (
            "-m",
            "quatarray",
            "resample",
            trajectory,
            "--fps",
            60,
            "--method",
            "squad",
            "-o",
            Path(folder, "out.txt"),
        )
        timed = "import time, numpy, numba; t = time.time(); from quatarray import *; print(time.time() - t)"
        added = np.median([float(subprocess.check_output([sys.executable, "-c", timed])) for _ in range(7)])
        works: dict[str, Callable[[], object]] = {
            "`quatarray --help`": partial(_run, "-m", "quatarray", "--help"),
            "A new process to its first `slerp`, warm cache": partial(
                _run, "-c", "import quatarray as q; q.slerp([1,0,0,0], [0,1,0,0], 0.5)"
            ),
            "The README's main job, warm cache": partial(_run, *job),
            "The README's main job, cold cache": lambda: _run(*job, NUMBA_CACHE_DIR=f"{folder}/{time.time_ns()}"),
        }
        rows = [[name, f"{seconds:.2f}"] for name, seconds in zip(works, race(list(works.values())), strict=True)]
    print_table(
        ["Start-up", "Seconds"], [["Importing every public name, after NumPy and Numba", f"{added:.3f}"], *rows]
    )


def files() -> None:
    t = np.arange(SIZE) / 100
    table = np.column_stack([1.7e9 + t, np.sin(t), np.cos(t), t, qa.from_rotvec(np.sin(np.outer(t, [1, 0.7, 0.3])))])
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.txt"), Path(folder, "out.txt")
        np.savetxt(source, table, "%.6f")
        jobs = ["resample", "--fps", "100"], ["smooth", "--cutoff", "5"], ["reduce", "--tolerance", "0.1"]
        works = [partial(_run, "-m", "quatarray", *job, source, "-o", target) for job in jobs]
        numpy, *ours = race([lambda: np.savetxt(target, np.loadtxt(source)), *works])
    header = ["10⁶ rows", "`np.loadtxt` + `np.savetxt`", *(f"`quatarray {job[0]}`" for job in jobs)]
    print_table(header, [["Seconds", f"{numpy:.1f}", *(f"{x:.1f} ({x / numpy:.2f}×)" for x in ours)]])


if __name__ == "__main__":
    print(machine(), end="\n\n")
    for part in (kernels, calls, sizes, start, files):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
