"""A clip with fewer keys."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._engine.checks import Array, Indices, as_number
from ..._series.reduction import few_keys
from ...algebra import normalize
from ...rotations import distance as angle_between
from ..cleaning import take
from ..cuts import pieces
from ..document import Contents
from ..repairs import warn
from ..track import Track
from .draft import Draft
from .filling import bridged, with_lost_positions
from .groups import Group
from .losses import measured

# Room for the digits that a file rounds away: in radians, and as a part of the largest coordinate.
_BINARY_ROUNDING = 1e-6  # it may hold float32
_TEXT_ROUNDING = 1e-11
_BINARY_FORMATS = ("gltf", "npy", "npz", "parquet", "feather", "arrow")


def _changes(track: Track, tolerance: float) -> Indices:
    """The keys of a STEP track that differ from the one being held, and the last."""
    kept = [0]
    for row in np.flatnonzero((track.keys[1:] != track.keys[:-1]).any(axis=1)) + 1:
        if angle_between(track.keys[kept[-1]], track.keys[row]) > tolerance:
            kept.append(int(row))
    return np.union1d(kept, [len(track.keys) - 1])


def _with_whole_paths(group: Group) -> Group:
    """A row that is kept must have a position, or the path could not be played through it."""

    def filled(track: Track) -> Track:
        return replace(track, positions=with_lost_positions(track, np.ones(len(track.times), bool)))

    return replace(group, tracks=[filled(track) for track in group.tracks])


def _paths(group: Group) -> Array | None:
    """(K, P, 3), of the tracks that have one."""
    paths = [track.positions for track in group.tracks if track.positions is not None]
    paths = [path for path in paths if np.isfinite(path).all()]
    if not paths:
        return None
    return paths[0][:, None] if len(paths) == 1 else np.stack(paths, axis=1)


def _few_rows(group: Group, tolerance: float | None, distance: float | None, rounding: float) -> Indices:
    """One set for all its tracks."""
    if group.interpolation == "CUBICSPLINE":
        warn("CUBICSPLINE tracks are left as they are: resample first to reduce them")
        return np.arange(len(group.times))
    allowed = np.inf if tolerance is None else max(tolerance - rounding, 0.0)
    if group.interpolation == "STEP":
        return _changes(group.tracks[0], allowed)
    rotations = None if tolerance is None else normalize(group.keys)
    paths = None if distance is None else _paths(group)
    if rotations is None and paths is None:
        return np.arange(len(group.times))
    reach = 0.0 if distance is None or paths is None else max(distance - rounding * np.abs(paths).max(), 0.0)
    kept = []
    for rows in pieces(group.cuts, len(group.times)):
        own = few_keys(
            group.times[rows],
            rotations=None if rotations is None else rotations[rows],
            tolerance=allowed,
            vectors=None if paths is None else paths[rows],
            distance=reach,
        )
        kept.append(rows.start + own)
    return np.concatenate(kept)


def _thinned(draft: Draft, groups: list[Group], tolerance: float | None, distance: float | None) -> list[Track]:
    rounding = _BINARY_ROUNDING if draft.clip.format.lower() in _BINARY_FORMATS else _TEXT_ROUNDING
    results = []
    for group in groups:
        is_animation = group.interpolation is not None
        for part in [group.only([j]) for j in range(len(group.tracks))] if is_animation else [group]:
            rows = _few_rows(part, tolerance, distance, rounding)
            results.append((part, [take(track, rows) for track in part.tracks]))
    return draft.tracks_of(results)


def _usable_distance(draft: Draft, tolerance: float | None, distance: float | None) -> float | None:
    if distance is None or draft.has_skeleton or draft.has_positions:
        return distance
    cause = "there are no positions (see --position-columns)"
    if tolerance is None:
        raise ValueError(f"--distance (distance=) does not apply: {cause}, so give --tolerance")
    warn(f"--distance (distance=) does not apply: {cause}")
    return None


def _table_rows(draft: Draft, tracks: list[Track]) -> Array | None:
    """An animation that could become a table before still can: each track is exact at all tracks' times."""
    has_one_clock = len(draft.groups) == 1 or draft.rows is not None
    if not has_one_clock or not tracks or any(track.interpolation != "LINEAR" for track in tracks):
        return None
    return np.unique(np.concatenate(list({id(track.times): track.times for track in tracks}.values())))


def reduced(clip: Contents, *, tolerance: float | None, distance: float | None, shell: float | None) -> Contents:
    if tolerance is None and distance is None:
        raise TypeError("give a tolerance, a distance or both")
    tolerance = None if tolerance is None else as_number(tolerance, "tolerance")
    distance = None if distance is None else as_number(distance, "distance")
    shell = None if shell is None else as_number(shell, "shell")
    draft = Draft(clip)
    is_by_joints = distance is not None and draft.has_skeleton
    if not clip.tracks and not is_by_joints:
        return draft.unchanged()
    distance = _usable_distance(draft, tolerance, distance)
    if shell is not None and not is_by_joints:
        warn("--shell (shell=) does not apply: it needs --distance and a skeleton")
    for group in draft.groups:
        group.report_missing()
    groups = [bridged(group, with_positions=not draft.has_skeleton) for group in draft.groups]
    draft.edit_translations(None)
    if distance is not None and is_by_joints:
        whole = draft.tracks_of((group, group.tracks) for group in groups)
        result = draft.document.reduced(whole, distance, shell, tolerance)
        draft.document = result.document
        tracks = result.tracks
        report: dict[str, Any] = {"keys_before": result.keys_before, "keys": result.keys_after, "angle": result.angle}
        report |= {"shift": result.shift, "joint": result.joint, "shell": result.shell}
    else:
        if distance is not None:
            groups = [_with_whole_paths(group) for group in groups]
        tracks = _thinned(draft, groups, tolerance, distance)
        report = measured(draft, tracks, distance is not None)
    draft.rows = _table_rows(draft, tracks)
    return draft.finish(tracks, report, thinned=True)
