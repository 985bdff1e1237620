"""Run a command over many files, so that one bad file does not stop the rest."""

import json
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..io import Clip, read, write
from ..io.document import document_of
from ..io.repairs import warn
from ..io.text import naming
from . import edits, info, pictures, reading_flags
from .jobs import plan_jobs

_EDITS = {"resample": edits.resample_clip, "smooth": edits.smooth_clip, "reduce": edits.reduce_clip}


def _say(message: object) -> None:
    tqdm.write(" ".join(str(message).splitlines()), file=sys.stderr)


def _identity(path: Path) -> object:
    """The same for two names of one file."""
    try:
        status = path.stat()
    except OSError:
        return os.path.abspath(path)
    return status.st_dev, status.st_ino


def _process(arguments: Namespace, source: Path, target: Path | None, reports: list[Any]) -> None:
    def note(message: str) -> None:
        if not arguments.quiet:
            _say(f"{source}: {message}")

    clip = read(source, **reading_flags.keywords(arguments), relative=True)
    for message in clip.notes:
        note(message)
    if target is None:
        reports.append(info.describe(source, clip))
        if not arguments.json:
            tqdm.write(info.as_text(reports[-1]), file=sys.stdout)
        return
    save: Callable[[Path], None]
    summary = None
    with naming(source):
        if arguments.command == "plot":
            save = pictures.draw(clip, arguments, target.suffix.lower())
        else:
            summary = _edit(clip, arguments, target, note)
            save = partial(write, clip=clip)
    target.parent.mkdir(parents=True, exist_ok=True)
    save(target)
    if summary:
        tqdm.write(f"{source}: {summary}", file=sys.stderr if str(target) == "/dev/stdout" else sys.stdout)


def _edit(clip: Clip, arguments: Namespace, target: Path, note: Callable[[str], None]) -> str | None:
    converts = not document_of(clip).writes(target)
    if converts and clip.format in ("BVH", "glTF"):
        note(f"a table has no place for the rest of a {clip.format} file, such as its hierarchy")
    if not clip.tracks:
        warn("there are no rotation tracks, so nothing changes")
        return None
    return _EDITS[arguments.command](clip, arguments, converts)


def _cause(error: Exception, source: Path) -> str:
    if isinstance(error, OSError):
        return f"{error.filename or source}: {error.strerror or error}"
    if isinstance(error, ValueError | ImportError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"{source}: there is not enough memory"
    return f"{source}: a fault in quatarray itself ({type(error).__name__}: {error})"


def run(arguments: Namespace) -> int:
    try:
        jobs = plan_jobs(arguments)
    except (ValueError, OSError) as error:
        _say(f"quatarray: error: {error}")
        return 2
    inputs = {_identity(source) for source, _ in jobs}
    if getattr(arguments, "times", None):
        inputs.add(_identity(Path(arguments.times)))
    written: dict[str, Path] = {}
    reports: list[Any] = []
    failures = 0
    for source, target in tqdm(jobs, unit="file", leave=False, disable=None if len(jobs) > 1 else True):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                if target is not None:
                    if _identity(target) in inputs and not arguments.overwrite:
                        raise ValueError(f"{source}: the output {target} is an input: pass --overwrite to replace it")
                    if (other := written.setdefault(os.path.abspath(target), source)) is not source:
                        raise ValueError(f"{source}: {other} also goes to {target}: process them separately")
                _process(arguments, source, target, reports)
                failure = None
            except BrokenPipeError:
                raise
            except Exception as error:
                failure = _cause(error, source)
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            _say(f"{source}: warning: {message}")
        if failure:
            failures += 1
            _say(f"quatarray: error: {failure}")
    if getattr(arguments, "json", False):
        print(json.dumps(reports, indent=2))
    if failures and len(jobs) > 1:
        _say(f"quatarray: {failures} of {len(jobs)} files failed")
    return int(failures > 0)
