"""Angular velocity and the quaternion's rate of change."""

from .._compiler.shapes import Quat, Vec
from .._compiler.trace import select
from .algebra import conjugate, divide, exp_map, multiply
from .vectors import add, cross, scale, subtract, tame, unit


def time_derivative_body(q: Quat, omega: Vec) -> Quat:
    return multiply(q, (0.0, *scale(0.5, omega)))


def time_derivative_world(q: Quat, omega: Vec) -> Quat:
    return multiply((0.0, *scale(0.5, omega)), q)


def angular_velocity_body(q: Quat, dq: Quat) -> Vec:
    return scale(-2.0, divide(conjugate(dq), conjugate(q))[1:])


def angular_velocity_world(q: Quat, dq: Quat) -> Vec:
    return scale(2.0, divide(dq, q)[1:])


def advance_body(q: Quat, omega: Vec, dt: float) -> Quat:
    return unit(multiply(tame(q)[0], exp_map(scale(0.5 * dt, omega))))


def advance_world(q: Quat, omega: Vec, dt: float) -> Quat:
    return unit(multiply(exp_map(scale(0.5 * dt, omega)), tame(q)[0]))


def magnus_turn(times: Quat, outer: Vec, first: Vec, second: Vec, other: Vec, body: bool) -> Quat:
    """The turn between the middle two of four `times`, by a fourth-order step along the cubic through their rates.

    The outer two may lie on either side. One at the time of `first` is left out; if only one is, it is `other`.
    """
    dt = times[2] - times[1]
    change = subtract(second, first)

    def bend(x: float, rate: Vec) -> Vec:
        """The second divided difference. Differences from one sample keep a constant rate exact."""
        off_line = subtract(subtract(rate, first), scale(x, change))
        return scale(select(x == 0, 0.0, 1 / (x * (x - 1))), off_line)

    x_outer = (times[0] - times[1]) / dt
    x_other = (times[3] - times[1]) / dt
    quadratic = bend(x_outer, outer)
    cubic = scale(select(x_other == 0, 0.0, 1 / (x_other - x_outer)), subtract(bend(x_other, other), quadratic))
    # The two Gauss points lie at x = ½ ∓ 1/√12, where x·(x − 1) is −1/6. There the rate is mean ∓ slope/√12.
    mean = add(first, scale(0.5, change), scale(-1 / 6, add(quadratic, scale(0.5 - x_outer, cubic))))
    slope = add(change, scale(-1 / 6, cubic))
    coning = scale(select(body, dt, -dt) * (1 / 12), cross(mean, slope))
    return exp_map(scale(0.5 * dt, add(mean, coning)))
