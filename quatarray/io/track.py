"""One object's motion over time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.checks import FLOAT64, Array, as_operand
from ..keyframes import resample
from .channel import Channel, Interpolation


@dataclass(eq=False)
class Track:
    """One object's rotation over time."""

    name: str
    times: Array
    """Seconds, (K,), float64."""
    keys: Array
    """(K, 4), scalar first, with the values as stored: not normalised, and NaN or zero in a gap."""
    interpolation: Interpolation | None = None
    """What the file prescribes between keys. Only glTF does."""
    tangents: Array | None = None
    """For CUBICSPLINE: each key's incoming and outgoing dq/dt, (K, 2, 4)."""
    positions: Array | None = None
    """(K, 3), in the file's unit, if it holds a position beside each key. NaN in a gap."""

    def sample(self, times: ArrayLike) -> Array:
        """Unit quaternions at `times` (seconds) as a player shows them: by `interpolation`, or else by slerp.

        Of two keys at one time, the later counts.
        """
        is_cubic = self.interpolation == "CUBICSPLINE" and self.tangents is not None
        intervals = np.diff(self.times)
        has_cuts = intervals.size and intervals.min() == 0
        if not is_cubic and not has_cuts:
            method = "step" if self.interpolation == "STEP" else "slerp"
            return resample(self.times, self.keys, times, method, extrapolate="hold")
        own = checked(self)
        wanted = as_operand(times, "times")
        channel = Channel(own.name, "rotation", own.times, own.keys, own.interpolation, own.tangents)
        return channel.sample(wanted.reshape(-1)).reshape(*wanted.shape, 4)


def _floats(track: Track, field: str, row: tuple[int, ...]) -> Array:
    value = getattr(track, field)
    if type(value) is np.ndarray and value.dtype == FLOAT64 and value.shape[1:] == row:
        return value
    return np.asarray(as_operand(value, f"the {field} of track {track.name!r}", row), FLOAT64)


def checked(track: Track) -> Track:
    """With float64 arrays that fit together. Positions that were left behind by a change of the times are dropped."""
    times = _floats(track, "times", ())
    keys = _floats(track, "keys", (4,))
    if times.ndim != 1 or keys.shape != (len(times), 4) or not len(times) or not np.isfinite(times).all():
        raise ValueError(
            f"track {track.name!r} needs finite times (K,) and keys (K, 4), not {times.shape}, {keys.shape}"
        )
    positions = track.positions
    if positions is not None:
        positions = _floats(track, "positions", (3,))
        if positions.ndim != 2:
            raise ValueError(f"track {track.name!r} needs positions (K, 3), not {positions.shape}")
        if len(positions) != len(times):
            positions = None
    return Track(track.name, times, keys, track.interpolation, track.tangents, positions)


def with_own_arrays(track: Track) -> Track:
    tangents = None if track.tangents is None else track.tangents.copy()
    positions = None if track.positions is None else track.positions.copy()
    return Track(track.name, track.times.copy(), track.keys.copy(), track.interpolation, tangents, positions)


def is_authored(track: Track | Channel) -> bool:
    """Whether the file prescribes jumps or tangents, which the keys alone do not describe."""
    return track.interpolation in ("STEP", "CUBICSPLINE")


def even_step(times: Array) -> float | None:
    """The spacing of two or more evenly spaced times."""
    step = float(times[-1] - times[0]) / max(len(times) - 1, 1)
    is_even = step > 0 and np.abs(times - times[0] - step * np.arange(len(times))).max() <= 1e-4 * step + 5e-7
    return step if is_even else None


def has_rotation(keys: Array) -> NDArray[np.bool_]:
    # Reductions along an axis of four are slow, so the four flags of a row are read as one number.
    finite = np.ascontiguousarray(np.isfinite(keys)).view(np.uint32)[..., 0]
    not_zero = np.ascontiguousarray(keys != 0).view(np.uint32)[..., 0]
    return np.asarray((finite == 0x01010101) & (not_zero != 0))
