"""Find a table's clock: a column and its unit, or a rate."""

import contextlib
import re
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..._engine.checks import Array
from .names import UNITS, is_counter, names_another_unit, stated_rate, time_rank, unit_in, words
from .rotation_columns import column_index
from .sheet import Sheet
from .stamps import Stamps, read_stamps

_XSENS_TICK = Fraction(1, 10**4)


def _is_empty(sheet: Sheet, k: int) -> bool:
    return sheet.columns[k].dtype == object and not any(map(str.strip, sheet.columns[k]))


def _best_column(sheet: Sheet, taken: set[int], kind: str) -> int | None:
    if kind == "TUM":
        return 0
    ranks = {k: max((time_rank(row[k]) for row in sheet.header), default=0) for k in range(len(sheet.columns))}
    # A date without a time of day cannot be the clock if something else can.
    usable = [k for k, rank in ranks.items() if rank and k not in taken and not _is_empty(sheet, k)]
    return max(usable, key=lambda k: (words(sheet.name(k)) != ["date"], ranks[k]), default=None)


def _unit(sheet: Sheet, k: int, stamps: Stamps, kind: str) -> tuple[Fraction, str] | None:
    """The unit, and the evidence for it."""
    cells = [row[k] for row in sheet.header]
    own = next((i for i, cell in enumerate(cells) if time_rank(cell)), len(cells) - 1)
    if named := next(filter(None, map(unit_in, cells[own:])), None):
        return UNITS[named], "its name"
    if any(map(names_another_unit, cells[own:])):
        return None
    steps = np.diff(stamps.values) * float(stamps.tick)
    step, size = float(np.median(steps)) if len(steps) else 0.0, abs(float(stamps.first))
    if 1e17 < size < 5e18:
        return UNITS["ns"], "its size, a date"
    if kind == "TUM" and size < 1e11:
        return UNITS["s"], "the TUM format"
    if sheet.name(k) == "timestamp" and "timestamp_sample" in sheet.header[-1]:
        return UNITS["us"], "the PX4 log format"
    if sheet.name(k) == "SampleTimeFine" and "DeviceTag" in sheet.preamble:
        return UNITS["us"], "the Xsens DOT format"
    if rate := stated_rate(sheet.preamble):
        for unit in (UNITS["us"], _XSENS_TICK) if sheet.name(k) == "SampleTimeFine" else UNITS.values():
            if 0.8 < step * unit * rate < 12:
                return unit, "the rate in the preamble"
    # Milliseconds can have fractions too, but are not this close together, nor this few, nor dates.
    looks_like_seconds = step < 0.9 or (step <= 2 and len(steps) < 20) or 1e9 < size < 5e9
    if (stamps.decimals or stamps.values.dtype.kind == "f") and looks_like_seconds and size < 1e11:
        return UNITS["s"], "its fractional values"
    return None


def _from_column(sheet: Sheet, k: int, kind: str, time_unit: str | None, notes: list[str]) -> tuple[list[int], Stamps]:
    name, stamps = sheet.name(k), read_stamps(sheet, k)
    if len(stamps.values) > 2 and (stamps.values == stamps.values[0]).all():
        raise ValueError(f"{name} is the same in every row")
    if stamps.sample:
        notes.append(f"time from {name}, as dates")
        return [k], stamps
    partners = {re.sub(r"sec(?=s?$)", word, name) for word in ("nanosec", "nsec")} - {name}
    for other in range(len(sheet.columns)):
        if sheet.name(other) in partners:
            fine = read_stamps(sheet, other).values
            if "f" in (stamps.values.dtype.kind, fine.dtype.kind) or np.abs([stamps.values, fine]).max() >= 4e9:
                raise ValueError(f"{name} and {sheet.name(other)} must be whole seconds and nanoseconds")
            notes.append(f"time from {name} and {sheet.name(other)}")
            return [k, other], Stamps(stamps.values * 10**9 + fine, UNITS["ns"])
    found = (UNITS[time_unit], "--time-unit") if time_unit else _unit(sheet, k, stamps, kind)
    if found is None:
        raise ValueError(f"cannot tell the unit of {name}: pass --time-unit s, ms, us or ns (time_unit=)")
    unit = next((word for word, size in UNITS.items() if size == found[0]), "0.1 ms")
    notes.append(f"time from {name}, in {unit} by {found[1]}")
    return [k], replace(stamps, tick=stamps.tick * found[0])


def _frame_numbers(sheet: Sheet, notes: list[str]) -> Array:
    """Rows count as frames, unless a counter shows that some were lost. Xsens' wraps at 16 bits."""
    for k in range(len(sheet.columns)):
        if is_counter(sheet.name(k)):
            with contextlib.suppress(ValueError):
                counts = sheet.numbers(k)
                steps = np.mod(np.diff(counts.astype(np.int64)), 2**16) if counts.dtype.kind != "f" else np.ones(0)
                if len(steps) and steps.min() == 1 and 1 < steps.max() < 2**15:
                    notes.append(f"{sheet.name(k)} shows {int(steps.sum()) - len(steps)} lost rows")
                    return np.concatenate([[0.0], np.cumsum(steps)])
    return np.arange(len(sheet.columns[0]), dtype=np.float64)


def find_clock(
    sheet: Sheet,
    taken: set[int],
    kind: str,
    time_column: str | int | None,
    time_unit: str | None,
    input_fps: float | None,
    notes: list[str],
) -> tuple[list[int], Stamps]:
    """The time's columns (none, one, or ROS's seconds and nanoseconds), and each row's stamp."""
    k = _best_column(sheet, taken, kind) if time_column is None else column_index(sheet, time_column, "--time-column")
    if k in taken:
        raise ValueError(f"--time-column: {sheet.name(k)} is part of a quaternion")
    if k is not None:
        try:
            clock = _from_column(sheet, k, kind, time_unit, notes)
        except ValueError as error:
            if time_column is not None:
                raise
            if not input_fps:
                raise ValueError(f"{error}; to do without that column, pass --input-fps (input_fps=)") from None
            notes.append(f"{sheet.name(k)} is not the clock, since {error}")
        else:
            notes[-1] += "; --input-fps is not needed" * bool(input_fps)
            return clock
    stated = stated_rate(sheet.preamble)
    rate = input_fps or stated
    if not rate:
        raise ValueError(
            "found no time column and no rate: pass --input-fps or --time-column (input_fps=, time_column=)"
        )
    disagreement = f", although the file says {stated:g}" if stated and stated != rate else ""
    notes.append(f"{rate:g} rows a second, by {'--input-fps' if input_fps else 'the file'}{disagreement}")
    return [], Stamps(_frame_numbers(sheet, notes) / rate)
