"""Write any clip as a fresh table."""

from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from .. import arrow
from ..document import Column, Contents, Document, Files
from ..numbers import exact, fixed, fixed_point, rounded
from ..repairs import warn
from ..suffixes import ANIMATION_SUFFIXES, ARROW_SUFFIXES, DELIMITERS, HEADED_SUFFIXES, NUMPY_SUFFIXES
from ..texts import Texts
from .arrow_columns import plain_values
from .arrow_sheet import ArrowSheet, encode_arrow
from .cells import Parsed
from .escaping import escaped, escaped_cells, spelled
from .exporting import prefix_of, unused
from .names import UNITS
from .new_columns import NewColumns, as_arrow, new_columns
from .numpy_sheet import encode_arrays
from .parts import Bodies, Parts
from .printing import print_lines
from .rotation_columns import TUM_NAMES
from .stamps import tidied
from .table import Table

_Printed = tuple[Any, Callable[[Any], Texts]]
_CLOCK_SIZE = 1e8  # from which 15 digits no longer show a microsecond


def _plain(column: Any) -> Column | Texts:
    """Numbers, or text."""
    if isinstance(column, Texts) or (isinstance(column, np.ndarray) and column.dtype.kind in "fiu"):
        return column
    if isinstance(column, np.ndarray) and column.dtype.kind == "b":
        return Texts.of(["False", "True"]).take(column.astype(np.int64))
    array = as_arrow(column)
    values = plain_values(array)
    if isinstance(values, Parsed) and values.values.dtype.kind in "fiu":
        return values.with_nan()
    try:
        return Texts.printed(array)
    except (ValueError, NotImplementedError):
        return Texts.of(["" if value is None else str(value) for value in array.to_pylist()])


def _printed(column: Any, delimiter: str | None) -> _Printed:
    plain = _plain(column)
    if isinstance(plain, Texts):
        return plain, lambda texts: escaped_cells(texts, delimiter)
    return plain, exact if plain.dtype.kind == "f" and (np.abs(plain) >= _CLOCK_SIZE).any() else rounded


def _encode_text(columns: dict[str, _Printed], delimiter: str | None) -> Iterable[bytes]:
    def cells_of(rows: slice) -> list[Texts]:
        return [spell(x.take(rows) if isinstance(x, Texts) else x[rows]) for x, spell in columns.values()]

    names = (delimiter or " ").join(escaped(name, delimiter, is_name=True) for name in columns)
    height = len(next(iter(columns.values()))[0])
    lines = print_lines(cells_of, height, len(columns), delimiter)
    return chain([f"{'' if delimiter else '# '}{names}\n".encode()], (block.tobytes() for block in lines))


def _flat(table: NewColumns, order: str, adds_positions: bool) -> tuple[dict[str, Any], list[str]]:
    """A column for each number, and the names of those that are quaternions'."""
    quaternions = {f"{prefix_of(x.name)}q{c}": x.keys[:, "wxyz".index(c)] for x in table.poses for c in order}
    columns = {table.time_name: table.stamps}
    for name, column in table.others.items():
        columns[unused(name, quaternions.keys() | table.others.keys()) if name in quaternions else name] = column
    columns |= quaternions
    for pose in table.poses:
        if adds_positions and pose.positions is not None:
            names = (unused(f"{prefix_of(pose.name)}t{axis}", columns) for axis in "xyz")
            columns |= dict(zip(names, pose.positions.T, strict=True))
    return columns, list(quaternions)


def _text_table(table: NewColumns, delimiter: str | None, adds_positions: bool) -> Iterable[bytes]:
    columns, quaternions = _flat(table, "wxyz" if delimiter else "xyzw", adds_positions)
    printed = {name: _printed(column, delimiter) for name, column in columns.items()}
    printed[table.time_name] = table.stamps, exact
    printed |= {name: (columns[name], fixed) for name in quaternions}
    return _encode_text(printed, delimiter)


def _tum_seconds(table: NewColumns) -> _Printed:
    ticks = int(1 / UNITS[table.time_name.removeprefix("time_")])
    if ticks == 1:
        return table.stamps.astype(np.float64), exact
    if table.stamps.dtype.kind == "f":
        return tidied(table.stamps / ticks), exact
    return table.stamps, lambda stamps: fixed_point(stamps, len(str(ticks)) - 1)


