"""The flags of `quatarray plot`. This module imports nothing heavy."""

from argparse import ArgumentParser

from ..curves import METHODS
from .values import METHOD_HELP

FORMATS = (".png", ".svg", ".pdf", ".jpg", ".gif")
SUMMARY = "draw the path and the speed (.png, .svg, .pdf) or a turning box (.gif)"
EXAMPLES = ["quatarray plot keys.csv --method squad spring -o out.png", "quatarray plot keys.csv -o out.gif"]


def add_to(plot: ArgumentParser) -> None:
    plot.add_argument("--method", nargs="+", choices=tuple(METHODS), metavar="METHOD", help=METHOD_HELP)
    plot.add_argument("--track", metavar="NAME", help="by name or by position from 0 (default: the first)")
