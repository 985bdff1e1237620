"""One object's motion over time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.checks import Array, as_operand
from ..algebra import normalize
from ..keyframes import resample
from ..optimize.frames import locate
from .channel import Interpolation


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
        """Unit quaternions at `times` (seconds) as a player shows them: by `interpolation`, or else by slerp."""
        if self.interpolation != "CUBICSPLINE" or self.tangents is None or len(self.times) < 2:
            method = "step" if self.interpolation == "STEP" else "slerp"
            return resample(self.times, self.keys, times, method, extrapolate="hold")
        i, fractions = locate(self.times, np.clip(as_operand(times, "times"), self.times[0], self.times[-1]))
        u, span = fractions[..., None], np.diff(self.times)[i, None]
        from_start = (1 + 2 * u) * self.keys[i] + u * span * self.tangents[i, 1]
        from_end = (3 - 2 * u) * self.keys[i + 1] - (1 - u) * span * self.tangents[i + 1, 0]
        return normalize((1 - u) ** 2 * from_start + u**2 * from_end)


def even_step(times: Array) -> float | None:
    """The spacing of two or more evenly spaced times."""
    step = float(times[-1] - times[0]) / max(len(times) - 1, 1)
    is_even = step > 0 and np.abs(times - times[0] - step * np.arange(len(times))).max() <= 1e-4 * step + 5e-7
    return step if is_even else None


def has_rotation(keys: Array) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(keys).all(axis=-1) & keys.any(axis=-1))
