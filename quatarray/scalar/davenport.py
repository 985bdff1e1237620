"""Davenport angles: turns about any axes of which each is perpendicular to the next (Shuster and Markley 2003)."""

import math
from functools import reduce
from itertools import pairwise

from .._compiler.shapes import Mat3, Quat, Row, Vec
from .._compiler.trace import leaves, select, target
from .algebra import multiply
from .elementary import atan2_bounded, sincos
from .euler import to_euler, turn_about
from .vectors import apply, cross, inner, nan_like, scale, tame, unit

SKEW_TOLERANCE = 1e-6  # the cosine between perpendicular axes, which float32 or a few printed digits leave
_ROUNDINGS = 8  # eps that a change of basis leaves in a component


def _unit_axes(axes: tuple[Vec, ...]) -> tuple[Vec, ...]:
    """All NaN unless each is perpendicular to the next."""
    units = tuple(map(unit, axes))
    is_sound = units[0][0] == units[0][0]
    for a, b in pairwise(units):
        is_sound &= abs(inner(a, b)) <= 2 * SKEW_TOLERANCE
    return select(is_sound, units, nan_like(units))


def from_turns(angles: Row | float, axes: tuple[Vec, ...], degrees: bool, intrinsic: bool) -> Quat:
    """`from_davenport` for any number of axes."""
    units = _unit_axes(axes)
    turns = [turn_about(axis, angle, degrees) for axis, angle in zip(units, leaves(angles), strict=True)]
    q = reduce(multiply, turns if intrinsic else turns[::-1])
    return select(q[1] == q[1], q, nan_like(q))


def from_davenport(angles: Vec, axes: Mat3, degrees: bool = False, *, intrinsic: bool) -> Quat:
    return from_turns(angles, axes, degrees, intrinsic)


def _without_noise(pair: tuple[float, float]) -> tuple[float, float]:
    """So that gimbal lock is seen as such."""
    return select(inner(pair, pair) < (_ROUNDINGS * target().eps) ** 2, (0.0, 0.0), pair)


def to_davenport(q: Quat, axes: Mat3, degrees: bool = False, *, intrinsic: bool) -> Vec:
    """Turning the outermost axis onto the innermost, about the middle one, leaves proper Euler angles."""
    innermost, middle, outermost = _unit_axes(axes[::-1] if intrinsic else axes)
    across = cross(innermost, middle)
    lean = inner(outermost, across)
    # Of the two directions of the middle axis, this one gives its angle a range that includes 0.
    side = select(lean < -_ROUNDINGS * target().eps, -1.0, 1.0)
    offset = atan2_bounded(abs(lean), inner(outermost, innermost))
    sine, cosine = sincos(0.5 * offset)
    q = tame(q)[0]
    in_basis = (q[0], *apply((innermost, scale(side, middle), scale(side, across)), q[1:]))
    proper = multiply((cosine, 0.0, sine, 0.0), in_basis)
    cleaned = (*_without_noise(proper[:2]), *_without_noise(proper[2:]))
    first, second, third = to_euler(cleaned, seq="XYX" if intrinsic else "xyx")
    return scale(select(degrees, 180 / math.pi, 1.0), (first, side * (second - offset), third))
