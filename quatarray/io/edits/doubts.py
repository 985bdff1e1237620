"""Warnings of data that no repair can be sure about.

These checks run on every job, so they use NumPy alone: a kernel more would lengthen every first run.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._engine.checks import Array, first_true
from ...algebra import conjugate, multiply, normalize
from ...conversions import to_rotvec
from ..angles import angles_from, dots, steps_of
from ..repairs import warn
from .groups import Group

_ODD_NORM = 0.02  # more than rounding to two decimals makes
_ODD_OVER_USUAL = 10
_SAMPLE = 1000  # rows that show what is usual
_RUSH = 10  # times the mean speed
_LEAST_STEP = np.radians(0.1)
_LEAST_SMEAR = np.radians(5)
_JUMP_OVER_STEP = 5
_AROUND = 6  # rows on each side of a jump, which show the motion there
_MOST_TRIED = 20  # of a track's largest corrections


def check_norms(group: Group, place: Callable[[int, int], str]) -> None:
    """Any norm will do, but one unlike all the others shows a corrupt cell."""
    norms = np.sqrt(dots(group.keys, group.keys))
    is_far = group.good & (np.abs(norms - 1) > _ODD_NORM)
    for member in np.flatnonzero(is_far.any(axis=0)):
        good = group.good[:, member]
        own = norms[:, member]
        sample = own[good][:: max(len(own) // _SAMPLE, 1)]
        usual = float(np.quantile(sample, 0.5, method="lower"))
        if not 0 < usual < np.inf:
            continue
        spread = float(np.quantile(np.abs(sample - usual), 0.75, method="lower"))
        is_odd = good & (np.abs(own - usual) > max(_ODD_NORM * usual, _ODD_OVER_USUAL * spread))
        if is_odd.any():
            (row,) = first_true(is_odd)
            warn(
                f"{place(row, int(member))}: track {group.tracks[member].name!r} has the norm {own[row]:.3g} where"
                f" others have {usual:.3g}, so a cell may be corrupt ({np.sum(is_odd)} such row(s), used as they are)"
            )


def check_bunches(group: Group) -> None:
    """Stamps of arrival show as a rush of motion within each bunch."""
    intervals = np.diff(group.times)
    if group.pace is None or not (bunched := group.pace.bunched(intervals)).any():
        return
    steps = steps_of(group.keys)
    is_recorded = intervals <= group.pace.gap
    mean_speeds = steps[is_recorded].sum(axis=0) / intervals[is_recorded].sum()
    plausible = np.maximum(_RUSH * mean_speeds * intervals[bunched, None], _LEAST_STEP)
    if (steps[bunched] > plausible).any():
        first = group.times[1:][bunched][0]
        warn(
            f"{np.sum(bunched)} stamp(s) are bunched, first at {first:.6g} s: they seem to tell when rows arrived, not"
            " when they were measured, so the timing of the motion is that uncertain"
        )


def _per_frame(steps: Array, times: Array, new_times: Array) -> Array:
    """The sum of `steps` (K - 1,) from each new time to the next."""
    return np.diff(np.interp(new_times, times, np.append(0, np.cumsum(steps))))


def check_half_turns(group: Group, new_times: Array) -> None:
    """A player takes the short way from frame to frame, which is backwards after more than half a turn.

    The group has no missing rows.
    """
    if len(group.times) < 3 or len(new_times) < 2 or group.interpolation == "STEP":
        return
    steps = steps_of(group.keys)
    steps[group.cuts - 1] = 0
    if _per_frame(steps.max(axis=1), group.times, new_times).max() <= np.pi:
        return
    for track, own_steps in zip(group.tracks, steps.T, strict=True):
        if _per_frame(own_steps, group.times, new_times).max() <= np.pi:
            continue
        # Jitter adds to the way, but cancels in the sum of the turns.
        keys = normalize(track.keys)
        turns = to_rotvec(multiply(keys[1:], conjugate(keys[:-1])))
        turns[group.cuts - 1] = 0
        angles = np.linalg.norm([_per_frame(part, group.times, new_times) for part in turns.T], axis=0)
        frame = int(angles.argmax())
        if angles[frame] > np.pi * (1 + 1e-9):
            rate = angles[frame] / np.pi / (new_times[frame + 1] - new_times[frame])
            warn(
                f"track {track.name!r} turns {np.degrees(angles[frame]):.0f} degrees between two new frames, from"
                f" {new_times[frame]:.6g} s on: it will play backwards or too slowly unless there are more than"
                f" {rate:.3g} frames a second"
            )


class Smear(NamedTuple):
    angle: float  # by which the row has moved
    row: int
    member: int


def _is_beside_jump(times: Array, keys: Array, row: int, correction: float) -> bool:
    """Quick motion is corrected much too, but takes several steps. So does what happens in a pause."""
    around = slice(max(row - _AROUND, 0), row + _AROUND + 1)
    steps = steps_of(keys[around])
    if len(steps) < 3:
        return False
    intervals = np.diff(times[around])
    steps /= np.maximum(intervals / np.median(intervals), 1)
    own = row - around.start
    jump = steps[max(own - 1, 0) : own + 1].max()
    runner_up = np.sort(steps)[-3]  # an outlier makes two jumps
    return bool(jump > max(correction / 2, _JUMP_OVER_STEP * runner_up))


def smears(group: Group, smoothed: Array, is_used: NDArray[np.bool_]) -> list[Smear]:
    """Of each track, the worst row that smoothing has moved far beyond its usual correction, because of a jump."""
    corrections = np.where(is_used, angles_from(smoothed, group.keys), 0)
    found = []
    for member in np.flatnonzero(corrections.max(axis=0) > _LEAST_SMEAR).tolist():
        rows = np.flatnonzero(is_used[:, member])
        own = corrections[rows, member]
        usual = np.median(own[:: max(len(own) // _SAMPLE, 1)])
        far = np.flatnonzero(own > max(_LEAST_SMEAR, _ODD_OVER_USUAL * usual))
        times = group.times[rows]
        keys = group.keys[rows, member]
        for row in far[np.argsort(-own[far])[:_MOST_TRIED]].tolist():
            if _is_beside_jump(times, keys, row, own[row]):
                found.append(Smear(float(own[row]), int(rows[row]), member))
                break
    return found
