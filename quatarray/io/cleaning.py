"""What real recordings need before a curve can go through them: stamps in order, and rows with a rotation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._engine.checks import Array, Indices, first_true
from ..rotations import distance
from .channel import Interpolation, with_cuts
from .document import Contents, source_of
from .pace import pace_of
from .repairs import warn
from .track import Track, has_rotation

Place = Callable[[int], str]

_LATE_ROWS = 10  # a row that is further out of place did not merely arrive late
_LEAST_CUT = np.radians(1)
_SURE_CUT = np.radians(20)
_CUT_OVER_STEP = 5


def gap_limit(track: Track) -> float | None:
    """A pause longer than this is a gap in a recording. Authored key frames have none."""
    pace = pace_of(track.times) if track.interpolation is None else None
    return pace.gap if pace else None


def place_of(clip: Contents, track: int, row: int) -> str:
    """In the file, unless an edit has changed the rows since."""
    document = source_of(clip) if clip.report is None else None
    return document.place(row, track) if document else f"key {row}"


def _disorder(times: Array, place: Place) -> str:
    """Sorting mends rows that are out of order, but would shuffle two runs of a clock into each other."""
    intervals = np.diff(times)
    row = first_true(intervals < 0)[0] + 1
    usual = float(np.median(np.abs(intervals)))
    drop = times[row - 1] - times[row]
    is_far = drop > _LATE_ROWS * usual
    starts_over = row > 1 and times[row] <= times[0] + usual / 2
    if np.median(intervals) < 0 or not (is_far or starts_over):
        return f"{place(row)}: time goes backwards: sort the rows by time"
    is_too_early = row + 1 < len(times) and times[row + 1] > times[row - 1]
    is_too_late = row > 1 and times[row] > times[row - 2]
    if is_too_early or is_too_late:
        stray = row if is_too_early else row - 1
        return f"{place(stray)}: time goes backwards, as this one stamp is far from its neighbours: mend or delete it"
    return f"{place(row)}: time goes backwards by {drop:.6g} s, where the clock restarts: split the file there"


def require_order(times: Array, place: Place) -> None:
    if (np.diff(times) < 0).any():
        raise ValueError(_disorder(times, place))


def _are_cuts(keys: Array, firsts: Indices, lasts: Indices) -> NDArray[np.bool_]:
    """Rows repeat a stamp when the clock is coarse, too. Then they differ by no more than other neighbours do."""
    jump = distance(keys[firsts], keys[lasts])
    before = distance(keys[np.maximum(firsts - 1, 0)], keys[firsts])
    after = distance(keys[lasts], keys[np.minimum(lasts + 1, len(keys) - 1)])
    ordinary = np.nan_to_num(np.fmax(before, after)) * (lasts - firsts)[:, None]
    threshold = np.clip(_CUT_OVER_STEP * ordinary, _LEAST_CUT, _SURE_CUT)
    can_cut = np.isfinite(jump).all(axis=1) & (lasts == firsts + 1)
    return np.asarray(can_cut & (jump > threshold).any(axis=1))


def _rows_of_recording(times: Array, keys: Array, place: Place) -> Indices:
    is_last = np.append(np.diff(times) > 0, True)
    is_first = np.append(True, is_last[:-1])
    firsts = np.flatnonzero(is_first & ~is_last)
    lasts = np.flatnonzero(is_last & ~is_first)
    is_cut = _are_cuts(keys, firsts, lasts)
    kept = is_last.copy()
    kept[firsts[is_cut]] = True
    if not is_cut.all():
        warn(f"{np.sum(~kept)} repeated time stamp(s), first at {place(int(firsts[~is_cut][0]) + 1)}: kept the last")
    if is_cut.any():
        where = place(int(lasts[is_cut][0]))
        warn(f"{np.sum(is_cut)} repeated time stamp(s) with a jump, first at {where}: kept as a cut")
    return np.flatnonzero(kept)


def _rows_of_animation(times: Array, keys: Array, has_tangents: bool, place: Place) -> tuple[Indices, Array]:
    """Authored keys make a cut however little they differ."""
    repeats = np.flatnonzero(np.diff(times) == 0)
    is_copy = (distance(keys[repeats], keys[repeats + 1]) == 0).all(axis=1) & (not has_tangents)
    outcome = "kept the last" if is_copy.all() else "kept as a cut"
    warn(f"{len(repeats)} repeated time stamp(s), first at {place(int(repeats[0]) + 1)}: {outcome}")
    distinct = np.delete(np.arange(len(times)), repeats[is_copy])
    rows, new_times = with_cuts(times[distinct])
    return distinct[rows], new_times


def rows_in_order(
    times: Array, keys: Array, interpolation: Interpolation | None, place: Place
) -> tuple[Indices, Array] | None:
    """The rows of `keys` (K, J, 4) to keep and their times, or None if the stamps increase as they are.

    Of rows with one stamp the last is kept, and at a cut the first too.
    """
    if (np.diff(times) > 0).all():
        return None
    require_order(times, place)
    if interpolation is not None:
        return _rows_of_animation(times, keys, interpolation == "CUBICSPLINE", place)
    rows = _rows_of_recording(times, keys, place)
    return rows, times[rows]


def without_repeats(clip: Contents) -> list[Track]:
    """Tracks whose times increase, for one curve to go through. Of a table's cut, only the later side is left."""
    tracks = []
    for index, track in enumerate(clip.tracks):
        place = partial(place_of, clip, index)
        if order := rows_in_order(track.times, track.keys[:, None], track.interpolation, place):
            rows, times = order
            track = take(replace(take(track, rows), times=times), np.append(np.diff(times) > 0, True))
        tracks.append(track)
    return tracks


def take(track: Track, rows: NDArray[np.bool_ | np.int64] | slice) -> Track:
    tangents = None if track.tangents is None else track.tangents[rows]
    positions = None if track.positions is None else track.positions[rows]
    return replace(track, times=track.times[rows], keys=track.keys[rows], tangents=tangents, positions=positions)


def report_missing(track: Track, good: NDArray[np.bool_]) -> None:
    if good.all():
        return
    if not good.any():
        raise ValueError(f"track {track.name!r} has no rotation in any row that is kept")
    first = track.times[first_true(~good)[0]]
    count = np.sum(~good)
    warn(f"track {track.name!r} has a gap of {count} row(s) without a rotation, first at {first:.6g} s: bridged")


def without_missing(track: Track) -> Track:
    good = has_rotation(track.keys)
    report_missing(track, good)
    return track if good.all() else take(track, good)
