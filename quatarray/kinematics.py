"""Angular velocity, in the world's frame or the body's. It is in radians per unit of time."""

import numpy as np
from numpy.typing import ArrayLike

from ._clock import Clock
from ._engine.checks import (
    FLOAT64,
    Array,
    Frame,
    as_operand,
    as_sequence,
    broadcast_batches,
    float_type,
    is_body,
    require_finite,
)
from ._engine.kernel import Kernel
from ._integration import follow_rates
from ._scans import as_tracks
from .algebra import identity, normalize
from .interpolation import step
from .rotations import rotate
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


def integrate(times: ArrayLike, omega: ArrayLike, q0: ArrayLike | None = None, *, frame: Frame) -> Array:
    """The orientations (K, ..., 4) that the rates `omega` (K, ..., 3), sampled at `times` (K,), lead to.

    It starts from `q0` (..., 4), the identity by default, and is of fourth order on uneven times too.
    A rate that is not finite raises ValueError, since it would spoil every later row.
    """
    rates, body = as_sequence(omega, "omega", 3), is_body(frame)
    clock = Clock(times, len(rates), "omega")
    require_finite(rates, "omega", "drop that sample and its time")
    start = identity((), np.float32) if q0 is None else as_operand(q0, "q0", (4,))
    tracks = broadcast_batches(["the tracks of omega", "q0"], [rates.shape[1:-1], start.shape[:-1]])
    aligned = np.expand_dims(rates, tuple(range(1, len(tracks) + 3 - rates.ndim)))
    rows = as_tracks(np.broadcast_to(aligned, (len(rates), *tracks, 3)), FLOAT64)
    out = np.empty((len(rates), *tracks, 4))
    out[0] = normalize(start.astype(np.float64))
    require_finite(out[0], "the normalised q0", "give a rotation")
    follow_rates(clock.elapsed, rows, as_tracks(out), body)
    return out.astype(float_type([rates, start]), copy=False)


def _body_rates(elapsed: Array, q: Array) -> Array:
    """The slope at each sample of the parabola through it and its neighbours."""
    h = np.diff(elapsed).reshape(-1, *[1] * (q.ndim - 1))
    slopes = step(q[:-1], q[1:]) / h
    if len(slopes) == 1:
        return np.concatenate([slopes, slopes])
    change = np.diff(slopes, axis=0) / (h[:-1] + h[1:])
    ends = slopes[:1] - h[:1] * change[:1], slopes[-1:] + h[-1:] * change[-1:]
    return np.concatenate([ends[0], slopes[:-1] + h[:-1] * change, ends[1]])


def differentiate(times: ArrayLike, q: ArrayLike, *, frame: Frame) -> Array:
    """The angular velocity (K, ..., 3) of the orientations `q` (K, ..., 4) sampled at `times` (K,).

    It is of second order on uneven times, exact for steady rotation, and ignores signs.
    A NaN or zero row gives NaN in that row; its neighbours reach across it, by the short way.
    """
    given, body = as_sequence(q, "q", 4), is_body(frame)
    elapsed = Clock(times, len(given), "q").elapsed
    if len(given) < 2:
        raise ValueError("q must have at least two rows to be differentiated")
    samples = as_tracks(given, FLOAT64)
    rates = _body_rates(elapsed, samples)
    for track in np.flatnonzero(np.isnan(rates[..., 0]).any(axis=0)):
        good = ~np.isnan(normalize(samples[:, track])[:, 0])
        if good.sum() > 1:
            rates[good, track] = _body_rates(elapsed[good], samples[good, track])
    result = rates if body else rotate(samples, rates)
    return result.reshape(*given.shape[:-1], 3).astype(float_type([given]), copy=False)
