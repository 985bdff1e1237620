"""Orientations to angular velocities."""

import numpy as np
from numpy.typing import ArrayLike

from .._compiler.cache import Compiled
from .._compiler.inline import inline
from .._compiler.memory import load_vec, store
from .._compiler.shapes import Vec
from .._engine.checks import FLOAT64, Array, Frame, as_sequence, float_type, is_body
from ..algebra import normalize
from ..interpolation import step
from ..rotations import rotate
from ..scalar.vectors import add, scale, subtract
from .clock import Clock
from .scans import as_tracks


def _parabola_slope(first: Vec, second: Vec, times: Vec, at: float) -> Vec:
    """The slope, `at` some time, of the parabola that takes the `first` and `second` step between three times."""
    start, middle, end = times
    early = scale(1 / (middle - start), first)
    late = scale(1 / (end - middle), second)
    share = ((at - start) + (at - middle)) / (end - start)
    return add(early, scale(share, subtract(late, early)))


_slope = inline(_parabola_slope)


@Compiled
def _steps_to_rates(times: Array, rows: Array) -> bool:
    """`rows[1:]` holds the step to each of three or more samples, and gets their rates. Returns whether one is NaN."""
    count, tracks, _ = rows.shape
    found_nan = False
    for k in range(1, count - 1):
        nodes = times[k - 1], times[k], times[k + 1]
        for i in range(k * tracks, (k + 1) * tracks):
            first = load_vec(rows, i)
            second = load_vec(rows, i + tracks)
            rate = _slope(first, second, nodes, nodes[1])
            found_nan |= np.isnan(rate[0])
            store(rows, i, rate)
            if k == 1:
                store(rows, i - tracks, _slope(first, second, nodes, nodes[0]))
            if k == count - 2:
                store(rows, i + tracks, _slope(first, second, nodes, nodes[2]))
    return found_nan


def _body_rates(elapsed: Array, q: Array) -> tuple[Array, bool]:
    """(K, T, 3) for `q` (K, T, 4), and whether there are bad rows to reach across."""
    rates = np.empty((*q.shape[:2], 3))
    flat = q.reshape(-1, 4)
    tracks = q.shape[1]
    step(flat[: len(flat) - tracks], flat[tracks:], out=rates.reshape(-1, 3)[tracks:])
    if len(q) > 2:
        return rates, _steps_to_rates(elapsed, rates)
    rates[:] = rates[1] / (elapsed[1] - elapsed[0])
    return rates, False


def differentiate(times: ArrayLike, q: ArrayLike, *, frame: Frame) -> Array:
    """The angular velocity (K, ..., 3) of the orientations `q` (K, ..., 4) sampled at `times` (K,).

    It is of second order on uneven times, exact for steady rotation, and ignores signs.
    A NaN or zero row gives NaN in that row; its neighbours reach across it, by the short way.
    """
    given = as_sequence(q, "q", 4)
    body = is_body(frame)
    elapsed = Clock(times, len(given), "q").elapsed
    if len(given) < 2:
        raise ValueError("q must have at least two rows to be differentiated")
    samples = as_tracks(given, FLOAT64)
    rates, has_gaps = _body_rates(elapsed, samples)
    for track in np.flatnonzero(np.isnan(rates[..., 0]).any(axis=0)) if has_gaps else ():
        good = ~np.isnan(normalize(samples[:, track])[:, 0])
        if good.sum() > 1:
            rates[good, track] = _body_rates(elapsed[good], samples[good, track, None])[0][:, 0]
    if not body:
        flat = rates.reshape(-1, 3)
        rotate(samples.reshape(-1, 4), flat, out=flat)
    return rates.reshape(*given.shape[:-1], 3).astype(float_type([given]), copy=False)
