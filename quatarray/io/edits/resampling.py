"""A clip at new times."""

import numpy as np

from ..._engine.checks import Array, as_number
from ...keyframes import family_of
from ..document import Contents
from ..repairs import warn
from .clocks import shift_clock, use_exact_clock
from .doubts import check_bunches
from .draft import Draft
from .groups import Group
from .new_times import NewTimes, Times
from .resampler import Resampler


def _without_gaps(resampler: Resampler, groups: list[Group], times: Array) -> Array:
    """A row holds all tracks, so it goes if any of them would have to be made up."""
    is_kept = np.ones(len(times), bool)
    for group in groups:
        for part in group.by_missing_rows():
            known = part.without_missing()
            is_kept &= resampler.new_times.is_within(times, known.span)
            is_kept &= ~resampler.gaps(part, known.times).cover(times, resampler.draft.blur)
    if not is_kept.any():
        raise ValueError("--skip-gaps leaves nothing: every new time is outside the data or in a gap (see --max-gap)")
    return times[is_kept]


def _clocks(resampler: Resampler, skips: bool) -> list[tuple[list[Group], Array]]:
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
    shift_clock(draft, time_offset)
    if fps is not None:
        use_exact_clock(draft, as_number(fps, "fps", positive=True))
    _check_flags(draft, method, max_gap, skip_gaps, times is not None)
    for group in draft.groups:
        check_bunches(group)
    poses = draft.wants_poses(poses, "left as they are" if draft.document.keeps_end else "joined by straight lines")
    resampler = Resampler(draft, NewTimes(draft, fps, frames, times, skip_gaps), method, max_gap, poses)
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
