"""The flags of `quatarray plot`. This module imports nothing heavy."""

from argparse import ArgumentParser

from ..curves import METHODS
from .values import METHOD_HELP

FORMATS = (".png", ".svg", ".pdf", ".jpg", ".gif")
SUMMARY = "draw a rotation, a trajectory or a skeleton, still (.png, .svg, .pdf) or moving (.gif)"
EXAMPLES = [
    "quatarray plot keys.csv --method squad spring -o out.png",
    "quatarray plot keys.csv -o out.gif",
    "quatarray plot flight.txt --poses -o path.png",
    "quatarray plot small.glb --over fox.glb --animation Run -o run.gif",
]


def add_to(plot: ArgumentParser) -> None:
    plot.add_argument("--method", nargs="+", choices=tuple(METHODS), metavar="METHOD", help=METHOD_HELP)
    plot.add_argument("--track", metavar="NAME", help="by name or by position from 0 (default: the first)")
    poses = plot.add_argument_group("poses, in place of one track's rotation")
    poses.add_argument(
        "--poses", action="store_true", help="a path with its axes, or a stick figure; with --track, that joint's path"
    )
    poses.add_argument("--over", metavar="FILE", help="draw them over those of this twin, such as the original")
    poses.add_argument("--animation", metavar="NAME", help="for glTF, by name or by position from 0 (default: 0)")
    poses.add_argument(
        "--up", choices=("x", "y", "z", "-x", "-y", "-z"), metavar="AXIS", help="the axis that points up, as in --up=-y"
    )
