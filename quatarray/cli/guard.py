"""No file that was read is replaced without --overwrite, under whatever name."""

import os
import stat
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from ..io import read
from ..io.document import document_of
from ..io.suffixes import GLTF_SUFFIXES
from .jobs import Job, Name


def identity(name: Name, stream: TextIO | None = None) -> object:
    """The same for two names of one file, and for a `stream` that is open on it. None if there is no such file."""
    try:
        if isinstance(name, Path):
            status = os.stat(os.path.realpath(name))  # a folder yet to be made, as in new/../a.csv, hides nothing
        elif stream is not None:
            status = os.fstat(stream.fileno())
        else:
            return None
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def identities(inputs: Iterable[Name]) -> set[object]:
    return {identity(name, sys.stdin) for name in inputs} - {None}


def side_inputs(arguments: Namespace) -> list[Path]:
    """The files that flags name."""
    return [Path(name) for flag in ("times", "over") if (name := getattr(arguments, flag, None))]


def refusal(job: Job, output: Name, inputs: set[object]) -> str | None:
    if identity(output, sys.stdout) not in inputs:
        return None
    return f"{job.label}: the output {output} is an input: pass --overwrite to replace it"


def _is_asset(name: Name) -> bool:
    return isinstance(name, Path) and name.suffix.lower() in GLTF_SUFFIXES and name.is_file()


def _linked_files(asset: Name) -> list[Path]:
    with warnings.catch_warnings(action="ignore"):
        try:
            return document_of(read(asset)).files_read()
        except Exception:  # its own job will report it
            return []


def guarded(jobs: list[Job], arguments: Namespace) -> list[Job]:
    """With a refusal for each job that would replace an input, or the output of an earlier job.

    What a file itself links to is known once it is read, and is checked then.
    """
    inputs: list[Name] = []
    if not getattr(arguments, "overwrite", True):
        inputs += [job.source for job in jobs]
        inputs += side_inputs(arguments)
    linked = []
    if any(identity(job.target) for job in jobs if job.target):
        others = inputs[1:] if len(jobs) == 1 else inputs
        linked = [path for source in others if _is_asset(source) for path in _linked_files(source)]
    protected = identities([*inputs, *linked])
    writers: dict[str, Job] = {}
    checked = []
    for job in jobs:
        if job.target is not None:
            first = writers.setdefault(os.path.realpath(job.target), job)
            clash = f"{job.label}: {first.label} also goes to {job.target}: process them separately"
            job = job._replace(refusal=refusal(job, job.target, protected) or (None if first is job else clash))
        checked.append(job)
    return checked


def depend_on_each_other(jobs: list[Job]) -> bool:
    """Whether one job replaces another's input, so that their order matters."""
    sources = {identity(job.source): job for job in jobs}
    sources.pop(None, None)
    return any(sources.get(identity(job.target), job) is not job for job in jobs if job.target)
