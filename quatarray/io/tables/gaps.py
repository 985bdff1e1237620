"""Which empty cells of a column may be filled from their neighbours."""

from typing import NamedTuple

import numpy as np

from ..._engine.checks import Array, Indices
from ..arrow import Mask

_GAP_FACTOR = 10  # times a column's usual interval: a longer pause is an outage, and stays empty


class Gaps(NamedTuple):
    """For each row of one column."""

    previous: Indices  # the last known row up to it, or else the first of all
    is_lost: Mask  # empty only because the whole row was lost
    is_between: Mask  # empty because the column is slower than the rotation, or is filled in rows of its own
    is_apart: bool  # whether it is filled in rows of its own


def find_gaps(known: Mask, lost: Mask, times: Array) -> Gaps:
    """`lost` marks the rows without a rotation. Some row must be `known`."""
    rows = np.flatnonzero(known)
    run = np.cumsum(known)  # the empty cells after the nth known one are in run n
    is_spoiled = np.bincount(run, ~known & ~lost, len(rows) + 1) > 0
    is_apart = bool((known & lost).any() and (known & ~lost).sum() <= (~lost).sum() / 2)
    is_short = np.zeros(len(rows) + 1, bool)
    if len(rows) > 1 and (is_apart or np.median(np.diff(rows)) >= 2):
        pauses = np.diff(times[rows])
        is_short[1:-1] = pauses <= _GAP_FACTOR * np.median(pauses)
    return Gaps(rows[np.maximum(run - 1, 0)], ~known & ~is_spoiled[run], ~known & is_short[run], is_apart)
