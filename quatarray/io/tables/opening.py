"""From a file's bytes to a table's document: its sheet, its rotations, its clock, its positions and its bodies."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..document import Contents
from ..repairs import warn
from ..text import to_utf8
from ..track import has_rotation
from .aem import is_aem, read_aem
from .arrow_sheet import read_arrow
from .groups import Group
from .hints import Hints
from .layout import find_layout
from .lines import Lines
from .numpy_sheet import NumpySheet, read_arrays
from .other_formats import other_format
from .packed_sheet import PackedSheet, find_packings
from .parts import Bodies, Parts
from .position_columns import with_positions
from .quaternion_columns import doubt_values
from .rotation_columns import find_rotations
from .sheet import Sheet
from .stk import is_stk, read_stk
from .table import Table
from .text_sheet import TextSheet
from .time_column import clock_by_rate, find_clock
from .track_column import Labels, find_bodies

_NOTED_TRACKS = 3


def _note_groups(sheet: Sheet, groups: list[Group], kind: str, notes: list[str]) -> None:
    def shown(columns: tuple[int, ...]) -> str:
        return ", ".join(sheet.name(k).removeprefix("column ") for k in columns)

    for group in groups[:_NOTED_TRACKS]:
        position = f", at the position in {shown(group.positions)}" * bool(group.positions)
        notes.append(
            f"{kind}: track {group.name!r} is {group.describe()} from the columns {shown(group.columns)}{position}"
        )
    if groups[_NOTED_TRACKS:]:
        notes.append(f"and {len(groups) - _NOTED_TRACKS} more tracks")


def _split(whole: Table, labels: Labels, notes: list[str]) -> Bodies:
    seen = np.logical_and.reduce([has_rotation(group.read(whole.sheet)) for group in whole.groups])
    by_body = np.split(np.argsort(labels.codes, kind="stable"), np.cumsum(np.bincount(labels.codes))[:-1])
    tables = []
    for name, rows in zip(labels.names, by_body, strict=True):
        if not seen[rows].any():
            warn(f"{whole.sheet.place(rows[0])}: the {len(rows)} row(s) of {name[:60]!r} have no rotation: left out")
            continue
        clock = whole.clock
        if clock.rate:
            clock = clock_by_rate(whole.sheet, whole.kind, clock.rate, rows, notes)
        else:
            clock = clock._replace(stamps=replace(clock.stamps, values=clock.stamps.values[rows]))
        tables.append(Table(whole.sheet, whole.kind, whole.groups, clock, rows, name))
    if not tables:
        raise ValueError("no row has a rotation")
    return Bodies(tables)


def _document(sheet: Sheet, groups: list[Group], kind: str, hints: Hints, notes: list[str]) -> Table | Bodies:
    later: list[str] = []
    clock = find_clock(sheet, {k for group in groups for k in group.columns}, kind, hints, later)
    groups = [group._replace(positions=()) if set(group.positions) & set(clock.columns) else group for group in groups]
    groups = with_positions(sheet, groups, clock.columns, hints, later)
    _note_groups(sheet, groups, kind, notes)
    notes += later
    table = Table(sheet, kind, groups, clock)
    positions = {k for group in groups for k in group.positions}
    labels = find_bodies(table, [k for k in table.others if k not in positions], hints, notes)
    return _split(table, labels, notes) if labels else table


def _with_rotations(sheet: Sheet, hints: Hints) -> tuple[Sheet, list[Group], str]:
    """Cells that hold several numbers are taken apart only if there is no rotation without that."""
    try:
        groups, kind = find_rotations(sheet, hints)
        for group in groups:
            sheet.parse(group.columns)
    except ValueError:
        if not isinstance(sheet, TextSheet) or not (packings := find_packings(sheet)):
            raise
        sheet = PackedSheet(sheet, packings)
        groups, kind = find_rotations(sheet, hints)
    return sheet, groups, kind


def _open_sheet(sheet: Sheet, hints: Hints, notes: list[str]) -> Table | Bodies:
    sheet, groups, kind = _with_rotations(sheet, hints)
    for group in groups:
        doubt_values(sheet, group)
    return _document(sheet, groups, kind, hints, notes)


def _open_text(data: bytes, suffix: str, hints: Hints, notes: list[str]) -> Table | Parts:
    text, encoding = to_utf8(data, hints.encoding)
    lines = Lines.of(text)
    notes += encoding.guess_notes(hints.encoding)
    if encoding.mark:
        hints.ignore("encoding", because=f"the file has the byte-order mark of {encoding.name}")
    if hints.columns is None and (is_stk(text) or is_aem(text)):
        hints.ignore_all_but("encoding", because="the file's header says how to read it")
        return (read_stk if is_stk(text) else read_aem)(lines, encoding, suffix, notes)
    try:
        return _open_sheet(TextSheet(*find_layout(lines), encoding, suffix), hints, notes)
    except ValueError:
        if what := other_format(text):
            raise ValueError(f"this is {what}") from None
        raise


def read_table(data: bytes, kind: str, suffix: str, hints: Hints, relative: bool) -> Contents:
    """`kind` is "text", "npy", "npz", "Parquet" or "Feather"."""
    notes: list[str] = []
    document: Table | Parts
    if kind == "text":
        document = _open_text(data, suffix, hints, notes)
        kind = (document if isinstance(document, Table) else document.tables[0]).kind
    else:
        hints.ignore("encoding", because="this is not a text file")
        is_numpy = kind in ("npy", "npz")
        sheet = NumpySheet(read_arrays(data, f".{kind}"), kind, suffix) if is_numpy else read_arrow(data, kind, suffix)
        document = _open_sheet(sheet, hints, notes)
    origin = document.first if relative else Fraction(0)
    tracks = document.tracks(origin)
    for track in tracks:
        if not has_rotation(track.keys).any():
            raise ValueError(f"track {track.name!r} has no rotation in any row: leave it out with --columns (columns=)")
    return Contents(tracks, kind, list(dict.fromkeys(notes)), origin, document)
