"""The command line. This module imports nothing heavy."""

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..curves import METHODS
from . import picture_flags, reading_flags
from .values import METHOD_HELP, RATE, between

_MAX_FRAMES = 20_000_000  # as in io.edits.new_times, which is too heavy to import here
_MAX_JOBS = 4096

_EXAMPLES = {
    "info": ["quatarray info flight.txt", "quatarray info recordings/ --json"],
    "resample": [
        "quatarray resample flight.txt --fps 60 --method squad -o out.txt",
        "quatarray resample recordings/ --fps 30 -o resampled/",
        "quatarray resample poses.txt --input-fps 10 --times camera.txt --skip-gaps -o out.csv",
    ],
    "smooth": [
        "quatarray smooth imu.csv --cutoff 5 -o smooth.csv",
        "quatarray smooth poses.txt --cutoff auto --robust --poses -o clean.txt",
    ],
    "reduce": [
        "quatarray reduce fox.glb --tolerance 0.5 -o small.glb",
        "quatarray reduce flight.txt --distance 0.01 --tolerance 1 -o keys.txt",
    ],
    "plot": picture_flags.EXAMPLES,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def _examples(lines: list[str]) -> dict[str, Any]:
    epilog = "examples:\n" + "".join(f"  {line}\n" for line in lines)
    return {"epilog": epilog, "formatter_class": argparse.RawDescriptionHelpFormatter, "allow_abbrev": False}


def _cutoff(text: str) -> float | str:
    try:
        return text if text == "auto" else RATE(text)
    except argparse.ArgumentTypeError as error:
        raise argparse.ArgumentTypeError(str(error).replace("must be", "must be auto or", 1)) from None


def _command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    command: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=summary, **_examples(_EXAMPLES[name])
    )
    inputs = "tables, .bvh, .gltf or .glb files, folders of them, or - for standard input"
    command.add_argument("inputs", nargs="+", metavar="IN", help=inputs)
    if name != "info":
        outputs = "a file, a folder for many inputs" + ", or - for standard output" * (name != "plot")
        command.add_argument("-o", "--output", metavar="OUT", help=outputs)
        command.add_argument(
            "--overwrite", action="store_true", help="allow replacing an input; without -o, work in place"
        )
    command.add_argument("-q", "--quiet", action="store_true", help="do not say what was inferred")
    reading_flags.add_to(command)
    batch = command.add_argument_group("for many files")
    batch.add_argument(
        "-j",
        "--jobs",
        type=between(int, 1, _MAX_JOBS),
        metavar="N",
        help="files at a time (default: one for each core, once there is enough work)",
    )
    batch.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster that shares this file system")
    return command


def _add_resample(command: argparse.ArgumentParser) -> None:
    when = command.add_mutually_exclusive_group(required=True)
    when.add_argument("--fps", type=RATE, metavar="RATE", help="frames a second, from the first stamp on")
    when.add_argument("--frames", type=between(int, 1, _MAX_FRAMES), metavar="N", help="even frames from first to last")
    when.add_argument("--times", metavar="FILE", help="a stamp at the start of each line, as the input writes its own")
    command.add_argument(
        "--method",
        choices=tuple(METHODS),
        metavar="METHOD",
        help=f"{METHOD_HELP} (default: auto; for glTF, the file's own)",
    )
    command.add_argument(
        "--max-gap",
        type=between(float, 1e-9, 1e18),
        metavar="SECONDS",
        help="bridge longer pauses by slerp (default: 10 times the usual interval; for glTF, none)",
    )
    command.add_argument("--skip-gaps", action="store_true", help="write no rows in such pauses or outside the data")
    command.add_argument("--poses", action="store_true", help="positions follow the method too, not straight lines")
    command.add_argument(
        "--time-offset",
        type=between(float, -1e10, 1e10),
        default=0.0,
        metavar="SECONDS",
        help="add this to the input's stamps first",
    )


def _add_smooth(command: argparse.ArgumentParser) -> None:
    cutoff = "the frequency that is halved, or auto to choose it for each track"
    command.add_argument("--cutoff", type=_cutoff, required=True, metavar="HZ", help=cutoff)
    command.add_argument("--robust", action="store_true", help="ignore outliers, and report them")
    command.add_argument("--closed", action="store_true", help="keep a loop seamless: the last row is the first again")
    command.add_argument("--weights", metavar="COLUMN", help="the name of a column with the confidence in each row")
    command.add_argument("--poses", action="store_true", help="smooth positions too")


def _add_reduce(command: argparse.ArgumentParser) -> None:
    length = between(float, 0, 1e30)
    command.add_argument("--tolerance", type=between(float, 0, 180), metavar="DEGREES", help="the worst rotation error")
    distance = "the worst shift of a position or of a skeleton's joint, in the file's unit"
    command.add_argument("--distance", type=length, metavar="LENGTH", help=distance)
    shell = "--distance also holds for points this far from a joint (default: 3%% of the skeleton's size)"
    command.add_argument("--shell", type=length, metavar="LENGTH", help=shell)


def parser() -> argparse.ArgumentParser:
    first_examples = _examples([lines[0] for lines in _EXAMPLES.values()])
    root = _Parser(
        "quatarray", description="Batch-process the rotations in recordings and animations.", **first_examples
    )
    root.add_argument("--version", action="version", version=f"quatarray {__version__}")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")
    info = _command(commands, "info", "show tracks, rate, gaps, bunched stamps, sign flips, norm drift and outliers")
    info.add_argument("--json", action="store_true", help="print a JSON list with an object for each file")
    _add_resample(_command(commands, "resample", "interpolate to new times"))
    _add_smooth(_command(commands, "smooth", "remove jitter without lag"))
    _add_reduce(_command(commands, "reduce", "drop the keys that a player can restore"))
    picture_flags.add_to(_command(commands, "plot", picture_flags.SUMMARY))
    warmup = "compile ahead of time, as for a container image"
    commands.add_parser("warmup", help=warmup, description=warmup)
    return root


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    root = parser()
    arguments = root.parse_args(argv)
    if arguments.command == "reduce" and arguments.tolerance is None and arguments.distance is None:
        root.exit(2, "quatarray reduce: error: give --tolerance, --distance or both (see --help)\n")
    return arguments
