"""Run a little work as plain Python, where compiling its loop would take a hundred times longer.

Only loops that move numbers about and call SIMD loops do this. Python rounds as they do, so the bits are the same.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

_ALLOWANCE = 100_000  # numbers, which take about a tenth of a second
_left = 0


@contextmanager
def sparing_compilation() -> Iterator[None]:
    """For a process that does one job and ends. Elsewhere, a second call must be as quick as any later one."""
    global _left
    _left = _ALLOWANCE
    try:
        yield
    finally:
        _left = 0


def can_afford(numbers: int) -> bool:
    """Whether work on so many numbers may run as plain Python. If so, it is counted against the allowance."""
    global _left
    if numbers >= _left:
        return False
    _left -= numbers
    return True


def numbers_in(value: Any) -> int:
    if isinstance(value, tuple):
        return sum(map(numbers_in, value))
    return value.size if isinstance(value, np.ndarray) else 1
