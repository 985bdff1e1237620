"""Carry a file's other columns from its own times to new ones."""

import numpy as np

from .._engine.checks import Array
from .document import Column


class Retiming:
    """`rows` is the old row at or before each new time. If `exact`, each new time is that row's."""

    def __init__(self, old: Array, new: Array) -> None:
        self.unchanged = np.array_equal(old, new)
        if self.unchanged:
            self.rows, self.exact = np.arange(len(old)), True
            return
        if (np.diff(old) < 0).any():
            raise ValueError("the file's times go backwards, so its other columns cannot follow to new times")
        self.rows = np.maximum(np.searchsorted(old, new, "right") - 1, 0)
        following = np.searchsorted(old, old[np.minimum(self.rows + 1, len(old) - 1)], "right") - 1
        span = old[following] - old[self.rows]
        self._fractions = np.divide(np.maximum(new - old[self.rows], 0), span, out=0 * new, where=span > 0)
        self._following = np.where(self._fractions > 0, following, self.rows)
        self.exact = not self._fractions.any()

    def interpolate(self, values: Column) -> Column:
        """Linearly. Whole numbers too large for float64 stay whole and exact."""
        if self.exact:
            return values[self.rows]
        start, end = values[self.rows], values[self._following]
        if values.dtype.kind in "iu" and np.abs(values).max() >= 10**15:
            return start.astype(np.int64) + np.rint(self._fractions * (end - start).astype(np.int64)).astype(np.int64)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(start == end, start, start + self._fractions * np.subtract(end, start, dtype=np.float64))
