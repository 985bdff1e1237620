"""Find a table's clock: a column and its unit, or a rate."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from .names import UNITS, stated_rate, time_rank, unit_in, words
from .rotation_columns import column_index
from .sheet import Sheet
from .stamps import Stamps, read_stamps

_XSENS_TICK = Fraction(1, 10**4)


def _best_column(sheet: Sheet, taken: set[int], kind: str) -> int | None:
    if kind == "TUM":
        return 0
    ranks = {k: max((time_rank(row[k]) for row in sheet.header), default=0) for k in range(len(sheet.columns))}
    # A date without a time of day cannot be the clock if something else can.
    usable = [k for k, rank in ranks.items() if rank and k not in taken]
    return max(usable, key=lambda k: (words(sheet.name(k)) != ["date"], ranks[k]), default=None)


def _unit(sheet: Sheet, k: int, stamps: Stamps, kind: str) -> tuple[Fraction, str] | None:
    """The unit, and the evidence for it."""
    cells = [row[k] for row in sheet.header]
    own = next((i for i, cell in enumerate(cells) if time_rank(cell)), len(cells) - 1)
    if named := next(filter(None, map(unit_in, cells[own:])), None):
        return UNITS[named], "its name"
    steps = np.diff(stamps.values) * float(stamps.tick)
    step, size = float(np.median(steps)) if len(steps) else 0.0, abs(float(stamps.first))
    if 1e17 < size < 5e18:
        return UNITS["ns"], "its size, a date"
    if kind == "TUM" and size < 1e11:
        return UNITS["s"], "the TUM format"
    if rate := stated_rate(sheet.preamble):
        for unit in (*UNITS.values(), _XSENS_TICK):
            if 0.8 < step * unit * rate < 12 and round(np.log10(float(np.min(steps[steps > 0])) * unit * rate)) == 0:
                return unit, "the rate in the preamble"
    names = sheet.header[-1] if sheet.header else []
    if sheet.name(k) == "timestamp" and "timestamp_sample" in names:
        return UNITS["us"], "the PX4 log format"
    if (stamps.decimals or stamps.values.dtype.kind == "f") and step < 5 and size < 1e11:
        return UNITS["s"], "its fractional values"
    return None


def find_clock(
    sheet: Sheet,
    taken: set[int],
    kind: str,
    time_column: str | int | None,
    time_unit: str | None,
    input_fps: float | None,
    notes: list[str],
) -> tuple[int | None, Stamps]:
    """The time column, if there is one, and each row's stamp."""
    k = _best_column(sheet, taken, kind) if time_column is None else column_index(sheet, time_column, "--time-column")
    if k in taken:
        raise ValueError(f"--time-column: {sheet.name(k)} is part of a quaternion")
    if k is not None:
        stamps = read_stamps(sheet, k)
        found = (UNITS[time_unit], "--time-unit") if time_unit else _unit(sheet, k, stamps, kind)
        unused = "; --input-fps is not needed" * bool(input_fps)
        if stamps.sample:
            notes.append(f"time from {sheet.name(k)}, as dates{unused}")
            return k, stamps
        if found:
            unit = next((name for name, size in UNITS.items() if size == found[0]), "0.1 ms")
            notes.append(f"time from {sheet.name(k)}, in {unit} by {found[1]}{unused}")
            return k, replace(stamps, tick=stamps.tick * found[0])
        if not input_fps:
            raise ValueError(f"cannot tell the unit of {sheet.name(k)}: pass --time-unit s, ms, us or ns (time_unit=)")
    stated = stated_rate(sheet.preamble)
    rate = input_fps or stated
    if not rate:
        raise ValueError(
            "found no time column and no rate: pass --input-fps or --time-column (input_fps=, time_column=)"
        )
    disagreement = f", although the preamble says {stated:g}" if stated and stated != rate else ""
    notes.append(f"{rate:g} rows a second, by {'--input-fps' if input_fps else 'the preamble'}{disagreement}")
    return None, Stamps(np.arange(len(sheet.columns[0])) / rate)
