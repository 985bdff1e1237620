"""The flags that say how to read a file. This module imports nothing heavy."""

from argparse import ArgumentParser, Namespace
from typing import Any

from .values import RATE


def add_to(command: ArgumentParser) -> None:
    table = command.add_argument_group("for tables that do not say so themselves")
    table.add_argument("--order", choices=("wxyz", "xyzw"), help="the order of a quaternion's columns")
    table.add_argument("--columns", metavar="A,B,C,D", help="four columns a quaternion, by name or by position from 0")
    table.add_argument("--time-column", metavar="COLUMN", help="by name or by position from 0")
    table.add_argument("--time-unit", choices=("s", "ms", "us", "ns"), help="the unit of the time column")
    table.add_argument("--input-fps", type=RATE, metavar="RATE", help="rows a second, if there is no time column")


def keywords(arguments: Namespace) -> dict[str, Any]:
    """For `io.read`."""
    return {name: getattr(arguments, name) for name in ("order", "columns", "time_column", "time_unit", "input_fps")}
