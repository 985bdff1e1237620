"""Share work among threads. Kernels release the GIL, so the standard library's pool is enough."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .checks import as_count

R = TypeVar("R")
Flag = NDArray[np.int64]

PARALLEL_ROWS = 1 << 17  # below this, waking a thread costs the cheapest kernels more than it saves
_count: int | None = None
_local = threading.local()


def get_num_threads() -> int:
    """The most threads that one call uses.

    It is what `set_num_threads` set, or else `QUATARRAY_NUM_THREADS`, or else the number of usable cores.
    """
    if _count is not None:
        return _count
    setting = os.environ.get("QUATARRAY_NUM_THREADS", "").strip()
    if not setting:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not setting.isdecimal() or int(setting) < 1:
        raise ValueError(f"QUATARRAY_NUM_THREADS must be a positive integer, not {setting!r}")
    return int(setting)


def set_num_threads(count: int) -> None:
    """Let each call use at most `count` threads. Results have the same bits for any count."""
    global _count
    _count = as_count(count, "count", 1)


@cache
def _pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, "quatarray")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child inherits the pool but not its threads


@contextmanager
def single_threaded() -> Iterator[None]:
    """For code that is already one of several parallel tasks."""
    before, _local.alone = getattr(_local, "alone", False), True
    try:
        yield
    finally:
        _local.alone = before


def _available() -> int:
    return 1 if getattr(_local, "alone", False) else get_num_threads()


def in_parts(task: Callable[[int, int], R], items: int, rows_per_item: int = 1) -> list[R]:
    """Call `task(start, stop)` on consecutive parts of `range(items)`, in parallel if there is enough work."""
    rows = items * rows_per_item
    parts = 1 if rows < PARALLEL_ROWS else min(_available(), 2 * rows // PARALLEL_ROWS, items)
    if parts == 1:
        return [task(0, items)]

    def run(part: int) -> R:
        with single_threaded():
            return task(items * part // parts, items * (part + 1) // parts)

    pool = _pool(max(1, get_num_threads() - 1))
    futures: dict[int, Future[R]] = {}
    try:
        for part in range(1, parts):
            futures[part] = pool.submit(run, part)
    except RuntimeError:
        pass  # the interpreter is shutting down: the caller does the rest
    try:
        # Parts that a busy pool has not started are taken back, so that user threads never wait in line.
        return [run(p) if p not in futures or futures[p].cancel() else futures[p].result() for p in range(parts)]
    finally:
        wait([future for future in futures.values() if not future.cancel()])


def interruptible(task: Callable[[int, Flag], R], items: int, *, brief: bool) -> list[R]:
    """Call `task(item, stop)` for each item, in parallel. On Ctrl-C, `stop[0]` is set for the tasks to see.

    Python handles signals only in the main thread and between its own instructions, so unless the
    whole job is `brief`, compiled loops run in other threads while the caller waits.
    """
    stop = np.zeros(1, np.int64)
    if brief or (threading.current_thread() is not threading.main_thread() and min(items, _available()) <= 1):
        return [task(item, stop) for item in range(items)]

    def run(item: int) -> R:
        with single_threaded():
            return task(item, stop)

    pool = ThreadPoolExecutor(_available(), "quatarray")
    try:
        futures = [pool.submit(run, item) for item in range(items)]
        for future in futures:
            while wait([future], timeout=0.1).not_done:  # Windows cannot interrupt a wait without end
                pass
        return [future.result() for future in futures]
    finally:
        stop[0] = 1
        pool.shutdown(cancel_futures=True)
