"""Find outliers: short runs of rows that jump away from the track, which goes on as if they were not there.

A run of any length makes only two bad steps, so medians of the steps stay sound beside it. They give the jumps. Rows
in long runs without a jump are trusted; each of the others is compared with where the good rows on both sides point.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._compiler.cache import Compiled, helper
from .._compiler.floats import at_least, root
from .._compiler.inline import inline
from .._compiler.memory import load_quat
from .._compiler.shapes import Quat, Vec
from .._compiler.trace import select
from .._engine.checks import FLOAT64, Array, Indices, as_sequence
from .._engine.kernel import Kernel
from .._engine.threads import in_parts
from .._series.scans import as_tracks
from ..interpolation import step
from ..scalar import interpolation
from ..scalar.kinematics import advance_body
from ..scalar.rotations import distance
from ..scalar.vectors import each, inner, scale, subtract
from .samples import FEWEST_TO_JUDGE, Mask, Samples, rotation_samples, rotations_in

LONGEST_RUN = 12  # rows; a longer run is the track itself
_BLOCK = 48  # steps whose median surprise measures the noise
_JUMP = 3.0  # median surprises
_LEAST_JUMP = 0.02  # radians
_OF_MOTION = 0.5  # how much of a turn that is foretold may fail to come
_GROWTH = 0.35  # of the tolerance, with each further row from a good one
_BASELINE = 4  # good rows that give the rate
_ROW_COST = 8  # in rows of a pointwise kernel


def _at_most(x: float, bound: float) -> float:
    return select(x > bound, bound, x)


def _median(a: float, b: float, c: float, d: float, e: float) -> float:
    # Neither the least nor the greatest of four can be the median of five.
    low = at_least(_at_most(a, b), _at_most(c, d))
    high = _at_most(at_least(a, b), at_least(c, d))
    return at_least(_at_most(low, high), _at_most(at_least(low, high), e))


class _Surprise(NamedTuple):
    size: float
    unexplained: float  # by a change of pace


def _surprise(a: Vec, b: Vec, own: Vec, c: Vec, d: Vec, pace: float) -> _Surprise:
    """How far a step is from the median of five. `pace` is its span over theirs, which bunched stamps get wrong."""
    usual = each(_median, a, b, c, d, own)
    misses = subtract(own, usual), subtract(own, scale(pace, usual))
    size = root(_at_most(*(inner(miss, miss) for miss in misses)))
    return _Surprise(size, size - _OF_MOTION * root(inner(usual, usual)))


_surprises = Kernel(_surprise)


def _foretold(anchor: Quat, other: Quat, ratio: float) -> Quat:
    """Onward from `anchor`, by `ratio` times the turn that led there from `other`."""
    return advance_body(anchor, interpolation.step(other, anchor), ratio)


_ahead = inline(_foretold)
_apart = inline(distance)


class _Track(NamedTuple):
    """Only the rows that are present."""

    times: Array
    rows: Indices  # their numbers among all rows
    q: Array
    periods: Array  # the usual span in each block
    jumps: Array  # the least jump in each block


@helper
def _miss(track: _Track, anchor: int, other: int, i: int) -> float:
    """How far row i is from where the good rows `other` and `anchor` lead, by the clock or by the count of rows."""
    start = load_quat(track.q, anchor)
    least = np.inf
    for way in range(3 if other != anchor else 1):
        ratio = 0.0
        if way == 1:
            ratio = (track.times[i] - track.times[anchor]) / (track.times[anchor] - track.times[other])
        elif way == 2:
            ratio = (track.rows[i] - track.rows[anchor]) / (track.rows[anchor] - track.rows[other])
        miss = _apart(_ahead(start, load_quat(track.q, other), ratio), load_quat(track.q, i))
        least = miss if miss < least else least
    return least


@helper
def _tolerance(track: _Track, anchor: int, other: int, i: int) -> float:
    block = i // _BLOCK
    periods = abs(track.times[i] - track.times[anchor]) / track.periods[block]
    rows = abs(i - anchor) if abs(i - anchor) > periods else periods
    turn = (
        _apart(load_quat(track.q, other), load_quat(track.q, anchor)) / abs(anchor - other) if other != anchor else 0.0
    )
    return track.jumps[block] * (1 + _GROWTH * (rows - 1)) + _OF_MOTION * turn * rows


@helper
def _further(is_good: Mask, anchor: int, side: int) -> int:
    """The last of the few good rows that follow `anchor` without a break on one `side` (±1)."""
    other = anchor
    while abs(other - anchor) < _BASELINE and 0 <= other + side < len(is_good) and is_good[other + side]:
        other += side
    return other


@Compiled
def _admit(track: _Track, suspects: Indices, is_good: Mask) -> None:
    """Mark as good the `suspects` that lie where the good rows before or after them lead."""
    count = len(is_good)
    left = right = -1
    for i in suspects:
        if i and is_good[i - 1]:
            left = i - 1
        while right <= i or (right < count and not is_good[right]):
            right = right + 1 if right > i else i + 1
        miss = tolerance = discord = np.inf
        for side in range(-1, 2, 2):
            anchor = left if side < 0 else right
            if 0 <= anchor < count:
                other = _further(is_good, anchor, side)
                own_miss = _miss(track, anchor, other, i)
                own_tolerance = _tolerance(track, anchor, other, i)
                miss = own_miss if own_miss < miss else miss
                tolerance = own_tolerance if own_tolerance < tolerance else tolerance
                opposite = right if side < 0 else left
                own_discord = _miss(track, anchor, other, opposite) if 0 <= opposite < count else 0.0
                discord = own_discord if own_discord < discord else discord
        # If the track does not go on as it came, something really moved, and by that much.
        is_good[i] = miss <= tolerance or miss <= discord


def _block_medians(values: Array) -> Array:
    """One for each block; the last block is the last `_BLOCK` values."""
    whole = len(values) // _BLOCK * _BLOCK
    last = np.sort(values[-_BLOCK:])
    blocks = np.sort(values[:whole].reshape(-1, _BLOCK))
    return np.append(blocks[:, _BLOCK // 2], last[(len(last) - 1) // 2])


def _run_lengths(starts: Indices, count: int) -> Indices:
    return np.append(starts[1:], count) - starts


def _outliers_among(times: Array, rows: Indices, q: Array) -> Indices:
    """The places of the outliers among the rotations `q`, which are the `rows` of a track."""
    count = len(q)
    steps = np.empty((count + 3, 3))
    step(q[:-1], q[1:], out=steps[2:-2])
    steps[:2] = steps[5:7]
    steps[-2:] = steps[-7:-5]
    spans = times[1:] - times[:-1]
    periods = _block_medians(spans)
    paces = spans / np.repeat(periods, _BLOCK)[: count - 1]
    sizes, unexplained = _surprises(*(steps[i : i + count - 1] for i in range(5)), paces)

    noise = _block_medians(sizes)
    noise[1:] = np.maximum(noise[1:], noise[:-1])
    noise[:-1] = np.maximum(noise[:-1], _block_medians(sizes)[1:])
    jumps = np.maximum(_JUMP * noise, _LEAST_JUMP)
    starts = np.append(0, 1 + np.flatnonzero(unexplained > np.repeat(jumps, _BLOCK)[: count - 1]))
    lengths = _run_lengths(starts, count)
    is_good = np.repeat((lengths > LONGEST_RUN) | (lengths == lengths.max()), lengths)
    suspects = np.flatnonzero(~is_good)
    if not len(suspects):
        return suspects

    _admit(_Track(times, rows, q, periods, jumps), suspects, is_good)
    rejected = suspects[~is_good[suspects]]
    lengths = _run_lengths(np.flatnonzero(np.diff(rejected, prepend=-2) > 1), len(rejected))
    return rejected[np.repeat(lengths <= LONGEST_RUN, lengths)]


def find_outliers(samples: Samples, remedy: str = "") -> Mask:
    """(T, K)."""
    samples.require_enough("tell outliers", remedy)
    rejected = np.zeros(samples.present.shape, bool)

    def find(start: int, stop: int) -> None:
        for track in range(start, stop):
            rows = np.flatnonzero(samples.present[track])
            q = np.compress(samples.present[track], samples.rows[:, track], axis=0)
            rejected[track, rows[_outliers_among(samples.times[rows], rows, q)]] = True

    in_parts(find, len(rejected), _ROW_COST * len(samples.times))
    return rejected


def can_judge(q: ArrayLike) -> Mask:
    """Whether each track of `q` (K, ..., 4) has enough rotations for `outliers` and `best_cutoff`."""
    given = as_sequence(q, "q", 4)
    counts = np.count_nonzero(rotations_in(as_tracks(given, FLOAT64)), axis=1)
    return (counts >= FEWEST_TO_JUDGE).reshape(given.shape[1:-1])


def outliers(times: ArrayLike, q: ArrayLike) -> Mask:
    """Which rows of `q` (K, ..., 4), measured at `times` (K,), jump off the track: a mask (K, ...).

    It finds runs of up to 12 rows that are further off than the noise and the motion around them explain, and at least
    about a degree. These are the rows that `smooth(..., robust=True)` ignores. NaN and zero rows are missing, not
    outliers. A track needs at least 8 rotations.
    """
    samples = rotation_samples(times, q)
    return samples.by_row(find_outliers(samples))
