"""The exponential map, its differentials, and the Jacobians of the rotation group."""

import numpy as np
from numpy.typing import ArrayLike

from ._engine.checks import Array, as_flag
from ._engine.kernel import Kernel
from .scalar import algebra, interpolation
from .scalar import calculus as formulas

_exp_map = Kernel(algebra.exp_map)
_log_map = Kernel(algebra.log_map)
_dexp = Kernel(formulas.dexp)
_dlog = Kernel(formulas.dlog)
_left_jacobian = Kernel(formulas.left_jacobian)
_right_jacobian = Kernel(formulas.right_jacobian)
_left_jacobian_inv = Kernel(formulas.left_jacobian_inv)
_right_jacobian_inv = Kernel(formulas.right_jacobian_inv)
_slerp_derivative = [Kernel(interpolation.slerp_derivative, shortest=flag) for flag in (False, True)]
_STILL = np.zeros(4, np.float32)  # widens nothing


def exp_map(v: ArrayLike, *, out: Array | None = None) -> Array:
    """(cos |v|, sin |v|·v/|v|) of a half-angle vector: (..., 3) → (..., 4), a rotation by 2·|v| radians."""
    return _exp_map(v, out=out)


def log_map(q: ArrayLike, *, out: Array | None = None) -> Array:
    """The half-angle vector of q/|q|, up to π long: (..., 4) → (..., 3). Unlike `to_rotvec`, it heeds the sign."""
    return _log_map(q, out=out)


def dexp(v: ArrayLike, *, out: Array | None = None) -> Array:
    """The Jacobian of `exp_map` at `v` (Kim, Kim and Shin, Theorem 2): (..., 3) → (..., 4, 3)."""
    return _dexp(v, out=out)


def dlog(q: ArrayLike, *, out: Array | None = None) -> Array:
    """The Jacobian of `log_map` at q/|q|, the pseudo-inverse of `dexp(log_map(q))`: (..., 4) → (..., 3, 4).

    It is not finite at (−1, 0, 0, 0).
    """
    return _dlog(q, out=out)


def left_jacobian(v: ArrayLike, *, out: Array | None = None) -> Array:
    """J with from_rotvec(v + d) ≈ from_rotvec(J·d)·from_rotvec(v): (..., 3) radians → (..., 3, 3)."""
    return _left_jacobian(v, out=out)


def right_jacobian(v: ArrayLike, *, out: Array | None = None) -> Array:
    """J with from_rotvec(v + d) ≈ from_rotvec(v)·from_rotvec(J·d): (..., 3) radians → (..., 3, 3)."""
    return _right_jacobian(v, out=out)


def left_jacobian_inv(v: ArrayLike, *, out: Array | None = None) -> Array:
    """The inverse of `left_jacobian`: (..., 3) radians → (..., 3, 3). It has a pole at |v| = 2π."""
    return _left_jacobian_inv(v, out=out)


def right_jacobian_inv(v: ArrayLike, *, out: Array | None = None) -> Array:
    """The inverse of `right_jacobian`: (..., 3) radians → (..., 3, 3). It has a pole at |v| = 2π."""
    return _right_jacobian_inv(v, out=out)


def slerp_derivative(
    p: ArrayLike,
    q: ArrayLike,
    t: ArrayLike,
    dp: ArrayLike | None = None,
    dq: ArrayLike | None = None,
    dt: ArrayLike = 1.0,
    *,
    shortest: bool = True,
    out: Array | None = None,
) -> Array:
    """The rate of change (..., 4) of `slerp(p, q, t, shortest)` (Kim, Kim and Shin, Theorem 6).

    `dp` and `dq` (..., 4) are the rates of the ends, still by default, and `dt` (...) is the rate of `t`.
    """
    rates = (_STILL if rate is None else rate for rate in (dp, dq))
    return _slerp_derivative[as_flag(shortest, "shortest")](p, q, t, *rates, dt, out=out)
