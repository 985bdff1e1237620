"""Compiled loops that walk along time. All take (K, tracks, components) arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._engine.checks import Array, Indices, contiguous, float_type
from ._engine.compiler import Compiled, helper
from ._engine.memory import load_mat4, load_quat, load_vec, store
from .scalar import algebra, eigen, euler, kinematics
from .scalar.inline import inline
from .scalar.vectors import Mat4, Quat, add, opposite, scale, subtract, tame


def as_tracks(array: Any, dtype: Any = None) -> Array:
    """(K, ..., n) as C-contiguous floats of shape (K, tracks, n)."""
    tracks = int(np.prod(array.shape[1:-1]))
    return contiguous(array, dtype or float_type([array])).reshape(len(array), tracks, array.shape[-1])


def along(loop: Callable[..., None], sequence: Any, axis: int, *options: Any) -> Array:
    """Run a loop that maps a time-first sequence to one of the same shape, and put time back at `axis`."""
    rows = as_tracks(sequence)
    out = np.empty_like(rows)
    loop(rows, out, *options)
    return np.moveaxis(out.reshape(sequence.shape), 0, axis)


def _alignment(p: Quat, q: Quat) -> float:
    return algebra.dot(tame(p)[0], tame(q)[0])


def _opposite(q: Quat) -> Quat:
    return opposite(q)


_multiply, _aligned, _negated = inline(algebra.multiply), inline(_alignment), inline(_opposite)


@Compiled
def cumprod(q: Array, out: Array) -> None:
    tracks = q.shape[1]
    for i in range(len(q) * tracks):
        store(out, i, load_quat(q, i) if i < tracks else _multiply(load_quat(out, i - tracks), load_quat(q, i)))


@Compiled
def unflip(q: Array, out: Array) -> None:
    tracks = q.shape[1]
    last_good = np.full(tracks, -1)
    flipped = np.zeros(tracks, np.bool_)
    for k in range(len(q)):
        for track in range(tracks):
            i = k * tracks + track
            key = load_quat(q, i)
            alignment = _aligned(load_quat(q, last_good[track] if last_good[track] >= 0 else i), key)
            if not np.isnan(alignment):
                last_good[track] = i
                flipped[track] ^= alignment < 0
            store(out, i, _negated(key) if flipped[track] and not np.isnan(alignment) else key)


_nearest_angles = inline(euler.nearest_angles)


@Compiled
def unwrap_euler(angles: Array, out: Array, half_turn: float, proper: bool, parity: float) -> None:
    tracks = angles.shape[1]
    last_good = np.full(tracks, -1)
    for k in range(len(angles)):
        for track in range(tracks):
            i = k * tracks + track
            row = load_vec(angles, i)
            if np.isfinite(row[0] + row[1] + row[2]):
                if last_good[track] >= 0:
                    row = _nearest_angles(row, load_vec(out, last_good[track]), half_turn, proper, parity)
                last_good[track] = i
            store(out, i, row)


def _add_compensated(total: Mat4, lost: Mat4, term: Mat4, weight: float) -> tuple[Mat4, Mat4]:
    """Kahan's summation."""
    corrected = add(lost, scale(weight, term))
    new_total = add(total, corrected)
    return new_total, subtract(corrected, subtract(new_total, total))


_accumulate = inline(_add_compensated)
_rotation_moment, _pair_moment = inline(eigen.rotation_moment), inline(eigen.pair_moment)


@helper
def _add_moment(sums: Array, track: int, moment: Mat4, weight: float) -> None:
    total, lost = _accumulate(load_mat4(sums, 2 * track), load_mat4(sums, 2 * track + 1), moment, weight)
    store(sums, 2 * track, total)
    store(sums, 2 * track + 1, lost)


@Compiled
def sum_rotation_moments(q: Array, weights: Array, sums: Array) -> None:
    """`sums` is (tracks, 2, 4, 4): the total, and what rounding took from it."""
    tracks = q.shape[1]
    for k in range(len(q)):
        for track in range(tracks):
            weight = weights[k, min(track, weights.shape[1] - 1)]
            if weight != 0:
                _add_moment(sums, track, _rotation_moment(load_quat(q, k * tracks + track)), weight)


@Compiled
def sum_pair_moments(u: Array, v: Array, weights: Array, sums: Array) -> None:
    tracks = u.shape[1]
    for k in range(len(u)):
        for track in range(tracks):
            i, weight = k * tracks + track, weights[k, min(track, weights.shape[1] - 1)]
            if weight != 0:
                _add_moment(sums, track, _pair_moment(load_vec(u, i), load_vec(v, i)), weight)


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
def integrate(times: Array, omega: Array, out: Array, body: bool) -> None:
    """Fill `out` from its first row: a cubic through four nearby rates, and a Magnus step."""
    tracks, nodes, early, late = omega.shape[1], np.empty(4, np.int64), np.empty(4), np.empty(4)
    for k in range(len(times) - 1):
        count, dt = _stencil(times, k, nodes), times[k + 1] - times[k]
        _lagrange(times, nodes, count, _GAUSS[0] * dt, early)
        _lagrange(times, nodes, count, _GAUSS[1] * dt, late)
        for track in range(tracks):
            a, b = _weighted(omega, nodes, count, track, early), _weighted(omega, nodes, count, track, late)
            store(out, (k + 1) * tracks + track, _magnus_step(load_quat(out, k * tracks + track), a, b, dt, body))
