"""The loop behind `integrate`."""

import numpy as np

from ._engine.checks import Array, Indices
from ._engine.compiler import Compiled, helper
from ._engine.memory import load_quat, load_vec, store
from .scalar import kinematics
from .scalar.inline import inline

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
def follow_rates(times: Array, omega: Array, out: Array, body: bool) -> None:
    """Fill `out` from its first row: a cubic through four nearby rates, and a Magnus step."""
    tracks, nodes, early, late = omega.shape[1], np.empty(4, np.int64), np.empty(4), np.empty(4)
    for k in range(len(times) - 1):
        count, dt = _stencil(times, k, nodes), times[k + 1] - times[k]
        _lagrange(times, nodes, count, _GAUSS[0] * dt, early)
        _lagrange(times, nodes, count, _GAUSS[1] * dt, late)
        for track in range(tracks):
            a, b = _weighted(omega, nodes, count, track, early), _weighted(omega, nodes, count, track, late)
            store(out, (k + 1) * tracks + track, _magnus_step(load_quat(out, k * tracks + track), a, b, dt, body))
