"""What a file holds."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.checks import Array, as_operand
from ..algebra import normalize
from ..keyframes import resample
from ..optimize.frames import locate

Column = NDArray[Any]  # numbers, or the text of cells as objects
Files = dict[Path, Iterable[bytes]]

UNEVEN = "{} holds only evenly spaced frames: write a .csv or .npz file"
MAX_KEYS = 50_000_000  # in all tracks of a clip together


@dataclass(eq=False)
class Track:
    """One object's rotation over time."""

    name: str
    times: Array
    """Seconds, (K,), float64."""
    keys: Array
    """(K, 4), scalar first, with the values as stored: not normalised, and NaN or zero in a gap."""
    interpolation: Literal["STEP", "LINEAR", "CUBICSPLINE"] | None = None
    """What the file prescribes between keys. Only glTF does."""
    tangents: Array | None = None
    """For CUBICSPLINE: each key's incoming and outgoing dq/dt, (K, 2, 4)."""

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


@dataclass(eq=False)
class Clip:
    """A file's rotation tracks, and all else that it held.

    Change a track's `keys`, or its `times` and `keys`, and `write` carries the rest along.
    """

    tracks: list[Track]
    format: str = "table"
    """"table", "TUM", "EuRoC", "KITTI", "npy", "npz", "BVH" or "glTF"."""
    notes: list[str] = field(default_factory=list)
    """What the reader inferred."""
    origin: Fraction = Fraction(0)
    """The instant in seconds that the tracks' times count from."""
    _document: "Document | None" = field(default=None, repr=False)


class Document(ABC):
    """All of a file, in a form that can be written again around changed tracks."""

    unit = Fraction(1)  # seconds in one unit of the file's own time stamps
    rate_error = 0.0  # how much of its rate the file has rounded away, as a fraction
    decimal_comma = False

    @abstractmethod
    def writes(self, path: Path) -> bool:
        """Whether the path names this same kind of file."""

    @abstractmethod
    def encode(self, clip: Clip, path: Path) -> Files: ...

    def snap(self, times: Array, origin: Fraction) -> Array:
        """The nearest times that the file can hold."""
        return times

    def expect_thinning(self) -> None:
        """Rows are about to be dropped, not resampled: keep their times, or raise if that cannot be."""
        return

    def place(self, row: int) -> str:
        return f"key {row}"

    def other_columns(self, clip: Clip) -> dict[str, Column]:
        """What can come along into a table of another kind, at the clip's times."""
        return {}

    def time_column(self, clip: Clip) -> tuple[str, Column]:
        return "time_s", float(clip.origin) + shared_times(clip)


def document_of(clip: Clip) -> Document:
    if clip._document is None:
        raise ValueError("this clip was not read from a file")
    return clip._document


def shared_times(clip: Clip) -> Array:
    if not clip.tracks:
        raise ValueError("there are no rotation tracks to write")
    times = clip.tracks[0].times
    for track in clip.tracks[1:]:
        if not np.array_equal(track.times, times):
            raise ValueError(
                f"tracks {clip.tracks[0].name!r} and {track.name!r} have different times, but this format has"
                " one clock for all: resample them to the same times"
            )
    return times


def require_tracks(clip: Clip, count: int) -> None:
    if len(clip.tracks) != count:
        raise ValueError(f"the file has {count} tracks but the clip has {len(clip.tracks)}: write a new Clip(tracks)")


def even_step(times: Array) -> float | None:
    """The spacing of two or more evenly spaced times."""
    step = float(times[-1] - times[0]) / max(len(times) - 1, 1)
    is_even = step > 0 and np.abs(times - times[0] - step * np.arange(len(times))).max() <= 1e-4 * step + 5e-7
    return step if is_even else None


def has_rotation(keys: Array) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(keys).all(axis=-1) & keys.any(axis=-1))
