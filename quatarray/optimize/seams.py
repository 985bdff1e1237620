"""Where the smoothed stretches of a track meet."""

import numpy as np
from numpy.typing import NDArray

from .._engine.checks import Array, Indices
from .stretches import BEGIN, TRACK


def open_seams(stretches: Indices, overlaps: Array, allowed: Array, frames: Array) -> NDArray[np.bool_]:
    """Whether each stretch's first two `frames` differ from the `overlaps` of the one before by more than `allowed`."""
    later = np.flatnonzero(stretches[:, BEGIN])
    own = frames[stretches[later, BEGIN, None] + np.arange(2), stretches[later, TRACK, None]]
    others = overlaps[later - 1]
    signs = np.sign(np.sum(own * others, axis=-1, keepdims=True))
    apart = np.abs(own - signs * others).max(axis=(1, 2), initial=0.0)
    is_open = np.zeros(len(stretches), bool)
    is_open[later] = ~(apart <= np.maximum(allowed[later], allowed[later - 1]))
    return is_open


def align_signs(stretches: Indices, frames: Array) -> None:
    """Negate each stretch of `frames` (K, T, 4) that starts opposite to where the one before ends."""
    for track, _, begin, end, _ in stretches.tolist():
        if begin and frames[begin - 1, track] @ frames[begin, track] < 0:
            own = frames[begin:end, track]
            np.negative(own, out=own)
