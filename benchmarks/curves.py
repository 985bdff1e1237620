"""The energy and the speed of every curve, and the cost of `spring`, on one thread: `python -m benchmarks.curves`."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation, RotationSpline

import quatarray as qa
from examples.paper_keys import TABLE_5_1
from quatarray.curves import METHODS
from quatarray.keyframes import family_of

from .rivals import key_frames
from .suite.motions import recording
from .timing import Work, machine, print_table, race

SAMPLES = 10**6


def _scipy(times: np.typing.ArrayLike, keys: np.typing.ArrayLike, new: np.typing.ArrayLike) -> Work:
    rotations = Rotation.from_quat(keys, scalar_first=True)
    return lambda: RotationSpline(times, rotations)(new)


def _upsampling(tracks: tuple[int, ...]) -> tuple[Any, Any, Any]:
    count = math.prod(tracks)
    times, keys = key_frames(10**4 // count, tracks)
    return times, keys, np.linspace(times[0], times[-1], SAMPLES // count)


def main() -> None:
    qa.set_num_threads(1)
    times, keys = recording(SAMPLES)
    jobs = [_upsampling(()), _upsampling((60,)), (times, keys, np.linspace(times[0], times[-1], SAMPLES))]
    least = qa.Spring(qa.arc_times(TABLE_5_1), TABLE_5_1).energy()
    rows = []
    for method in METHODS:
        seconds = race([partial(qa.resample, *job, method) for job in jobs[: 2 if method == "spring" else 3]], 0.5)
        energy = family_of(method)(qa.arc_times(TABLE_5_1), TABLE_5_1).energy() / least
        cells = [f"{x / SAMPLES * 1e9:.1f}" for x in seconds]
        rows.append([f"`{method}`", f"{energy:.3f}", *cells, *[""] * (len(jobs) - len(cells))])
    print(machine(), end="\n\n")
    print_table(["Method", "Energy", "ns a sample: upsampling", "In 60 tracks", "As many keys as samples"], rows)

    rows = []
    for frames in (550, 55_000, 100_000, 1_000_000):
        result = qa.spring(TABLE_5_1, frames)
        ours, scipy = race(
            [partial(qa.spring, TABLE_5_1, frames), _scipy(result.key_frames, TABLE_5_1, np.arange(frames))]
        )
        rows.append([f"{frames:,}", str(result.iterations), f"{ours * 1e3:.1f}", f"{ours / scipy:.1f}×"])
    print_table(["Frames", "Steps", "ms", "Time over `RotationSpline`'s"], rows)


if __name__ == "__main__":
    main()
