"""Values for the rows that lack them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..._engine.checks import Array
from ..channel import Channel
from ..cleaning import take
from ..cuts import cuts_in, joined, pieces_with_times
from ..retiming import follow_positions, known_positions
from ..track import Track
from .groups import Group


def position_channel(track: Track) -> Channel:
    """A track's positions, NaN where they were lost."""
    assert track.positions is not None
    is_known = known_positions(track)
    values = track.positions if is_known.all() else np.where(is_known[:, None], track.positions, np.nan)
    return Channel(track.name, "translation", track.times, values)


def positions_at(track: Track, times: Array, blur: float) -> Array:
    """By straight lines, from cut to cut."""
    cuts = cuts_in(track.times, track.interpolation)
    parts = pieces_with_times(track.times, cuts, times, blur)
    return joined([follow_positions(take(track, rows), times[wanted]) for rows, wanted in parts])


def with_lost_positions(track: Track, is_lost: NDArray[np.bool_]) -> Array | None:
    """A row that is given a rotation must not keep the zeros or NaNs that stood for its position."""
    if track.positions is None or not is_lost.any():
        return track.positions
    rows = np.flatnonzero(is_lost & ~known_positions(track))
    if not len(rows):
        return track.positions
    positions = track.positions.copy()
    positions[rows] = positions_at(track, track.times[rows], 0.0)
    return positions


def bridged(group: Group, with_positions: bool) -> Group:
    """Rows without a rotation get the one that is played there. All other rows stay as they are."""
    if group.good.all():
        return group
    tracks = []
    for track, good in zip(group.tracks, group.good.T, strict=True):
        keys = track.keys.copy()
        keys[~good] = take(track, good).sample(track.times[~good])
        positions = with_lost_positions(track, ~good) if with_positions else track.positions
        tracks.append(replace(track, keys=keys, positions=positions))
    return replace(group, tracks=tracks)
