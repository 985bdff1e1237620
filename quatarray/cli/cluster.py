"""Files on a Dask cluster that shares the file system."""

import os
import threading
from argparse import Namespace
from collections import deque
from pathlib import Path
from typing import Any

from .jobs import Job, Name
from .work import Outcome, Outcomes, perform

_CONNECTING = 10  # seconds
_AHEAD = 2  # files for each worker, so that none waits for the next

# Python keeps one record of warnings for a whole process, and each file's must be its own.
_ONE_AT_A_TIME = threading.Lock()


def _perform_in(folder: str, job: Job, arguments: Namespace) -> Outcome:
    """On a worker, whose own folder is another. Messages name the files as the user did."""

    def found(name: Name) -> Path:
        return Path(folder, name)

    def as_given(message: str) -> str:
        return message.replace(folder + os.sep, "")

    if getattr(arguments, "times", None):
        arguments = Namespace(**vars(arguments) | {"times": str(found(arguments.times))})
    with _ONE_AT_A_TIME:
        outcome = perform(job._replace(source=found(job.source), target=job.target and found(job.target)), arguments)
    if outcome.summary:
        outcome.summary["file"] = str(job.source)
    if outcome.failure and not Path(job.source).is_absolute():
        outcome.failure = as_given(outcome.failure)
    return outcome


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask: pip install "quatarray[dask]"') from None
    try:
        return Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"--scheduler: cannot reach {address} ({error})") from None


def on_cluster(jobs: list[Job], arguments: Namespace, client: Any) -> Outcomes:
    """Each job's number and outcome, as they finish."""
    from distributed import KilledWorker, wait

    waiting = deque(enumerate(jobs))
    running: dict[Any, int] = {}
    suspects = []

    def submit(job: Job) -> Any:
        return client.submit(_perform_in, os.getcwd(), job, arguments, pure=False)

    def outcome_of(future: Any, job: Job) -> Outcome:
        try:
            return future.result()
        except KilledWorker:
            return Outcome(failure=f"{job.label}: its worker died")
        except Exception as error:
            return Outcome(failure=f"{job.label}: the cluster failed ({type(error).__name__}: {error})")

    try:
        while waiting or running:
            room = arguments.jobs or _AHEAD * max(len(client.nthreads()), 1)
            while waiting and len(running) < room:
                number, job = waiting.popleft()
                running[submit(job)] = number
            with client.as_current():
                finished = wait(list(running), return_when="FIRST_COMPLETED").done
            for future in finished:
                number = running.pop(future)
                if future.status == "error" and isinstance(future.exception(), KilledWorker):
                    suspects.append(number)
                else:
                    yield number, outcome_of(future, jobs[number])
        # Dask blames all tasks that a dying worker held. Alone, only the guilty one fails again.
        for number in suspects:
            yield number, outcome_of(submit(jobs[number]), jobs[number])
    finally:
        client.close()
