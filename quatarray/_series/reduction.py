"""Few keys that play as many do: a shortest path, kept near linear in time by following only its best few ends."""

import numpy as np
from numpy.typing import ArrayLike

from .._compiler.cache import Compiled
from .._compiler.tight import tight
from .._engine.checks import FLOAT64, Array, Indices, as_number, contiguous
from .clock import Clock
from .keys import Keys
from .scans import as_tracks
from .shortcuts import FITS, HOPELESS, Tracks, chord_limit, judge

_ENDS = 12  # path ends kept for each number of segments
_SAMPLES = 24  # candidate ends tried over the length of a long segment
_LOOK_AHEAD = 2  # segment lengths tried beyond the first miss, since a longer segment may fit again
_EXTRA_CANDIDATES = 6  # the same, for segments of only a few keys
_ROUNDINGS = 16  # eps of the tolerance left for whoever plays the result


@tight
def _reach(tracks: Tracks, first: int, culprit: Indices) -> int:
    """A far key that one segment from `first` reaches: by doubling, then by bisection to within a few percent."""
    last = len(tracks.times) - 1
    good = first + 1
    bad = last + 1
    while good < last:
        length = good - first
        if bad > last:
            trial = min(good + length, last)
        elif bad - good > 1 + length // (2 * _SAMPLES):
            trial = (good + bad) // 2
        else:
            break
        if judge(tracks, first, trial, culprit) == FITS:
            good = trial
        else:
            bad = trial
    return good


@tight
def _parent(tracks: Tracks, ends: Indices, count: int, candidate: int, culprit: Indices) -> int:
    """The latest of the first `count` of the descending `ends` that reaches `candidate`, or −1."""
    for i in range(count):
        verdict = judge(tracks, ends[i], candidate, culprit)
        if verdict == FITS:
            return ends[i]
        if verdict == HOPELESS:
            break
    return -1


@tight
def _walk_back(path: Indices) -> int:
    """Replace each key's parent, in place, by the chain of parents of the last key. Returns where that starts."""
    start = key = len(path) - 1
    while key > 0:
        parent = path[key]
        path[start] = key
        key = parent
        start -= 1
    path[start] = 0
    return start


@Compiled
def _search(times: Array, rotations: Array, vectors: Array, limits: Array, scratch: Indices, path: Indices) -> int:
    """Write the indices to keep at the end of `path`, and return where they start. `scratch` (3, _ENDS) is zeros.

    Each round takes the farthest keys that n segments reach, and finds the farthest that n + 1 do.
    Until the end, `path` holds the key from which each was reached.
    """
    tracks = Tracks(times, rotations, vectors, limits)
    ends = scratch[0]
    found = scratch[1]
    culprit = scratch[2]
    last = len(times) - 1
    count = 1
    while ends[0] < last:
        front = ends[0]
        sure = _reach(tracks, front, culprit)
        length = sure - front
        stride = 1 + length // _SAMPLES
        strides_wanted = _LOOK_AHEAD * length // stride + _EXTRA_CANDIDATES
        strides_left = (last - sure + stride - 1) // stride
        farthest = sure + stride * min(strides_wanted, strides_left)
        new = 0
        for trial in range(farthest, front, -stride):
            candidate = min(trial, last)
            parent = front if candidate == sure else _parent(tracks, ends, count, candidate, culprit)
            if parent >= 0:
                path[candidate] = parent
                found[new] = candidate
                new += 1
                if candidate == last or new == _ENDS:
                    break
        ends, found = found, ends
        count = new
    return _walk_back(path)


def few_keys(
    times: Array,
    *,
    rotations: Array | None = None,
    tolerance: float | Array = 0.0,
    vectors: Array | None = None,
    distance: float | Array = 0.0,
) -> Indices:
    """One set of indices for unit `rotations` (K, ..., 4), played by slerp, and `vectors` (K, ..., n), by lines.

    `tolerance` (radians) and `distance` are numbers, or have the shape of the tracks. Nothing is checked,
    and no margin is left for rounding. With limits of 0 or less, only the keys inside exact holds are dropped.
    """
    count = len(times)
    arcs = np.empty((count, 0, 4)) if rotations is None else as_tracks(rotations, FLOAT64)
    lines = np.empty((count, 0, 0)) if vectors is None else as_tracks(vectors, FLOAT64)
    limits = np.empty(arcs.shape[1] + lines.shape[1])
    if rotations is not None:
        limits[: arcs.shape[1]] = chord_limit(np.ravel(tolerance))
    if vectors is not None:
        limits[arcs.shape[1] :] = np.maximum(np.ravel(distance), 0.0, dtype=FLOAT64) ** 2
    path = np.empty(count, np.int64)
    start = _search(contiguous(times), arcs, lines, limits, np.zeros((3, _ENDS), np.int64), path)
    return path[start:].copy()


def angle_budget(tolerance: float, dtype: np.dtype[np.floating]) -> float:
    """What is left of a user's `tolerance` for keys that are played in `dtype`."""
    return as_number(tolerance, "tolerance") - _ROUNDINGS * float(np.finfo(dtype).eps)


def reduce_keys(times: ArrayLike, keys: ArrayLike, tolerance: float) -> Indices:
    """The indices of few `keys` (K, ..., 4) whose slerp is within `tolerance` radians of every key at its time.

    The first and the last are always kept. Many tracks get one set of indices that serves them all.

    >>> reduce_keys([0, 1, 2, 3], [[1, 0, 0, 0], [1, 0, 0, 0], [1, 0, 0, 0], [1, 1, 0, 0]], 0.01)
    array([0, 2, 3])
    """
    checked = Keys(keys)
    elapsed = Clock(times, len(checked.q), "keys").elapsed
    return few_keys(elapsed, rotations=checked.q, tolerance=angle_budget(tolerance, checked.dtype))
