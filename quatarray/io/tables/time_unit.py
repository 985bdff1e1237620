"""The unit of a column of stamps, where the table gives evidence for one."""

from fractions import Fraction

import numpy as np

from ..._engine.checks import Array
from ..repairs import warn
from .names import UNITS, names_another_unit, stated_rate, time_rank, unit_in
from .sheet import Sheet
from .stamps import Stamps

_XSENS_TICK = Fraction(1, 10**4)
_EPOCH_SECONDS = 1e9, 5e9  # from 2001 to 2128
_SLOWEST_LOG = 5  # seconds between rows: a count from power-up can be as large as a date in a coarser unit


def _by_format(sheet: Sheet, k: int) -> tuple[Fraction, str] | None:
    name = sheet.name(k)
    if name == "timestamp" and "timestamp_sample" in sheet.header[-1]:
        return UNITS["us"], "the PX4 log format"
    if name == "SampleTimeFine" and "DeviceTag" in sheet.preamble:
        return UNITS["us"], "the Xsens DOT format"
    if name == "time" and "endheader" in sheet.preamble:
        return UNITS["s"], "the OpenSim format"
    return None


def _doubt_seconds(stamps: Stamps, steps: Array) -> None:
    """A steady clock that ticks so slowly counts milliseconds. The keys that a reduction keeps are not steady."""
    if not len(steps):
        return
    step = float(np.median(steps))
    is_steady = np.mean(np.abs(steps - step) <= step / 4) > 0.5
    are_whole = not (stamps.values[: len(steps) + 1] % 10**stamps.decimals).any()
    is_steady &= len(steps) > 1 or (are_whole and not stamps.decimals)
    is_date = stamps.first > _EPOCH_SECONDS[0]
    if is_steady and (step >= 2 if are_whole else step >= _SLOWEST_LOG and not is_date):
        warn(
            f"read as TUM (seconds, a position, then x, y, z, w), but {'whole ' * are_whole}stamps {step:g} apart are"
            " hardly seconds: pass --time-unit, and --order if w comes first (time_unit=, order=)"
        )


def find_unit(sheet: Sheet, k: int, stamps: Stamps, kind: str) -> tuple[Fraction, str] | None:
    """The unit, and the evidence for it."""
    cells = [row[k] for row in sheet.header]
    own = next((i for i, cell in enumerate(cells) if time_rank(cell)), len(cells) - 1)
    if named := next(filter(None, map(unit_in, cells[own:])), None):
        return UNITS[named], "its name"
    if any(map(names_another_unit, cells[own:])):
        return None
    steps = np.diff(stamps.values[:100_000]) * float(stamps.tick)
    step = float(np.median(steps)) if len(steps) else 0.0
    size = abs(float(stamps.first))
    earliest, latest = _EPOCH_SECONDS
    if 1e17 < size < 5e18:
        return UNITS["ns"], "its size, a date"
    if kind == "TUM" and size < 1e11:
        _doubt_seconds(stamps, steps)
        return UNITS["s"], "the TUM format"
    if found := _by_format(sheet, k):
        return found
    if rate := stated_rate(sheet.preamble):
        for unit in (UNITS["us"], _XSENS_TICK) if sheet.name(k) == "SampleTimeFine" else UNITS.values():
            if 0.8 < step * unit * rate < 12:
                return unit, "the rate in the preamble"
    for unit in (UNITS["ms"], UNITS["us"]):
        if earliest < size * unit < latest and step * unit <= _SLOWEST_LOG:
            return unit, "its size, a date"
    # Milliseconds can have fractions too, but are not this close together, nor this few, nor dates.
    looks_like_seconds = step < 0.9 or (step <= 2 and len(steps) < 20) or earliest < size < latest
    if (stamps.decimals or stamps.values.dtype.kind == "f") and looks_like_seconds and size < 1e11:
        return UNITS["s"], "its fractional values"
    return None
