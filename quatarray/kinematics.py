"""Angular velocity, in the world's frame or the body's. It is in radians per unit of time."""

from numpy.typing import ArrayLike

from ._engine.checks import (
    Array,
    Frame,
    is_body,
)
from ._engine.kernel import Kernel
from .scalar import kinematics as formulas

_time_derivative = Kernel(formulas.time_derivative_world), Kernel(formulas.time_derivative_body)
_angular_velocity = Kernel(formulas.angular_velocity_world), Kernel(formulas.angular_velocity_body)
_advance = Kernel(formulas.advance_world), Kernel(formulas.advance_body)


def time_derivative(q: ArrayLike, omega: ArrayLike, *, frame: Frame, out: Array | None = None) -> Array:
    """dq/dt (..., 4) of `q` (..., 4) turning at `omega` (..., 3): ½·ω·q in the world frame, ½·q·ω in the body's."""
    return _time_derivative[is_body(frame)](q, omega, out=out)


def angular_velocity(q: ArrayLike, dq: ArrayLike, *, frame: Frame, out: Array | None = None) -> Array:
    """The angular velocity (..., 3) of `q` (..., 4) changing at the rate `dq` (..., 4)."""
    return _angular_velocity[is_body(frame)](q, dq, out=out)


def advance(q: ArrayLike, omega: ArrayLike, dt: ArrayLike, *, frame: Frame, out: Array | None = None) -> Array:
    """The unit quaternion (..., 4) that `q` reaches in the time `dt` (...) at the constant rate `omega` (..., 3)."""
    return _advance[is_body(frame)](q, omega, dt, out=out)
