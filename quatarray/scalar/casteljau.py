"""De Casteljau's construction for a number of controls that is known only at run time."""

from typing import Any

import numba
from numba.core import cgutils
from numba.extending import intrinsic

from .._compiler.expose import with_plain_errors
from .._compiler.inline import inline
from .interpolation import slerp

MAX_BEZIER_CONTROLS = 64


@intrinsic  # type: ignore[untyped-decorator]
def _stack_of(_: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, _: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(row), MAX_BEZIER_CONTROLS)

    return numba.types.CPointer(row)(row), generate


_slerp = inline(slerp)


@with_plain_errors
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
