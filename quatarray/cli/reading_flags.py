"""The flags that say how to read a file. This module imports nothing heavy."""

from argparse import ArgumentParser, Namespace
from typing import Any

from .values import RATE

_FLAGS: dict[str, dict[str, Any]] = {
    "order": {"choices": ("wxyz", "xyzw"), "help": "the order of a quaternion's columns"},
    "columns": {
        "metavar": "A,B,C,D",
        "help": "four for each quaternion, nine for a matrix row by row, or three angles",
    },
    "euler": {"metavar": "SEQ", "help": "they are Euler angles: intrinsic as ZYX, or extrinsic as xyz"},
    "rotvec": {"action": "store_true", "help": "they are rotation vectors"},
    "angle_unit": {"choices": ("deg", "rad"), "help": "the unit of those angles"},
    "position_columns": {"metavar": "X,Y,Z", "help": "three for each track, or none"},
    "track_column": {"metavar": "COLUMN", "help": "says which body a row belongs to; or none"},
    "time_column": {"metavar": "COLUMN", "help": "the clock"},
    "time_unit": {"choices": ("s", "ms", "us", "ns"), "help": "the unit of the time column"},
    "date_order": {"choices": ("dmy", "mdy"), "help": "whether 01/02/2026 has the day or the month first"},
    "input_fps": {"type": RATE, "metavar": "RATE", "help": "rows a second, without a time column; overrules BVH's"},
    "encoding": {"metavar": "NAME", "help": "the code page of a text or BVH file, such as cp932"},
}


def add_to(command: ArgumentParser) -> None:
    group = command.add_argument_group("for files that do not say so themselves (columns by name or position from 0)")
    for keyword, settings in _FLAGS.items():
        group.add_argument(f"--{keyword.replace('_', '-')}", **settings)


def keywords(arguments: Namespace) -> dict[str, Any]:
    """For `io.read`."""
    return {keyword: getattr(arguments, keyword) for keyword in _FLAGS}
