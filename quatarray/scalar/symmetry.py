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


def equivalent(left: Quat, q: Quat, right: Quat) -> Quat:
    """left·q·right, unit and canonical."""
    return canonical(unit(multiply(multiply(tame(left)[0], tame(q)[0]), tame(right)[0])))


_equivalent = inline(equivalent)


def _members(group: Any) -> Any:
    return (IDENTITY,) if group is None else group


@overload(_members, strict=False)  # type: ignore[untyped-decorator]
def _members_by_type(group: Any) -> Any:
    """Numba would type both branches of `_members`."""
    is_absent = group is None or isinstance(group, numba.types.NoneType | numba.types.Omitted)
    return (lambda group: (IDENTITY,)) if is_absent else (lambda group: group)


@with_plain_errors
@numba.njit(error_model="numpy")  # type: ignore[untyped-decorator]
def reduce_symmetry(q: Any, left: Any = None, right: Any = None) -> Any:
    """`quatarray.reduce_symmetry` for one rotation. Each group is an (n, 4) array, a tuple of rows or None."""
    least = _equivalent(IDENTITY, q, IDENTITY)
    nearness = -1.0
    for before in _members(left):
        for after in _members(right):
            candidate = _equivalent(before, q, after)
            if candidate[0] > nearness:
                least = candidate
                nearness = candidate[0]
    return least
