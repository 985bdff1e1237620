"""The search behind `reduce_keys`: a shortest path, kept near linear by following only its best few ends."""

import numpy as np
from numpy.typing import NDArray

from .._compiler.cache import Compiled, helper
from .._compiler.inline import inline
from .._compiler.memory import load_quat
from .._compiler.shapes import Quat, Vec
from .._engine.checks import Array
from ..scalar import algebra, interpolation, motion
from ..scalar.vectors import inner

_ENDS = 12  # path ends kept for each number of segments
_SAMPLES = 24  # candidate ends tried over the length of a long segment
_AMBIGUOUS = (np.pi - 1e-5) ** 2  # so near a half turn, rounding could send slerp the other way


def _miss(start: Quat, step: Vec, u: float, key: Quat) -> float:
    """sin² of half the angle between a key and the arc that stands in for it."""
    v = algebra.multiply(algebra.conjugate(key), motion.along(start, step, (u, 0.0, 0.0)).q)[1:]
    return inner(v, v)


_step, _missed = inline(interpolation.step), inline(_miss)


@helper
def _fits(times: Array, q: Array, first: int, last: int, limit: float, culprit: NDArray[np.int64]) -> bool:
    """Whether one arc serves all keys between. It starts at the key and track that failed last, as they will again."""
    if last == first + 1:
        return True
    tracks, rate, inner_keys = q.shape[1], 1 / (times[last] - times[first]), last - first - 1
    for turn in range(tracks):
        track = (culprit[1] + turn) % tracks
        start = load_quat(q, first * tracks + track)
        step = _step(start, load_quat(q, last * tracks + track))
        if step[0] ** 2 + step[1] ** 2 + step[2] ** 2 > _AMBIGUOUS:
            return False
        k = culprit[0] if first < culprit[0] < last else (first + last) // 2
        for _ in range(inner_keys):
            if _missed(start, step, (times[k] - times[first]) * rate, load_quat(q, k * tracks + track)) > limit:
                culprit[0], culprit[1] = k, track
                return False
            k = k + 1 if k + 1 < last else first + 1
    return True


@helper
def _reach(times: Array, q: Array, first: int, limit: float, culprit: NDArray[np.int64]) -> int:
    """A far key that one arc from `first` reaches: by doubling, then by bisection to within a few percent."""
    good, bad = first + 1, len(times)
    while bad - good > 1 + (good - first) // (2 * _SAMPLES) or (bad == len(times) and good < bad - 1):
        trial = min(2 * good - first, bad - 1) if bad == len(times) else (good + bad) // 2
        if _fits(times, q, first, trial, limit, culprit):
            good = trial
        else:
            bad = trial
    return good


@Compiled
def link_keys(times: Array, q: Array, limit: float, parents: NDArray[np.int64]) -> None:
    """Set `parents` so that following it from the last key back to 0 visits the keys to keep."""
    ends, found, culprit = np.zeros(_ENDS + 1, np.int64), np.zeros(_ENDS + 1, np.int64), np.zeros(2, np.int64)
    count, last = 1, len(times) - 1
    while ends[0] < last:
        front = ends[0]
        sure = _reach(times, q, front, limit, culprit)
        stride = 1 + (sure - front) // _SAMPLES
        candidate = sure + stride * min(2 * (sure - front) // stride + 6, (last - sure + stride - 1) // stride)
        new = 0
        while candidate > front and (new < _ENDS or candidate == sure):
            end = min(candidate, last)
            for i in range(count):
                if (candidate == sure and i == 0) or _fits(times, q, ends[i], end, limit, culprit):
                    parents[end], found[new] = ends[i], end
                    new += 1
                    break
            if new and found[0] == last:
                return
            candidate -= stride
        ends, found, count = found, ends, new
