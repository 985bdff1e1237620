"""Quaternion algebra on arrays of shape (..., 4). Scale counts here."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._engine.checks import Array, as_float_type, as_shape
from ._engine.kernel import Kernel
from .scalar import algebra as formulas

_multiply = Kernel(formulas.multiply)
_divide = Kernel(formulas.divide)
_conjugate = Kernel(formulas.conjugate)
_inverse = Kernel(formulas.inverse)
_norm = Kernel(formulas.norm)
_normalize = Kernel(formulas.normalize)
_dot = Kernel(formulas.dot)
_exp = Kernel(formulas.exp)
_log = Kernel(formulas.log)
_power = Kernel(formulas.power)
_sqrt = Kernel(formulas.sqrt)
_left_matrix = Kernel(formulas.left_matrix)
_right_matrix = Kernel(formulas.right_matrix)


def identity(shape: int | tuple[int, ...] = (), dtype: DTypeLike = np.float64) -> Array:
    """An array `shape + (4,)` filled with (1, 0, 0, 0)."""
    return np.full((*as_shape(shape), 4), formulas.identity(), as_float_type(dtype))


def multiply(p: ArrayLike, q: ArrayLike, *, out: Array | None = None) -> Array:
    """The Hamilton product p·q, (..., 4). As a rotation it applies `q` first.

    >>> multiply([0, 1, 0, 0], [0, 0, 1, 0])
    array([0., 0., 0., 1.])
    """
    return _multiply(p, q, out=out)


def divide(p: ArrayLike, q: ArrayLike, *, out: Array | None = None) -> Array:
    """p·q⁻¹, (..., 4): the world-frame rotation that takes `q` to `p`."""
    return _divide(p, q, out=out)


def conjugate(q: ArrayLike, *, out: Array | None = None) -> Array:
    """(w, −x, −y, −z), (..., 4): the opposite rotation."""
    return _conjugate(q, out=out)


def inverse(q: ArrayLike, *, out: Array | None = None) -> Array:
    """q⁻¹ = q̄/|q|², (..., 4). Zero gives NaN."""
    return _inverse(q, out=out)


def norm(q: ArrayLike, *, out: Array | None = None) -> Array:
    """The length |q| (not squared), (..., 4) → (...), without overflow or underflow."""
    return _norm(q, out=out)


def normalize(q: ArrayLike, *, out: Array | None = None) -> Array:
    """q/|q|, (..., 4). Zero gives NaN; a quaternion that is unit to rounding keeps its bits."""
    return _normalize(q, out=out)


def dot(p: ArrayLike, q: ArrayLike, *, out: Array | None = None) -> Array:
    """The four-dimensional scalar product, (..., 4) → (...)."""
    return _dot(p, q, out=out)


def exp(q: ArrayLike, *, out: Array | None = None) -> Array:
    """The exponential eʷ·(cos |v|, sin |v|·v/|v|) of q = (w, v), (..., 4)."""
    return _exp(q, out=out)


def log(q: ArrayLike, *, out: Array | None = None) -> Array:
    """The principal logarithm (ln |q|, θ·v/|v|) with θ in [0, π], (..., 4).

    A negative real number takes the x axis. Zero gives NaN.

    >>> log([-1, 0, 0, 0])
    array([0.        , 3.14159265, 0.        , 0.        ])
    """
    return _log(q, out=out)


def power(q: ArrayLike, t: ArrayLike, *, out: Array | None = None) -> Array:
    """exp(t·log(q)) for `q` (..., 4) and real `t` (...). Zero gives zero for t > 0, else NaN."""
    return _power(q, t, out=out)


def sqrt(q: ArrayLike, *, out: Array | None = None) -> Array:
    """The square root with w ≥ 0, (..., 4). A negative real number takes the x axis."""
    return _sqrt(q, out=out)


def left_matrix(q: ArrayLike, *, out: Array | None = None) -> Array:
    """The matrix of x ↦ q·x, (..., 4) → (..., 4, 4)."""
    return _left_matrix(q, out=out)


def right_matrix(q: ArrayLike, *, out: Array | None = None) -> Array:
    """The matrix of x ↦ x·q, (..., 4) → (..., 4, 4)."""
    return _right_matrix(q, out=out)
