"""Stamps that arrive in bunches, and the keys from which they would fling a spline."""

import numpy as np
from numpy.typing import NDArray

from .._compiler.cache import CompiledOrPlain
from .._engine.checks import Array, Indices

_UNEVEN = 4.0  # how many times longer than a short one nearby an interval must be, to be flung
_FADING = 2.0  # a spline forgets at least half of a velocity with each key
_SWING = 3.0  # a key flings the curve if its velocity would carry it this many times as far as both its steps


@CompiledOrPlain
def _fade(shortest: Array) -> None:
    for k in range(1, len(shortest)):
        if _FADING * shortest[k - 1] < shortest[k]:
            shortest[k] = _FADING * shortest[k - 1]
    for k in range(len(shortest) - 1, 0, -1):
        if _FADING * shortest[k] < shortest[k - 1]:
            shortest[k - 1] = _FADING * shortest[k]


def uneven_keys(spans: Array, closed: bool = False) -> Indices:
    """The keys between two intervals of which the longer dwarfs the other, or one a few keys away.

    `spans` (K − 1,) is 0 across a gap. Key k lies between spans[k − 1] and spans[k]; key 0 only if `closed`.
    """
    if len(spans) < 2 or np.maximum.reduce(spans) <= _UNEVEN * np.minimum.reduce(spans):
        return np.empty(0, np.int64)
    before = np.roll(spans, 1)
    before[0] *= closed
    is_inner = (before > 0) & (spans > 0)
    shortest = np.where(is_inner, np.minimum(before, spans), np.inf)
    _fade(shortest)
    return np.flatnonzero(is_inner & (np.maximum(before, spans) > _UNEVEN * shortest))


def flings(keys: Indices, spans: Array, before: Array, after: Array, velocities: Array) -> NDArray[np.bool_]:
    """Whether each of the `uneven_keys` flings the curve, from the steps beside it and its velocity, (n, T, width)."""
    longer = np.maximum(spans[keys - 1], spans[keys])[:, None]
    reach = np.linalg.norm(velocities, axis=-1) * longer
    travelled = np.linalg.norm(before, axis=-1) + np.linalg.norm(after, axis=-1)
    return reach > _SWING * travelled
