"""Tables as clips: a sheet, with its rotations and its clock found."""

import re
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._engine.checks import Array
from ..document import UNEVEN, Column, Contents, Document, Files, require_tracks, shared_times
from ..retiming import Retiming
from ..suffixes import NUMPY_SUFFIXES
from ..track import Track, even_step, has_rotation
from .names import UNITS, is_counter, is_label, words
from .numpy_sheet import NumpySheet
from .rotation_columns import Group, find_rotations
from .rows import Decimals, with_comma
from .sheet import Sheet, bare
from .stamps import Stamps
from .text_sheet import TextSheet
from .time_column import find_clock


class Hints(NamedTuple):
    """What the user says of a table, where it does not say so itself."""

    order: str | None
    columns: Sequence[str | int] | None
    time_column: str | int | None
    time_unit: str | None
    input_fps: float | None


def read_table(data: bytes, suffix: str, hints: Hints, relative: bool) -> Contents:
    sheet = NumpySheet(data, suffix) if suffix in NUMPY_SUFFIXES else TextSheet(data, suffix)
    notes: list[str] = []
    groups, kind = find_rotations(sheet, hints.columns, hints.order, notes)
    for group in groups[:3]:
        what = "w, x, y, z" if len(group.columns) == 4 else "a rotation matrix"
        shown = ", ".join(sheet.name(k).removeprefix("column ") for k in group.columns)
        notes.append(f"{kind}: track {group.name!r} is {what} from the columns {shown}")
    if groups[3:]:
        notes.append(f"and {len(groups) - 3} more tracks")
    taken = {k for group in groups for k in group.columns}
    clock, stamps = find_clock(sheet, taken, kind, hints.time_column, hints.time_unit, hints.input_fps, notes)
    document = Table(sheet, groups, clock, stamps)
    origin = stamps.first if relative else Fraction(0)
    times = stamps.seconds(stamps.values, origin)
    tracks = [Track(group.name, times.copy(), keys.copy()) for group, keys in zip(groups, document.keys, strict=True)]
    for track in tracks:
        if not has_rotation(track.keys).any():
            raise ValueError(f"track {track.name!r} has no rotation in any row: leave it out with --columns (columns=)")
    return Contents(tracks, suffix[1:] if isinstance(sheet, NumpySheet) else kind, notes, origin, document)


