"""The command line. This module imports nothing heavy."""

import argparse
from typing import Any, NoReturn

from .. import __version__
from ..curves import METHODS
from . import picture_flags, reading_flags
from .values import METHOD_HELP, RATE, between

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
    "plot": picture_flags.EXAMPLES,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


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
    reading_flags.add_to(command)
    return command


def parser() -> argparse.ArgumentParser:
    first_examples = _examples([lines[0] for lines in _EXAMPLES.values()])
    root = _Parser(
        "quatarray", description="Batch-process the rotations in recordings and animations.", **first_examples
    )
    root.add_argument("--version", action="version", version=f"quatarray {__version__}")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")

    info = _command(commands, "info", "show tracks, rate, gaps, sign flips and norm drift")
    info.add_argument("--json", action="store_true", help="print a JSON list with an object for each file")

    resample = _command(commands, "resample", "interpolate to new times")
    when = resample.add_mutually_exclusive_group(required=True)
    when.add_argument("--fps", type=RATE, metavar="RATE", help="frames a second, from the first stamp on")
    when.add_argument("--frames", type=between(int, 1, MAX_FRAMES), metavar="N", help="even frames from first to last")
    when.add_argument("--times", metavar="FILE", help="a stamp at the start of each line, as the input writes its own")
    resample.add_argument(
        "--method",
        choices=tuple(METHODS),
        metavar="METHOD",
        help=f"{METHOD_HELP} (default: spline; for glTF, the file's own)",
    )
    resample.add_argument(
        "--max-gap",
        type=between(float, 1e-9, 1e18),
        metavar="SECONDS",
        help="bridge longer pauses by slerp (default: 10 times the median interval; for glTF, none)",
    )

    smooth = _command(commands, "smooth", "remove jitter without lag")
    smooth.add_argument("--cutoff", type=RATE, required=True, metavar="HZ", help="the frequency that is halved")

    reduce = _command(commands, "reduce", "drop the keys that slerp can restore")
    reduce.add_argument(
        "--tolerance", type=between(float, 0, 180), required=True, metavar="DEGREES", help="the worst error"
    )

    plot = _command(commands, "plot", picture_flags.SUMMARY)
    picture_flags.add_to(plot)
    return root
