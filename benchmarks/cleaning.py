"""Cleaning's errors beside a Butterworth filter's, and its times: `python -m benchmarks.cleaning [FILE ...]`.

Each file is taken as the truth, and spoiled. Without files, a made-up motion is.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfiltfilt

import quatarray as qa
from quatarray import io
from quatarray._engine.checks import Array

from .suite.motions import clip, recording
from .timing import machine, print_table, race

NOISES = (0.5, 2.0)  # degrees an axis
WILD_SHARE = 0.02
CUTOFF = 5.0  # Hz, for the times
LIVE_CALLS = 10_000


def butterworth(rate: float, cutoff: float) -> Callable[[Array], Array]:
    """Of order 2, forward and backward, on components without sign flips. It takes the stamps to be even."""
    sections = butter(2, cutoff, fs=rate, output="sos")

    def filtered(q: Array) -> Array:
        result = sosfiltfilt(sections, q, axis=0)
        return np.asarray(result / np.linalg.norm(result, axis=-1, keepdims=True))

    return filtered


def with_wild_rows(q: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The rotations, and weights that know which rows are still good."""
    is_wild = rng.random(q.shape[:-1]) < WILD_SHARE
    result = q.copy()
    result[is_wild] = qa.random(int(is_wild.sum()), rng)
    return result, 1.0 - is_wild


def load(path: Path) -> tuple[Array, Array]:
    tracks = io.read(path, relative=True).tracks
    # The first frame of a motion capture is often a rest pose.
    times, first = np.unique(tracks[0].times[1:], return_index=True)
    return times, np.stack([track.keys[1:][first] for track in tracks], axis=1)


def errors(times: Array, truth: Array, noise: float) -> list[float]:
    """RMS degrees. A best cutoff is found for each track, by looking at the truth."""
    rng = np.random.default_rng(0)
    noisy = qa.multiply(truth, qa.from_rotvec(rng.normal(0, np.radians(noise), (*truth.shape[:-1], 3))))
    wild, weights = with_wild_rows(noisy, rng)
    rate = 1 / float(np.median(np.diff(times)))
    cutoffs = np.geomspace(rate / 1000, 0.45 * rate, 60)

    def least_error(*results: Array) -> float:
        squares = [np.mean(qa.distance(result, truth) ** 2, axis=0) for result in results]
        return float(np.degrees(np.sqrt(np.mean(np.min(squares, axis=0)))))

    def best_butterworth(q: Array) -> float:
        # In `unflip`, a wild row can turn the sign of all that follow: the filter is spared that.
        aligned = q * np.sign(qa.dot(q, qa.unflip(truth)))[..., None]
        return least_error(*(butterworth(rate, cutoff)(aligned) for cutoff in cutoffs))

    return [
        best_butterworth(noisy),
        least_error(*(qa.smooth(times, noisy, cutoff) for cutoff in cutoffs)),
        least_error(qa.smooth(times, noisy, "auto")),
        best_butterworth(wild),
        least_error(qa.smooth(times, wild, "auto", robust=True)),
        least_error(qa.smooth(times, wild, "auto", weights=weights)),
    ]


def print_errors(truths: dict[str, tuple[Array, Array]]) -> None:
    header = ["Recording", "Noise", "Butterworth, best", "`smooth`, best", '`"auto"`']
    header += ["2% wild: Butterworth, best", '`"auto"`, `robust`', '`"auto"`, wild rows known']
    rows = [
        [name, f"{noise}°", *(f"{error:.3f}" for error in errors(*truth, noise))]
        for name, truth in truths.items()
        for noise in NOISES
    ]
    print_table(header, rows)


def time_ratios(times: Array, q: Array) -> list[str]:
    wild, _ = with_wild_rows(q, np.random.default_rng(0))
    plain, robust, auto = race(
        [
            lambda: qa.smooth(times, q, CUTOFF),
            lambda: qa.smooth(times, wild, CUTOFF, robust=True),
            lambda: qa.smooth(times, q, "auto"),
        ]
    )
    return [f"{robust / plain:.1f}×", f"{auto / plain:.1f}×"]


def live_microseconds() -> float:
    times, q = recording(LIVE_CALLS)
    samples = list(zip(times.tolist(), q, strict=True))

    def stream() -> None:
        live = qa.OneEuro(beta=0.5)
        for t, sample in samples:
            live.filter(t, sample)

    return 1e6 * race([stream])[0] / LIVE_CALLS


def print_times() -> None:
    header = ["Job", "`robust` over plain", '`"auto"` over plain']
    jobs = {"10⁶ rows": recording(), "600 rows × 60 joints": clip()}
    print_table(header, [[name, *time_ratios(*job)] for name, job in jobs.items()])
    print(f"OneEuro.filter: {live_microseconds():.1f} µs a call")


if __name__ == "__main__":
    qa.set_num_threads(1)
    print(machine(), end="\n\n")
    print_errors({path.name: load(path) for path in map(Path, sys.argv[1:])} or {"made up": recording(5000)})
    print_times()
