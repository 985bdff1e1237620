"""Angular velocity and the quaternion's rate of change."""

import math

from .._compiler.shapes import Quat, Vec
from .._compiler.trace import select
from .algebra import conjugate, divide, exp_map, multiply
from .vectors import add, cross, scale, tame, unit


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


def magnus_step(q: Quat, early: Vec, late: Vec, dt: float, body: bool) -> Quat:
    """A fourth-order step, given the angular velocity at the interval's two Gauss points."""
    coning = select(body, dt, -dt) * (math.sqrt(3) / 12)
    omega = add(scale(0.5, add(early, late)), scale(coning, cross(early, late)))
    return select(body, advance_body(q, omega, dt), advance_world(q, omega, dt))
