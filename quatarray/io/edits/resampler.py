"""Tracks and translations at new times, by the curve that suits each."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._engine.checks import Array
from ..._series.instants import snapped
from ...keyframes import resample
from ..channel import Channel, Interpolation
from ..cuts import cuts_in, joined, pieces_with_times
from ..repairs import warn
from ..track import Track, is_authored
from .doubts import check_half_turns
from .draft import Draft, Result
from .filling import bridged, position_channel, positions_at
from .gaps import Gaps, gaps_in
from .groups import Group
from .new_times import NewTimes


@dataclass(frozen=True)
class Resampler:
    draft: Draft
    new_times: NewTimes
    method: str | None
    max_gap: float | None
    poses: bool

    def gaps(self, group: Group, times: Array) -> Gaps:
        """Among `times`, which are those of the group's rows that have a value."""
        usual_limit = group.pace.gap if group.pace else None
        return gaps_in(times, self.max_gap or usual_limit, self.draft.blur)

    def times_for(self, stamps: Array, interpolation: Interpolation | None) -> Array:
        document = self.draft.document
        if not document.own_clocks:
            return self.new_times.over(self.new_times.whole, stamps, keeps_end=False)
        times = self.new_times.over((float(stamps[0]), float(stamps[-1])), stamps, document.keeps_end)
        cuts = cuts_in(stamps, interpolation)
        if interpolation is None or not len(cuts):
            return times
        # An animation's cut needs both its keys.
        return np.union1d(snapped(times, stamps[cuts], self.draft.blur), [stamps[cuts - 1], stamps[cuts]])

    def is_played(self, track: Track | Channel) -> bool:
        """Whether it follows the file's own interpolation."""
        if is_authored(track) and self.method:
            warn("STEP and CUBICSPLINE tracks follow their own interpolation, not --method")
        return is_authored(track) or (track.interpolation is not None and not self.method)

    def interpolation_after(self, before: Interpolation | None) -> Interpolation | None:
        if before is None:
            return None
        return "STEP" if before == "STEP" or (before == "LINEAR" and self.method == "step") else "LINEAR"

    def along(self, curve: Any, track: Track | Channel, values: Array, times: Array, max_gap: float | None) -> Array:
        """`values` at the new `times`, by a `curve` such as `resample` from cut to cut."""
        stamps = track.times
        method = self.method or ("slerp" if track.interpolation else "auto")
        if method != "step" and _are_among(times, stamps):
            method = "slerp"  # every curve goes through its keys, and this one needs no fitting
        parts = []
        for rows, wanted in pieces_with_times(stamps, cuts_in(stamps, track.interpolation), times, self.draft.blur):
            at = snapped(times[wanted], stamps[rows], self.draft.blur) if method == "step" else times[wanted]
            parts.append(curve(stamps[rows], values[rows], at, method, max_gap=max_gap, extrapolate="hold"))
        return joined(parts)

    def played(self, track: Track | Channel, times: Array) -> Array:
        is_step = track.interpolation == "STEP"
        return track.sample(snapped(times, track.times, self.draft.blur) if is_step else times)

    def vectors(self, channel: Channel, times: Array, limit: float | None) -> Array:
        from ...pose.flat import resample_vectors

        is_known = np.isfinite(channel.values).all(axis=1)
        if not is_known.any():
            return np.full((len(times), 3), np.nan)
        known = channel if is_known.all() else channel.take(np.flatnonzero(is_known))
        if self.is_played(known):
            return self.played(known, times)
        max_gap = gaps_in(known.times, limit, self.draft.blur).max_gap
        return self.along(resample_vectors, known, known.values, times, max_gap)

    def translation(self, channel: Channel, times: Array | None) -> Channel:
        """Of a skeleton, at `times` or else at its own new ones."""
        if times is None:
            times = self.times_for(channel.times, channel.interpolation)
        values = self.vectors(channel, times, self.max_gap)
        interpolation = self.interpolation_after(channel.interpolation)
        return replace(channel, times=times, values=values, interpolation=interpolation, tangents=None)

    def positions(self, track: Track, times: Array, limit: float | None) -> Array | None:
        if track.positions is None or self.draft.has_skeleton:
            return None
        if self.poses:
            return self.vectors(position_channel(track), times, limit)
        return positions_at(track, times, self.draft.blur)

    def group(self, group: Group, times: Array, skips: bool) -> Result:
        """Its tracks lack the same rows."""
        group.report_missing()
        known = group.without_missing()
        gaps = self.gaps(group, known.times)
        is_played = self.is_played(group.tracks[0])
        interpolation = self.interpolation_after(group.interpolation)
        if not skips and not is_played:
            gaps.report("held" if self.method == "step" else "bridged without overshoot")
        if np.array_equal(times, group.times):
            same = bridged(group, with_positions=not self.draft.has_skeleton)
            return group, [replace(track, interpolation=interpolation, tangents=None) for track in same.tracks]
        check_half_turns(known, times)
        if is_authored(group.tracks[0]):
            keys = [self.played(track, times) for track in known.tracks]
        else:
            keys = list(self.along(resample, known.tracks[0], known.keys, times, gaps.max_gap).swapaxes(0, 1))
        return group, [
            Track(track.name, times, own, interpolation, positions=self.positions(track, times, gaps.limit))
            for track, own in zip(group.tracks, keys, strict=True)
        ]


def _are_among(times: Array, stamps: Array) -> bool:
    if len(times) > len(stamps):
        return False
    tries = times[:10], times  # the first few nearly always say no
    return all(np.array_equal(stamps.take(np.searchsorted(stamps, some), mode="clip"), some) for some in tries)
