"""What real recordings need before a curve can go through them: repeated stamps, missing rows, pauses."""

from dataclasses import replace

import numpy as np

from .._engine.checks import Array, first_true
from .document import Contents, document_of
from .repairs import warn
from .track import Track, has_rotation

_GAP_FACTOR = 10


def usual_interval(times: Array) -> float | None:
    intervals = np.diff(times)
    return float(np.median(intervals[intervals > 0])) if (intervals > 0).any() else None


def gap_limit(track: Track) -> float | None:
    """A pause longer than this is a gap in a recording. Authored key frames have none."""
    usual = usual_interval(track.times)
    return _GAP_FACTOR * usual if usual and track.interpolation is None else None


def without_repeats(clip: Contents) -> list[Track]:
    """Of rows with the same stamp the last is kept."""
    tracks = []
    for track in clip.tracks:
        intervals = np.diff(track.times)
        if (intervals < 0).any():
            where = document_of(clip).place(first_true(intervals < 0)[0] + 1)
            raise ValueError(f"{where}: time goes backwards: sort the rows by time")
        kept = np.append(intervals > 0, True)
        if not kept.all():
            where = document_of(clip).place(first_true(~kept)[0] + 1)
            warn(f"{np.sum(~kept)} repeated time stamp(s), first at {where}: kept the last")
            track = take(track, kept)
        tracks.append(track)
    return tracks


def take(track: Track, rows: np.typing.NDArray[np.bool_ | np.int64]) -> Track:
    tangents = None if track.tangents is None else track.tangents[rows]
    return replace(track, times=track.times[rows], keys=track.keys[rows], tangents=tangents)


def without_missing(track: Track) -> Track:
    good = has_rotation(track.keys)
    if good.all():
        return track
    if not good.any():
        raise ValueError(f"track {track.name!r} has no rotation in any row that is kept")
    first = track.times[first_true(~good)[0]]
    warn(
        f"track {track.name!r} has a gap of {np.sum(~good)} row(s) without a rotation, first at {first:.6g} s: bridged"
    )
    return take(track, good)
