"""Notice when a constant or a helper that a fused function reads has changed, as it does in a notebook."""

import sys
import sysconfig
from collections.abc import Callable, Iterator
from functools import partial
from types import CodeType, FunctionType, MemberDescriptorType, MethodType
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
        elif isinstance(constant, str):  # for getattr
            yield constant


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


def _classes(value: Any) -> list[type]:
    """Where an attribute of an object or a class may come from."""
    ancestors = (value if isinstance(value, type) else type(value)).__mro__[:-1]
    return [kind for kind in ancestors if is_users(sys.modules.get(kind.__module__, kind))]


class Surroundings:
    """What a function and its helpers read by name: globals, closures, and attributes and entries of those."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._names = {"__call__", "__getitem__"}
        # Any helper may be handed any object, so start again until no helper brings a new name.
        known = 0
        while known < len(self._names):
            known = len(self._names)
            self._objects: list[tuple[Reader, Any]] = []
            self._contents: list[tuple[Reader, Any]] = []
            self._seen: dict[int, Any] = {}  # holds the objects, so that no id is used again
            self._follow(function)

    def _watch(self, read: Reader) -> None:
        self._objects.append((read, read()))
        self._follow(read())

    def _follow(self, value: Any) -> None:
        if id(value) in self._seen:
            return
        self._seen[id(value)] = value
        if isinstance(value, np.ndarray):
            if value.size <= _MOST_ENTRIES:
                self._contents.append((value.tobytes, value.tobytes()))
        elif isinstance(value, dict | list | tuple):
            if len(value) <= _MOST_ENTRIES:
                self._contents.append((value.__len__, len(value)))
                for key in value if isinstance(value, dict) else range(len(value)):
                    self._watch(partial(value.get if isinstance(value, dict) else value.__getitem__, key))
        elif isinstance(value, FunctionType) and (is_users(value) or value is self._function):
            self._follow_function(value)
        elif isinstance(value, MethodType):
            self._follow(value.__func__)
            self._follow(value.__self__)
        elif isinstance(value, partial):
            for part in (value.func, *value.args, *value.keywords.values()):
                self._follow(part)
        elif isinstance(value, property):
            self._follow(value.fget)
        elif hasattr(value, "__wrapped__"):
            self._follow(value.__wrapped__)
        elif (hasattr(value, "__dict__") or hasattr(value, "__slots__")) and is_users(value):
            self._follow_attributes(value)

    def _follow_function(self, function: FunctionType) -> None:
        names = set(_names(function.__code__))
        self._names |= names
        self._watch(partial(getattr, function, "__code__"))  # a notebook's autoreload replaces it
        for name in names & function.__globals__.keys():
            self._watch(partial(function.__globals__.get, name))
        for cell in function.__closure__ or ():
            self._watch(partial(_cell, cell))
        for default in (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()):
            self._follow(default)

    def _follow_attributes(self, value: Any) -> None:
        """As they are stored: a property or a method would give a new object each time."""
        spaces = [vars(kind) for kind in _classes(value)]
        if hasattr(value, "__dict__") and not isinstance(value, type):
            spaces.append(vars(value))
        for name in self._names & set().union(*spaces):
            for space in spaces:
                is_slot = isinstance(space.get(name), MemberDescriptorType)
                self._watch(partial(getattr, value, name, None) if is_slot else partial(space.get, name))

    def have_changed(self) -> bool:
        for read, before in self._contents:  # first, so that no entry is read from a list that has shrunk
            if read() != before:
                return True
        for read, before in self._objects:  # noqa: SIM110 (a generator would double the cost of a call)
            if read() is not before:
                return True
        return False
