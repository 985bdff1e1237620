"""The curves that are cubic in the rotation vector from each segment's first key."""

import numpy as np
from numpy.typing import ArrayLike

from .._engine.checks import Array, Frame
from .._series.keys import Keys
from ..optimize.spline import cubic_rows, spline_velocities
from ..scalar import pieces
from .base import Curve, Extrapolate
from .table import Pieces


class CubicCurve(Curve):
    """A curve that takes angular velocities at its keys."""

    _has_continuous_velocity = True

    def __init__(
        self,
        times: ArrayLike,
        keys: ArrayLike,
        extrapolate: Extrapolate = "raise",
        *,
        velocities: ArrayLike | None = None,
        frame: Frame | None = None,
        closed: bool = False,
    ) -> None:
        self._build(times, keys, extrapolate, velocities=velocities, frame=frame, closed=closed)


def _cubics(keys: Keys, spans: Array, velocities: Array) -> Pieces:
    return Pieces(pieces.cubic, cubic_rows(keys.q, keys.steps, spans[..., 0], velocities))


def fit_spline(keys: Keys, spans: Array, given: Array) -> Pieces:
    return _cubics(keys, spans, spline_velocities(keys.steps, spans.ravel(), given, keys.closed))


class Hermite(CubicCurve):
    """Meets the angular `velocities` (K, ..., 3), given in `frame`, exactly (Kim et al. 3.5). C¹ and local.

    A NaN row, or no velocities at all, takes the Catmull-Rom velocity. `closed` is as in `Squad`,
    and the other arguments are those of `Curve`.
    """

    def _fit(self, keys: Keys, spans: Array, velocities: ArrayLike | None, frame: Frame | None) -> Pieces:
        given = keys.body_velocities(velocities, frame)
        return _cubics(keys, spans, np.where(np.isnan(given), keys.central_velocities(spans), given))


class Spline(CubicCurve):
    """The cubic spline with continuous angular acceleration, which is zero at free ends. C².

    `velocities`, in `frame`, is (2, ..., 3) for the two ends or (K, ..., 3); NaN rows are free, and the curve
    is C¹ at an inner key that has one. `closed` is as in `Squad`; the other arguments are those of `Curve`.

    >>> curve = Spline([0, 1, 3], [[1, 0, 0, 0], [1, 0, 0, 1], [0, 0, 0, 1]])
    >>> curve.angular_velocity(1.0, frame="world")
    array([0.        , 0.        , 1.30899694])
    """

    def _fit(self, keys: Keys, spans: Array, velocities: ArrayLike | None, frame: Frame | None) -> Pieces:
        return fit_spline(keys, spans, keys.body_velocities(velocities, frame, ends=True))