def _tum(table: NewColumns) -> Iterable[bytes]:
    """Eight columns: seconds, the position, then x, y, z, w."""
    (pose,) = table.poses
    if pose.position_names:
        positions = [_plain(table.others[name]) for name in pose.position_names]
    elif pose.positions is not None:
        positions = list(pose.positions.T)
    else:
        warn(f"track {pose.name!r} has no positions, so those of the TUM file are 0 (see --position-columns)")
        positions = list(np.zeros((3, len(table.stamps))))
    if left_out := [name for name in table.others if name not in pose.position_names]:
        shown = ", ".join(name[:40] for name in left_out[:20]) + f" and {len(left_out) - 20} more" * (
            len(left_out) > 20
        )
        warn(f"a TUM file has no place for these columns, which are left out: {shown}")
    printed = [*(_printed(axis, None) for axis in positions), *((pose.keys[:, i], fixed) for i in (1, 2, 3, 0))]
    return _encode_text({"timestamp": _tum_seconds(table)} | dict(zip(TUM_NAMES, printed, strict=True)), None)


def _arrays(table: NewColumns, adds_positions: bool) -> dict[str, Column]:
    arrays = {table.time_name: table.stamps}
    for name, column in table.others.items():
        plain = column if isinstance(column, np.ndarray) and column.dtype != object else _plain(column)
        arrays[name] = np.array(plain.tolist(), str) if isinstance(plain, Texts) else plain
    for pose in table.poses:
        arrays[f"{pose.name}_wxyz"] = pose.keys
        if adds_positions and pose.positions is not None:
            arrays[unused(f"{prefix_of(pose.name)}position", arrays)] = pose.positions
    return {spelled(name): array for name, array in arrays.items()}


def _adds_positions(source: Document | None) -> bool:
    """An animation brings its positions among its other columns, or not at all."""
    return source is None or isinstance(source, Table | Parts)


def _arrow_table(table: NewColumns, adds_positions: bool) -> Any:
    columns, _ = _flat(table, "wxyz", adds_positions)
    names = [name.encode(errors="replace").decode() for name in columns]
    return arrow.library().Table.from_arrays([as_arrow(column) for column in columns.values()], names=names)


def to_arrow(clip: Contents, source: Document | None) -> Any:
    """A `pyarrow.Table`. A clip that came from one, and still has its tracks, keeps its schema."""
    if isinstance(source, Table | Bodies):
        tables = [source] if isinstance(source, Table) else source.tables
        sheet = tables[0].sheet
        if isinstance(sheet, ArrowSheet) and len(clip.tracks) == sum(len(table.groups) for table in tables):
            return sheet.revised(source.revision(clip))
    return _arrow_table(new_columns(clip, source), _adds_positions(source))


class NewTable(Document):
    """A clip in a format other than its own."""

    def __init__(self, source: Document | None) -> None:
        self._source = source

    def writes(self, path: Path) -> bool:
        return path.suffix.lower() not in (*ANIMATION_SUFFIXES, *HEADED_SUFFIXES)

    def encode(self, clip: Contents, path: Path) -> Files:
        suffix = path.suffix.lower()
        if not self.writes(path):
            lacking = "skeleton" if suffix in ANIMATION_SUFFIXES else "header"
            raise ValueError(f"only a clip read from such a file has the {lacking} for {suffix}: write a .csv or .npz")
        table = new_columns(clip, self._source)
        adds_positions = _adds_positions(self._source)
        if suffix in NUMPY_SUFFIXES:
            return {path: encode_arrays(_arrays(table, adds_positions), suffix)}
        if suffix in ARROW_SUFFIXES:
            return {path: encode_arrow(_arrow_table(table, adds_positions), suffix)}
        if suffix == ".tum" and len(clip.tracks) == 1:
            return {path: _tum(table)}
        if suffix == ".tum":
            warn(f"a TUM file holds one track, so with {len(clip.tracks)} this is a table that only quatarray reads")
        return {path: _text_table(table, DELIMITERS.get(suffix), adds_positions)}
