"""Find the columns of a table that hold rotation matrices. The file must say which index is the row."""

import re
from collections import defaultdict
from itertools import product

import numpy as np

from .groups import Group
from .names import ELEMENT_MARK
from .sheet import Sheet

_ENTRY = re.compile(rf"(.*?)[\[(_ ]?(\d)[\][,_ ]{{0,2}}(\d)[\])]?{ELEMENT_MARK}?")
_POSE_WIDTHS = (12, 13, 16, 17)  # 3×4 or 4×4, perhaps after a frame number or a time


def _pose(sheet: Sheet, name: str, at: dict[tuple[int, int], int]) -> Group | None:
    """`at` has the column of each entry, from (0, 0) on."""
    block = list(product(range(3), range(3)))
    if not all(entry in at for entry in block):
        return None
    positions = tuple(at[row, 3] for row in range(3) if (row, 3) in at)
    group = Group(name, tuple(at[entry] for entry in block), "matrix", positions=positions * (len(positions) == 3))
    if not group.is_plausible(sheet):
        return None
    last_row = [at[3, column] for column in range(3) if (3, column) in at]
    if last_row and np.nan_to_num(sheet.floats(last_row)).any():
        raise ValueError(
            f"the matrix {name[:60]} has numbers in its last row, so it may be transposed:"
            " list the nine columns of its rotation row by row with --columns (columns=)"
        )
    return group


def named_matrices(sheet: Sheet) -> list[Group]:
    """Names with two indices, such as r11 or Mat[2][1]: the row, then the column."""
    found: dict[str, dict[tuple[int, int], int]] = defaultdict(dict)
    for k in range(sheet.width):
        if match := _ENTRY.fullmatch(sheet.name(k)[:200]):
            found[match[1]][int(match[2]), int(match[3])] = k
    groups = []
    for stem, entries in found.items() if sheet.header else ():
        base = 0 if (0, 0) in entries else 1
        at = {(row - base, column - base): k for (row, column), k in entries.items()}
        groups.append(_pose(sheet, stem.strip(" _.:") or "pose", at))
    return [group for group in groups if group]


def kitti_pose(sheet: Sheet) -> Group | None:
    """A pose matrix row by row, without names."""
    if sheet.is_named or sheet.width not in _POSE_WIDTHS:
        return None
    first = sheet.width % 2
    at = {divmod(k - first, 4): k for k in range(first, sheet.width)}
    if sheet.width == 12:  # nothing else has that form, so a fault is named and not passed over
        return Group("pose", (0, 1, 2, 4, 5, 6, 8, 9, 10), "matrix", positions=(3, 7, 11))
    return _pose(sheet, "pose", at)


def matrix_advice(sheet: Sheet) -> str | None:
    """For a table in which no rotation was found."""
    for start in range(min(sheet.width - 8, 50)):
        if Group("", tuple(range(start, start + 9)), "matrix").is_plausible(sheet):
            return (
                f"the columns {start} to {start + 8} look like a matrix, but the file does not state whether by rows"
                " or by columns: list them row by row with --columns (columns=)"
            )
    return None
