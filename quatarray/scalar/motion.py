"""Rotations that carry their first two derivatives along, so that every curve's are exact.

What a kernel does not return, the compiler drops: asking for the orientation alone costs nothing extra.
"""

from typing import NamedTuple

from .._compiler.shapes import Quat, Vec
from . import algebra
from .calculus import right_jacobian, right_jacobian_inv
from .conversions import from_rotvec
from .rotations import rotate
from .stumpff import higher, slopes
from .vectors import ZERO, add, apply, cross, inner, scale, subtract

Jet = tuple[float, float, float]  # a number and its first two derivatives
Path = tuple[Vec, Vec, Vec]  # a rotation vector and its first two derivatives


class Motion(NamedTuple):
    """A unit quaternion with its angular velocity and acceleration in the body frame."""

    q: Quat
    velocity: Vec = ZERO
    acceleration: Vec = ZERO


def compose(a: Motion, b: Motion) -> Motion:
    back = algebra.conjugate(b.q)
    velocity, acceleration = (v if v is ZERO else rotate(back, v) for v in a[1:])
    return Motion(
        algebra.multiply(a.q, b.q),
        add(velocity, b.velocity),
        add(acceleration, b.acceleration, cross(velocity, b.velocity)),
    )


def _relative(a: Motion, b: Motion, q: Quat) -> Motion:
    """The motion r with compose(a, r) = b, given r.q."""
    carried = compose(a, Motion(q))
    velocity = subtract(b.velocity, carried.velocity)
    acceleration = subtract(b.acceleration, add(carried.acceleration, cross(carried.velocity, velocity)))
    return Motion(q, velocity, acceleration)


def bend(v: Vec, a: Vec, b: Vec) -> Vec:
    """The change of right_jacobian(v)·b as v moves at the rate a."""
    series = higher(v)
    c2, c3 = series[:2]
    _, c2_slope, c3_slope = slopes(series)
    across = cross(v, b)
    twist = cross(a, b)
    growth = inner(v, a)
    return add(
        scale(-c2_slope * growth, across),
        scale(c3_slope * growth, cross(v, across)),
        scale(c3, add(cross(a, across), cross(v, twist))),
        scale(-c2, twist),
    )


def exp(path: Path) -> Motion:
    v, rate, change = path
    jacobian = right_jacobian(v)
    return Motion(from_rotvec(v), apply(jacobian, rate), add(apply(jacobian, change), bend(v, rate, rate)))


def log(motion: Motion) -> Path:
    v = algebra.rotation_vector(motion.q)
    inverse = right_jacobian_inv(v)
    rate = apply(inverse, motion.velocity)
    return v, rate, apply(inverse, subtract(motion.acceleration, bend(v, rate, rate)))


def along(start: Quat, v: Vec, amount: Jet) -> Motion:
    """start·from_rotvec(amount·v): a turn about a fixed axis."""
    q = algebra.multiply(start, from_rotvec(scale(amount[0], v)))
    return Motion(q, scale(amount[1], v), scale(amount[2], v))


def blend(a: Motion, b: Motion, weight: Jet, between: Quat | None = None) -> Motion:
    """Slerp between moving ends, with the signs as given (Kim, Kim and Shin, Theorem 6).

    `between` is a.q⁻¹·b.q, if the caller knows it more accurately than the plain product.
    """
    v, rate, change = log(_relative(a, b, between or algebra.multiply(algebra.conjugate(a.q), b.q)))
    f, df, ddf = weight
    path = (scale(f, v), add(scale(df, v), scale(f, rate)), add(scale(ddf, v), scale(2 * df, rate), scale(f, change)))
    return compose(a, exp(path))
