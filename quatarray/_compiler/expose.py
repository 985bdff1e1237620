"""Wrap formulas as the Numba functions that users call from their own jitted code."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from typing import Any

import numba
from numba.core.errors import TypingError

from .cache import require_jit
from .inline import inline
from .shapes import Formula


def with_plain_errors(dispatcher: Any) -> Any:
    """A call from Python with unusable types raises TypeError, as the array functions do."""
    if numba.config.DISABLE_JIT:  # then `dispatcher` is the plain function
        return wraps(dispatcher)(lambda *_, **__: require_jit())
    compile_for = dispatcher._compile_for_args

    def checked(*arguments: Any) -> Any:
        try:
            return compile_for(*arguments)
        except (TypingError, NotImplementedError) as error:
            cause = re.search(r"\w+ must be (a tuple|a real).*", str(error))
            expected = "it takes real numbers, and tuples or native float or integer arrays of them"
            raise TypeError(f"scalar.{dispatcher.__name__}: {cause[0] if cause else expected}") from None

    dispatcher._compile_for_args = checked
    return dispatcher


def expose(formula: Formula, name: str, **options: Any) -> Callable[..., Any]:
    """A jitted function with the formula's own argument names and defaults."""
    parameters = [p for p in inspect.signature(formula).parameters.values() if p.name not in options]
    # Numba reads a function's real signature, so it has to be written out. `inline` supplies tuple defaults.
    declared = [
        p.name if p.default is p.empty else f"{p.name}={None if isinstance(p.default, tuple) else p.default}"
        for p in parameters
    ]
    namespace = {"formula": inline(formula, **options), "__name__": "quatarray.scalar"}
    exec(f"def {name}({', '.join(declared)}): return formula({', '.join(p.name for p in parameters)})", namespace)
    function: Any = namespace[name]
    function.__doc__ = f"`quatarray.{formula.__name__}` for one row: takes tuples or array rows, returns tuples."
    return with_plain_errors(numba.njit(forceinline=True, error_model="numpy")(function))
