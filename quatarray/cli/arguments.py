"""The command line. This module imports nothing heavy."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from .. import __version__
from ..curves import METHODS

MAX_FRAMES = 20_000_000

_EXAMPLES = {
    "info": ["quatarray info flight.txt", "quatarray info recordings/ --json"],
    "resample": [
        "quatarray resample flight.txt --fps 60 --method squad -o out.txt",
        "quatarray resample recordings/ --fps 30 -o resampled/",
        "quatarray resample poses.txt --input-fps 10 --times camera.txt -o out.csv",
    ],
    "smooth": ["quatarray smooth imu.csv --cutoff 5 -o smooth.csv"],
    "reduce": ["quatarray reduce fox.glb --tolerance 0.5 -o small.glb"],
    "plot": ["quatarray plot keys.csv --method squad spring -o out.png", "quatarray plot keys.csv -o out.gif"],
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def _between(kind: Callable[[str], Any], least: float, most: float) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if least <= kind(text) <= most:
                return kind(text)
        except ValueError:
            pass
        noun = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"must be {noun} from {least:.10g} to the limit of {most:.10g}, not {text!r}")

    return parse


_RATE = _between(float, 1e-9, 1e9)


def _examples(lines: list[str]) -> dict[str, Any]:
    epilog = "examples:\n" + "".join(f"  {line}\n" for line in lines)
    return {"epilog": epilog, "formatter_class": argparse.RawDescriptionHelpFormatter, "allow_abbrev": False}


def _command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    command: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=summary, **_examples(_EXAMPLES[name])
    )
    command.add_argument(
        "inputs", nargs="+", metavar="IN", help="tables, .bvh, .gltf or .glb files, or folders of them"
    )
    if name != "info":
        command.add_argument("-o", "--output", metavar="OUT", help="a file, or a folder for many inputs")
        command.add_argument(
            "--overwrite", action="store_true", help="allow replacing an input; without -o, work in place"
        )
    command.add_argument("-q", "--quiet", action="store_true", help="do not say what was inferred")
    table = command.add_argument_group("for tables that do not say so themselves")
    table.add_argument("--order", choices=("wxyz", "xyzw"), help="the order of a quaternion's columns")
    table.add_argument("--columns", metavar="A,B,C,D", help="four columns a quaternion, by name or by position from 0")
    table.add_argument("--time-column", metavar="COLUMN", help="by name or by position from 0")
    table.add_argument("--time-unit", choices=("s", "ms", "us", "ns"), help="the unit of the time column")
    table.add_argument("--input-fps", type=_RATE, metavar="RATE", help="rows a second, if there is no time column")
    return command


def parser() -> argparse.ArgumentParser:
    first_examples = _examples([lines[0] for lines in _EXAMPLES.values()])
    root = _Parser(
        "quatarray", description="Batch-process the rotations in recordings and animations.", **first_examples
    )
    root.add_argument("--version", action="version", version=f"quatarray {__version__}")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")
    method_help = f"one of {', '.join(METHODS)}"

    info = _command(commands, "info", "show tracks, rate, gaps, sign flips and norm drift")
    info.add_argument("--json", action="store_true", help="print a JSON list with an object for each file")

    resample = _command(commands, "resample", "interpolate to new times")
    when = resample.add_mutually_exclusive_group(required=True)
    when.add_argument("--fps", type=_RATE, metavar="RATE", help="frames a second, from the first stamp on")
    when.add_argument("--frames", type=_between(int, 1, MAX_FRAMES), metavar="N", help="even frames from first to last")
    when.add_argument("--times", metavar="FILE", help="a stamp at the start of each line, as the input writes its own")
    resample.add_argument(
        "--method",
        choices=tuple(METHODS),
        metavar="METHOD",
        help=f"{method_help} (default: spline; for glTF, the file's own)",
    )
    resample.add_argument(
        "--max-gap",
        type=_between(float, 1e-9, 1e18),
        metavar="SECONDS",
        help="bridge longer pauses by slerp (default: 10 times the median interval; for glTF, none)",
    )

    smooth = _command(commands, "smooth", "remove jitter without lag")
    smooth.add_argument("--cutoff", type=_RATE, required=True, metavar="HZ", help="the frequency that is halved")

    reduce = _command(commands, "reduce", "drop the keys that slerp can restore")
    reduce.add_argument(
        "--tolerance", type=_between(float, 0, 180), required=True, metavar="DEGREES", help="the worst error"
    )

    plot = _command(commands, "plot", "draw the path and the speed (.png, .svg, .pdf) or a turning box (.gif)")
    plot.add_argument("--method", nargs="+", choices=tuple(METHODS), metavar="METHOD", help=method_help)
    plot.add_argument("--track", metavar="NAME", help="by name or by position from 0 (default: the first)")
    return root
