"""Which files a command reads, and where each result goes."""

import os
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

from ..io.suffixes import KNOWN_SUFFIXES
from ..io.writing import STANDARD_STREAM
from . import picture_flags

_SUFFIXES = {".txt", *KNOWN_SUFFIXES}

Name = Path | str  # the only string is "-", which a file named ./- must not be taken for


class Job(NamedTuple):
    source: Name
    target: Name | None
    refusal: str | None = None

    @property
    def label(self) -> str:
        return "standard input" if self.source == STANDARD_STREAM else str(self.source)

    @property
    def size(self) -> int:
        try:
            return self.source.stat().st_size if isinstance(self.source, Path) else 0
        except OSError:
            return 0


def _name(text: str) -> Name:
    return text if text == STANDARD_STREAM else Path(text)


def _files_in(folder: Path, output: Path | None) -> list[Path]:
    """Not hidden ones, nor those of an output folder inside."""
    nested = output.resolve() if output else None
    if nested and (nested == folder.resolve() or not nested.is_relative_to(folder.resolve())):
        nested = None
    files = [
        path
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() in _SUFFIXES
        and path.is_file()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and not (nested and path.resolve().is_relative_to(nested))
    ]
    if not files:
        raise ValueError(f"{folder}: the folder has no {', '.join(sorted(_SUFFIXES))} files")
    return files


def _sources(inputs: list[str], output: Path | None) -> list[tuple[Name, Path]]:
    """Each file, and its place in an output folder."""
    if inputs.count(STANDARD_STREAM) > 1:
        raise ValueError("standard input can be read only once")
    found: list[tuple[Name, Path]] = []
    for given in map(_name, inputs):
        if isinstance(given, Path) and given.is_dir():
            found += [(path, path.relative_to(given)) for path in _files_in(given, output)]
        else:
            found.append((given, Path(Path(given).name)))
    return found


def _in_place(arguments: Namespace, sources: list[Name]) -> list[Job]:
    can_replace = arguments.command != "plot" and STANDARD_STREAM not in sources
    if not arguments.overwrite or not can_replace:
        raise ValueError("say where to write with -o" + ", or replace the input with --overwrite" * can_replace)
    return [Job(source, source) for source in sources]


def plan_jobs(arguments: Namespace) -> list[Job]:
    output = _name(arguments.output) if getattr(arguments, "output", None) else None
    sources = _sources(arguments.inputs, output if isinstance(output, Path) else None)
    if arguments.command == "info":
        return [Job(source, None) for source, _ in sources]
    if output is None:
        return _in_place(arguments, [source for source, _ in sources])
    only = sources[0][0]
    are_many = len(arguments.inputs) > 1 or only != _name(arguments.inputs[0])
    if not isinstance(output, Path):
        if are_many or arguments.command == "plot":
            raise ValueError("many inputs need a folder for -o" if are_many else "a picture needs a file's name for -o")
        return [Job(only, output)]
    looks_like_file = output.exists() or output.suffix.lower() in {*_SUFFIXES, *picture_flags.FORMATS}
    if are_many and looks_like_file and not output.is_dir():
        raise ValueError(f"{output}: many inputs need a folder for -o, not a file")
    if not (are_many or output.is_dir() or arguments.output.endswith(("/", os.sep))):
        return [Job(only, output)]
    if STANDARD_STREAM in arguments.inputs:
        raise ValueError("standard input has no name to take in a folder: give it alone, and a file for -o")
    suffix = ".png" * (arguments.command == "plot")
    return [Job(source, output / f"{place}{suffix}") for source, place in sources]
