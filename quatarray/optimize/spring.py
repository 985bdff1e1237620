"""Spring on evenly timed frames, run to its minimum."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.checks import as_count, contiguous
from .._engine.threads import Flag, interruptible
from .._series.keys import Keys
from .chain import energy_of
from .cubics import cubic_rows, sample_cubics
from .frames import (
    BRIEF_WORK,
    SpringResult,
    collect,
    even_chain,
    locate,
    per_track,
    place_keys,
    slerp_through,
    warn_unless_converged,
)
from .newton import Outcome, minimise
from .spline import spline_velocities


def spring_energy(frames: ArrayLike) -> Any:
    """Σ |κ̃ᵢ|² of evenly timed `frames` (N, ..., 4): a float, or an array over the tracks.

    κ̃ᵢ is the part of qᵢ₋₁ − 2·qᵢ + qᵢ₊₁ tangent to the sphere at qᵢ (Dam et al. 6.23, with l = 1),
    after the frames are normalised and their signs aligned.
    """
    checked = Keys(frames, "frames")
    chain = even_chain(len(checked.q), np.empty(0, np.int64))
    return per_track([energy_of(chain, contiguous(q)) for q in checked.q.swapaxes(0, 1)], checked.tracks)


def spring(keys: ArrayLike, frames: int, *, key_frames: ArrayLike | None = None) -> SpringResult:
    """The `frames` evenly timed orientations through `keys` (K, ..., 4) with the least `spring_energy`.

    `key_frames` (K,) says where the keys sit, from 0 to `frames - 1`; by default frames are shared out
    by arc length. Time and memory are linear in `frames`. It warns if it does not converge.

    >>> result = spring([[1, 0, 0, 0], [1, 1, 0, 0], [1, 0, 1, 0]], 100)
    >>> result.frames.shape, result.key_frames, result.converged
    ((100, 4), array([ 0, 42, 99]), True)
    """
    checked = Keys(keys)
    frames = as_count(frames, "frames", len(checked.q))
    places = place_keys(checked, frames, key_frames)
    chain = even_chain(frames, places)
    everywhere = np.arange(frames)
    spans = np.diff(places).astype(float)
    velocities = spline_velocities(checked.steps, spans, checked.body_velocities(None, None), closed=False)
    cubics = cubic_rows(checked.q, checked.steps, spans[:, None], velocities)

    def run(track: int, stop: Flag) -> Outcome:
        q = checked.q[:, track]
        starts = (sample_cubics(cubics[:, track], *locate(places, everywhere)), slerp_through(places, q, everywhere))
        for start in starts:
            start[places] = q
        return minimise(chain, min(starts, key=lambda start: energy_of(chain, start)), stop)

    tracks = checked.q.shape[1]
    outcomes = interruptible(run, tracks, brief=frames * tracks < BRIEF_WORK)
    warn_unless_converged([o.converged for o in outcomes], "spring", "put more frames between the closest keys")
    return collect(checked, frames, places, outcomes)
