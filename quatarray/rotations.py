"""Quaternions as rotations. Any non-zero quaternion is one: scale does not count."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _scans
from ._engine.checks import (
    FLOAT64,
    Array,
    as_float_type,
    as_operand,
    as_sequence,
    as_shape,
    broadcast_batches,
    contiguous,
    first_true,
    float_type,
    place,
)
from ._engine.kernel import Kernel
from .algebra import normalize
from .scalar import eigen
from .scalar import rotations as formulas

_rotate = Kernel(formulas.rotate)
_angle = Kernel(formulas.angle)
_distance = Kernel(formulas.distance)
_canonical = Kernel(formulas.canonical)
_between = Kernel(formulas.between)
_swing_twist = Kernel(formulas.swing_twist)
best_rotation = Kernel(eigen.best_rotation)


def rotate(q: ArrayLike, v: ArrayLike, *, out: Array | None = None) -> Array:
    """Turn the vectors `v` (..., 3) by `q` (..., 4): q·v·q⁻¹.

    >>> rotate([1, 0, 0, 1], [1, 0, 0])
    array([0., 1., 0.])
    """
    return _rotate(q, v, out=out)


def angle(q: ArrayLike, *, out: Array | None = None) -> Array:
    """The angle of rotation in radians, 0 to π: (..., 4) → (...)."""
    return _angle(q, out=out)


def distance(p: ArrayLike, q: ArrayLike, *, out: Array | None = None) -> Array:
    """The angle of the rotation from `p` to `q` in radians, 0 to π: (..., 4) → (...)."""
    return _distance(p, q, out=out)


def canonical(q: ArrayLike, *, out: Array | None = None) -> Array:
    """`q` or `-q`, (..., 4), whichever has a positive first non-zero component."""
    return _canonical(q, out=out)


def unflip(q: ArrayLike, axis: int = 0) -> Array:
    """Change signs along a leading axis of `q` (..., 4) so that no two neighbours have a negative dot product.

    The first keeps its sign. NaN and zero rows are left as they are and stepped over.
    """
    return _scans.along(_scans.unflip, as_sequence(q, "q", 4, axis), axis)


def _checked_weights(weights: ArrayLike | None, count: int) -> Array:
    if weights is None:
        return np.ones(count)
    given = as_operand(weights, "weights").astype(np.float64)
    bad = ~(np.isfinite(given) & (given >= 0))
    if bad.any():
        index = first_true(bad)
        raise ValueError(f"weights{place(index)} is {given[index]}: weights must be finite and not negative")
    return given


def _fit(loop: Any, sequences: list[Any], weights: Array, dtype: np.dtype[Any]) -> Array:
    """The best rotation for moments summed along the first axis. `weights` is (K,) or (K, ...)."""
    count, tracks = len(sequences[0]), sequences[0].shape[1:-1]
    if count == 0 or not weights.any(axis=0).all():
        raise ValueError("there is nothing to fit: give at least one row with a positive weight")
    sums = np.zeros((math.prod(tracks), 2, 4, 4))
    relative = contiguous(weights / weights.max(axis=0)).reshape(count, -1)
    loop(*(_scans.as_tracks(sequence, FLOAT64) for sequence in sequences), relative, sums)
    return best_rotation(sums[:, 0]).reshape(*tracks, 4).astype(dtype, copy=False)


def mean(q: ArrayLike, weights: ArrayLike | None = None, axis: int = 0) -> Array:
    """The chordal mean along a leading axis of `q` (..., 4), as a unit quaternion with w ≥ 0.

    It maximises Σ wᵢ·(mean·qᵢ)² (Markley et al. 2007), so signs do not matter. `weights` has one entry
    for each index along `axis`, or the shape `q.shape[:-1]`. Rows of weight 0 are ignored, NaN or not.
    """
    sequence = as_sequence(q, "q", 4, axis)
    given = _checked_weights(weights, len(sequence))
    if given.shape != (len(sequence),):
        leading = np.moveaxis(sequence, 0, axis).shape[:-1]
        if given.shape != leading:
            raise ValueError(f"weights must have shape {(len(sequence),)} or {leading}, not {given.shape}")
        given = np.moveaxis(given, axis % sequence.ndim, 0)
    return _fit(_scans.sum_rotation_moments, [sequence], given, float_type([sequence]))


def between(u: ArrayLike, v: ArrayLike, *, out: Array | None = None) -> Array:
    """The shortest rotation (..., 4) from the direction `u` to the direction `v`, both (..., 3).

    Opposite directions give a half turn about some perpendicular axis.
    """
    return _between(u, v, out=out)


def _near_unit_size(sets: Array) -> Array:
    """Scaling a whole set does not move the fit, and keeps its products from overflowing."""
    largest = np.abs(sets).max(axis=(-2, -1), keepdims=True, initial=0)
    return np.ldexp(sets.astype(np.float64), -np.frexp(largest)[1])


def align(u: ArrayLike, v: ArrayLike, weights: ArrayLike | None = None) -> Array:
    """The rotation (..., 4) that minimises Σ wᵢ·|rotate(q, uᵢ) − vᵢ|², with w ≥ 0.

    `u` and `v` are sets of N vectors, (..., N, 3), and `weights` is (..., N); leading axes broadcast.
    If the vectors leave a turn free, as a single pair does, the result is the shortest of the best.
    A pair that counts less than 1e-14 of the others (weight times lengths) is lost in their rounding.
    """
    sources, targets = (np.atleast_2d(as_operand(x, name, (3,))) for x, name in ((u, "u"), (v, "v")))
    if sources.shape[-2] != targets.shape[-2]:
        raise ValueError(f"u has {sources.shape[-2]} vectors to a set but v has {targets.shape[-2]}")
    given = _checked_weights(weights, sources.shape[-2])
    if given.shape[-1:] != sources.shape[-2:-1]:
        raise ValueError(f"weights must have shape (..., {sources.shape[-2]}), not {given.shape}")
    shape = broadcast_batches(["u", "v", "weights"], [sources.shape[:-1], targets.shape[:-1], given.shape])
    sequences = [np.moveaxis(np.broadcast_to(_near_unit_size(x), (*shape, 3)), -2, 0) for x in (sources, targets)]
    if given.ndim > 1:
        given = np.moveaxis(np.broadcast_to(given, shape), -1, 0)
    return _fit(_scans.sum_pair_moments, sequences, given, float_type([sources, targets]))


def swing_twist(q: ArrayLike, axis: ArrayLike, *, out: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
    """Split `q` (..., 4) into unit `(swing, twist)` with q ∝ swing·twist.

    The twist turns about `axis` (..., 3) and the swing about an axis perpendicular to it.
    When the swing is a half turn, the twist is the identity.
    """
    return _swing_twist(q, axis, out=out)


def random(
    shape: int | tuple[int, ...] = (), rng: "np.random.Generator | int | None" = None, dtype: DTypeLike = np.float64
) -> Array:
    """Uniformly distributed rotations, `shape + (4,)`. `rng` is a NumPy generator or a seed."""
    normal = np.random.default_rng(rng).standard_normal((*as_shape(shape), 4), as_float_type(dtype))
    return normalize(normal, out=normal)