class Table(Document):
    def __init__(self, sheet: Sheet, groups: list[Group], clock: list[int], stamps: Stamps) -> None:
        self._sheet, self._groups, self._clock, self._stamps = sheet, groups, clock, stamps
        self.keys = [group.read(sheet) for group in groups]
        self.unit = Fraction(1) if stamps.sample else stamps.tick * 10**stamps.decimals
        self.decimal_comma = sheet.decimal_comma
        taken = {*clock, *(k for group in groups for k in group.columns)}
        self._others = [k for k in range(len(sheet.columns)) if k not in taken]

    def writes(self, path: Path) -> bool:
        return self._sheet.writes(path)

    def expect_thinning(self) -> None:
        if not self._clock and not self._sheet.is_named:
            raise ValueError("this table has no times, so it cannot lose rows: write a .csv, .tum or .npz file")

    def place(self, row: int, track: int = 0) -> str:
        return self._sheet.place(row)

    def snap(self, times: Array, origin: Fraction) -> Array:
        return self._stamps.seconds(self._stamps.nearest(times, origin), origin)

    def _retiming(self, clip: Contents) -> Retiming:
        return Retiming(self._stamps.seconds(self._stamps.values, clip.origin), shared_times(clip))

    def _new_stamps(self, clip: Contents, retiming: Retiming) -> Column:
        """Times that are the file's own get their exact stamps back."""
        stamps, times = self._stamps, shared_times(clip)
        own = stamps.values[retiming.rows]
        return np.where(stamps.seconds(own, clip.origin) == times, own, stamps.nearest(times, clip.origin))

    def _as_numbers(self, k: int) -> Column | None:
        """None for text, and for codes such as 007."""
        first = self._sheet.columns[k][0]
        try:
            return None if isinstance(first, str) and re.match(r"0\d", bare(first)) else self._sheet.numbers(k)
        except ValueError:
            return None

    def _carried(self, k: int, retiming: Retiming, thinned: bool) -> Column:
        """Numbers are interpolated, text and codes are held, and frames are counted anew."""
        column, name = self._sheet.columns[k], self._sheet.name(k)
        is_resampled = not retiming.unchanged and not thinned
        recount = is_resampled and is_counter(name) and (words(name) == ["frame"] or not self._clock)
        values = self._as_numbers(k) if recount or not (retiming.exact or (column == column[0]).all()) else None
        if values is None or (values.dtype.kind != "f" and is_label(name)):
            return column[retiming.rows]
        if recount and values.dtype.kind != "f":
            return np.asarray(int(values[0]) + np.arange(len(retiming.rows)))
        return retiming.interpolate(values)

    def _stamp_cells(self, values: Column, k: int) -> Column:
        sheet, old = self._sheet, self._sheet.columns[k]
        if old.dtype.kind in "mM":
            return values.astype(f"{old.dtype.kind}8[ns]")
        if old.dtype.kind not in "OU":
            return values
        cells = self._stamps.cells(values)
        if isinstance(sheet, TextSheet) and sheet.decimal_comma and not self._stamps.sample:
            cells = [with_comma(cell, sheet.dialect) for cell in cells]
        return np.array(cells, object)

    def _clock_columns(self, clip: Contents, retiming: Retiming) -> dict[int, Column]:
        stamps = self._new_stamps(clip, retiming)
        if np.array_equal(stamps, self._stamps.values[retiming.rows]):
            return {k: self._sheet.columns[k][retiming.rows] for k in self._clock}
        parts = np.divmod(stamps, 10**9) if self._clock[1:] else [stamps]
        return {k: self._stamp_cells(part, k) for k, part in zip(self._clock, parts, strict=True)}

    def encode(self, clip: Contents, path: Path) -> Files:
        require_tracks(clip, len(self._groups))
        sheet, retiming, times = self._sheet, self._retiming(clip), shared_times(clip)
        columns = {k: self._carried(k, retiming, clip.thinned) for k in self._others}
        for group, old, track in zip(self._groups, self.keys, clip.tracks, strict=True):
            if np.array_equal(old[retiming.rows], track.keys, equal_nan=True):
                columns |= {k: sheet.columns[k][retiming.rows] for k in group.columns}
            else:
                columns |= dict(zip(group.columns, group.values(track.keys).T.view(Decimals), strict=True))
        step, added = None if retiming.unchanged or clip.thinned else even_step(times), None
        if self._clock:
            columns |= self._clock_columns(clip, retiming)
        elif step is None and not retiming.unchanged and len(times) > 1:
            if not sheet.is_named:
                raise ValueError(UNEVEN.format("a table without names and times"))
            added, columns[len(columns)] = super().time_column(clip)
        ordered = [columns[k] for k in sorted(columns)]
        return {path: sheet.encode(ordered, retiming.rows, 1 / step if step else None, added)}

    def time_column(self, clip: Contents) -> tuple[str, Column]:
        stamps = self._stamps
        unit = next((name for name, size in UNITS.items() if size == stamps.tick), None)
        if unit is None:
            return super().time_column(clip)
        return f"time_{unit}", self._new_stamps(clip, self._retiming(clip))

    def other_columns(self, clip: Contents) -> dict[str, Column]:
        sheet, retiming, columns = self._sheet, self._retiming(clip), {}
        is_pose = not sheet.is_named and len(self._others) == 3
        for i, k in enumerate(self._others):
            column = self._carried(k, retiming, clip.thinned)
            if column.dtype == object:
                values = self._as_numbers(k)
                column = np.array(list(map(bare, column)), object) if values is None else values[retiming.rows]
            name = "t" + "xyz"[i] if is_pose else sheet.name(k).removesuffix("'")
            columns[f"{name} {k}" if name in columns else name] = column
        return columns
