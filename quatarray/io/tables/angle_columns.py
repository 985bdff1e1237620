"""Find the columns of a table that hold Euler angles or rotation vectors. Only the user can give an Euler order."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..repairs import warn
from .groups import Group
from .hints import Hints
from .names import angle_unit_in, is_counter, says_rotation_vector, time_rank, without_unit, words
from .sheet import Sheet
from .triples import Triple, find_triples

_AXES = {"roll": "x", "pitch": "y", "yaw": "z", "heading": "z"}
_AXIS_WORD = re.compile("|".join(_AXES), re.IGNORECASE)
_ANGLES = {
    *("euler", "eul", "eulers", "angle", "angles", "ang", "rot", "rotation", "r"),
    *("orientation", "ori", "att", "attitude"),
}
_MOST_RADIANS = 2.5 * np.pi
_NOT_ANGLES = re.compile(r"/ ?s\b|rate|speed|vel|acc|gyr|dot|std|sigma|var|cov|err", re.IGNORECASE)


def _roll_pitch_yaw(sheet: Sheet) -> list[Triple]:
    """In that order, whatever order the table has."""
    found: dict[str, dict[str, int]] = defaultdict(dict)
    for k in range(sheet.width):
        for name in (row[k] for row in sheet.header):
            if (match := _AXIS_WORD.search(name)) and not _NOT_ANGLES.search(name):
                stem = _AXIS_WORD.sub("", without_unit(name)).strip(" _.:/")
                found[stem].setdefault(_AXES[match[0].lower()], k)
    triples = [Triple(stem, (at["x"], at["y"], at["z"]), True) for stem, at in found.items() if len(at) == 3]
    lists = [name for name, span in sheet.bundles.items() if len(span) == 3 and "rpy" in words(name)]
    return triples + [Triple(name, tuple(sheet.bundles[name]), True) for name in lists]


def _angle_triples(sheet: Sheet) -> list[Triple]:
    triples = [triple for triple in find_triples(sheet, set()) if not _NOT_ANGLES.search(triple.name)]
    return [triple for triple in triples if triple.words & _ANGLES or says_rotation_vector(triple.name)]


def _in_threes(name: str, columns: Sequence[int]) -> list[Triple]:
    threes = [tuple(columns[start : start + 3]) for start in range(0, len(columns), 3)]
    return [Triple(f"{name} {i}" if len(threes) > 1 else name, three, False) for i, three in enumerate(threes)]


def _all_that_is_left(sheet: Sheet, hints: Hints) -> list[Triple]:
    """Three columns beside the clock, or an array of nothing but rotation vectors."""
    clock = None if hints.time_column is None else sheet.index(hints.time_column, "--time-column")
    left = [
        k for k in range(sheet.width) if k != clock and not time_rank(sheet.name(k)) and not is_counter(sheet.name(k))
    ]
    is_array = hints.rotvec and sheet.format == "npy" and not sheet.header and len(left) % 3 == 0
    return _in_threes("q", left) if len(left) == 3 or is_array else []


def _doubt_radians(sheet: Sheet, columns: tuple[int, ...]) -> None:
    values = Group("", columns).sample(sheet)
    if values is not None and (largest := np.abs(values).max(initial=0)) > _MOST_RADIANS:
        warn(
            f"the rotation vector in {sheet.name(columns[0])[:60]} is read in radians, but reaches {largest:.3g}:"
            " pass --angle-unit deg or rad (angle_unit=)"
        )


def _are_degrees(sheet: Sheet, columns: tuple[int, ...], hints: Hints) -> bool:
    if hints.angle_unit:
        return hints.angle_unit == "deg"
    if stated := {angle_unit_in(row[k]) for row in sheet.header for k in columns} - {None}:
        if len(stated) == 1:
            return stated == {"deg"}
    elif hints.euler is None:
        _doubt_radians(sheet, columns)
        return False
    raise ValueError(
        f"cannot tell the unit of the angles in {sheet.name(columns[0])[:60]}:"
        " pass --angle-unit deg or rad (angle_unit=)"
    )


def _in_sequence(triple: Triple, seq: str) -> tuple[int, ...]:
    """Names of axes say which column is which, unless the sequence turns about one axis twice."""
    if not triple.is_lettered or len(set(seq)) < 3:
        return tuple(sorted(triple.columns)) if triple.is_lettered else triple.columns
    return tuple(triple.columns["xyz".index(axis)] for axis in seq.lower())


def _chosen(columns: Sequence[int]) -> list[Triple]:
    if not columns or len(columns) % 3:
        raise ValueError(f"--columns takes three columns for each rotation here, not {len(columns)}")
    return _in_threes("q", columns)


def euler_groups(sheet: Sheet, chosen: Sequence[int] | None, hints: Hints, seq: str) -> list[Group]:
    if chosen is not None:
        triples = _chosen(chosen)
    elif triples := _roll_pitch_yaw(sheet):
        if seq[1] not in "yY" or len(set(seq)) < 3:
            raise ValueError(
                f"cannot tell which of roll, pitch and yaw turns about which axis of {seq}:"
                " list them in its order with --columns (columns=)"
            )
    else:
        triples = _angle_triples(sheet) or _all_that_is_left(sheet, hints)
    return [
        Group(triple.name or "q", _in_sequence(triple, seq), "euler", seq, _are_degrees(sheet, triple.columns, hints))
        for triple in triples
    ]


def _vector_arrays(sheet: Sheet) -> list[Triple]:
    named = [name for name, span in sheet.bundles.items() if says_rotation_vector(name) and len(span) % 3 == 0]
    return [triple for name in named for triple in _in_threes(name, sheet.bundles[name])]


def is_smpl(sheet: Sheet) -> bool:
    """By the names of its arrays, which the SMPL body models give as rotation vectors."""
    names = set(sheet.bundles)
    has_pose = {"poses", "trans"} <= names or {"global_orient", "body_pose"} <= names or "pose_body" in names
    return sheet.format == "npz" and has_pose and bool(_vector_arrays(sheet))


def rotvec_groups(sheet: Sheet, chosen: Sequence[int] | None, hints: Hints) -> list[Group]:
    if chosen is not None:
        triples = _chosen(chosen)
    else:
        named = _angle_triples(sheet)
        plain = [triple for triple in named if says_rotation_vector(triple.name) and "pose" not in triple.words]
        triples = _vector_arrays(sheet) or plain or [x for x in named if x.words & _ANGLES]
        triples = triples or _all_that_is_left(sheet, hints)
    return [
        Group(triple.name or "q", triple.columns, "rotvec", degrees=_are_degrees(sheet, triple.columns, hints))
        for triple in triples
    ]


def angle_advice(sheet: Sheet) -> str | None:
    """For a table in which no quaternion was found."""
    triples = _roll_pitch_yaw(sheet) or _angle_triples(sheet)
    vectors = _vector_arrays(sheet) or [triple for triple in triples if says_rotation_vector(triple.name)]
    if not triples and not vectors:
        return None
    names = ", ".join(sheet.name(k)[:40] for k in np.sort((vectors or triples)[0].columns))
    if vectors:
        return f"{names} look like a rotation vector: pass --rotvec (rotvec=), or else --euler SEQ"
    return (
        f"{names} look like Euler angles, whose order the file does not state:"
        " pass --euler SEQ (euler=), such as ZYX for yaw, pitch and roll, or else --rotvec"
    )
