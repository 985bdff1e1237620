"""On a Dask worker, each file is done by a child process, which stays a while for the next.

A file that kills its process would otherwise be retried by Dask on worker after worker. A child also has a folder
and a record of warnings to itself, which the worker's threads have not. It is started by `subprocess` because
Dask's workers are daemons, to which `multiprocessing` allows no children.
"""

import os
import pickle
import subprocess
import sys
import threading
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._engine.threads import set_num_threads
from .jobs import Job
from .work import Outcome, after_death, perform

_PATIENCE = 5.0  # seconds that an idle child waits for another file
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"

_idle: dict[Any, threading.Timer] = {}
_lock = threading.Lock()


def serve() -> None:
    set_num_threads(1)  # it stands for one of the worker's threads
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing else is printed among them
    with suppress(EOFError, BrokenPipeError), answers:
        while True:
            folder, job, arguments = pickle.load(sys.stdin.buffer)
            try:
                os.chdir(folder)
            except OSError:
                outcome = Outcome(failure=f"{job.label}: the cluster's workers cannot reach {folder}")
            else:
                outcome = perform(job, arguments)
            pickle.dump(outcome, answers)
            answers.flush()


def _child() -> Any:
    with _lock:
        if _idle:
            child, timer = _idle.popitem()
            timer.cancel()
            return child
    command = [sys.executable, "-c", _START, *map(os.path.abspath, sys.path)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def _dismiss(child: Any) -> None:
    with _lock:
        is_idle = _idle.pop(child, None) is not None
    if is_idle:
        child.communicate()


def _keep(child: Any) -> None:
    with _lock:
        _idle[child] = threading.Timer(_PATIENCE, _dismiss, [child])
        _idle[child].daemon = True
        _idle[child].start()


def version_of(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def delegate(folder: str, job: Job, arguments: Namespace, version: object) -> Outcome:
    """`version` is that of a source that the job will replace: Dask repeats the tasks of a worker that it lost."""
    if version is not None and version_of(Path(folder, job.source)) != version:
        return Outcome(failure=f"{job.label}: it has changed meanwhile, perhaps by a worker that died: check it")
    child = _child()
    try:
        pickle.dump((folder, job, arguments), child.stdin)
        child.stdin.flush()
        outcome = pickle.load(child.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        child.communicate()
        return after_death(job, child.pid, child.returncode, Path(folder))
    _keep(child)
    return outcome
