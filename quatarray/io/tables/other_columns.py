"""The columns beside the rotations and the clock: what each is, and so how it follows to new rows."""

import re
from functools import partial

import numpy as np

from ..._engine.checks import Indices
from ..arrow import Mask
from ..document import Column
from ..numbers import exact
from .carrier import Carrier, filled_cells
from .cells import Parsed, bare
from .dates import DAY
from .names import is_label, time_rank, words
from .sheet import Fresh, Sheet
from .stamps import date_stamps, tidied
from .time_column import holds_dates, partner_of
from .wrapping import Circle, overflowing_clock, wrapping_angle


def as_numbers(sheet: Sheet, k: int) -> Parsed | None:
    """None for text, and for codes such as 007."""
    cells = sheet.some_cells(k, slice(1))
    if cells and (sheet.format or re.match(r"0\d", bare(cells[0]))):
        return None
    try:
        return sheet.parsed(k)
    except ValueError:
        return None


def _are_labels(sheet: Sheet, k: int, values: Column) -> bool:
    """Also as floats, which counts turn into wherever one was missing. pandas and R leave row numbers unnamed."""
    is_row_number = k == 0 and sheet.is_named and not any(row[0] for row in sheet.header)
    if not is_row_number and not is_label(sheet.name(k)):
        return False
    return values.dtype.kind != "f" or np.array_equal(values, np.rint(values), equal_nan=True)


def _clock_circle(values: Column) -> Circle | None:
    found = overflowing_clock(values.astype(np.float64 if values.dtype.kind == "f" else np.int64))
    return found[0] if found else None


class OtherColumns:
    """Collects `fresh` and `held` for a revision. `rows` are the sheet's rows that the carrier's stand for."""

    def __init__(self, sheet: Sheet, rows: Indices | slice, carrier: Carrier) -> None:
        self._sheet = sheet
        self._rows = rows
        self._carrier = carrier
        self.fresh: dict[int, Fresh] = {}
        self.held: dict[int, Indices] = {}

    def _numbers(self, k: int) -> Parsed | None:
        parsed = as_numbers(self._sheet, k)
        if parsed is None:
            return None
        return Parsed(parsed.values[self._rows], None if parsed.known is None else parsed.known[self._rows])

    def _keep(self, k: int, fresh: Fresh | None) -> None:
        if fresh is not None:
            self.fresh[k] = fresh

    def _hold(self, k: int) -> None:
        if self._carrier.lost.any():
            rows = self._carrier.held(filled_cells(self._sheet.column(k), self._sheet.height)[self._rows])
            if rows is not None:
                self.held[k] = rows

    def recount(self, k: int) -> bool:
        """Frames are counted anew."""
        parsed = self._numbers(k)
        if parsed is None or not (np.abs(parsed.with_nan()) < 2**53).all() or (parsed.values % 1).any():
            return False
        self.fresh[k] = Fresh(int(parsed.values[0]) + np.arange(len(self._carrier.retiming.rows)))
        return True

    def _split_clock(self, k: int, fine_k: int, ticks: int) -> bool:
        """Whole seconds and their fraction are one number."""
        whole = self._numbers(k)
        fine = self._numbers(fine_k)
        if whole is None or fine is None or "f" in (whole.values.dtype.kind, fine.values.dtype.kind):
            return False
        if max(np.abs(whole.values).max(), np.abs(fine.values).max()) >= 4e9:
            return False
        total = Parsed(whole.values.astype(np.int64) * ticks + fine.values.astype(np.int64), whole.mask() & fine.mask())
        if fresh := self._carrier.linear(total, whole=True):
            for column, values in zip((k, fine_k), np.divmod(fresh.values, ticks), strict=True):
                self.fresh[column] = fresh._replace(values=values)
        return True

    def _dates(self, k: int) -> bool:
        column = self._sheet.column(k)
        known = filled_cells(column, self._sheet.height)
        if column is None or not known.any():
            return False
        try:
            stamps = date_stamps(column.take(np.flatnonzero(known)), str)
        except ValueError:
            return False
        if stamps is None:
            return False
        values = np.zeros(len(known), np.int64)
        values[known] = stamps.values
        circle = Circle(0, DAY) if stamps.dates and stamps.dates.is_time_of_day and values.max() < DAY else None
        if fresh := self._carrier.linear(Parsed(values[self._rows], known[self._rows]), True, lambda _: circle):
            grain = max(int(stamps.digit), 1)  # they stay as fine as they were
            ticks = fresh.values // grain * grain
            self.fresh[k] = stamps.fresh(ticks)._replace(changed=fresh.changed, known=fresh.known)
        return True

    def _second_clock(self, k: int, parsed: Parsed) -> None:
        if parsed.values.dtype.kind == "f":
            fresh = self._carrier.linear(parsed, circle_of=_clock_circle)
            is_finite = fresh is not None and np.isfinite(fresh.values).all()
            self._keep(k, fresh._replace(values=tidied(fresh.values), spell=exact) if fresh and is_finite else fresh)
            return
        steps = np.diff(parsed.values[parsed.mask()].astype(np.int64))
        if len(steps) and np.median(steps) == 0:
            self._hold(k)  # it ticks more slowly than the rows come
        else:
            self._keep(k, self._carrier.linear(parsed, whole=True, circle_of=_clock_circle))

    def _measurements(self, columns: dict[int, Parsed], zeroed: Mask) -> None:
        """A tracker that loses a body may write zeros throughout its row."""
        floats = {k: parsed.values for k, parsed in columns.items() if parsed.values.dtype.kind == "f"}
        for values in floats.values() if zeroed.any() else ():
            zeroed = zeroed & ~(np.abs(values) > 0)
        for k, parsed in columns.items():
            if k in floats and zeroed.any():
                parsed = Parsed(np.where(zeroed, np.nan, parsed.values))
            circle_of = partial(wrapping_angle, " ".join(row[k] for row in self._sheet.header))
            whole = self._sheet.keeps_types and k not in floats
            self._keep(k, self._carrier.linear(parsed, whole, circle_of))

    def follow(self, columns: list[int], zeroed: Mask) -> None:
        """`zeroed` marks the rows whose rotation is all zeros."""
        sheet = self._sheet
        left = dict.fromkeys(columns)
        measurements = {}
        for k in columns:
            partner = partner_of(sheet, k)
            if partner and k in left and partner[0] in left and self._split_clock(k, *partner):
                del left[k], left[partner[0]]
        for k in left:
            name = sheet.name(k)
            parsed = self._numbers(k)
            if parsed is None:
                if not (holds_dates(sheet, k) and self._dates(k)):
                    self._hold(k)
            elif _are_labels(sheet, k, parsed.values):
                self._hold(k)
            elif time_rank(name) and words(name) != ["date"]:
                self._second_clock(k, parsed)
            else:
                measurements[k] = parsed
        self._measurements(measurements, zeroed)
