"""Cubics in the rotation vector, and the key velocities that join them with continuous acceleration."""

from typing import NamedTuple

import numpy as np

from .._compiler.cache import Compiled, helper
from .._compiler.inline import inline
from .._compiler.memory import clear, load_vec, store
from .._compiler.shapes import Mat3, Vec
from .._compiler.simd import Operand
from .._engine.checks import Array, Indices, contiguous
from .._engine.kernel import Kernel
from .._engine.threads import in_parts
from ..scalar import pieces
from ..scalar.calculus import right_jacobian, right_jacobian_inv
from ..scalar.motion import bend
from ..scalar.vectors import EYE, add, apply, matmul, scale, transpose
from .arithmetic import add_vector, vector_plus
from .banded import add_block, ring_order, solve

_MAX_STEPS = 30


def _coefficients(step: Vec, start: Vec, end: Vec, span: float) -> Mat3:
    """Of u, u² and u³, for the given body velocities at both ends (Kim, Kim and Shin, 3.5)."""
    a, b = scale(span, start), apply(right_jacobian_inv(step), scale(span, end))
    return a, add(scale(3.0, step), scale(-2.0, a), scale(-1.0, b)), add(scale(-2.0, step), a, b)


_cubic_coefficients = Kernel(_coefficients)
_cubic_orientation = Kernel(pieces.orientation, [Operand("row", (13,)), Operand("u", ())], piece=pieces.cubic)


def cubic_rows(q: Array, steps: Array, spans: Array, velocities: Array) -> Array:
    """The control data of `pieces.cubic`, (K − 1, ..., 13). `spans` broadcasts against (K − 1, ...)."""
    coefficients = _cubic_coefficients(steps, velocities[:-1], velocities[1:], spans)
    return np.concatenate([q[:-1], coefficients.reshape(*steps.shape[:-1], 9)], axis=-1)


def sample_cubics(rows: Array, segments: Indices, u: Array) -> Array:
    return _cubic_orientation(rows[segments], u)


class _Ends(NamedTuple):
    """The angular acceleration at both ends of a segment, and its Jacobians by the end velocities."""

    start: Vec
    end: Vec
    start_by_end: Mat3
    end_by_start: Mat3
    end_by_end: Mat3


def _accelerations(step: Vec, start: Vec, end: Vec, span: float, curvature: float) -> _Ends:
    """`curvature` scales the one term that is not linear in the velocities; 1 is the truth."""
    a, b, c = _coefficients(step, start, end, span)
    jacobian, inverse, rate = right_jacobian(step), right_jacobian_inv(step), 1 / span
    last = add(a, scale(2.0, b), scale(3.0, c))
    x, y, z = (add(bend(step, last, e), bend(step, e, last)) for e in EYE)
    final = add(apply(jacobian, add(scale(2.0, b), scale(6.0, c))), scale(curvature, bend(step, last, last)))
    return _Ends(
        scale(2 * rate * rate, b),
        scale(rate * rate, final),
        scale(-2 * rate, inverse),
        scale(2 * rate, jacobian),
        scale(rate, add(scale(4.0, EYE), scale(curvature, matmul(transpose((x, y, z)), inverse)))),
    )


_ends = inline(_accelerations)


@helper
def _newton(steps: Array, spans: Array, free: Indices, velocities: Array, curvature: float, reach: int) -> bool:
    """Drive the jumps in acceleration to zero. `free` is each key's place in the system, or −1 if it is held."""
    count = len(velocities)
    band, change = np.empty((count, 2 * reach + 1, 3, 3)), np.empty((count, 3))
    for _ in range(_MAX_STEPS):
        clear(band)
        clear(change)
        for i in range(len(steps)):
            j = i + 1 if i + 1 < count else 0
            start, end, start_by_end, end_by_start, end_by_end = _ends(
                load_vec(steps, i), load_vec(velocities, i), load_vec(velocities, j), spans[i], curvature
            )
            add_vector(change, free[i], 1.0, start)
            add_vector(change, free[j], -1.0, end)
            add_block(band, free[i], free[i], 4 / spans[i], EYE)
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
                # Convergence is quadratic, so after a change this small only rounding is left.
                size = abs(new[0]) + abs(new[1]) + abs(new[2]) + 1 / spans[min(i, len(spans) - 1)]
                settled &= abs(delta[0]) + abs(delta[1]) + abs(delta[2]) < 1e-8 * size
        if settled:
            return True
    return False


@Compiled
def _solve_track(steps: Array, spans: Array, free: Indices, velocities: Array, reach: int) -> bool:
    """Newton's method. Where it fails from afar, the non-linear term is brought in by degrees."""
    reached, stride = 0.0, 1.0
    while reached < 1 and stride > 1e-4:
        trial, goal = velocities.copy(), min(1.0, reached + stride)
        if _newton(steps, spans, free, trial, goal, reach):
            for i in range(len(trial)):
                store(velocities, i, load_vec(trial, i))
            reached, stride = goal, 2 * stride
        else:
            stride /= 4
    return reached == 1


def spline_velocities(steps: Array, spans: Array, given: Array, closed: bool) -> Array:
    """Body velocities (K, T, 3) for `steps` (K − 1, T, 3) and `spans` (K − 1,). NaN rows of `given` are solved for."""
    count, unit = len(given) - closed, spans.mean()
    order, result = ring_order(count, closed), np.empty_like(given)

    def solve_tracks(start: int, stop: int) -> None:
        for track in range(start, stop):
            is_free = np.isnan(given[:count, track, 0])
            velocities = np.where(is_free[:, None], 0.0, given[:count, track] * unit)
            free = np.where(is_free, order, -1)
            if not _solve_track(contiguous(steps[:, track]), spans / unit, free, contiguous(velocities), 1 + closed):
                raise ValueError(f"no spline fits track {track}: even out its times, or use Hermite or Squad")
            result[:count, track] = velocities / unit

    in_parts(solve_tracks, given.shape[1], 50 * count)
    result[count:] = result[:1]
    return result
