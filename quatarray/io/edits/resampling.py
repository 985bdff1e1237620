"""A clip at new times."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..._engine.checks import Array, as_number
from ..._series.instants import snapped
from ...keyframes import family_of, resample
from ..channel import Channel, Interpolation
from ..cuts import cuts_in, joined, pieces_with_times
from ..document import Contents
from ..repairs import warn
from ..track import Track, is_authored
from .doubts import check_bunches, check_half_turns
from .draft import Draft, Result
from .filling import bridged, position_channel, positions_at
from .gaps import Gaps, gaps_in
from .groups import Group
from .new_times import NewTimes, Times


@dataclass(frozen=True)
class _Resampler:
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
        known = _known(group)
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
    return len(times) <= len(stamps) and np.array_equal(stamps.take(np.searchsorted(stamps, times), mode="clip"), times)


def _known(group: Group) -> Group:
    """Without the rows that its tracks lack."""
    good = group.good[:, 0]
    return group if good.all() or not good.any() else group.take(np.flatnonzero(good))


def _without_gaps(resampler: _Resampler, groups: list[Group], times: Array) -> Array:
    """A row holds all tracks, so it goes if any of them would have to be made up."""
    is_kept = np.ones(len(times), bool)
    for group in groups:
        for part in group.by_missing_rows():
            known = _known(part)
            is_kept &= resampler.new_times.is_within(times, known.span)
            is_kept &= ~resampler.gaps(part, known.times).cover(times, resampler.draft.blur)
    if not is_kept.any():
        raise ValueError("--skip-gaps leaves nothing: every new time is outside the data or in a gap (see --max-gap)")
    return times[is_kept]


def _clocks(resampler: _Resampler, skips: bool) -> list[tuple[list[Group], Array]]:
    """The groups that share new times, with those."""
    groups = resampler.draft.groups
    sharing = [[group] for group in groups] if resampler.draft.document.own_clocks else [groups] * bool(groups)
    asked = [resampler.times_for(shared[0].times, shared[0].interpolation) for shared in sharing]
    if not skips:
        return list(zip(sharing, asked, strict=True))
    kept = [_without_gaps(resampler, shared, times) for shared, times in zip(sharing, asked, strict=True)]
    total = sum(map(len, asked)) + resampler.new_times.outside
    if left_out := total - sum(map(len, kept)):
        warn(f"left out {left_out} of {total} new times, which lie outside the data or in a gap")
    return list(zip(sharing, kept, strict=True))


def _shift_clock(draft: Draft, seconds: float) -> None:
    offset = Fraction(repr(float(seconds)))
    document = draft.document.shifted(offset)
    if document is None:
        warn("--time-offset (time_offset=) does not apply: this file has no clock to shift")
        return
    draft.document = document
    draft.clip = replace(draft.clip, origin=draft.clip.origin + offset)


def _check_flags(draft: Draft, method: str | None, max_gap: float | None, skips: bool, is_listed: bool) -> None:
    is_animation = all(track.interpolation for track in draft.clip.tracks)
    if is_animation and max_gap and not method and not skips:
        warn("--max-gap (max_gap=) does not apply: without --method, an animation is played as it is")
    if is_animation and skips and not max_gap and not is_listed:
        warn("--skip-gaps (skip_gaps=) does not apply: without --max-gap, an animation has no gaps")


def resampled(
    clip: Contents,
    *,
    fps: float | None,
    frames: int | None,
    times: Times | None,
    method: str | None,
    max_gap: float | None,
    skip_gaps: bool,
    poses: bool,
    time_offset: float,
) -> Contents:
    if sum(wanted is not None for wanted in (fps, frames, times)) != 1:
        raise TypeError("give one of fps, frames and times")
    if method is not None:
        family_of(method)
    if max_gap is not None:
        max_gap = as_number(max_gap, "max_gap", positive=True)
    draft = Draft(clip)
    if not clip.tracks and not (poses and draft.has_positions):
        return draft.unchanged()
    if as_number(abs(time_offset) if isinstance(time_offset, int | float | np.number) else time_offset, "time_offset"):
        _shift_clock(draft, time_offset)
    if fps is not None:
        draft.document, tracks = draft.document.on_exact_clock(draft.clip.tracks, as_number(fps, "fps", positive=True))
        draft.clip = replace(draft.clip, tracks=tracks)
    _check_flags(draft, method, max_gap, skip_gaps, times is not None)
    for group in draft.groups:
        check_bunches(group)
    poses = draft.wants_poses(poses, "left as they are" if draft.document.keeps_end else "joined by straight lines")
    resampler = _Resampler(draft, NewTimes(draft, fps, frames, times, skip_gaps), method, max_gap, poses)
    clocks = _clocks(resampler, skip_gaps)
    tracks = draft.tracks_of(
        resampler.group(part, new_times, skip_gaps)
        for groups, new_times in clocks
        for group in groups
        for part in group.by_missing_rows()
    )
    shared = None if draft.document.own_clocks else clocks[0][1]
    draft.edit_translations((lambda channel: resampler.translation(channel, shared)) if poses else None)
    draft.rows = None
    if draft.document.own_clocks and draft.has_skeleton and clocks:
        stamps = draft.groups[0].times
        rows = resampler.new_times.over(resampler.new_times.whole, stamps, keeps_end=False)
        draft.rows = _without_gaps(resampler, draft.groups[:1], rows) if skip_gaps and len(clocks) == 1 else rows
    return draft.finish(tracks, {"keys": sum(len(track.times) for track in tracks)}, thinned=False)
