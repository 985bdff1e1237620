"""Orientations to angular velocities."""

import numpy as np
from numpy.typing import ArrayLike

from .._engine.checks import FLOAT64, Array, Frame, as_sequence, float_type, is_body
from ..algebra import normalize
from ..interpolation import step
from ..rotations import rotate
from .clock import Clock
from .scans import as_tracks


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
