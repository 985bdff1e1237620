"""Scans: each row of the result follows from the one before. The loops take (K, tracks, components) arrays."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiler.cache import Compiled
from .._compiler.inline import inline
from .._compiler.memory import load_quat, load_vec, store
from .._compiler.shapes import Quat
from .._engine.checks import Array, as_flag, as_sequence, contiguous, float_type
from ..conversions import check_sequence
from ..scalar import algebra, euler
from ..scalar.vectors import opposite, tame


def as_tracks(array: Any, dtype: Any = None) -> Array:
    """(K, ..., n) as C-contiguous floats of shape (K, tracks, n)."""
    tracks = math.prod(array.shape[1:-1])
    return contiguous(array, dtype or float_type([array])).reshape(len(array), tracks, array.shape[-1])


def _along(loop: Callable[..., None], sequence: Any, axis: int, *options: Any) -> Array:
    """Run a loop that maps a time-first sequence to one of the same shape, and put time back at `axis`."""
    rows = as_tracks(sequence)
    out = np.empty_like(rows)
    loop(rows, out, *options)
    return np.moveaxis(out.reshape(sequence.shape), 0, axis)


def _alignment(p: Quat, q: Quat) -> float:
    return algebra.dot(tame(p)[0], tame(q)[0])


def _opposite(q: Quat) -> Quat:
    return opposite(q)


_multiply = inline(algebra.multiply)
_aligned = inline(_alignment)
_negated = inline(_opposite)


@Compiled
def _cumprod(q: Array, out: Array) -> None:
    tracks = q.shape[1]
    for i in range(len(q) * tracks):
        store(out, i, load_quat(q, i) if i < tracks else _multiply(load_quat(out, i - tracks), load_quat(q, i)))


@Compiled
def _unflip(q: Array, out: Array) -> None:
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
def _unwrap_euler(angles: Array, out: Array, half_turn: float, proper: bool, parity: float) -> None:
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


def cumprod(q: ArrayLike, axis: int = 0) -> Array:
    """The running products q₀, q₀·q₁, q₀·q₁·q₂, ... along a leading axis of `q` (..., 4)."""
    return _along(_cumprod, as_sequence(q, "q", 4, axis), axis)


def unflip(q: ArrayLike, axis: int = 0) -> Array:
    """Change signs along a leading axis of `q` (..., 4) so that no two neighbours have a negative dot product.

    The first keeps its sign. NaN and zero rows are left as they are and stepped over.
    """
    return _along(_unflip, as_sequence(q, "q", 4, axis), axis)


def unwrap_euler(angles: ArrayLike, seq: str, degrees: bool = False) -> Array:
    """The same rotations as `angles` (K, ..., 3), each row in the form nearest to the row before it.

    It adds whole turns, and takes the mirrored triple where a track passes over a pole. NaN rows are stepped over.
    """
    half_turn = 180.0 if as_flag(degrees, "degrees") else np.pi
    options = half_turn, euler.is_proper(check_sequence(seq)), euler.lock_parity(seq)
    return _along(_unwrap_euler, as_sequence(angles, "angles", 3), 0, *options)
