"""Smoothing: Spring's energy with a pull towards the samples."""

import numpy as np
from numpy.typing import ArrayLike

from .._engine.checks import FLOAT64, Array, as_number, as_sequence, contiguous, first_true, float_type, place
from .._engine.threads import Flag, interruptible
from .._series.clock import Clock
from .._series.scans import as_tracks, unflip
from ..algebra import normalize
from ..rotations import distance
from .chain import make_chain
from .frames import BRIEF_WORK, slerp_through, warn_unless_converged
from .newton import Outcome, minimise
from .starts import spins_across_gaps, through_means


def _time_shares(times: Array) -> Array:
    """The time each sample stands for: half the way to each neighbour, but not far into a gap."""
    spans, longest_nearby = np.diff(times), np.zeros(len(times) - 1)
    for shift in range(1, 17):
        np.maximum(longest_nearby[shift:], spans[:-shift], out=longest_nearby[shift:])
        np.maximum(longest_nearby[:-shift], spans[shift:], out=longest_nearby[:-shift])
    halves = 0.5 * (np.minimum(spans, 10 * longest_nearby) if len(spans) > 1 else spans)
    return np.concatenate([halves, [0.0]]) + np.concatenate([[0.0], halves])


def _with_more_nodes(times: Array, wanted: Array) -> Array:
    """Add the wanted times where the rows are too sparse to carry a spin."""
    after = np.searchsorted(times, wanted)
    room = np.minimum(times[after] - wanted, wanted - times[after - 1])
    return np.union1d(
        times, wanted[room > 0.25 * np.minimum(np.diff(wanted, prepend=-np.inf), np.diff(wanted, append=np.inf))]
    )


def _smooth_track(times: Array, q: Array, stop: Flag) -> Outcome:
    """`times` are in units of τ = 1/(2π·cutoff), and `q` is unit or NaN."""
    good = np.flatnonzero(~np.isnan(q[:, 0]))
    if len(good) == 1:
        return Outcome(np.tile(q[good], (len(q), 1)), np.zeros(1), True)
    known_times, known, nodes = times[good], q[good], times[good[0] : good[-1] + 1]
    spin_times, spins = spins_across_gaps(known_times, known)
    starts = []
    if len(spins):
        nodes, order = _with_more_nodes(nodes, spin_times), np.argsort(np.concatenate([known_times, spin_times]))
        guides = (np.concatenate(pair)[order] for pair in ((known_times, spin_times), (known, spins)))
        starts.append(slerp_through(next(guides), next(guides), nodes))
    if distance(known[:-1], known[1:]).max() > 1:
        starts.append(through_means(known_times, known, nodes))
    samples, attraction = slerp_through(known_times, known, nodes), np.zeros(len(nodes))
    attraction[np.searchsorted(nodes, known_times)] = _time_shares(known_times)
    chain = make_chain(np.diff(nodes), np.zeros(len(nodes), bool), samples=samples, attraction=attraction)
    best = min((minimise(chain, start, stop) for start in [samples.copy(), *starts]), key=lambda o: o.history[-1])
    # Beyond the outermost samples nothing pulls, so the least acceleration is none.
    return best._replace(frames=slerp_through(nodes, best.frames, times))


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
        where = place(first_true(empty.reshape(given.shape[1:-1])))
        raise ValueError(f"q has no rotation to smooth{' in track ' * bool(where)}{where}: every row is NaN or zero")

    def run(track: int, stop: Flag) -> Outcome:
        return _smooth_track(scaled, contiguous(samples[:, track]), stop)

    outcomes = interruptible(run, samples.shape[1], brief=samples.size < 4 * BRIEF_WORK)
    warn_unless_converged([o.converged for o in outcomes], "smooth", "look for outliers, or raise the cutoff")
    for track, outcome in enumerate(outcomes):
        samples[:, track] = outcome.frames
    return unflip(samples).reshape(given.shape).astype(float_type([given]), copy=False)
