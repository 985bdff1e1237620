"""Find the columns of a table that hold rotations, in whatever form, and the name of its format."""

import re

import numpy as np

from ..text import clipped
from .angle_columns import angle_advice, euler_groups, is_smpl, rotvec_groups
from .groups import Group
from .hints import Hints
from .matrix_columns import kitti_pose, matrix_advice, named_matrices
from .quaternion_columns import ASK_ORDER, chosen_quaternions, named_quaternions, ordered
from .sheet import Sheet

TUM_NAMES = ["tx", "ty", "tz", "qx", "qy", "qz", "qw"]


def _angles(sheet: Sheet, chosen: list[int] | None, hints: Hints) -> list[Group]:
    """Named quaternions beside them are tracks too, so that they are not carried as plain numbers."""
    groups = euler_groups(sheet, chosen, hints, hints.euler) if hints.euler else rotvec_groups(sheet, chosen, hints)
    quaternions = named_quaternions(sheet, hints) if chosen is None else []
    if not groups and not quaternions:
        raise ValueError(
            f"cannot tell which three of the {sheet.width} columns are the angles: pass --columns (columns=)"
        )
    if not quaternions:
        hints.ignore("order", because="the rotations are not quaternions")
    taken = {k for group in quaternions for k in group.columns}
    return [group for group in groups if taken.isdisjoint(group.columns)] + quaternions


def _chosen(sheet: Sheet, chosen: list[int], hints: Hints) -> list[Group]:
    if chosen and len(chosen) % 4 == 0:
        return chosen_quaternions(sheet, chosen, hints.order)
    if not chosen or len(chosen) % 9:
        raise ValueError(
            "--columns takes four different columns for each quaternion, nine for a matrix, or three with --euler"
            f" or --rotvec, not {clipped(list(hints.columns or ()))}"
        )
    starts = range(0, len(chosen), 9)
    return [Group("pose" + f" {i // 9}" * (len(starts) > 1), tuple(chosen[i : i + 9]), "matrix") for i in starts]


def _tum(sheet: Sheet, order: str | None) -> Group | None:
    if sheet.is_named or sheet.width != 8:
        return None
    group = Group("q", ordered(range(4, 8), order or "xyzw"), positions=(1, 2, 3))
    sheet.parse(group.columns)  # names a faulty cell
    has_nanoseconds = np.nanmax(np.abs(sheet.numbers(0)[:1]), initial=0) > 1e17
    if order is None and (has_nanoseconds or re.search(r"(?i)w\W+q?_?x\W+q?_?y\W+q?_?z", sheet.preamble)):
        raise ValueError(f"there are 8 columns as in TUM, but signs that w comes first: {ASK_ORDER}")
    return group if group.is_plausible(sheet) else None


def _find(sheet: Sheet, hints: Hints) -> tuple[list[Group], str]:
    chosen = None if hints.columns is None else sheet.indices(hints.columns, "--columns")
    if hints.euler or hints.rotvec:
        return _angles(sheet, chosen, hints), "table"
    if chosen is not None:
        return _chosen(sheet, chosen, hints), "table"
    if groups := named_quaternions(sheet, hints):
        is_tum = sheet.width == 8 and [sheet.name(k) for k in range(1, 8)] == TUM_NAMES
        return groups, "TUM" if is_tum else "EuRoC" if groups[0].name == "q_RS" else "table"
    if pose := kitti_pose(sheet):
        return [pose], "KITTI"
    if tum := _tum(sheet, hints.order):
        return [tum], "TUM"
    if groups := named_matrices(sheet) or (rotvec_groups(sheet, None, hints) if is_smpl(sheet) else []):
        return groups, "table"
    advice = angle_advice(sheet)
    if sheet.width == 4 and (not advice or (hints.order and Group("", (0, 1, 2, 3)).is_plausible(sheet))):
        return chosen_quaternions(sheet, range(4), hints.order), "table"
    if advice := matrix_advice(sheet) or advice:
        raise ValueError(f"found no quaternion; {advice}")
    raise ValueError(
        f"cannot tell which of the {sheet.width} columns are a quaternion: pass --columns and --order"
        " (columns=, order=), or --euler or --rotvec for angles"
    )


def find_rotations(sheet: Sheet, hints: Hints) -> tuple[list[Group], str]:
    """The groups, and the format's name."""
    groups, kind = _find(sheet, hints)
    forms = {group.form for group in groups}
    if forms.isdisjoint(("euler", "rotvec")):
        hints.ignore("euler", "rotvec", "angle_unit", because="no columns of angles are read")
    if "quaternion" not in forms and not (hints.euler or hints.rotvec):
        hints.ignore("order", because="the rotations are not quaternions")
    return groups, kind
