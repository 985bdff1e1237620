"""Shoemake's spherical Bézier spline, with Kochanek and Bartels' three controls on its shape."""

import numpy as np
from numpy.typing import ArrayLike

from .._engine.checks import Array, as_operand
from .._series.keys import Keys
from ..kinematics import advance
from ..scalar import pieces
from .base import Curve, Extrapolate
from .squad import arc_between
from .table import Pieces


def _per_key(value: ArrayLike, name: str, count: int) -> Array:
    given = as_operand(value, name)
    if given.shape not in ((), (count,)):
        raise ValueError(f"{name} must be a number or have shape {(count,)}, one for each key, not {given.shape}")
    if not (np.abs(given) <= 1).all():
        raise ValueError(f"{name} must lie between -1 and 1, not {given}")
    return given.astype(np.float64).reshape(-1, 1, 1)


class Bezier(Curve):
    """Cubic Bézier segments by de Casteljau's construction on the sphere. C¹ while `continuity` is 0.

    `tension`, `continuity` and `bias` lie in [−1, 1]: numbers, or (K,) for each key. Tension 1 stops
    at the key; continuity −1 makes a corner; bias 1 keeps the direction of arrival and −1 that of
    departure. `closed` is as in `Squad`, and the other arguments are those of `Curve`.
    """

    def __init__(
        self,
        times: ArrayLike,
        keys: ArrayLike,
        extrapolate: Extrapolate = "raise",
        *,
        tension: ArrayLike = 0.0,
        continuity: ArrayLike = 0.0,
        bias: ArrayLike = 0.0,
        closed: bool = False,
    ) -> None:
        self._build(times, keys, extrapolate, tension=tension, continuity=continuity, bias=bias, closed=closed)

    def _fit(self, keys: Keys, spans: Array, **shape: ArrayLike) -> Pieces:
        tension, corner, bias = (_per_key(shape[name], name, len(keys.q)) for name in ("tension", "continuity", "bias"))
        if keys.closed and any(x[0] != x[-1] for x in (tension, corner, bias)):
            raise ValueError("closed=True needs the same tension, continuity and bias at the first and the last key")
        self._has_continuous_velocity = not corner.any()
        before, after = keys.around(keys.steps)
        rate = (1 - tension) / np.add(*keys.around(spans))
        before, after = rate * (1 + bias) * before, rate * (1 - bias) * after
        leaving = spans * ((1 + corner) * before + (1 - corner) * after)[:-1] / 3
        arriving = spans * ((1 - corner) * before + (1 + corner) * after)[1:] / 3
        a, b = (advance(keys.q[:-1], leaving, 1.0, frame="body"), advance(keys.q[1:], arriving, -1.0, frame="body"))
        return Pieces(pieces.casteljau, np.concatenate([keys.q[:-1], leaving, arc_between(a, b), b, arriving], axis=-1))
