"""Interpolation between given quaternions."""

from itertools import pairwise

from .._compiler.shapes import Quat, Vec
from .._compiler.trace import repeat, select
from . import motion
from .algebra import dot, exp_map, multiply, relative, rotation_vector, turn
from .kinematics import angular_velocity_body, time_derivative_body
from .rotations import short_way
from .vectors import add, opposite, scale, subtract, tame, unit

STILL: Quat = (0.0, 0.0, 0.0, 0.0)


def lerp(p: Quat, q: Quat, t: float) -> Quat:
    return add(scale(1 - t, p), scale(t, q))


def nlerp(p: Quat, q: Quat, t: float, shortest: bool = True) -> Quat:
    p, q = unit(p), unit(q)
    return unit(lerp(p, select((dot(p, q) < 0) & shortest, opposite(q), q), t))


def slerp(p: Quat, q: Quat, t: float, shortest: bool = True) -> Quat:
    p, reciprocal = tame(p)
    return multiply(scale(reciprocal, p), turn(short_way(relative(p, tame(q)[0]), shortest), t))


def _arc(p: Quat, q: Quat, shortest: bool = True) -> Quat:
    return short_way(relative(tame(p)[0], tame(q)[0]), shortest)


def slerp_derivative(
    p: Quat, q: Quat, t: float, dp: Quat = STILL, dq: Quat = STILL, dt: float = 1.0, shortest: bool = True
) -> Quat:
    start, end = (motion.Motion(unit(x), angular_velocity_body(x, rate)) for x, rate in ((p, dp), (q, dq)))
    blended = motion.blend(start, end, (t, dt, 0.0), unit(_arc(p, q, shortest)))
    return time_derivative_body(blended.q, blended.velocity)


def squad(p: Quat, a: Quat, b: Quat, q: Quat, t: float) -> Quat:
    return slerp(slerp(p, q, t, False), slerp(a, b, t, False), 2 * t * (1 - t), False)


def step(p: Quat, q: Quat) -> Vec:
    """The rotation vector of the short turn from p to q, in the body frame of either."""
    return rotation_vector(_arc(p, q))


def squad_control(previous: Quat, key: Quat, following: Quat) -> Quat:
    """Dam, Koch and Lillholm (6.15)."""
    return multiply(unit(key), exp_map(scale(0.125, subtract(step(previous, key), step(key, following)))))


def bezier(controls: tuple[Quat, ...], t: float) -> Quat:
    """De Casteljau's construction."""
    count = len(controls)
    if count == 1:
        return unit(controls[0])
    if count > 4:
        # One slerp in a loop keeps the code small: after `count` turns of the queue, a level is done.
        return repeat(count * (count - 1), lambda c: (*c[1:], slerp(c[0], c[1], t, False)), controls)[0]
    while len(controls) > 1:
        controls = tuple(slerp(p, q, t, False) for p, q in pairwise(controls))
    return controls[0]
