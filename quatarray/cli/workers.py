"""Files in parallel, each worker a process of its own, so that one that dies costs only its file.

The standard library's pools fail every waiting task when a worker dies, and cannot tell whose it was.
"""

import multiprocessing
import signal
import sys
import threading
from argparse import Namespace
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from .._compiler.cache import on_compile
from .._engine.threads import get_num_threads, set_num_threads
from .jobs import Job
from .work import Outcome, Outcomes, after_death, perform

_COMPILING = "compiling"
_GRACE = 2.0  # seconds for a worker to tidy up, before it is killed


def _serve(connection: Connection, arguments: Namespace, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches all, but the parent decides
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    set_num_threads(threads)
    on_compile[:] = [lambda *_: connection.send(_COMPILING)]
    parent: Any = multiprocessing.parent_process()
    with suppress(EOFError, ConnectionError):
        while parent.sentinel not in wait([connection, parent.sentinel]):
            connection.send(perform(connection.recv(), arguments))


class _Worker:
    def __init__(self, arguments: Namespace, threads: int) -> None:
        # A fork starts at once, with all imports done, but is safe only on Linux and without other threads.
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        context: Any = multiprocessing.get_context("fork" if can_fork else "spawn")
        self.connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, arguments, threads), daemon=True)
        self._process.start()
        theirs.close()
        self.task: tuple[int, Job] | None = None

    def take(self, task: tuple[int, Job]) -> None:
        self.task = task
        with suppress(ConnectionError):  # its death shows when the answer is awaited
            self.connection.send(task[1])

    def ask_to_stop(self) -> None:
        self._process.terminate()

    def bury(self) -> Outcome:
        """Returns what has become of the job that it still had."""
        self._process.join(_GRACE)
        self._process.kill()
        self._process.join()
        self.connection.close()
        return after_death(self.task[1], self._process.pid, self._process.exitcode) if self.task else Outcome()


def in_processes(jobs: list[Job], arguments: Namespace, count: int, compiling: Callable[[], None]) -> Outcomes:
    """Each job's number and outcome, as they finish."""
    waiting = deque(enumerate(jobs))
    threads = max(get_num_threads() // count, 1)
    workers: list[_Worker] = []
    try:
        while waiting or any(worker.task for worker in workers):
            while waiting and len(workers) < count:
                workers.append(_Worker(arguments, threads))
                workers[-1].take(waiting.popleft())
            busy = {worker.connection: worker for worker in workers if worker.task}
            for connection in wait(list(busy)):
                worker = busy[connection]
                assert worker.task is not None
                number = worker.task[0]
                try:
                    answer = worker.connection.recv()
                except (EOFError, ConnectionError):
                    workers.remove(worker)
                    yield number, worker.bury()
                    continue
                if answer == _COMPILING:
                    compiling()
                    continue
                worker.task = None
                if waiting:
                    worker.take(waiting.popleft())
                yield number, answer
    finally:
        for worker in workers:
            worker.ask_to_stop()
        for worker in workers:
            worker.bury()
