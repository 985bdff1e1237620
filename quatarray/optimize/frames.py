"""What Spring's two optimisers share: key frames among frames, the starting curve and the result."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.checks import Array, Indices, contiguous, first_true, to_array
from .._series.keys import Keys
from .._series.scans import unflip
from ..interpolation import slerp
from .chain import Chain, energy_of, make_chain
from .newton import Outcome

BRIEF_WORK = 20_000  # frames that Newton's method finishes before anyone could reach for Ctrl-C


@dataclass(frozen=True)
class SpringResult:
    """What `spring` and `spring_descent` return. With many tracks, each scalar is an array over the tracks."""

    frames: Array
    """Unit quaternions (frames, ..., 4), equal to the normalised keys at `key_frames`."""
    key_frames: NDArray[np.int64]
    """The index of each key among the frames, (K,)."""
    energy: Any
    """`spring_energy` of the frames, before any rounding to float32."""
    iterations: Any
    """The number of steps taken."""
    converged: Any
    """Whether the stopping tolerance was met."""
    history: Array
    """The objective at the start and after each step, (steps + 1, ...). A finished track repeats its last."""


def spread(positions: Array, frames: int) -> Indices:
    """The nearest distinct frames to increasing positions in [0, frames − 1]."""
    ranks = np.arange(len(positions))
    room = np.clip(np.maximum.accumulate(np.rint(positions).astype(np.int64) - ranks), 0, frames - len(ranks))
    return room + ranks


def place_keys(keys: Keys, frames: int, key_frames: ArrayLike | None) -> Indices:
    count = len(keys.q)
    if count < 2:
        raise ValueError("keys must have at least two rows")
    if key_frames is None:
        return spread(keys.arc_times() * (frames - 1), frames)
    given = to_array(key_frames, "key_frames")
    if given.dtype.kind not in "iu":
        raise TypeError(f"key_frames must hold integers, not {given.dtype}")
    if given.shape != (count,):
        raise ValueError(f"key_frames must have shape {(count,)}, one for each key, not {given.shape}")
    if (given[1:] <= given[:-1]).any():
        i = first_true(given[1:] <= given[:-1])[0] + 1
        raise ValueError(f"key_frames[{i}] = {given[i]} does not come after {given[i - 1]}: they must increase")
    if given[0] != 0 or given[-1] != frames - 1:
        raise ValueError(f"key_frames must run from 0 to {frames - 1}, not from {given[0]} to {given[-1]}")
    return given.astype(np.int64)


def locate(positions: NDArray[Any], at: NDArray[Any]) -> tuple[Indices, Array]:
    """The segment between `positions` that holds each of `at`, and how far along it."""
    segments = np.clip(np.searchsorted(positions, at, "right") - 1, 0, len(positions) - 2)
    return segments, (at - positions[segments]) / np.diff(positions)[segments]


def subdivide(counts: Indices, within: float = 0.0) -> tuple[Indices, Array]:
    """Cut segments into `counts` equal pieces: each piece's segment, and u at the fraction `within` of the piece."""
    segments = np.repeat(np.arange(len(counts)), counts)
    firsts = np.cumsum(counts) - counts
    return segments, (np.arange(len(segments)) - firsts[segments] + within) / counts[segments]


def slerp_through(positions: NDArray[Any], q: Array, at: NDArray[Any]) -> Array:
    """One track's great arcs, continued beyond its ends."""
    segments, u = locate(positions, at)
    return slerp(q[segments], q[segments + 1], u)


def even_chain(frames: int, key_frames: Indices) -> Chain:
    """Dam's energy (6.23) with l = 1."""
    is_key = np.zeros(frames, bool)
    is_key[key_frames] = True
    return make_chain(np.ones(frames - 1), is_key, logarithmic=False)


def per_track(values: Sequence[Any], tracks: tuple[int, ...]) -> Any:
    array = np.array(values).reshape(tracks)
    return array if tracks else array.item()


def collect(keys: Keys, frames: int, key_frames: Indices, outcomes: Sequence[Outcome]) -> SpringResult:
    chain = even_chain(frames, key_frames)
    longest = max((len(o.history) for o in outcomes), default=1)
    stacked = np.empty((frames, len(outcomes), 4))
    history = np.empty((longest, len(outcomes)))
    for track, outcome in enumerate(outcomes):
        stacked[:, track] = outcome.frames
        history[:, track] = np.pad(outcome.history, (0, longest - len(outcome.history)), "edge")
    return SpringResult(
        frames=keys.restore(unflip(stacked)),
        key_frames=key_frames,
        energy=per_track([energy_of(chain, contiguous(o.frames)) for o in outcomes], keys.tracks),
        iterations=per_track([len(o.history) - 1 for o in outcomes], keys.tracks),
        converged=per_track([o.converged for o in outcomes], keys.tracks),
        history=history.reshape(longest, *keys.tracks),
    )


def warn_unless_converged(converged: Sequence[bool], what: str, remedy: str) -> None:
    if not all(converged):
        message = f"{what} did not converge on track {list(converged).index(False)}: {remedy}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
