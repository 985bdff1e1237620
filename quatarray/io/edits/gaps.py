"""Pauses in a recording: bridged without overshoot, or skipped."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._engine.checks import Array
from ..._series.instants import exceeds
from ..repairs import warn


class Gaps(NamedTuple):
    starts: Array
    ends: Array
    limit: float | None
    max_gap: float | None
    """For curves: what tells these very gaps from the other intervals, whatever the stamps' rounding."""

    def report(self, how: str) -> None:
        if len(self.starts):
            lengths = self.ends - self.starts
            warn(
                f"{len(lengths)} gap(s) of more than {self.limit:.3g} s, the longest {lengths.max():.3g} s"
                f" from {self.starts[lengths.argmax()]:.6g} s on: {how} (see --max-gap and --skip-gaps)"
            )

    def cover(self, times: Array, blur: float) -> NDArray[np.bool_]:
        """Which times are inside a gap, and not the same instant as its edge."""
        if not len(self.starts):
            return np.zeros(len(times), bool)
        gap = np.maximum(np.searchsorted(self.starts, times) - 1, 0)
        return (times > self.starts[gap] + blur) & (times < self.ends[gap] - blur)


def gaps_in(times: Array, limit: float | None, blur: float) -> Gaps:
    intervals = np.diff(times)
    is_gap = np.zeros(len(intervals), bool) if limit is None else exceeds(intervals, limit, blur)
    max_gap = float(intervals[~is_gap].max(initial=limit or 0)) if is_gap.any() else None
    return Gaps(times[:-1][is_gap], times[1:][is_gap], limit, max_gap)
