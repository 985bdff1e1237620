"""Tracks on one clock go through each step together, as one array."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..._engine.checks import Array, Indices
from ..channel import Interpolation
from ..cleaning import report_missing, take
from ..cuts import cuts_in
from ..pace import Pace, pace_of
from ..track import Track, has_rotation


@dataclass(frozen=True, eq=False)
class Group:
    """J tracks with the same K times and the same interpolation."""

    tracks: list[Track]
    indices: list[list[int]]
    """Where each is in the clip. A track that shares its very arrays with others stands for them all."""
    rows: Indices | None = None
    """Which rows of the clip's tracks these are, if not all."""

    @property
    def times(self) -> Array:
        return self.tracks[0].times

    @property
    def interpolation(self) -> Interpolation | None:
        return self.tracks[0].interpolation

    @property
    def span(self) -> tuple[float, float]:
        return float(self.times[0]), float(self.times[-1])

    @cached_property
    def keys(self) -> Array:
        """(K, J, 4). Never change it in place."""
        if len(self.tracks) == 1:
            return self.tracks[0].keys[:, None]
        return np.stack([track.keys for track in self.tracks], axis=1)

    @cached_property
    def good(self) -> NDArray[np.bool_]:
        """(K, J): which rows have a rotation."""
        return has_rotation(self.keys)

    @cached_property
    def cuts(self) -> Indices:
        return cuts_in(self.times, self.interpolation)

    @cached_property
    def pace(self) -> Pace | None:
        """Authored key frames have none."""
        return pace_of(self.times) if self.interpolation is None else None

    def row_in_clip(self, row: int) -> int:
        return row if self.rows is None else int(self.rows[row])

    def take(self, rows: Indices, times: Array | None = None) -> Self:
        tracks = [take(track, rows) for track in self.tracks]
        if times is not None:
            tracks = [replace(track, times=times) for track in tracks]
        return replace(self, tracks=tracks, rows=rows if self.rows is None else self.rows[rows])

    def only(self, members: list[int]) -> Self:
        return replace(self, tracks=[self.tracks[j] for j in members], indices=[self.indices[j] for j in members])

    def by_missing_rows(self) -> list[Self]:
        """Parts whose tracks lack the same rows."""
        if self.good.all():
            return [self]
        parts = defaultdict(list)
        for j in range(len(self.tracks)):
            parts[self.good[:, j].tobytes()].append(j)
        return [self.only(members) for members in parts.values()]

    def without_missing(self) -> Self:
        """For tracks that lack the same rows."""
        good = self.good[:, 0]
        return self if good.all() or not good.any() else self.take(np.flatnonzero(good))

    def report_missing(self) -> None:
        if not self.good.all():
            for track, good in zip(self.tracks, self.good.T, strict=True):
                report_missing(track, good)


def grouped(tracks: list[Track]) -> list[Group]:
    twins = defaultdict(list)
    for index, track in enumerate(tracks):
        arrays = (track.times, track.keys, track.tangents, track.positions if track.interpolation is None else None)
        twins[track.interpolation, *map(id, arrays)].append(index)
    groups: list[Group] = []
    candidates: dict[object, list[Group]] = defaultdict(list)
    for indices in twins.values():
        track = tracks[indices[0]]
        alike = candidates[track.interpolation, len(track.times), track.times[0], track.times[-1]]
        group = next((group for group in alike if np.array_equal(group.times, track.times)), None)
        if group is None:
            group = Group([], [])
            alike.append(group)
            groups.append(group)
        group.tracks.append(track)
        group.indices.append(indices)
    return groups
