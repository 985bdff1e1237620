"""Which files a command reads, and where each result goes."""

import os
from argparse import Namespace
from pathlib import Path

from ..io.suffixes import KNOWN_SUFFIXES
from . import picture_flags

_SUFFIXES = {".txt", *KNOWN_SUFFIXES}


def _sources(inputs: list[str], output: Path | None) -> list[tuple[Path, Path]]:
    """Each file, and its place in an output folder."""
    found = []
    for given in map(Path, inputs):
        if not given.is_dir():
            found.append((given, Path(given.name)))
            continue
        nested_output = output.resolve() if output and output.resolve() != given.resolve() else None
        if nested_output and not nested_output.is_relative_to(given.resolve()):
            nested_output = None
        files = [
            (path, path.relative_to(given))
            for path in sorted(given.rglob("*"))
            if path.suffix.lower() in _SUFFIXES
            and path.is_file()
            and not any(part.startswith(".") for part in path.relative_to(given).parts)
            and not (nested_output and path.resolve().is_relative_to(nested_output))
        ]
        if not files:
            raise ValueError(f"{given}: the folder has no {', '.join(sorted(_SUFFIXES))} files")
        found += files
    return found


def plan_jobs(arguments: Namespace) -> list[tuple[Path, Path | None]]:
    """Each input with its output."""
    output = Path(arguments.output) if getattr(arguments, "output", None) else None
    sources = _sources(arguments.inputs, output)
    if arguments.command == "info":
        return [(source, None) for source, _ in sources]
    if output is None:
        if not arguments.overwrite or arguments.command == "plot":
            in_place = "" if arguments.command == "plot" else ", or replace the input with --overwrite"
            raise ValueError(f"say where to write with -o{in_place}")
        return [(source, source) for source, _ in sources]
    many = len(arguments.inputs) > 1 or Path(arguments.inputs[0]).is_dir()
    if (
        many
        and not output.is_dir()
        and (output.exists() or output.suffix.lower() in {*_SUFFIXES, *picture_flags.FORMATS})
    ):
        raise ValueError(f"{output}: many inputs need a folder for -o, not a file")
    if not (many or output.is_dir() or arguments.output.endswith(("/", os.sep))):
        return [(sources[0][0], output)]
    suffix = ".png" * (arguments.command == "plot")
    return [(source, output / f"{place}{suffix}") for source, place in sources]
