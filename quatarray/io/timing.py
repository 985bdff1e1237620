"""A clip's times at their finest, and on one clock for a table.

Float64 seconds since 1970 are only good to 0.2 µs. So edits and writers count from the file's first stamp however the
clip was read, and give the same bytes either way.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from .._engine.checks import Array
from .._series.instants import snapped
from .document import Contents, Timing, source_of
from .track import Track, checked


def _rounding(times: Array, shift: float) -> float:
    return 2 * float(np.spacing(max(abs(shift), np.abs(times).max()))) if shift else 0.0


def _still_holds(timing: Timing, clip: Contents) -> bool:
    """Whether nobody has changed the tracks' times since."""
    shift = float(timing.origin - clip.origin)
    return len(timing.times) == len(clip.tracks) and all(
        fine.shape == track.times.shape and np.abs(fine + shift - track.times).max() <= _rounding(track.times, shift)
        for fine, track in zip(timing.times, clip.tracks, strict=True)
    )


def finest(clip: Contents) -> Contents:
    """The same clip, checked, with its times from the best origin that is known."""
    clip = replace(clip, tracks=[checked(track) for track in clip.tracks])
    timing = clip.timing
    document = source_of(clip)
    if timing is None and document and not clip.origin and (relative := document.relative_times()):
        timing = Timing(*relative, rows=None)
    if timing is None or not _still_holds(timing, clip):
        return replace(clip, timing=None)
    if timing.origin == clip.origin:
        return clip
    tracks = [replace(track, times=fine) for track, fine in zip(clip.tracks, timing.times, strict=True)]
    return replace(clip, tracks=tracks, origin=timing.origin, timing=timing)


def counted_from(origin: Fraction, fine_origin: Fraction, fine: Array, stamps: Array) -> Array:
    """`fine` times, counted from `origin`. Those that are among the sorted `stamps` get their very bits."""
    shift = float(fine_origin - origin)
    return snapped(fine + shift, stamps, _rounding(stamps, shift)) if shift else fine


def on_one_clock(clip: Contents) -> Contents:
    """For a table: the tracks of an edited animation, each with times of its own, as played in shared rows."""
    rows = clip.timing.rows if clip.timing else None
    if rows is None:
        return clip

    def played(track: Track) -> Track:
        if np.array_equal(track.times, rows):
            return track
        return Track(track.name, rows, track.sample(rows), track.interpolation)

    return replace(clip, tracks=[played(track) for track in clip.tracks])
