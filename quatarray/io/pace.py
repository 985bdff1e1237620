"""What a recording's stamps say of its pace: the usual interval, gaps, and rows that came in bunches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine.checks import Array

_GAP_FACTOR = 10
_BUNCH_FACTOR = 4
_LARGEST_PACKET = 100  # rows. Longer runs between pauses are recordings in their own right.
_FEWEST_PACKETS = 3
_LOST_PACKETS = 3  # make a gap


class Pace(NamedTuple):
    usual: float
    """Seconds from row to row."""
    gap: float
    """A longer pause is a gap."""

    def bunched(self, intervals: Array) -> NDArray[np.bool_]:
        return (intervals > 0) & (intervals < self.usual / _BUNCH_FACTOR)


def pace_of(times: Array) -> Pace | None:
    """None if no time passes."""
    intervals = np.diff(times)
    intervals = intervals[intervals > 0]
    if not len(intervals):
        return None
    median = float(np.median(intervals))
    pauses = intervals[intervals > _BUNCH_FACTOR * median]
    if len(pauses) < max(_FEWEST_PACKETS, len(intervals) / _LARGEST_PACKET):
        return Pace(median, _GAP_FACTOR * median)
    # Rows that were stamped on arrival, a packet at a time, spend nearly all the time waiting for the next packet.
    wait = float(np.median(pauses))
    mean = float(np.mean(intervals[intervals <= _LOST_PACKETS * wait]))
    if mean <= _BUNCH_FACTOR * median:
        return Pace(median, _GAP_FACTOR * median)
    return Pace(mean, max(_GAP_FACTOR * mean, _LOST_PACKETS * wait))
