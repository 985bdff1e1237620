"""Helpers for the innermost loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


def tight(function: F) -> F:
    """As `helper`, but inlined, and without counting references to its arrays: so it may not make or return one."""
    return cast(F, register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function))


def apart(function: F) -> F:
    """As `tight`, but a function of its own, so that its loops are not compiled again for each call."""
    return cast(F, register_jitable(error_model="numpy", forceinline=False, _nrt=False)(function))
