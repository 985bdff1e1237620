"""The seam between a file's format and a clip: readers give `Contents`, and a `Document` writes them again."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine.checks import FLOAT64, Array
from .._series import instants
from .track import Channel, Track

Column = NDArray[Any]  # numbers, or the text of cells as objects
Files = dict[Path, Iterable[bytes]]

UNEVEN = "{} holds only evenly spaced frames: write a .csv or .npz file"
MAX_KEYS = 50_000_000  # in all tracks of a clip together


class Skeleton(NamedTuple):
    """Joints in the order of `Clip.poses`."""

    names: list[str]
    parents: NDArray[np.int64]
    """Each joint's parent, or -1 for a root."""


@dataclass(eq=False)
class Contents:
    """The data of a `Clip`. Stored clips may lack the later fields, so those need plain defaults."""

    tracks: list[Track]
    format: str = "table"
    """"table", "TUM", "EuRoC", "KITTI", "npy", "npz", "BVH" or "glTF"."""
    notes: list[str] = field(default_factory=list)
    """What the reader inferred."""
    origin: Fraction = Fraction(0)
    """The instant in seconds that the tracks' times count from."""
    _document: "Document | None" = field(default=None, repr=False)
    thinned: bool = field(default=False, repr=False, kw_only=True)
    """Rows were dropped, not resampled: those that are left keep their times and their frame numbers."""


class Reduction(NamedTuple):
    """A skeleton with fewer keys, and what that cost when played as it will be stored."""

    clip: Contents
    keys_before: int  # in all channels
    keys_after: int
    worst_shift: float
    worst_joint: str


class Document(ABC):
    """All of a file, in a form that can be written again around changed tracks.

    It never changes once read, because a clip and its edited copies share it.
    """

    unit = Fraction(1)  # seconds in one unit of the file's own time stamps
    rate_error = 0.0  # how much of its rate the file has rounded away, as a fraction
    decimal_comma = False
    own_clocks = False  # whether each track may have times of its own

    @abstractmethod
    def writes(self, path: Path) -> bool:
        """Whether the path names this same kind of file."""

    @abstractmethod
    def encode(self, clip: Contents, path: Path) -> Files:
        """A track's `positions` replace the file's, unless they are None or still the very values that were read."""

    def companions(self) -> list[Path]:
        """The other files that belong to this one, such as buffers and images."""
        return []

    def blur(self, clip: Contents) -> float:
        """`instants.blur` in seconds, for the type and the digits that the file keeps its stamps in."""
        first, last = span_of(clip)
        return instants.blur(first, last, FLOAT64)

    def snap(self, times: Array, origin: Fraction) -> Array:
        """The nearest times that the file can hold."""
        return times

    def shifted(self, seconds: Fraction) -> "Document | None":
        """A copy whose stamps are all later by `seconds`, or None if the format has no clock to set."""
        return None

    def expect_thinning(self) -> None:
        """Raise if this kind of file cannot lose rows."""
        return

    def place(self, row: int) -> str:
        return f"key {row}"

    def other_columns(self, clip: Contents) -> dict[str, Column]:
        """What can come along into a table of another kind, at the clip's times."""
        return {}

    def time_column(self, clip: Contents) -> tuple[str, Column]:
        return "time_s", float(clip.origin) + shared_times(clip)

    def skeleton(self) -> Skeleton | None:
        return None

    def poses(self, clip: Contents, times: Array | None, world: bool, animation: int | str) -> Array:
        """(K, J, 7) for the skeleton's joints, from the clip's tracks. Asked only if there is a skeleton."""
        raise NotImplementedError

    def reduced(self, clip: Contents, tolerance: float | None, distance: float, shell: float | None) -> Reduction:
        """Few keys that move no joint more than `distance`. Asked only if there is a skeleton."""
        raise NotImplementedError

    def translations(self) -> list[Channel]:
        """The positions that no track holds."""
        return []

    def with_translations(self, channels: list[Channel]) -> "Document":
        """A copy with these in the place of `translations()`."""
        return self


def source_of(clip: Contents) -> Document | None:
    """None for a clip that was made by hand."""
    return clip._document


def span_of(clip: Contents) -> tuple[float, float]:
    """The first and the last time of all tracks."""
    first = min(float(track.times[0]) for track in clip.tracks)
    last = max(float(track.times[-1]) for track in clip.tracks)
    return first, last


def document_of(clip: Contents) -> Document:
    if clip._document is None:
        raise ValueError("this clip was not read from a file")
    return clip._document


def shared_times(clip: Contents) -> Array:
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


def require_tracks(clip: Contents, count: int) -> None:
    if len(clip.tracks) != count:
        raise ValueError(f"the file has {count} tracks but the clip has {len(clip.tracks)}: write a new Clip(tracks)")
