"""How each kind of column follows a table's rotations to new rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._engine.checks import Indices
from ..arrow import Mask
from ..document import Column
from ..retiming import Retiming
from ..texts import Texts
from .cells import Parsed
from .gaps import find_gaps
from .sheet import Fresh
from .wrapping import Circle


def differs(new: Column, old: Column) -> Mask:
    """NaN does not differ from NaN."""
    is_number = new == new
    return np.asarray(new != old if is_number.all() else (new != old) & (is_number | (old == old)))


@dataclass
class Carrier:
    """Rows are those of one track."""

    retiming: Retiming
    lost: Mask  # the old rows without a rotation
    has_key: Mask  # the new rows with one
    is_thinned: bool

    @property
    def is_resampled(self) -> bool:
        return not self.retiming.unchanged and not self.is_thinned

    @cached_property
    def only_copies(self) -> bool:
        """Whether each new row is an old one in which nothing could be filled."""
        return self.retiming.exact and not self.is_resampled and not (self.lost.any() and self.has_key.any())

    def _fillable(self, known: Mask, slow_too: bool) -> tuple[Mask, Indices]:
        """The old rows that are known or may be filled, and the last known row up to each."""
        gaps = find_gaps(known, self.lost, self.retiming.old)
        is_kept_apart = gaps.is_apart and not self.retiming.unchanged
        fills_between = is_kept_apart or (slow_too and self.is_resampled)
        return known | gaps.is_lost | (gaps.is_between & fills_between), gaps.previous

    def held(self, known: Mask) -> Indices | None:
        """The rows to copy text or codes from, if they are not the usual ones."""
        if known.all() or not known.any() or not self.lost.any():
            return None
        fillable, previous = self._fillable(known, slow_too=False)
        rows = self.retiming.rows
        return np.where(fillable[rows] & self.has_key, previous[rows], rows)

    def linear(
        self, parsed: Parsed, whole: bool = False, circle_of: Callable[[Column], Circle | None] | None = None
    ) -> Fresh | None:
        """None if copying does. `circle_of` tells from the known values whether they wrap."""
        retiming = self.retiming
        values = parsed.values
        known = parsed.mask()
        is_complete = known.all()
        if not known.any() or (is_complete and retiming.exact):
            return None
        rows = slice(None) if is_complete else np.flatnonzero(known)
        among = retiming if isinstance(rows, slice) else retiming.among(rows)
        new = _interpolated(among, values[rows], whole, circle_of(values[rows]) if circle_of else None)
        old = values[retiming.rows]
        if is_complete:
            return Fresh(new, changed=differs(new, old))
        fillable, _ = self._fillable(known, slow_too=values.dtype.kind == "f" or whole)
        filled = fillable[retiming.before] & fillable[retiming.after] & self.has_key
        filled |= known[retiming.before] & known[retiming.after]
        was_known = known[retiming.rows]
        if retiming.exact:
            new = np.where(was_known, old, new)
        return Fresh(new, changed=(filled != was_known) | (filled & differs(new, old)), known=filled)


def _interpolated(retiming: Retiming, values: Column, whole: bool, circle: Circle | None) -> Column:
    if circle is None:
        return retiming.interpolate(values, whole)
    turning = circle.wrapped(retiming.interpolate(circle.unwrapped(values), whole))
    turning = np.rint(turning).astype(np.int64) if whole and values.dtype.kind != "f" else turning
    return np.where(retiming.before == retiming.after, values[retiming.before], turning)


def filled_cells(column: Texts | Column | None, height: int) -> Mask:
    if isinstance(column, Texts):
        return column.stripped(' \t"').lengths() > 0
    return np.ones(height, bool) if column is None else np.asarray(column == column)
