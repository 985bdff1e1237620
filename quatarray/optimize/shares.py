"""The time that each sample stands for, which is its weight in a fit."""

import numpy as np
from numpy.typing import NDArray

from .._compiler.cache import Compiled, helper
from .._engine.checks import Array

_GAP = 10.0  # a span this many times longer than those near it is a gap, and counts only for so much
_NEAR_ROWS = 16
_NEXT_PAUSE = 4.0  # how far off the next pause between packets may be, in pauses


@helper
def _longest_beside(spans: Array, i: int, side: int, rows: int, reach: float, enough: float) -> tuple[float, bool]:
    """The longest span on one `side` (±1) of span i, among the next `rows` and all that start within `reach`.

    The search stops at one that is long `enough`. Also returns whether it met the end of the track instead.
    """
    longest = walked = 0.0
    j = i + side
    while longest < enough and (abs(j - i) <= rows or walked < reach):
        if not 0 <= j < len(spans):
            return longest, True
        longest = spans[j] if spans[j] > longest else longest
        walked += spans[j]
        j += side
    return longest, False


@helper
def recurring_span(spans: Array, i: int, reach: float, enough: float) -> float:
    """The longest span, up to about `enough`, that comes again within `reach` on both sides of span i.

    Pauses between packets recur, however many rows a packet has; a dropout does not. An end of the track agrees.
    """
    before, is_first = _longest_beside(spans, i, -1, 1, reach, enough)
    after, is_last = _longest_beside(spans, i, 1, 1, reach, enough)
    if is_first != is_last:
        return after if is_first else before
    return before if before < after else after


@helper
def _counted(spans: Array, i: int) -> float:
    """How much of a span the samples at its ends stand for."""
    enough = spans[i] / _GAP
    before, _ = _longest_beside(spans, i, -1, _NEAR_ROWS, 0.0, enough)
    after, _ = _longest_beside(spans, i, 1, _NEAR_ROWS, 0.0, enough)
    usual = before if before > after else after
    if usual < enough:
        pause = recurring_span(spans, i, _NEXT_PAUSE * spans[i], enough)
        usual = pause if pause > _GAP * usual else usual  # a pause is itself a gap to the rows of a packet
    return _GAP * usual if 0 < usual < enough else spans[i]


@Compiled
def _share_out(spans: Array, out: Array) -> None:
    behind = previous = 0.0
    for i in range(len(spans)):
        ahead = 0.5 * (spans[i] if spans[i] <= _GAP * previous else _counted(spans, i))
        out[i] = behind + ahead
        behind = ahead
        previous = spans[i]
    out[len(spans)] = behind


def time_shares(times: Array, present: NDArray[np.bool_], out: Array) -> None:
    """Half the way to each neighbour that is `present`, but not far into a gap; 0 for the other rows."""
    if present.all():
        _share_out(times[1:] - times[:-1], out)
        return
    known = times[present]
    shares = np.empty(len(known))
    _share_out(known[1:] - known[:-1], shares)
    out[:] = 0
    out[present] = shares
