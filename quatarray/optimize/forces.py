"""The formulas of a sweep: the exact pull on a frame of a chain, lifted to R⁴, and the move that answers it."""

from typing import NamedTuple

from .._compiler.shapes import Quat, Vec
from .._compiler.trace import rarely
from ..scalar.algebra import conjugate, multiply
from ..scalar.calculus import left_jacobian_inv
from ..scalar.elementary import polynomial
from ..scalar.nearby import nearby_rotation_vector
from ..scalar.rotations import short_way
from ..scalar.vectors import add, apply, cross, inner, opposite, scale, subtract, unit

_SMALL = 0.1  # squared radians, below which the series is exact to rounding
# (1 − (θ/2)·cot(θ/2))/θ² in powers of θ²: the Bernoulli numbers over their factorials.
_TERMS = (1 / 12, 1 / 720, 1 / 30240, 1 / 1209600, 1 / 47900160, 691 / 1307674368000)


def link(p: Quat, q: Quat) -> Vec:
    """The short turn between unit quaternions."""
    return nearby_rotation_vector(short_way(multiply(conjugate(p), q)))


def _through(turn: Vec, moment: Vec) -> Vec:
    """left_jacobian_inv(turn)·moment, for a turn that is most often small."""
    square = inner(turn, turn)
    once = cross(turn, moment)
    twice = cross(turn, once)
    by_series = add(moment, scale(-0.5, once), scale(polynomial({64: _TERMS}, square), twice))
    return rarely(square > _SMALL, lambda: apply(left_jacobian_inv(turn), moment), by_series)


def force(
    frame: Quat,
    sample: Quat,
    attraction: float,
    far_behind: Vec,
    behind: Vec,
    ahead: Vec,
    far_ahead: Vec,
    rates: Quat,
    stiffness: Vec,
) -> Quat:
    """Half the energy's slope downhill, in R⁴, from the four links and the three bends that the frame takes part in."""
    slopes = [scale(rate, turn) for rate, turn in zip(rates, (far_behind, behind, ahead, far_ahead), strict=True)]
    moments = [scale(stiffness[i], subtract(slopes[i + 1], slopes[i])) for i in range(3)]
    from_sample = scale(attraction, link(sample, frame))
    from_behind = _through(behind, scale(rates[1], subtract(moments[0], moments[1])))
    from_ahead = _through(opposite(ahead), scale(rates[2], subtract(moments[2], moments[1])))
    return multiply(frame, (0.0, *scale(-0.5, add(from_sample, from_behind, from_ahead))))


class Moved(NamedTuple):
    frame: Quat
    square: float  # of the move


def move(frame: Quat, change: Quat) -> Moved:
    tangent = subtract(change, scale(inner(frame, change), frame))
    return Moved(unit(add(frame, tangent)), inner(tangent, tangent))
