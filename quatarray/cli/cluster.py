"""Files on a Dask cluster that shares the file system."""

import os
from argparse import Namespace
from collections import deque
from pathlib import Path
from typing import Any

from .delegates import delegate, version_of
from .guard import identity
from .jobs import Job
from .work import Outcome, Outcomes

_CONNECTING = 10  # seconds
_AHEAD = 2  # files for each of the cluster's threads, so that none waits for the next


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask: pip install "quatarray[dask]"') from None
    try:
        return Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"--scheduler: cannot reach {address} ({error})") from None


def _submit(client: Any, job: Job, arguments: Namespace) -> Any:
    is_in_place = job.target is not None and identity(job.target) == identity(job.source)
    version = version_of(Path(job.source)) if is_in_place else None
    return client.submit(delegate, os.getcwd(), job, arguments, version, pure=False)


def _outcome_of(future: Any, job: Job) -> Outcome:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return Outcome(failure=f"{job.label}: its worker died")
    except Exception as error:
        return Outcome(failure=f"{job.label}: the cluster failed ({type(error).__name__}: {error})")


def on_cluster(jobs: list[Job], arguments: Namespace, client: Any) -> Outcomes:
    """As they finish. If the cluster goes away, the files that are left fail."""
    from distributed import as_completed

    waiting = deque(enumerate(jobs))
    numbers: dict[Any, int] = {}
    running = as_completed(loop=client.loop)
    with client:
        while waiting or numbers:
            try:
                room = arguments.jobs or _AHEAD * max(sum(client.nthreads().values()), 1)
                while waiting and len(numbers) < room:
                    future = _submit(client, waiting[0][1], arguments)
                    numbers[future] = waiting.popleft()[0]
                    running.add(future)
            except Exception as error:
                while waiting:
                    number, job = waiting.popleft()
                    yield number, Outcome(failure=f"{job.label}: the cluster is gone ({error})")
            if numbers:
                future = next(running)
                number = numbers.pop(future)
                yield number, _outcome_of(future, jobs[number])
