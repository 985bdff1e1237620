"""The energy and the speed of every curve, and the cost of `spring`, on one thread: `python -m benchmarks.curves`."""

from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation, RotationSpline

import quatarray as qa
from examples.paper_keys import TABLE_5_1
from quatarray.curves import METHODS
from quatarray.keyframes import family_of

from .rivals import key_frames
from .timing import Work, machine, print_table, race

SAMPLES = 10**6


def _scipy(times: np.typing.ArrayLike, keys: np.typing.ArrayLike, new: np.typing.ArrayLike) -> Work:
    rotations = Rotation.from_quat(keys, scalar_first=True)
    return lambda: RotationSpline(times, rotations)(new)


def main() -> None:
    qa.set_num_threads(1)
    (times, keys), (short_times, tracks) = key_frames(10**4), key_frames(10**4 // 60, (60,))
    new, short_new = (np.linspace(t[0], t[-1], n) for t, n in ((times, SAMPLES), (short_times, SAMPLES // 60)))
    least, rows = qa.Spring(qa.arc_times(TABLE_5_1), TABLE_5_1).energy(), []
    for method in METHODS:
        family = family_of(method)
        works = [
            partial(qa.resample, *given, method) for given in ((times, keys, new), (short_times, tracks, short_new))
        ]
        one, many = race(works)
        again, scipy = race([works[0], _scipy(times, keys, new)], 0)
        energy = family(qa.arc_times(TABLE_5_1), TABLE_5_1).energy() / least
        rows.append(
            [f"`{family.__name__}`", f"{energy:.3f}", f"{one * 1e3:.1f}", f"{many * 1e3:.1f}", f"{scipy / again:.1f}×"]
        )
    print(machine(), end="\n\n")
    print_table(["Curve", "Energy", "ns a sample", "With 60 tracks", "Against `RotationSpline`"], rows)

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
