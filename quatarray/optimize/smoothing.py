"""Smoothing: Spring's energy with a pull towards the samples."""

import numpy as np
from numpy.typing import ArrayLike

from .._clock import Clock
from .._engine.checks import FLOAT64, Array, as_number, as_sequence, contiguous, float_type, place
from .._engine.threads import Flag, interruptible
from .._scans import as_tracks
from ..algebra import normalize
from ..rotations import best_rotation, distance, unflip
from .frames import BRIEF_WORK, slerp_through, warn_unless_converged
from .newton import Outcome, make_chain, minimise


def _time_shares(times: Array) -> Array:
    """The time each sample stands for: half the way to each neighbour, but not far into a gap."""
    spans = np.diff(times)
    # The span that a random instant falls into, at the median: bursts of close stamps do not shorten it.
    ordered = np.sort(spans)[: max(1, len(spans) - len(spans) // 10)]
    usual = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
    halves = 0.5 * np.minimum(spans, 10 * usual)
    return np.concatenate([halves, [0.0]]) + np.concatenate([[0.0], halves])


def _through_means(times: Array, q: Array, at: Array) -> Array:
    """A second start, through local means. A path through a burst of garbage may hold a whole extra turn."""
    firsts = np.flatnonzero(np.diff((times - times[0]) // 3, prepend=-1))
    means = best_rotation(np.add.reduceat(q[:, :, None] * q[:, None], firsts))
    centres = np.add.reduceat(times, firsts) / np.diff(firsts, append=len(times))
    return slerp_through(centres, means, at) if len(means) > 1 else np.tile(means, (len(at), 1))


def _smooth_track(times: Array, q: Array, stop: Flag) -> Outcome:
    """`times` are in units of τ = 1/(2π·cutoff), and `q` is unit or NaN."""
    good = np.flatnonzero(~np.isnan(q[:, 0]))
    if len(good) == 1:
        return Outcome(np.tile(q[good], (len(q), 1)), np.zeros(1), True)
    inside = slice(good[0], good[-1] + 1)
    samples = slerp_through(times[good], q[good], times[inside])
    attraction = np.zeros(len(q))
    attraction[good] = _time_shares(times)[good]
    chain = make_chain(
        np.diff(times[inside]), np.zeros(len(samples), bool), samples=samples, attraction=attraction[inside]
    )
    starts = [samples.copy()]
    if distance(samples[:-1], samples[1:]).max() > 1:
        starts.append(_through_means(times[good], q[good], times[inside]))
    frames, history, converged = min((minimise(chain, start, stop) for start in starts), key=lambda o: o.history[-1])
    # Beyond the outermost samples nothing pulls, so the least acceleration is none.
    before, after = (slerp_through(times[inside], frames, t) for t in (times[: inside.start], times[inside.stop :]))
    return Outcome(np.concatenate([before, frames, after]), history, converged)


def smooth(times: ArrayLike, q: ArrayLike, cutoff: float) -> Array:
    """Smooth the orientations `q` (K, ..., 4) measured at `times` (K,), without lag.

    `cutoff` is in cycles per unit of time: Hz for seconds and for datetime64. A small oscillation of
    frequency f keeps 1/(1 + (f/cutoff)⁴) of its amplitude, and steady rotation is unchanged.
    NaN and zero rows are gaps, which are filled. The result is unit and has no sign flips.
    """
    given = as_sequence(q, "q", 4)
    scaled = Clock(times, len(given), "q").elapsed * (2 * np.pi * as_number(cutoff, "cutoff", positive=True))
    samples = normalize(as_tracks(given, FLOAT64))
    empty = np.isnan(samples[..., 0]).all(axis=0)
    if empty.any():
        where = place(np.unravel_index(np.argmax(empty), given.shape[1:-1]))
        raise ValueError(f"q has no rotation to smooth{' in track ' * bool(where)}{where}: every row is NaN or zero")

    def run(track: int, stop: Flag) -> Outcome:
        return _smooth_track(scaled, contiguous(samples[:, track]), stop)

    outcomes = interruptible(run, samples.shape[1], brief=samples.size < 4 * BRIEF_WORK)
    warn_unless_converged([o.converged for o in outcomes], "smooth", "look for outliers, or raise the cutoff")
    for track, outcome in enumerate(outcomes):
        samples[:, track] = outcome.frames
    return unflip(samples).reshape(given.shape).astype(float_type([given]), copy=False)
