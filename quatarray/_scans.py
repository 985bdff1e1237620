"""Compiled loops that walk along time. All take (K, tracks, components) arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._engine.checks import Array, contiguous, float_type
from ._engine.compiler import Compiled, helper
from ._engine.memory import load_mat4, load_quat, load_vec, store
from .scalar import algebra, eigen, euler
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
