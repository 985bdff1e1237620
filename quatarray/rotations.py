"""Quaternions as rotations. Any non-zero quaternion is one: scale does not count."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._engine.checks import (
    Array,
    as_float_type,
    as_shape,
)
from ._engine.kernel import Kernel
from .algebra import normalize
from .scalar import eigen
from .scalar import rotations as formulas

_rotate = Kernel(formulas.rotate)
_angle = Kernel(formulas.angle)
_distance = Kernel(formulas.distance)
_canonical = Kernel(formulas.canonical)
_between = Kernel(formulas.between)
_swing_twist = Kernel(formulas.swing_twist)
best_rotation = Kernel(eigen.best_rotation)


def rotate(q: ArrayLike, v: ArrayLike, *, out: Array | None = None) -> Array:
    """Turn the vectors `v` (..., 3) by `q` (..., 4): q·v·q⁻¹.

    >>> rotate([1, 0, 0, 1], [1, 0, 0])
    array([0., 1., 0.])
    """
    return _rotate(q, v, out=out)


def angle(q: ArrayLike, *, out: Array | None = None) -> Array:
    """The angle of rotation in radians, 0 to π: (..., 4) → (...)."""
    return _angle(q, out=out)


def distance(p: ArrayLike, q: ArrayLike, *, out: Array | None = None) -> Array:
    """The angle of the rotation from `p` to `q` in radians, 0 to π: (..., 4) → (...)."""
    return _distance(p, q, out=out)


def canonical(q: ArrayLike, *, out: Array | None = None) -> Array:
    """`q` or `-q`, (..., 4), whichever has a positive first non-zero component."""
    return _canonical(q, out=out)


def between(u: ArrayLike, v: ArrayLike, *, out: Array | None = None) -> Array:
    """The shortest rotation (..., 4) from the direction `u` to the direction `v`, both (..., 3).

    Opposite directions give a half turn about some perpendicular axis.
    """
    return _between(u, v, out=out)


def swing_twist(q: ArrayLike, axis: ArrayLike, *, out: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
    """Split `q` (..., 4) into unit `(swing, twist)` with q ∝ swing·twist.

    The twist turns about `axis` (..., 3) and the swing about an axis perpendicular to it.
    When the swing is a half turn, the twist is the identity.
    """
    return _swing_twist(q, axis, out=out)


def random(
    shape: int | tuple[int, ...] = (), rng: "np.random.Generator | int | None" = None, dtype: DTypeLike = np.float64
) -> Array:
    """Uniformly distributed rotations, `shape + (4,)`. `rng` is a NumPy generator or a seed."""
    normal = np.random.default_rng(rng).standard_normal((*as_shape(shape), 4), as_float_type(dtype))
    return normalize(normal, out=normal)
