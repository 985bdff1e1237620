"""Carry a file's other columns from its own times to new ones."""

import numpy as np

from .._engine.checks import FLOAT64, Array, Indices
from .._series import instants
from .arrow import Mask
from .document import Column
from .track import Track, has_rotation


def _rows_at(old: Array, new: Array) -> Indices:
    """The last old row at or before each new time. A time that comes twice is a cut: it starts at its first row."""
    rows = np.maximum(np.searchsorted(old, new, "right") - 1, 0)
    cuts = np.flatnonzero(new[:-1] == new[1:])
    rows[cuts] = np.minimum(np.searchsorted(old, new[cuts]), rows[cuts])
    return rows


def _whole_between(start: Column, end: Column, fractions: Array) -> Column:
    """Unsigned arithmetic wraps, and so holds the distance between any two numbers of 64 bits."""
    rises = end >= start
    first = start.astype(np.uint64)
    last = end.astype(np.uint64)
    way = np.rint(np.minimum(fractions * np.where(rises, last - first, first - last), 2.0**64 - 2048)).astype(np.uint64)
    between = np.where(rises, first + way, first - way)
    return between if start.dtype == np.uint64 else between.view(np.int64)


class Retiming:
    """`rows` is the old row that holds at each new time. If `exact`, each new time is that row's.

    `rounding` is how far arithmetic and storage may have moved a time (`instants.blur`), and `blur` is that with the
    digits that the file did not print. A row holds from `blur` before its stamp.
    """

    def __init__(self, old: Array, new: Array, rounding: float | None = None, blur: float = 0.0) -> None:
        self.old = old
        self.new = new
        self.rounding = instants.blur(old[0], old[-1], FLOAT64) if rounding is None else rounding
        self.blur = max(blur, self.rounding)
        self.unchanged = self.exact = np.array_equal(old, new)
        if self.unchanged:
            self.rows = self.before = self.after = np.arange(len(old))
            return
        steps = np.diff(old)
        if (steps < 0).any():
            raise ValueError("the file's times go backwards, so its other columns cannot follow to new times")
        self.before = _rows_at(old, new)
        following = np.minimum(self.before + 1, len(old) - 1)
        if not steps.all():
            following = np.searchsorted(old, old[following], "right") - 1
        start = old[self.before]
        end = old[following]
        self.rows = self._held(np.flatnonzero(end - new <= self.blur))
        self.exact = bool((np.abs(old[self.rows] - np.clip(new, old[0], old[-1])) <= self.rounding).all())
        if self.exact:
            self.before = self.after = self.rows
            self.unchanged = len(new) == len(old) and bool((np.abs(new - old) <= self.rounding).all())
            return
        self._fractions = np.divide(np.maximum(new - start, 0), end - start, out=np.zeros(len(new)), where=end > start)
        self.after = np.where(self._fractions > 0, following, self.before)

    def _held(self, almost: Indices) -> Indices:
        """`almost` are the new times that are no more than a rounding short of the next row."""
        if not len(almost):
            return self.before
        rows = self.before.copy()
        rows[almost] = _rows_at(self.old, instants.snapped(self.new[almost], self.old, self.blur))
        return rows

    def among(self, rows: Indices) -> "Retiming":
        """As if the file had only these rows."""
        return Retiming(self.old[rows], self.new, self.rounding, self.blur)

    def interpolate(self, values: Column, whole: bool = False) -> Column:
        """Linearly, along the first axis. Integers stay whole and exact if asked to, or if float64 is too short."""
        if self.exact:
            return values[self.rows]
        start = values.take(self.before, axis=0)
        end = values.take(self.after, axis=0)
        fractions = self._fractions.reshape(-1, *[1] * (values.ndim - 1))
        if values.dtype.kind in "iu" and (whole or np.abs(values).max() >= 10**15):
            return _whole_between(start, end, fractions)
        with np.errstate(invalid="ignore", over="ignore"):
            result = np.subtract(end, start, dtype=np.float64)
            result *= fractions
            result += start
            return np.where(start == end, start, result) if np.isnan(result).any() else result  # infinities stay


def known_positions(track: Track) -> Mask:
    """A tracker that loses a body writes NaN, or zeros for both its rotation and its position."""
    if track.positions is None:
        return np.zeros(len(track.times), bool)
    is_finite = np.isfinite(track.positions)
    known = is_finite[:, 0] & is_finite[:, 1] & is_finite[:, 2]  # many times as fast as all(axis=1)
    has_pose = has_rotation(track.keys)
    return known if has_pose.all() else known & (has_pose | track.positions.any(axis=1))


def follow_positions(track: Track, times: Array) -> Array:
    """A track's positions at `times`, (N, 3): on straight lines, which bridge the rows that have none."""
    known = known_positions(track)
    if track.positions is None or not known.any():
        return np.full((len(times), 3), np.nan)
    rows = slice(None) if known.all() else known
    stamps = track.times[rows]
    positions = np.empty((len(times), 3))
    for axis, values in enumerate(track.positions[rows].T):
        positions[:, axis] = np.interp(times, stamps, values)
    return positions
