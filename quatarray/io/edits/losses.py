"""What a reduction has cost, measured against the input as it was read."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...rotations import distance as angle_between
from ..cleaning import take
from ..repairs import warn
from ..retiming import known_positions
from ..track import Track, has_rotation
from .draft import Draft
from .filling import positions_at

_NOTICEABLE = 1e-5  # of a path's size


def _shown_rows(old: Track, new: Track) -> NDArray[np.bool_]:
    """All rows as read, but for the earlier side of a cut: it is kept, and at its time the later side shows."""
    is_shown = np.ones(len(old.times), bool)
    repeats = np.flatnonzero(np.diff(old.times) == 0)
    if old.interpolation is None:
        repeats = repeats[np.isin(old.times[repeats], new.times[1:][np.diff(new.times) == 0])]
    is_shown[repeats] = False
    return is_shown


def _worst_angle(old: Track, new: Track) -> float:
    rows = _shown_rows(old, new) & has_rotation(old.keys)
    old = old if rows.all() else take(replace(old, positions=None), rows)
    return float(angle_between(new.sample(old.times), old.keys).max(initial=0))


def _worst_shift(old: Track, new: Track) -> tuple[float, float]:
    """How far the path has moved, and its size."""
    if old.positions is None or new.positions is None:
        return 0.0, 0.0
    rows = _shown_rows(old, new) & known_positions(old)
    old = old if rows.all() else take(old, rows)
    if old.positions is None or not rows.any():
        return 0.0, 0.0
    errors = positions_at(new, old.times, 0.0) - old.positions
    size = max(float(np.ptp(coordinate)) for coordinate in old.positions.T)
    return float(np.sqrt(np.fmax.reduce(np.einsum("ki,ki->k", errors, errors), initial=0))), size


def _doubt_coordinates(draft: Draft, new: Track) -> None:
    """A path that is no track's positions loses its rows all the same."""
    times = draft.clip.tracks[0].times
    errors = {}
    for name, values in draft.document.coordinates().items():
        if len(values) != len(times):  # an earlier edit has changed the rows
            return
        is_known = np.isfinite(values)
        is_kept = is_known & np.isin(times, new.times)
        if is_kept.any():
            error = np.abs(np.interp(times, times[is_kept], values[is_kept]) - values)[is_known].max()
            if error > _NOTICEABLE * np.ptp(values[is_known]):
                errors[name] = error
    if errors:
        listed = ", ".join(f"{name} by up to {error:.4g}" for name, error in errors.items())
        warn(f"the path loses rows too, which moves {listed}: bound that with --position-columns and --distance")


def measured(draft: Draft, tracks: list[Track], has_distance: bool) -> dict[str, Any]:
    distinct = [indices[0] for group in draft.groups for indices in group.indices]
    pairs = [(draft.clip.tracks[index], tracks[index]) for index in distinct]
    report: dict[str, Any] = {
        "keys_before": sum(len(track.times) for track in draft.clip.tracks),
        "keys": sum(len(track.times) for track in tracks),
        "angle": max(_worst_angle(old, new) for old, new in pairs),
    }
    # An animation's translations have keys of their own, which stay.
    shifts = {old.name: _worst_shift(old, new) for old, new in pairs if old.interpolation is None}
    if any(size for _, size in shifts.values()) or has_distance:
        name = max(shifts, key=lambda name: shifts[name][0], default=None)
        report |= {"shift": 0.0 if name is None else shifts[name][0], "track": name}
    if not has_distance and any(shift > _NOTICEABLE * size > 0 for shift, size in shifts.values()):
        warn(
            f"the positions of track {report['track']!r} lose rows too, and the path that is left is up to"
            f" {report['shift']:.4g} off: bound that with --distance (distance=)"
        )
    if not draft.has_positions:
        _doubt_coordinates(draft, tracks[0])
    return report
