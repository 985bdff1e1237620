"""Wrap formulas as the Numba functions that users call from their own jitted code."""

import inspect
import re
from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import intrinsic

from .inline import inline
from .interpolation import slerp
from .shapes import Formula

MAX_BEZIER_CONTROLS = 64


def _with_plain_errors(dispatcher: Any) -> Any:
    """A call from Python with unusable types raises TypeError, as the array functions do."""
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
    namespace = {"formula": inline(formula, **options), "__name__": __package__}
    exec(f"def {name}({', '.join(declared)}): return formula({', '.join(p.name for p in parameters)})", namespace)
    function: Any = namespace[name]
    function.__doc__ = f"`quatarray.{formula.__name__}` for one row: takes tuples or array rows, returns tuples."
    return _with_plain_errors(numba.njit(forceinline=True, error_model="numpy")(function))


@intrinsic  # type: ignore[untyped-decorator]
def _stack_of(_: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, _: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(row), MAX_BEZIER_CONTROLS)

    return numba.types.CPointer(row)(row), generate


_slerp = inline(slerp)


@_with_plain_errors
@numba.njit(error_model="numpy")  # type: ignore[untyped-decorator]
def bezier(controls: Any, t: float) -> Any:
    """`quatarray.bezier` for one curve: up to 64 controls, as a tuple of rows or an (n, 4) array."""
    count = len(controls)
    if not 1 <= count <= MAX_BEZIER_CONTROLS:
        raise ValueError("controls must have 1 to 64 rows")
    first = _slerp(controls[0], controls[min(1, count - 1)], t, False)
    points = _stack_of(first)
    points[0] = first
    for i in range(1, count - 1):
        points[i] = _slerp(controls[i], controls[i + 1], t, False)
    for level in range(count - 2, 0, -1):
        for i in range(level):
            points[i] = _slerp(points[i], points[i + 1], t, False)
    return points[0]
