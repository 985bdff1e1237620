"""Curves for smoothing to start from. Descent never adds or removes a whole turn, so the start must have them right.

Times are in units of τ = 1/(2π·cutoff).
"""

import numpy as np

from .._engine.checks import Array
from ..interpolation import step
from ..kinematics import advance
from ..rotations import best_rotation
from .frames import slerp_through

_WINDOW = 3.0  # about the width of the smoothing kernel
_LONGEST_SPIN = 1000.0  # radians; no rate can be trusted further


def through_means(times: Array, q: Array, at: Array) -> Array:
    """Through local means: the path through a burst of garbage may hold an extra turn."""
    firsts = np.flatnonzero(np.diff((times - times[0]) // _WINDOW, prepend=-1))
    means = best_rotation(np.add.reduceat(q[:, :, None] * q[:, None], firsts))
    centres = np.add.reduceat(times, firsts) / np.diff(firsts, append=len(times))
    return slerp_through(centres, means, at) if len(means) > 1 else np.tile(means, (len(at), 1))


def spins_across_gaps(times: Array, q: Array) -> tuple[Array, Array]:
    """Times and orientations inside those gaps where the rates on both sides foretell more than the short arc."""
    spans, steps = np.diff(times), step(q[:-1], q[1:])
    gaps = 1 + np.flatnonzero(spans[1:-1] > 1.5 * np.minimum(spans[:-2], spans[2:]))
    turned, reach = np.cumsum(np.concatenate([np.zeros((1, 3)), steps]), axis=0), np.minimum(spans[gaps], _WINDOW)
    first = np.minimum(np.searchsorted(times, times[gaps] - reach), gaps - 1)
    last = np.clip(np.searchsorted(times, times[gaps + 1] + reach), gaps + 2, len(times) - 1)
    before, after = (
        (turned[b] - turned[a]) / (times[b] - times[a])[:, None] for a, b in ((first, gaps), (gaps + 1, last))
    )
    foretold = 0.5 * (before + after) * spans[gaps, None]
    sizes = np.linalg.norm(foretold, axis=1)
    chosen = (np.linalg.norm(foretold - steps[gaps], axis=1) > np.pi) & (sizes < _LONGEST_SPIN)
    gaps, foretold, counts = gaps[chosen], foretold[chosen], 4 + (2 * sizes[chosen]).astype(np.int64)

    owner = np.repeat(np.arange(len(gaps)), counts)
    u = (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner] + 0.5) / counts[owner]
    remainder = step(advance(q[gaps], foretold, 1.0, frame="body"), q[gaps + 1])
    spun = advance(q[gaps][owner], foretold[owner], u, frame="body")
    return times[gaps][owner] + u * spans[gaps][owner], advance(spun, remainder[owner], u, frame="body")
