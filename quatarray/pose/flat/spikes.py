"""Find the rows of a track of vectors that jump away from it and back."""

import numpy as np
from numpy.typing import NDArray

from ..._engine.checks import FLOAT64, Array
from ..._series.scans import as_tracks
from ...filters.medians import running_median

_LONGEST_RUN = 5  # rows
_ROWS = 2 * _LONGEST_RUN + 1  # whose median a run cannot carry away
_STEPS = 2 * (_LONGEST_RUN + 2) + 1  # likewise, though a run spoils one step more than it has rows
_FAR = _LONGEST_RUN + 1  # usual steps: a run can move the median of the good rows beside it by its own length


def _spikes_among(times: Array, x: Array) -> NDArray[np.bool_]:
    """Motion that does not turn back is its own running median, however fast it is and whatever the clock does."""
    middles = running_median(x, _ROWS)
    miss = np.linalg.norm(x - middles, axis=1)
    usual_step = running_median(np.linalg.norm(np.diff(x, axis=0), axis=1), _STEPS)
    # The first and last rows lie off the middle of their window, perhaps by a long time.
    window_times = np.pad(times[_LONGEST_RUN:-_LONGEST_RUN], _LONGEST_RUN, "edge")
    spans = np.diff(times)
    steps_off = np.abs(times - window_times) / max(np.median(spans), spans.mean())  # bunched stamps fool the median
    # Unlike the motion, noise does not add up over that time.
    drift = np.zeros(len(x))
    for rows, outer, inner in ((np.s_[:_LONGEST_RUN], 0, _STEPS), (np.s_[-_LONGEST_RUN:], -1, -1 - _STEPS)):
        drift[rows] = np.linalg.norm(middles[outer] - middles[inner]) / (_STEPS - _LONGEST_RUN)
    return miss > _FAR * np.append(usual_step, usual_step[-1]) + 2 * steps_off * drift


def spikes(times: Array, vectors: Array) -> NDArray[np.bool_]:
    """Which of `vectors` (K, ..., n) are outliers, in runs of up to five. Rows that are not finite are stepped over."""
    tracks = as_tracks(vectors, FLOAT64)
    found = np.zeros(tracks.shape[:2], bool)
    for track in range(tracks.shape[1]):
        rows = np.flatnonzero(np.isfinite(tracks[:, track]).all(axis=1))
        if len(rows) > _STEPS:
            found[rows, track] = _spikes_among(times[rows], tracks[rows, track])
    return found.reshape(vectors.shape[:-1])
