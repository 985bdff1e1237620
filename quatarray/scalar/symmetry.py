"""The least rotation among those that a symmetry makes equal, for groups whose size is known only at run time."""

from typing import Any

import numba
from numba.extending import overload

from .._compiler.expose import with_plain_errors
from .._compiler.inline import inline
from .._compiler.shapes import Quat
from .algebra import multiply
from .rotations import canonical
from .vectors import IDENTITY, tame, unit


def equivalent(q: Quat, left: Quat = IDENTITY, right: Quat = IDENTITY) -> Quat:
    """left·q·right, unit and canonical."""
    return canonical(unit(multiply(multiply(tame(left)[0], tame(q)[0]), tame(right)[0])))


_equivalent = inline(equivalent)


def _member(group: Any, i: int) -> Any:
    return None if group is None else group[i]


@overload(_member)  # type: ignore[untyped-decorator]
def _member_by_type(group: Any, i: Any) -> Any:
    """Numba would type `_member` as giving an optional row."""
    is_absent = group is None or isinstance(group, numba.types.NoneType | numba.types.Omitted)
    return (lambda group, i: None) if is_absent else (lambda group, i: group[i])


@with_plain_errors
@numba.njit(error_model="numpy")  # type: ignore[untyped-decorator]
def reduce_symmetry(q: Any, left: Any = None, right: Any = None) -> Any:
    """`quatarray.reduce_symmetry` for one rotation. Each group is an (n, 4) array, a tuple of rows or None."""
    least = _equivalent(q, None, None)
    nearness = -1.0
    for i in range(1 if left is None else len(left)):
        for j in range(1 if right is None else len(right)):
            candidate = _equivalent(q, _member(left, i), _member(right, j))
            if not candidate[0] <= nearness:
                least = candidate
                nearness = candidate[0]
            if nearness != nearness:
                return least
    return least
