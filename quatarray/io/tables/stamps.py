"""A table's time stamps: exact where they are whole numbers, and written back in their own style."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from fractions import Fraction

import numpy as np

from ..._engine.checks import Array, first_true
from ..document import Column
from ..text import clipped
from .sheet import Sheet, bare

NANOSECOND = Fraction(1, 10**9)
_ISO = re.compile(r"(\d{4}-\d\d-\d\d)([T ])(\d\d:\d\d(?::\d\d)?)(?:[.,](\d{1,9})\d*)? ?(Z|UTC|[-+]\d\d(?::?\d\d)?)?")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass
class Stamps:
    """`values` count in `tick` seconds. Text shows them with `decimals` places, or as dates like `sample`."""

    values: Column
    tick: Fraction = Fraction(1)
    decimals: int = 0
    sample: str | None = None

    @property
    def first(self) -> Fraction:
        return Fraction(self.values[0].item()) * self.tick

    def seconds(self, values: Column, origin: Fraction) -> Array:
        if values.dtype.kind == "f" and origin == 0 and self.tick == 1:
            return values.copy()
        elapsed = (values - self.values[0]) * float(self.tick.numerator) / float(self.tick.denominator)
        return np.asarray(elapsed + float(self.first - origin))

    def nearest(self, times: Array, origin: Fraction) -> Column:
        """The stamps for new times. Whole microseconds and finer stay whole; coarser units take fractions."""
        if self.values.dtype.kind == "f" and origin == 0 and self.tick == 1:
            return times
        ticks = (times - float(self.first - origin)) * float(1 / self.tick)
        whole = np.rint(ticks)
        if self.values.dtype.kind != "f" and (self.tick <= 1e-6 * 1.01 or np.abs(ticks - whole).max() < 1e-6):
            if np.abs(whole + float(self.values[0])).max() >= 2.0**63:
                raise ValueError("the new times are too large for this file's stamps")
            return np.asarray(self.values[0] + whole.astype(np.int64))
        return np.asarray(self.values[0] + ticks)

    def cells(self, values: Column) -> list[str]:
        if self.sample:
            return _format_dates(values, self.sample)
        if not self.decimals:
            return list(map(repr, values.tolist()))
        scale = 10**self.decimals
        return [f"{'-' * (x < 0)}{abs(x) // scale}.{abs(x) % scale:0{self.decimals}d}" for x in values.tolist()]


def _zone(text: str | None) -> timedelta:
    digits = (text or "").replace(":", "")
    if digits[:1] not in ("+", "-"):
        return timedelta(0)
    return int(digits[0] + "1") * timedelta(hours=int(digits[1:3]), minutes=int(digits[3:] or 0))


def parse_date(text: str) -> int | None:
    """Nanoseconds since 1970 of an ISO 8601 date and time, taken as UTC if it names no zone."""
    match = _ISO.fullmatch(text)
    if not match:
        return None
    try:
        moment = datetime.fromisoformat(f"{match[1]}T{match[3]}").replace(tzinfo=timezone(_zone(match[5])))
    except ValueError:
        return None
    nanoseconds = (moment - _EPOCH) // timedelta(seconds=1) * 10**9 + int((match[4] or "").ljust(9, "0"))
    return nanoseconds if abs(nanoseconds) < 2**63 else None


def _format_dates(values: Column, sample: str) -> list[str]:
    match = _ISO.fullmatch(sample)
    separator, zone = (match[2], match[5] or "") if match else ("T", "")
    local = values.astype("M8[ns]") + np.timedelta64(_zone(zone))
    unit = "ns" if (values % 1000).any() else "us"
    return [text.replace("T", separator) + zone for text in np.datetime_as_string(local, unit).tolist()]  # type: ignore[call-overload, unused-ignore]


def read_stamps(sheet: Sheet, k: int) -> Stamps:
    """With `tick` still to be multiplied by the column's unit, unless they are dates."""
    column = sheet.columns[k]
    if column.dtype.kind in "mM":
        if np.isnat(column).any():
            raise ValueError(f"{sheet.place(first_true(np.isnat(column))[0])}: the time is missing")
        return Stamps(column.astype(f"{column.dtype.kind}8[ns]").astype(np.int64), NANOSECOND, sample="dates")
    if column.dtype.kind in "OU" and _ISO.fullmatch(bare(column[0])):
        dates = [parse_date(bare(cell)) for cell in column.tolist()]
        if None in dates:
            row = dates.index(None)
            raise ValueError(f"{sheet.place(row)}: {clipped(column[row])} is not an ISO 8601 date and time")
        return Stamps(np.array(dates, np.int64), NANOSECOND, sample=bare(column[0]))
    try:
        values = sheet.numbers(k)
    except ValueError as error:
        raise ValueError(f"{error} or an ISO 8601 date such as 2026-03-04T15:30:00.25") from None
    with np.errstate(invalid="ignore", over="ignore"):
        values = values.astype(np.float64 if values.dtype.kind == "f" else np.int64)
    unusable = ~(np.abs(values) < (1e30 if values.dtype.kind == "f" else 2**62))
    if unusable.any():
        raise ValueError(f"{sheet.place(first_true(unusable)[0])}: the time is missing, not finite or too large")
    # Seconds since 1970 with nanoseconds have more digits than float64.
    if column.dtype == object and re.fullmatch(r"\d{8,10}[.,]\d{8,9}", bare(column[0])):
        parts = [re.fullmatch(r"(\d{1,10})(?:\.(\d{0,9}))?", cell) for cell in sheet.cells(k)]
        if all(parts) and values.max() < 4e9:
            ticks = [int(part[1] + (part[2] or "").ljust(9, "0")) for part in parts if part]
            return Stamps(np.array(ticks, np.int64), NANOSECOND, decimals=9)
    return Stamps(values)
