"""Shoemake's spherical quadrangle spline."""

import numpy as np
from numpy.typing import ArrayLike

from .._engine.checks import Array
from .._series.keys import Keys
from ..algebra import conjugate, multiply
from ..calculus import log_map
from ..kinematics import advance
from ..scalar import pieces
from .base import Curve, Extrapolate
from .table import Pieces


def arc_between(a: Array, b: Array) -> Array:
    """The row of `pieces.geodesic` from a to b, with the signs as given."""
    return np.concatenate([a, 2 * log_map(multiply(conjugate(a), b))], axis=-1)


class Squad(Curve):
    """Shoemake's quadrangle spline with Catmull-Rom velocities. C¹, on uneven times too.

    On even times its controls are `squad_controls(keys)`. `closed=True` joins the last key, which must
    repeat the first, smoothly to it. The other arguments are those of `Curve`.
    """

    _has_continuous_velocity = True

    def __init__(
        self, times: ArrayLike, keys: ArrayLike, extrapolate: Extrapolate = "raise", *, closed: bool = False
    ) -> None:
        self._build(times, keys, extrapolate, closed=closed)

    def _fit(self, keys: Keys, spans: Array) -> Pieces:
        # A segment starts at the rate steps + 2·log(key⁻¹·control), and ends likewise (Kim et al. 3.3).
        velocities = keys.central_velocities(spans)
        a = advance(keys.q[:-1], spans * velocities[:-1] - keys.steps, 0.5, frame="body")
        b = advance(keys.q[1:], keys.steps - spans * velocities[1:], 0.5, frame="body")
        return Pieces(pieces.quadrangle, np.concatenate([keys.q[:-1], keys.steps, arc_between(a, b)], axis=-1))
