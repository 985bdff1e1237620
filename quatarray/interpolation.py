"""Interpolation between given quaternions. `t` broadcasts over the leading axes and may leave [0, 1]."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._compiler.simd import Operand
from ._engine.checks import Array, as_flag, as_operand, as_sequence
from ._engine.kernel import Kernel
from ._engine.lazy import is_lazy
from .algebra import normalize
from .scalar import interpolation as formulas

_lerp = Kernel(formulas.lerp)
_nlerp = [Kernel(formulas.nlerp, shortest=flag) for flag in (False, True)]
_slerp = [Kernel(formulas.slerp, shortest=flag) for flag in (False, True)]
_squad = Kernel(formulas.squad)
_squad_control = Kernel(formulas.squad_control)
step = Kernel(formulas.step)


def lerp(p: ArrayLike, q: ArrayLike, t: ArrayLike, *, out: Array | None = None) -> Array:
    """(1 − t)·p + t·q for `p`, `q` (..., 4) and `t` (...): not normalised, signs as given."""
    return _lerp(p, q, t, out=out)


def nlerp(p: ArrayLike, q: ArrayLike, t: ArrayLike, shortest: bool = True, *, out: Array | None = None) -> Array:
    """The normalised `lerp` of the normalised ends, (..., 4): slerp's path, at an uneven speed.

    Without `shortest`, opposite ends give NaN halfway.
    """
    return _nlerp[shortest is True or as_flag(shortest, "shortest")](p, q, t, out=out)


def slerp(p: ArrayLike, q: ArrayLike, t: ArrayLike, shortest: bool = True, *, out: Array | None = None) -> Array:
    """Turn at constant speed from `p` to `q`, both (..., 4), as `t` (...) goes from 0 to 1. The result is unit.

    `shortest` negates `q` if that shortens the way; a tie keeps the given signs. Without it,
    opposite quaternions are joined by a full turn about the body's x axis.

    >>> slerp([1, 0, 0, 0], [0, 0, 0, 1], 0.5)
    array([0.70710678, 0.        , 0.        , 0.70710678])
    """
    return _slerp[shortest is True or as_flag(shortest, "shortest")](p, q, t, out=out)


def squad(p: ArrayLike, a: ArrayLike, b: ArrayLike, q: ArrayLike, t: ArrayLike, *, out: Array | None = None) -> Array:
    """Shoemake's quadrangle curve from `p` to `q` with the controls `a` and `b`, all (..., 4), at `t` (...).

    Signs are taken as given, since choosing short arcs inside would make the curve jump: `unflip` keys first.
    """
    return _squad(p, a, b, q, t, out=out)


def squad_controls(keys: ArrayLike) -> Array:
    """The unit `squad` control (K, ..., 4) of each of the evenly timed `keys` (K, ..., 4), with that key's sign.

    The two end keys are their own controls. For uneven times use the `Squad` curve.
    """
    given = as_sequence(keys, "keys", 4)
    controls = normalize(given)
    _squad_control(given[:-2], given[1:-1], given[2:], out=controls[1:-1])
    return controls


@cache
def _bezier(count: int) -> Kernel:
    return Kernel(formulas.bezier, [Operand("controls", (count, 4)), Operand("t", ())])


def bezier(controls: ArrayLike, t: ArrayLike, *, out: Array | None = None) -> Array:
    """The spherical Bézier curve of `controls` (n, ..., 4), of degree n − 1, at `t` (...): unit, (..., 4).

    It is de Casteljau's construction with slerps that take the signs as given.
    """
    points: Any = controls if is_lazy(controls) else as_operand(controls, "controls", (4,))
    if points.ndim < 2 or len(points) == 0:
        raise ValueError(f"controls must have shape (n, ..., 4) with n ≥ 1, not {points.shape}")
    return _bezier(len(points))(points if points.ndim == 2 else np.moveaxis(points, 0, -2), t, out=out)
