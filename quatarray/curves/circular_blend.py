"""Kim and Nam's blended circles."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._engine.checks import Array, choose
from .._series.keys import Keys
from ..algebra import multiply
from ..conversions import from_rotvec
from ..scalar import pieces
from .base import Curve, Extrapolate
from .table import Pieces

_BLENDS = {"cubic": (0.0, 3.0, -2.0), "linear": (1.0, 0.0, 0.0)}


def _inner(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)[..., None]


def _chord(step: Array) -> Array:
    """from_rotvec(step) − 1, without cancellation."""
    r = from_rotvec(step)
    r[..., :1] = -_inner(r[..., 1:], r[..., 1:]) / (1 + r[..., :1])
    return r


def _circle_through(a: Array, b: Array, resolution: float) -> tuple[Array, Array, Array]:
    """The unit tangent and inward normal at 1, and the diameter, of the circle through 1, 1 + a and 1 + b.

    Inversion about 1 turns the circle into a line. If two of the points coincide, it is a great circle.
    """
    squares = _inner(a, a), _inner(b, b)
    farther = np.where(squares[0] > squares[1], a, b)
    degenerate = np.minimum(np.minimum(*squares), _inner(a - b, a - b)) < resolution**2
    images = [x / np.where(degenerate, 1.0, square) for x, square in zip((a, b), squares, strict=True)]
    tangent = np.where(degenerate, farther, images[1] - images[0])
    tangent[..., 0] = 0
    tangent[..., 1:2] += _inner(tangent, tangent) == 0
    tangent /= np.sqrt(_inner(tangent, tangent))
    foot = np.where(degenerate, 0.0, np.where(squares[0] > squares[1], *images))
    for _ in range(2):  # the second pass removes what rounding left of a long image
        foot -= _inner(foot, tangent) * tangent
    foot[..., 0] = -0.5
    diameter = 1 / np.sqrt(_inner(foot, foot))
    return tangent, foot * diameter, diameter


def _angle_polynomial(rate: Array, change: Array, reach: Array, span: Array) -> list[Array]:
    """The cubic in s = (t − key's time)/span that starts with `rate` and `change`, and is `reach` at s = 1."""
    c1, c2 = rate * span, 0.5 * change * span**2
    return [0 * reach, c1, c2, reach - c1 - c2]


class CircularBlend(Curve):
    """Blends the circles through each three consecutive keys. C² with `blend="cubic"`, C¹ with "linear".

    Two keys that nearly coincide set their circle's direction all the same, so jitter in a hold makes detours.
    `closed` is as in `Squad`, and the other arguments are those of `Curve`.
    """

    _has_continuous_velocity = True

    def __init__(
        self,
        times: ArrayLike,
        keys: ArrayLike,
        extrapolate: Extrapolate = "raise",
        *,
        blend: Literal["cubic", "linear"] = "cubic",
        closed: bool = False,
    ) -> None:
        choose(_BLENDS, blend, "blend")
        self._build(times, keys, extrapolate, blend=blend, closed=closed)

    def _fit(self, keys: Keys, spans: Array, blend: str) -> Pieces:
        (step_before, step_after), (before, after) = keys.around(keys.steps), keys.around(spans)
        chords = _chord(-step_before), _chord(step_after)
        tangent, normal, diameter = _circle_through(*chords, max(4 * float(np.finfo(keys.dtype).eps), 1e-11))
        # Each neighbour is reached the short way round the circle, unless that is a near tie with the way
        # that keeps the keys in order. So a swing back does not become a full lap.
        back, ahead = (np.arctan2(_inner(x, tangent), diameter / 2 - _inner(x, normal)) for x in chords)
        back = np.where(back > 0.99 * np.pi, back - 2 * np.pi, back)
        ahead = np.where(ahead < -0.99 * np.pi, ahead + 2 * np.pi, ahead)

        # On even times the angle is the parabola through the three keys. On uneven ones the parabola
        # would swing far in the longer segment, so it is damped, and stays C² at the key.
        total = before + after
        rate, change = (ahead - back) / total, 8 * (ahead * before + back * after) / total**3
        leaving = _angle_polynomial(rate, change, ahead, after)
        _, c1, c2, c3 = _angle_polynomial(rate, change, back, -before)
        arriving = [back, -c1 - 2 * c2 - 3 * c3, c2 + 3 * c3, -c3]  # in u = 1 − s

        circle = [keys.q, *(multiply(keys.q, axis * diameter / 2) for axis in (tangent, normal))]
        first, second = (np.concatenate(circle + leaving, axis=-1)[:-1], np.concatenate(circle + arriving, axis=-1)[1:])
        if not keys.closed:
            first[0], second[-1] = second[0], first[-1].copy()
        weights = np.broadcast_to(_BLENDS[blend], keys.steps.shape)
        return Pieces(pieces.circles, np.concatenate([first, second, weights], axis=-1))
