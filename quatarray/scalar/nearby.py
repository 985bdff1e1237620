"""The logarithm of a small turn, as between the keys of a recording: a series, with no root and no division."""

import math

from .._compiler.shapes import Quat, Vec
from .._compiler.trace import negate, rarely
from .algebra import rotation_vector
from .elementary import polynomial
from .vectors import inner, scale

_SMALL = 1 / 32  # sin² of half the angle: 20°
# 2·arcsin(x)/x in powers of x².
_TERMS = tuple(2 * math.comb(2 * n, n) / 4**n / (2 * n + 1) for n in range(10))
_ARCSINE = {64: _TERMS, 32: _TERMS[:5]}


def nearby_rotation_vector(q: Quat) -> Vec:
    """`rotation_vector` of a unit quaternion that is most often near the identity."""
    square = inner(q[1:], q[1:])
    is_small = (square < _SMALL) & (q[0] > 0)
    return rarely(negate(is_small), lambda: rotation_vector(q), scale(polynomial(_ARCSINE, square), q[1:]))
