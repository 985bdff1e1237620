"""Notice when a constant or a helper that a fused function reads has changed, as it does in a notebook."""

import sysconfig
from collections.abc import Callable, Iterator
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np

_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_PACKAGE = __name__.partition(".")[0]
_MOST_ENTRIES = 1000  # of an array or list whose contents are watched

Reader = Callable[[], Any]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _cell(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not bound yet
        return None


def is_users(value: Any) -> bool:
    """Whether a module, function or object is neither ours nor that of an installed library."""
    home = getattr(value, "__module__", None) or getattr(value, "__name__", "")
    file = value.__code__.co_filename if isinstance(value, FunctionType) else getattr(value, "__file__", None) or ""
    return str(home).partition(".")[0] != _PACKAGE and not file.startswith(_LIBRARIES)


class Surroundings:
    """What a function and its helpers read by name: globals, closures, and attributes and entries of those."""

    def __init__(self, function: Any) -> None:
        self._objects: list[tuple[Reader, Any]] = []
        self._contents: list[tuple[Reader, Any]] = []
        self._seen: set[int] = set()
        self._follow(function, set())

    def _watch(self, read: Reader, names: set[str]) -> None:
        self._objects.append((read, read()))
        self._follow(read(), names)

    def _follow(self, value: Any, names: set[str]) -> None:
        if id(value) in self._seen:
            return
        self._seen.add(id(value))
        if isinstance(value, np.ndarray):
            if value.size <= _MOST_ENTRIES:
                self._contents.append((value.tobytes, value.tobytes()))
        elif isinstance(value, dict | list | tuple):
            if len(value) <= _MOST_ENTRIES:
                self._contents.append((value.__len__, len(value)))
                for key in value if isinstance(value, dict) else range(len(value)):
                    self._watch(partial(value.get if isinstance(value, dict) else value.__getitem__, key), names)
        elif isinstance(value, FunctionType):
            if is_users(value) or not names:
                self._follow_function(value)
        elif hasattr(value, "__wrapped__"):
            self._follow(value.__wrapped__, names)
        elif hasattr(value, "__dict__") and is_users(value):
            for name in names & vars(value).keys():
                self._watch(partial(vars(value).get, name), names)

    def _follow_function(self, function: FunctionType) -> None:
        names = {"", *_names(function.__code__)}
        for name in names & function.__globals__.keys():
            self._watch(partial(function.__globals__.get, name), names)
        for cell in function.__closure__ or ():
            self._watch(partial(_cell, cell), names)

    def have_changed(self) -> bool:
        for read, before in self._contents:  # first, so that no entry is read from a list that has shrunk
            if read() != before:
                return True
        for read, before in self._objects:  # noqa: SIM110 (a generator would double the cost of a call)
            if read() is not before:
                return True
        return False
