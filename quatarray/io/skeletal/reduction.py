"""Fewer keys for all channels of a file, within a distance in world space."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._engine.checks import Indices, first_true
from ..channel import Channel
from ..repairs import warn
from ..text import clipped
from ..track import has_rotation
from .playback import Playback
from .rig import Rig, moves_a_joint
from .search import Search, changes, errors

_SHELL = 0.03  # of the skeleton's size
_MARGIN = 1e-6  # of a limit, for the rounding of whoever plays the result


class Limits(NamedTuple):
    distance: float
    shell: float
    tolerance: float | None


class Outcome(NamedTuple):
    channels: list[Channel]
    shift: float
    joint: int
    angle: float


def default_shell(rig: Rig, channels: list[Channel]) -> float:
    """A lone joint has no size. It counts as one unit, or its rotation would not matter at all."""
    moving = [channel for channel in channels if moves_a_joint(channel)]
    return _SHELL * (rig.size(moving) or 1.0)


def require_complete(channel: Channel) -> None:
    good = has_rotation(channel.values) if channel.kind == "rotation" else np.isfinite(channel.values).all(axis=1)
    if channel.tangents is not None:
        good &= np.isfinite(channel.tangents).all(axis=(1, 2))
    if not good.all():
        time = channel.times[first_true(~good)[0]]
        raise ValueError(f"{clipped(channel.name)} has no {channel.kind} at {time:.6g} s, so no shift can be measured")


def reduce_channels(
    rig: Rig, channels: list[Channel], limits: Limits, as_stored: Callable[[Channel], Channel], one_clock: bool
) -> Outcome:
    """Each animation on its own. `as_stored` rounds a channel as the file will."""
    by_animation = defaultdict(list)
    for index, channel in enumerate(channels):
        by_animation[channel.animation].append(index)
    reduced = list(channels)
    worst = Outcome(reduced, 0.0, 0, 0.0)
    for indices in by_animation.values():
        outcome = _reduce_animation(rig, [channels[index] for index in indices], limits, as_stored, one_clock)
        for index, channel in zip(indices, outcome.channels, strict=True):
            reduced[index] = channel
        farthest = max(worst, outcome, key=lambda each: each.shift)
        worst = Outcome(reduced, farthest.shift, farthest.joint, max(worst.angle, outcome.angle))
    if any(channel.interpolation == "CUBICSPLINE" for channel in reduced):
        warn("CUBICSPLINE channels that move are left as they are: resample first to reduce them")
    return worst


def _reduce_animation(
    rig: Rig, channels: list[Channel], limits: Limits, as_stored: Callable[[Channel], Channel], one_clock: bool
) -> Outcome:
    stored = [as_stored(channel.with_cuts()) for channel in channels]
    moving = [index for index, channel in enumerate(channels) if moves_a_joint(channel)]
    rows = {index: changes(channel) for index, channel in enumerate(stored) if not moves_a_joint(channel)}
    shift = 0.0
    joint = 0
    if moving:
        playback = Playback(rig, [channels[index].with_cuts() for index in moving], limits.shell)
        angle = np.inf if limits.tolerance is None else limits.tolerance * (1 - _MARGIN)
        search = Search(playback, [stored[i] for i in moving], limits.distance * (1 - _MARGIN), angle, one_clock)
        rows |= dict(zip(moving, search.rows(), strict=True))
        shifts, joints = playback.shifts()
        shift = float(shifts.max())
        joint = int(joints[shifts.argmax()])
    reduced = _with_span([_thinned(channel, rows[index]) for index, channel in enumerate(stored)], stored)
    angles = [
        errors("rotation", old.with_cuts().values, new.sample(old.with_cuts().times)).max()
        for old, new in zip(channels, reduced, strict=True)
        if old.kind == "rotation"
    ]
    return Outcome(reduced, shift, joint, float(max(angles, default=0.0)))


def _thinned(channel: Channel, rows: Indices) -> Channel:
    thinned = channel.take(rows)
    if len(rows) == 1 and channel.interpolation == "CUBICSPLINE":  # which needs two keys
        return replace(thinned, interpolation="LINEAR", tangents=None)
    return thinned


def _with_span(reduced: list[Channel], originals: list[Channel]) -> list[Channel]:
    """An animation lasts until its last key. If that went with a collapsed channel, this channel holds until then."""
    ends = [channel.times[-1] for channel in originals]
    if max(channel.times[-1] for channel in reduced) < max(ends):
        index = int(np.argmax(ends))
        held = reduced[index].take(np.zeros(2, np.int64))
        reduced[index] = replace(held, times=originals[index].times[[0, -1]])
    return reduced
