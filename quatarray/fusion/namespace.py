"""NumPy hands a call to a stand-in only if that is an argument itself, not if it lies in a tuple or a list.

So a user's function, and its helpers, are run with globals in which NumPy first gathers those into one stand-in.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from .stand_in import ON_ARRAYS, holds_stand_in, lift, unsupported
from .surroundings import is_users


class _Gathering:
    """One of NumPy's modules or functions."""

    def __init__(self, original: Any) -> None:
        self._original = original

    def __getattr__(self, name: str) -> Any:
        return adapted(getattr(self._original, name))

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if self._original in (np.array, np.asarray) and arguments and holds_stand_in(arguments[0]):
            dtype = np.dtype(arguments[1] if len(arguments) > 1 else options.get("dtype"))
            if dtype.kind not in "fO":
                raise unsupported(f"an array of {dtype}")
            return np.copy(lift(arguments[0])) if self._original is np.array else lift(arguments[0])
        return self._original(*(lift(x) if holds_stand_in(x) else x for x in arguments), **options)


class _Globals(dict[str, Any]):
    def __init__(self, original: dict[str, Any]) -> None:
        super().__init__({name: value for name, value in original.items() if name.startswith("__")})
        self._original = original

    def __missing__(self, name: str) -> Any:
        return adapted(self._original[name])


def with_gathering(function: Callable[..., Any]) -> Callable[..., Any]:
    if not isinstance(function, FunctionType):
        return function
    namespace = _Globals(function.__globals__)
    copy = FunctionType(function.__code__, namespace, None, function.__defaults__, function.__closure__)
    copy.__kwdefaults__ = function.__kwdefaults__
    copy.__dict__ = function.__dict__
    return copy


def adapted(value: Any) -> Any:
    if isinstance(value, np.ufunc) or any(
        value is known for known in (np, np.linalg, np.array, np.asarray, *ON_ARRAYS)
    ):
        return _Gathering(value)
    return with_gathering(value) if isinstance(value, FunctionType) and is_users(value) else value
