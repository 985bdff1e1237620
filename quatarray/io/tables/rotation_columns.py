"""Find the columns of a table that hold rotations."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._engine.checks import Array
from ...algebra import norm
from ...conversions import from_matrix, to_matrix
from ..text import clipped
from ..track import has_rotation
from .names import lettered_groups, numbered_groups, says_quaternion, track_name
from .sheet import Sheet

_KITTI = (0, 1, 2, 4, 5, 6, 8, 9, 10)
_ASK_ORDER = "pass --order wxyz or --order xyzw (order=)"


class Group(NamedTuple):
    """Four columns in the order w, x, y, z, or the nine of a matrix."""

    name: str
    columns: tuple[int, ...]

    def read(self, sheet: Sheet) -> Array:
        with np.errstate(invalid="ignore", over="ignore"):
            values = np.stack([sheet.numbers(k).astype(np.float64) for k in self.columns], axis=1)
        if len(self.columns) == 4:
            return values
        keys, good = np.full((len(values), 4), np.nan), has_rotation(values)
        try:
            keys[good] = from_matrix(values[good].reshape(-1, 3, 3))
        except ValueError as error:
            index, _, fault = str(error).removeprefix("m[").partition("]")
            raise ValueError(f"{sheet.place(np.flatnonzero(good)[int(index)])}: the matrix{fault}") from None
        return keys

    def values(self, keys: Array) -> Array:
        return keys if len(self.columns) == 4 else to_matrix(keys).reshape(-1, 9)


def _ordered(columns: Sequence[int], order: str) -> tuple[int, ...]:
    return tuple(columns[order.index(letter)] for letter in "wxyz")


def column_index(sheet: Sheet, column: str | int, flag: str) -> int:
    """By name, or by position from 0."""
    wanted = str(column).strip()
    for row in reversed(sheet.header):
        for spelled in (row, [name.lower() for name in row]):
            if spelled.count(wanted) == 1:
                return spelled.index(wanted)
    if wanted.isdecimal() and int(wanted) < len(sheet.columns):
        return int(wanted)
    known = ", ".join(map(sheet.name, range(min(len(sheet.columns), 12)))) if sheet.header else ""
    raise ValueError(f"{flag}: {clipped(wanted)} is not one column of 0 to {len(sheet.columns) - 1} {known}".strip())


def _labels_above(sheet: Sheet, row: int) -> list[tuple[str, ...]]:
    """What the header rows above say of each column. A label reaches right over empty cells."""
    filled = []
    for names in sheet.header[:row]:
        last = ""
        filled.append([last := name or last for name in names])
    named = [above for above, names in zip(filled, sheet.header, strict=False) if "Name" in names[:2]]
    return list(zip(*named, *filled, strict=True)) or [()] * len(sheet.columns)


def _is_unit(sheet: Sheet, group: Group) -> bool:
    """Whether the values bear out names that could also head motor speeds or a bounding box."""
    try:
        keys = group.read(sheet)
    except ValueError:
        return False
    norms = norm(keys[has_rotation(keys)])
    return not len(norms) or bool(np.median(np.abs(norms - 1)) < 0.05)


def _lettered(
    sheet: Sheet, row: int, above: list[tuple[str, ...]], stem: str, letters: dict[str, list[int]]
) -> list[Group]:
    has_names = any("Name" in names[:2] for names in sheet.header[:row])
    if all(len(columns) == 1 for columns in letters.values()):
        columns = tuple(letters[letter][0] for letter in "wxyz")
        return [Group(above[columns[0]][0] if has_names else track_name(stem), columns)]
    # X, Y and Z also head positions: take those beside each W.
    letter_at = {k: letter for letter, columns in letters.items() for k in columns}
    groups: list[Group] = []
    for w in letters["w"]:
        runs = [{letter_at.get(k): k for k in range(start, start + 4)} for start in (w - 3, w)]
        options = [tuple(run[letter] for letter in "wxyz") for run in runs if set(run) == set("wxyz")]
        if len(options) > 1:
            options = [o for o in options if len({above[k][-1:] for k in o}) == 1] or options
        if len(options) > 1:
            options = [o for o in options if _is_unit(sheet, Group("", o))]
        if len(options) != 1:
            raise ValueError(f"cannot tell which X, Y and Z go with the W in column {w}: pass --columns (columns=)")
        label = above[w][0] if has_names else " ".join(above[w][-2:]).strip()
        groups.append(Group(label or f"{track_name(stem)} {len(groups)}", options[0]))
    return groups


def _named(sheet: Sheet, order: str | None, notes: list[str]) -> list[Group]:
    for row in reversed(range(len(sheet.header))):
        names, above = sheet.header[row], _labels_above(sheet, row)
        groups = [
            group
            for stem, letters in lettered_groups(names).items()
            for group in _lettered(sheet, row, above, stem, letters)
            if says_quaternion(stem) or _is_unit(sheet, group)
        ]
        if groups and order:
            notes.append("columns named w, x, y and z are read by those names, whatever --order says")
        taken = {k for group in groups for k in group.columns}
        for stem, found in numbered_groups(names).items():
            if taken & set(found.values()) or not _is_unit(sheet, Group("", tuple(found.values()))):
                continue
            if order is None and 0 not in found:
                raise ValueError(f"cannot tell which of {names[found[1]]} to {names[found[4]]} is w: {_ASK_ORDER}")
            groups.append(Group(track_name(stem), _ordered([found[i] for i in sorted(found)], order or "wxyz")))
        if groups:
            return sorted(groups, key=lambda group: min(group.columns))
    return []


def _chosen(sheet: Sheet, columns: Sequence[str | int], order: str | None) -> list[Group]:
    indices = [column_index(sheet, column, "--columns") for column in columns]
    if not indices or len(indices) % 4 or len(set(indices)) < len(indices):
        raise ValueError(f"--columns takes four different columns for each quaternion, not {clipped(list(columns))}")
    groups = []
    for start in range(0, len(indices), 4):
        four = indices[start : start + 4]
        stem, letters = next(iter(lettered_groups([sheet.name(k) for k in four]).items()), ("", {}))
        if order is None and not letters:
            raise ValueError(f"cannot tell which of the columns {four} is w: {_ASK_ORDER}")
        ordered = _ordered(four, order) if order else tuple(four[letters[letter][0]] for letter in "wxyz")
        groups.append(Group(track_name(stem) + f" {start // 4}" * (len(indices) > 4), ordered))
    return groups


def find_rotations(
    sheet: Sheet, columns: Sequence[str | int] | None, order: str | None, notes: list[str]
) -> tuple[list[Group], str]:
    """The groups, and the format's name."""
    if columns is not None:
        return _chosen(sheet, columns, order), "table"
    if groups := _named(sheet, order, notes):
        names = [sheet.name(k) for k in range(len(sheet.columns))]
        is_tum = len(names) == 8 and names[1:] == ["tx", "ty", "tz", "qx", "qy", "qz", "qw"]
        return groups, "TUM" if is_tum else "EuRoC" if groups[0].name == "q_RS" else "table"
    width = len(sheet.columns)
    if not sheet.is_named and width == 12:
        return [Group("pose", _KITTI)], "KITTI"
    group = Group("q", _ordered(range(4, 8), order or "xyzw"))
    if not sheet.is_named and width == 8:
        group.read(sheet)  # names a faulty cell
        has_nanoseconds = np.nanmax(np.abs(sheet.numbers(0)[:1]), initial=0) > 1e17
        if order is None and (has_nanoseconds or re.search(r"(?i)w\W+q?_?x\W+q?_?y\W+q?_?z", sheet.preamble)):
            raise ValueError(f"there are 8 columns as in TUM, but signs that w comes first: {_ASK_ORDER}")
        if _is_unit(sheet, group):
            return [group], "TUM"
    if width == 4:
        return _chosen(sheet, range(4), order), "table"
    raise ValueError(
        f"cannot tell which of the {width} columns are a quaternion: pass --columns and --order (columns=, order=)"
    )
