"""Angular velocities to orientations."""

import numpy as np
from numpy.typing import ArrayLike

from .._compiler.cache import Compiled, helper
from .._compiler.inline import inline
from .._compiler.memory import load_quat, load_vec, store
from .._engine.checks import (
    FLOAT64,
    Array,
    Frame,
    Indices,
    as_operand,
    as_sequence,
    broadcast_batches,
    float_type,
    is_body,
    require_finite,
)
from ..algebra import identity, normalize
from ..scalar import kinematics
from .clock import Clock
from .scans import as_tracks

_magnus_step = inline(kinematics.magnus_step)
_GAUSS = 0.5 - np.sqrt(3) / 6, 0.5 + np.sqrt(3) / 6


@helper
def _stencil(times: Array, k: int, nodes: Indices) -> int:
    """Choose up to four samples for the interval from k, and return how many.

    Samples bunched much closer than the interval is long would magnify their noise, so those are passed over.
    """
    apart, left, right, count = 0.25 * (times[k + 1] - times[k]), k, k + 1, 2
    nodes[0], nodes[1] = left, right
    for side in (-1, 1, -1, 1):
        edge = left if side < 0 else right
        i = edge + side
        while count < 4 and 0 <= i < len(times) and abs(times[i] - times[edge]) < apart:
            i += side
        if count < 4 and 0 <= i < len(times):
            nodes[count], count, left, right = i, count + 1, min(left, i), max(right, i)
    return count


@helper
def _lagrange(times: Array, nodes: Indices, count: int, offset: float, weights: Array) -> None:
    """The weights of the samples in their polynomial's value, `offset` after the first of them."""
    for a in range(count):
        above = below = 1.0
        for b in range(count):
            if b != a:
                above *= offset - (times[nodes[b]] - times[nodes[0]])
                below *= times[nodes[a]] - times[nodes[b]]
        weights[a] = above / below


@helper
def _weighted(omega: Array, nodes: Indices, count: int, track: int, weights: Array) -> tuple[float, float, float]:
    # Differences from one sample, so that a constant rate comes out exactly.
    x0, y0, z0 = load_vec(omega, nodes[0] * omega.shape[1] + track)
    x = y = z = 0.0
    for a in range(1, count):
        xa, ya, za = load_vec(omega, nodes[a] * omega.shape[1] + track)
        x, y, z = x + weights[a] * (xa - x0), y + weights[a] * (ya - y0), z + weights[a] * (za - z0)
    return x0 + x, y0 + y, z0 + z


@Compiled
def _follow_rates(times: Array, omega: Array, out: Array, body: bool) -> None:
    """Fill `out` from its first row: a cubic through four nearby rates, and a Magnus step."""
    tracks, nodes, early, late = omega.shape[1], np.empty(4, np.int64), np.empty(4), np.empty(4)
    for k in range(len(times) - 1):
        count, dt = _stencil(times, k, nodes), times[k + 1] - times[k]
        _lagrange(times, nodes, count, _GAUSS[0] * dt, early)
        _lagrange(times, nodes, count, _GAUSS[1] * dt, late)
        for track in range(tracks):
            a, b = _weighted(omega, nodes, count, track, early), _weighted(omega, nodes, count, track, late)
            store(out, (k + 1) * tracks + track, _magnus_step(load_quat(out, k * tracks + track), a, b, dt, body))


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
    _follow_rates(clock.elapsed, rows, as_tracks(out), body)
    return out.astype(float_type([rates, start]), copy=False)
