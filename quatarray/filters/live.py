"""The 1€ filter: smoothing that needs no later sample, for a whole track or a sample at a time."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiler.cache import Compiled
from .._compiler.inline import inline
from .._compiler.memory import load_quat, load_vec, store
from .._engine.checks import FLOAT64, Array, as_number, as_operand, as_sequence, contiguous, float_type
from .._series.clock import Clock
from .._series.scans import as_tracks
from ..scalar import live
from .samples import is_rotation

_step = inline(live.one_euro)
_SETTINGS = 3  # the state starts with them; then come each track's quaternion, its rate and the time of both
_PER_TRACK = 8
_WHOLE = (int, np.int64, np.uint64)  # np.integer would include timedelta64


def _new_state(settings: tuple[float, float, float], tracks: int) -> Array:
    return np.concatenate([settings, np.full(tracks * _PER_TRACK, np.nan)])


def _as_settings(min_cutoff: float, beta: float, d_cutoff: float) -> tuple[float, float, float]:
    return (
        as_number(min_cutoff, "min_cutoff", positive=True),
        as_number(beta, "beta"),
        as_number(d_cutoff, "d_cutoff", positive=True),
    )


@Compiled
def _advance(state: Array, times: Array, q: Array, out: Array) -> None:
    """`q` and `out` are flat, with a quaternion for each time and track."""
    min_cutoff, beta, d_cutoff = load_vec(state, 0)
    memory = state[_SETTINGS:]
    tracks = len(memory) // _PER_TRACK
    for k in range(len(times)):
        for track in range(tracks):
            previous = load_quat(memory, 2 * track)
            x, y, z, then = load_quat(memory, 2 * track + 1)
            sample = load_quat(q, k * tracks + track)
            result, (x, y, z) = _step(previous, (x, y, z), sample, times[k] - then, min_cutoff, beta, d_cutoff)
            store(out, k * tracks + track, result)
            if is_rotation(sample):
                store(memory, 2 * track, result)
                store(memory, 2 * track + 1, (x, y, z, times[k]))


def one_euro(
    times: ArrayLike, q: ArrayLike, min_cutoff: float = 1.0, beta: float = 0.0, d_cutoff: float = 1.0
) -> Array:
    """Filter the orientations `q` (K, ..., 4) at `times` (K,) as if they came live: no result depends on a later row.

    This is the 1€ filter of Casiez, Roussel and Vogel: a first-order low-pass filter whose cutoff is `min_cutoff` plus
    `beta` times the angular speed in radians per unit of time. The speed is itself filtered at `d_cutoff`.
    Lower `min_cutoff` for less jitter at rest; raise `beta` for less lag in motion.

    A NaN or zero row repeats the result before it; before a track's first rotation the result is NaN.
    """
    settings = _as_settings(min_cutoff, beta, d_cutoff)
    given = as_sequence(q, "q", 4)
    elapsed = Clock(times, len(given), "q").elapsed
    rows = as_tracks(given, FLOAT64)
    result = np.empty(given.size)
    _advance(_new_state(settings, rows.shape[1]), elapsed, rows.reshape(-1), result)
    return result.reshape(given.shape).astype(float_type([given]), copy=False)


class OneEuro:
    """`one_euro` for live data, with the same bits. One object serves one stream, of any number of tracks.

    >>> live = OneEuro(min_cutoff=1.0, beta=0.5)
    >>> live.filter(0.0, [2, 0, 0, 0])
    array([1., 0., 0., 0.])
    """

    def __init__(self, min_cutoff: float = 1.0, beta: float = 0.0, d_cutoff: float = 1.0) -> None:
        self._settings = _as_settings(min_cutoff, beta, d_cutoff)
        self.reset()

    def __repr__(self) -> str:
        return "OneEuro(min_cutoff={}, beta={}, d_cutoff={})".format(*self._settings)

    def reset(self) -> None:
        """Forget all samples, so that the next starts a new stream."""
        self._shape: tuple[int, ...] | None = None
        self._origin: Any = None
        self._last: Any = None  # the last time, as given
        self._now = np.full(1, -np.inf)  # the same, counted from the first

    def filter(self, t: Any, q: ArrayLike) -> Array:
        """The filtered orientations for the samples `q` (..., 4) at the time `t`, which is later than the last."""
        is_ready = type(q) is np.ndarray and q.shape == self._shape and q.dtype == FLOAT64
        given: Any = q if is_ready else as_operand(q, "q", (4,))
        if self._shape is None:
            self._start(t, given.shape)
        elif given.shape != self._shape:
            raise ValueError(f"q must have shape {self._shape}, as before, not {given.shape}: reset() for a new stream")

        now = self._since_start(t)
        if not self._now[0] < now < math.inf:
            fault = f"does not come after {self._last}" if math.isfinite(now) else "is not finite"
            raise ValueError(f"t = {t} {fault}: times must increase, so skip this sample or reset()")
        self._now[0] = now
        self._last = t
        result = np.empty(given.shape)
        _advance.unchecked(None, self._state, self._now, contiguous(given).reshape(-1), result.reshape(-1))
        return result if is_ready else result.astype(float_type([given]), copy=False)

    def _start(self, t: Any, shape: tuple[int, ...]) -> None:
        if np.ndim(t):
            raise ValueError(f"t must be one time, not of shape {np.shape(t)}: use one_euro for a whole track")
        self._clock = Clock([t], 1, "q")
        self._state = _new_state(self._settings, math.prod(shape[:-1]))
        self._shape = shape
        self._origin = float(t) if isinstance(t, float) else int(t) if isinstance(t, _WHOLE) else None

    def _since_start(self, t: Any) -> float:
        if isinstance(t, float) and type(self._origin) is float:
            return t - self._origin
        if isinstance(t, _WHOLE) and type(self._origin) is int:
            return float(int(t) - self._origin)
        elapsed = self._clock.read(t, "t")[1]
        if elapsed.ndim:
            raise ValueError(f"t must be one time, not of shape {elapsed.shape}: use one_euro for a whole track")
        return float(elapsed)
