"""Find outliers: short runs of rows that jump away from the track, which goes on as if they were not there.

A link between two rows costs more the further it is from the usual step around it, and leaving rows out has a price.
The cheapest path through the track passes over the outliers. It may not pass over a run that moves smoothly.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._compiler.cache import Compiled
from .._compiler.floats import at_least, root
from .._compiler.inline import inline
from .._compiler.memory import load_quat, load_vec
from .._compiler.shapes import Quat, Vec
from .._compiler.tight import tight
from .._engine.checks import FLOAT64, Array, Indices, as_sequence
from .._engine.threads import in_parts
from .._series.scans import as_tracks
from ..algebra import normalize
from ..interpolation import step
from ..optimize.arithmetic import inner, length, minus
from ..scalar import algebra, vectors
from .medians import running_median
from .samples import FEWEST_TO_JUDGE, Mask, Samples, rotation_samples, rotations_in

_MOTION_STEPS = 15  # whose median is the usual step
_NOISE_STEPS = 31  # whose median miss is the noise

# A link is a jump if it misses by more than these together.
_NOISES = 3.0
_LEAST_JUMP = 0.02  # radians
_OF_MOTION = 0.25  # of the turn that the usual step foretells

# Prices, beside that of a link: log(1 + (miss / the least jump)²).
_EDGE_PRICE = 0.2  # for each end of a run that is not an end of the track
_ROW_PRICE = 0.6
_CHEAP_ROWS = 6  # for each such end: a longer run that holds together is the track itself
_FURTHER_ROW_PRICE = 2.5
_MOST_ROWS = 15

# What a run of outliers looks like.
_GROWTH = 0.4  # of the jump that a run needs, with each further row: bridging a long one loses more
_ABRUPT = 0.12  # of a run's largest miss: the least of the links into it and out of it
_CLEAR_JUMP = 2.5  # is abrupt beside any other
_RETURN = 0.5  # of a run's largest jump: the most of the link over it
_SMOOTH = 1.2  # Σ|change of step|² over Σ|step|²: 3 for a spike, 2 for a shifted run, 1 for a flick of six steps
_WILD = 1.0  # radians: no real step differs so much from the one before
_ROW_COST = 8  # in rows of a pointwise kernel


class _Track(NamedTuple):
    """The rows that are present, and what is usual around the step from each to the next."""

    times: Array
    q: Array
    steps: Array
    usual_steps: Array
    usual_spans: Array
    noise: Array


class _Links(NamedTuple):
    """From each row to the next."""

    misses: Array  # radians
    jumps: Array  # the same, over the least that is a jump


def _least_miss(start: Quat, end: Quat, usual: Vec, by_rows: float, by_clock: float) -> float:
    """About the angle by which `end` is off: the track may stand still, keep to its count of rows, or to its clock."""
    turn = algebra.multiply(algebra.conjugate(start), end)
    square = turn[0] * turn[0]
    for pace in (by_rows, by_clock):
        cosine = vectors.inner(turn, algebra.exp_map(vectors.scale(0.5 * pace, usual)))
        square = at_least(square, cosine * cosine)
    return root(8 * at_least(1 - root(square), 0.0))


_miss_between = inline(_least_miss)


@tight
def _by_clock(track: _Track, start: int, end: int) -> float:
    """How many usual spans lie between two rows."""
    return (track.times[end] - track.times[start]) / track.usual_spans[(start + end) // 2]


@tight
def _miss(track: _Track, start: int, end: int) -> float:
    usual = load_vec(track.usual_steps, (start + end) // 2)
    by_clock = _by_clock(track, start, end)
    return _miss_between(load_quat(track.q, start), load_quat(track.q, end), usual, float(end - start), by_clock)


@tight
def _least_jump(track: _Track, middle: int, pace: float) -> float:
    """It grows with the time that passes."""
    usual = load_vec(track.usual_steps, middle)
    at_rest = max(_NOISES * track.noise[middle], _LEAST_JUMP)
    return at_rest * math.sqrt(pace) + _OF_MOTION * pace * length(usual)


@Compiled
def _measure_misses(track: _Track, links: _Links) -> None:
    for i in range(len(track.steps)):
        links.misses[i] = _miss(track, i, i + 1)


@Compiled
def _measure_jumps(track: _Track, links: _Links) -> None:
    """A step that is like one beside it belongs to a quick motion, which the median was too slow for."""
    for i in range(len(track.steps)):
        own = load_vec(track.steps, i)
        for other in range(i - 1, i + 2, 2):
            if 0 <= other < len(track.steps) and inner(own, own) < _WILD**2:
                change = minus(own, load_vec(track.steps, other))
                links.misses[i] = min(links.misses[i], length(change))
        links.jumps[i] = links.misses[i] / _least_jump(track, i, max(_by_clock(track, i, i + 1), 1.0))


@tight
def _is_smooth(track: _Track, start: int, end: int) -> bool:
    """Whether the steps from row `start` to row `end`, and one more on each side, change little for their size."""
    previous = vectors.ZERO
    sizes = changes = 0.0
    for i in range(start - 1, end + 1):
        own = vectors.ZERO
        if 0 <= i < len(track.steps):
            own = minus(load_vec(track.steps, i), load_vec(track.usual_steps, i))
        change = minus(own, previous) if i >= start else vectors.ZERO
        if inner(change, change) > _WILD**2:
            return False
        sizes += inner(own, own)
        changes += inner(change, change)
        previous = own
    return changes < _SMOOTH * sizes


@tight
def _run_price(rows: int, edges: int) -> float:
    further = rows - _CHEAP_ROWS * edges
    surcharge = (_FURTHER_ROW_PRICE - _ROW_PRICE) * further if further > 0 else 0.0
    return _EDGE_PRICE * edges + _ROW_PRICE * rows + surcharge


@tight
def _link_price(jump: float) -> float:
    return math.log(1 + jump * jump)


@tight
def _jump_over(track: _Track, links: _Links, start: int, end: int) -> float:
    """That of the link between two rows, or infinity if the rows between them do not look like outliers."""
    last = len(links.jumps) - 1
    largest_miss = largest_jump = 0.0
    for i in range(max(start, 0), min(end, last + 1)):
        largest_miss = max(largest_miss, links.misses[i])
        largest_jump = max(largest_jump, links.jumps[i])
    way_in = start if start >= 0 else end - 1
    way_out = end - 1 if end - 1 <= last else start
    is_abrupt = True
    for way in (way_in, way_out):
        is_abrupt &= links.misses[way] > _ABRUPT * largest_miss or links.jumps[way] > _CLEAR_JUMP
    is_far = largest_jump > 1 + _GROWTH * (end - start - 2)
    if not (is_abrupt and is_far) or _is_smooth(track, start, end):
        return np.inf
    if start < 0 or end - 1 > last:
        return 0.0
    pace = max(_by_clock(track, start, end), float(end - start))
    jump = _miss(track, start, end) / _least_jump(track, (start + end) // 2, pace)
    return jump if jump < _RETURN * largest_jump else np.inf


@Compiled
def _cheapest_path(track: _Track, links: _Links, costs: Array, before: Indices) -> None:
    """Fill in the least cost of reaching each row, and the row `before` it. Rows −1 and K lie beyond the ends."""
    count = len(track.q)
    last_jump = -2 * _MOST_ROWS
    for end in range(count + 1):
        jump = links.jumps[end - 1] if 0 < end < count else 0.0
        before[end] = end - 1
        costs[end] = costs[end - 1] + _link_price(jump) if end else 0.0
        last_jump = end if jump > 1 else last_jump
        if end - last_jump > _MOST_ROWS:
            continue
        earliest = max(end - 1 - _MOST_ROWS, -1 if end < count else 0)
        for start in range(end - 2, earliest - 1, -1):
            edges = (start >= 0) + (end < count)
            cost = (costs[start] if start >= 0 else 0.0) + _run_price(end - start - 1, edges)
            if cost < costs[end]:
                cost += _link_price(_jump_over(track, links, start, end))
            if cost < costs[end]:
                costs[end] = cost
                before[end] = start


@Compiled
def _mark_passed_over(before: Indices, is_outlier: Mask) -> None:
    kept = len(is_outlier)
    for row in range(len(is_outlier) - 1, -1, -1):
        is_outlier[row] = row != before[kept]
        kept = kept if is_outlier[row] else row


def _outliers_among(times: Array, q: Array) -> Mask:
    """`q` is unit."""
    count = len(q)
    steps = step(q[:-1], q[1:])
    usual_spans = running_median(times[1:] - times[:-1], _MOTION_STEPS)
    track = _Track(times, q, steps, running_median(steps, _MOTION_STEPS), usual_spans, np.empty(count - 1))
    links = _Links(*np.empty((2, count - 1)))
    _measure_misses(track, links)
    track.noise[:] = running_median(links.misses, _NOISE_STEPS)
    _measure_jumps(track, links)

    before = np.empty(count + 1, np.int64)
    _cheapest_path(track, links, np.empty(count + 1), before)
    is_outlier = np.empty(count, bool)
    _mark_passed_over(before, is_outlier)
    return is_outlier


def find_outliers(samples: Samples, remedy: str = "") -> Mask:
    """(T, K)."""
    samples.require_enough("tell outliers", remedy)
    rejected = np.zeros(samples.present.shape, bool)

    def find(start: int, stop: int) -> None:
        for track in range(start, stop):
            present = samples.present[track]
            q = normalize(np.compress(present, samples.rows[:, track], axis=0))
            rejected[track, present] = _outliers_among(samples.times[present], q)

    in_parts(find, len(rejected), _ROW_COST * len(samples.times))
    return rejected


def can_judge(q: ArrayLike) -> Mask:
    """Whether each track of `q` (K, ..., 4) has enough rotations for `outliers` and `best_cutoff`."""
    given = as_sequence(q, "q", 4)
    counts = np.count_nonzero(rotations_in(as_tracks(given, FLOAT64)), axis=1)
    return (counts >= FEWEST_TO_JUDGE).reshape(given.shape[1:-1])


def outliers(times: ArrayLike, q: ArrayLike) -> Mask:
    """Which rows of `q` (K, ..., 4), measured at `times` (K,), jump off the track: a mask (K, ...).

    It finds runs of up to about 12 rows, or 6 at an end, that are further off than the noise and the motion around them
    explain, and at least about a degree. These are the rows that `smooth(..., robust=True)` ignores. NaN and zero rows
    are missing, not outliers. A track needs at least 8 rotations.
    """
    samples = rotation_samples(times, q)
    return samples.by_row(find_outliers(samples))
