"""The times that `resample` is asked for."""

import os
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._engine.checks import Array, as_count, as_number, first_true
from ..._series.instants import MOST_OF_INTERVAL, snapped
from ..document import MAX_KEYS, span_of
from ..repairs import warn
from . import time_lists
from .draft import Draft

MAX_FRAMES = 20_000_000

_PRINTED_DIGIT = 1e-6  # of a list of times or of a rate, whose own digits are unknown: that of "%f"
_FIRST_FRAMES = 1000  # which nearly always show that a rate is not the file's
_NEAR = 0.75  # of the usual interval. A frame that is further from every row stands for a row that was lost.

Span = tuple[float, float]
Times = ArrayLike | str | os.PathLike[str]


def _misses_a_row(moved: Array, stamps: Array, usual: float) -> bool:
    after = np.clip(np.searchsorted(stamps, moved), 1, len(stamps) - 1)
    distances = np.minimum(np.abs(moved - stamps[after - 1]), np.abs(stamps[after] - moved))
    return bool(((distances > 0) & (distances < _NEAR * usual)).any())


def _on_own_stamps(times: Array, stamps: Array, blur: float) -> Array:
    """At a file's own rate, or a whole fraction of it, frames are its rows, however their stamps were rounded.

    It is all or none: at another rate, the few frames that happen to be near a row must stay evenly spaced.
    """
    if len(stamps) < 2 or len(times) < 2:
        return times
    usual = float(np.median(np.diff(stamps)))
    if np.diff(times).min() < _NEAR * usual:
        return times
    for some in (times[:_FIRST_FRAMES], times):
        moved = snapped(some, stamps, blur)
        if _misses_a_row(moved, stamps, usual) or (np.diff(moved) <= 0).any():
            return times
    return moved


class NewTimes:
    """One of `fps`, `frames` and `times`, for any span of the draft."""

    def __init__(self, draft: Draft, fps: float | None, frames: int | None, times: Times | None, skips: bool) -> None:
        self._draft = draft
        self._fps = None if fps is None else as_number(fps, "fps", positive=True)
        self._frames = None if frames is None else as_count(frames, "frames", 1)
        self.slack = max(draft.blur, _PRINTED_DIGIT)
        self.whole = span_of(draft.clip) if draft.clip.tracks else (-np.inf, np.inf)
        self.outside = 0  # how many listed times were skipped
        self._listed = None if times is None else self._read_list(times, skips)

    def is_within(self, times: Array, span: Span) -> NDArray[np.bool_]:
        return (times >= span[0] - self.slack) & (times <= span[1] + self.slack)

    def _read_list(self, times: Times, skips: bool) -> Array:
        origin = self._draft.clip.origin
        if isinstance(times, str | os.PathLike):
            listed = time_lists.from_file(
                Path(times), self._draft.document, origin, lambda t: bool(self.is_within(t, self.whole).any())
            )
        else:
            listed = time_lists.from_array(
                times, self._draft.shift, are_exact=self._draft.document.stored_as.kind != "f"
            )
            origin = Fraction(self._draft.shift)
        is_within = self.is_within(listed.times, self.whole)
        if not (is_within.any() if skips else is_within.all()):
            first, last = (float((origin + Fraction(t)) / listed.unit) for t in self.whole)
            remedy = ": --skip-gaps (skip_gaps=True) leaves such times out" if is_within.any() else ", as all are"
            where = listed.place(first_true(~is_within)[0])
            raise ValueError(f"{where}: the time is outside the input's, {first} to {last}{remedy}")
        stalls = np.diff(listed.times) <= 0
        if stalls.any():
            raise ValueError(f"{listed.place(first_true(stalls)[0] + 1)}: times must increase")
        self.outside = int(np.sum(~is_within))
        self._check_size(len(listed.times) - self.outside)
        return listed.times[is_within]

    def _check_size(self, frames: float) -> None:
        if frames > MAX_FRAMES or frames * len(self._draft.clip.tracks) > MAX_KEYS:
            limits = f"the limit is {MAX_FRAMES}, and {MAX_KEYS} keys in all tracks"
            raise ValueError(f"that is {frames:.3g} frames; {limits}")

    def _at_rate(self, fps: float, span: Span, keeps_end: bool) -> Array:
        start, end = span
        intervals = (end - start) * fps
        self._check_size(intervals + 1)
        slack = min(self.slack * fps, MOST_OF_INTERVAL)
        times = start + np.arange(int(intervals + slack) + 1) / fps
        if not keeps_end:
            return times
        reaches_end = len(times) > 1 and intervals - (len(times) - 1) <= slack
        return np.append(times[:-1] if reaches_end or end == start else times, end)

    def _asked(self, span: Span, keeps_end: bool) -> Array:
        if self._listed is not None:
            # An animation must not grow to the length of a longer one beside it.
            times = self._listed[self.is_within(self._listed, span)]
            if not len(times) and not self._draft.has_skeleton:
                warn("none of the times lies within one of the tracks, which keeps its first and last row instead")
            return times if len(times) else np.unique(span)
        if self._fps is not None:
            return self._at_rate(self._fps, span, keeps_end)
        assert self._frames is not None
        self._check_size(self._frames)
        return np.linspace(*span, self._frames if span[1] > span[0] else 1)

    def over(self, span: Span, stamps: Array, keeps_end: bool) -> Array:
        """Times that the file can hold. With `keeps_end`, a last, shorter interval reaches the end of the span."""
        asked = self._asked(span, keeps_end)
        stored = self._draft.document.snap(asked, self._draft.clip.origin)
        own = _on_own_stamps(asked, stamps, self._draft.blur)
        times = stored if own is asked else np.where(np.isin(own, stamps), own, stored)
        if (np.diff(times) <= 0).any():
            raise ValueError("the new times are closer together than this file's time stamps can tell apart")
        return times
