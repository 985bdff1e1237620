"""A spline's key velocities by Newton's method, for turns so large that the sweeps stall."""

from typing import NamedTuple

import numpy as np

from .._compiler.cache import Compiled
from .._compiler.inline import inline
from .._compiler.memory import clear, load_vec, store
from .._compiler.shapes import Mat3, Vec
from .._engine.checks import Array, Indices
from ..scalar.calculus import right_jacobian, right_jacobian_inv
from ..scalar.motion import bend
from ..scalar.vectors import EYE, add, apply, matmul, scale, transpose
from .arithmetic import add_vector, vector_plus
from .banded import add_block, ring_order, solve
from .cubics import end_accelerations

_MOST_STEPS = 30
_SETTLED = 1e-8  # convergence is quadratic, so after a relative change this small only rounding is left
_SHORTEST_STRIDE = 1e-4


class _Ends(NamedTuple):
    """The angular acceleration at both ends of a segment, and its Jacobians by the end velocities."""

    start: Vec
    end: Vec
    start_by_end: Mat3
    end_by_start: Mat3
    end_by_end: Mat3


def _linearised(step: Vec, start: Vec, end: Vec, rate: float, curvature: float) -> _Ends:
    inverse = right_jacobian_inv(step)
    arriving = apply(inverse, end)
    x, y, z = (add(bend(step, arriving, e), bend(step, e, arriving)) for e in EYE)
    return _Ends(
        *end_accelerations(step, start, end, rate, curvature),
        scale(-2 * rate, inverse),
        scale(2 * rate, right_jacobian(step)),
        add(scale(4 * rate, EYE), scale(curvature, matmul(transpose((x, y, z)), inverse))),
    )


_ends = inline(_linearised)


@Compiled
def _newton(
    steps: Array, spans: Array, free: Indices, velocities: Array, curvature: float, band: Array, change: Array
) -> bool:
    """Drive the jumps in acceleration to zero. `free` is each key's place in the system, or −1 if it is held."""
    count, reach = len(velocities), band.shape[1] // 2
    for _ in range(_MOST_STEPS):
        clear(band)
        clear(change)
        for i in range(len(steps)):
            if spans[i] == 0:
                continue
            j, rate = i + 1 if i + 1 < count else 0, 1 / spans[i]
            start, end, start_by_end, end_by_start, end_by_end = _ends(
                load_vec(steps, i), load_vec(velocities, i), load_vec(velocities, j), rate, curvature
            )
            add_vector(change, free[i], 1.0, start)
            add_vector(change, free[j], -1.0, end)
            add_block(band, free[i], free[i], 4 * rate, EYE)
            add_block(band, free[i], free[j], -1.0, start_by_end)
            add_block(band, free[j], free[i], 1.0, end_by_start)
            add_block(band, free[j], free[j], 1.0, end_by_end)
        for row in range(count):
            if band[row, reach, 0, 0] == 0:
                add_block(band, row, row, 1.0, EYE)
        solve(band, change)
        settled = True
        for i in range(count):
            if free[i] >= 0:
                delta = load_vec(change, free[i])
                new = vector_plus(load_vec(velocities, i), 1.0, delta)
                store(velocities, i, new)
                span = spans[i if i < len(spans) else i - 1]
                size = abs(new[0]) + abs(new[1]) + abs(new[2]) + (1 / span if span > 0 else 1.0)
                settled &= abs(delta[0]) + abs(delta[1]) + abs(delta[2]) < _SETTLED * size
        if settled:
            return True
    return False


def newton_velocities(steps: Array, spans: Array, given: Array | None, closed: bool) -> Array | None:
    """One track's (K, 3), or None. Where Newton's method fails from afar, the non-linear term comes in by degrees."""
    count = len(spans) + 1 - closed
    unit = spans.mean()
    held = np.full((count, 3), np.nan) if given is None else given[:count] * unit
    is_free = np.isnan(held[:, 0])
    velocities = np.where(is_free[:, None], 0.0, held)
    problem = np.ascontiguousarray(steps), spans / unit, np.where(is_free, ring_order(count, closed), -1)
    band = np.empty((count, 5 if closed else 3, 3, 3))
    reached, stride = 0.0, 1.0
    while reached < 1 and stride > _SHORTEST_STRIDE:
        trial = np.array(velocities, order="C")
        goal = min(1.0, reached + stride)
        if _newton(*problem, trial, goal, band, np.empty((count, 3))):
            velocities, reached = trial, goal
            stride *= 2
        else:
            stride /= 4
    return np.resize(velocities / unit, (len(spans) + 1, 3)) if reached == 1 else None
