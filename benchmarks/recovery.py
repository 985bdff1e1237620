"""How well each curve restores dropped frames: `python -m benchmarks.recovery FILE ...`."""

import sys
from pathlib import Path

import numpy as np

import quatarray as qa
from quatarray import io

from .timing import print_table

METHODS = ("slerp", "squad", "hermite", "circular_blend", "spline", "spring")


def errors(path: Path, spacing: float) -> list[float]:
    """RMS degrees at the dropped frames, when the first frame of every `spacing` seconds is kept."""
    tracks = io.read(path, relative=True).tracks
    # The first frame of a motion capture is often a rest pose.
    times, first = np.unique(tracks[0].times[1:], return_index=True)
    keys = np.stack([track.keys[1:][first] for track in tracks], axis=1)
    kept = np.unique(times // spacing, return_index=True)[1]
    dropped = np.setdiff1d(np.arange(kept[-1]), kept)
    restored = (qa.resample(times[kept], keys[kept], times[dropped], m, max_gap=3 * spacing) for m in METHODS)
    return [float(np.degrees(np.sqrt(np.mean(qa.distance(q, keys[dropped]) ** 2)))) for q in restored]


if __name__ == "__main__":
    rows = [
        [path.name, str(spacing), *(f"{error:.3f}" for error in errors(path, spacing))]
        for path in map(Path, sys.argv[1:])
        for spacing in (0.1, 0.5)
    ]
    print_table(["Recording", "Keys every (s)", *METHODS], rows)
