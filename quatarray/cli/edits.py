"""The commands that change a clip. Each returns what it has to report, if anything.

`converts` says that the clip is about to become a table of another kind, with one clock for all tracks.
"""

from argparse import Namespace
from dataclasses import replace

import numpy as np

from .._engine.checks import Array, Indices
from ..io import Clip, Track
from ..io.cleaning import gap_limit, take, without_missing, without_repeats
from ..io.document import document_of
from ..io.repairs import warn
from ..io.track import has_rotation
from ..keyframes import reduce_keys, resample
from ..optimize.smoothing import smooth
from ..rotations import distance
from .new_times import new_times


def _is_authored(track: Track) -> bool:
    """Whether the file prescribes jumps or tangents, which its keys alone do not describe."""
    return track.interpolation in ("STEP", "CUBICSPLINE")


def _resampled(track: Track, times: Array, method: str | None, max_gap: float | None) -> Track:
    limit, good = max_gap or gap_limit(track), without_missing(track)
    if _is_authored(track) or (track.interpolation and not method):
        if method:
            warn("STEP and CUBICSPLINE tracks follow their own interpolation, not --method")
        return Track(track.name, times, good.sample(times), "STEP" if track.interpolation == "STEP" else "LINEAR")
    pauses = np.diff(good.times)
    if limit and (pauses > limit).any():
        how = "held" if method == "step" else "bridged without overshoot"
        warn(
            f"{np.sum(pauses > limit)} gap(s) of more than {limit:.3g} s, the longest {pauses.max():.3g} s"
            f" from {good.times[pauses.argmax()]:.6g} s on: {how} (see --max-gap)"
        )
    keys = resample(good.times, good.keys, times, method or "spline", max_gap=limit, extrapolate="hold")
    return Track(track.name, times, keys, track.interpolation and ("STEP" if method == "step" else "LINEAR"))


def resample_clip(clip: Clip, arguments: Namespace, converts: bool) -> None:
    tracks = without_repeats(clip)
    clocks = new_times(clip, arguments, own_clocks=clip.format == "glTF" and not converts)
    clip.tracks = [
        _resampled(track, times, arguments.method, arguments.max_gap)
        for track, times in zip(tracks, clocks, strict=True)
    ]


def smooth_clip(clip: Clip, arguments: Namespace, converts: bool) -> None:
    clip.tracks = without_repeats(clip)
    for track in clip.tracks:
        if _is_authored(track):
            warn("STEP and CUBICSPLINE tracks are left as they are: resample first to smooth a CUBICSPLINE")
        else:
            without_missing(track)
            track.keys = smooth(track.times, track.keys, arguments.cutoff)


def _changes(track: Track, tolerance: float) -> Indices:
    """The keys of a STEP track that differ from the one being held."""
    kept = [0]
    for i in range(1, len(track.keys)):
        if i == len(track.keys) - 1 or distance(track.keys[kept[-1]], track.keys[i]) > tolerance:
            kept.append(i)
    return np.array(kept)


def _bridged(track: Track) -> Track:
    good, filled = has_rotation(track.keys)[:, None], without_missing(track)
    return track if good.all() else replace(track, keys=np.where(good, track.keys, filled.sample(track.times)))


def _thinned(tracks: list[Track], tolerance: float) -> list[Track]:
    """Tracks on one clock keep one set of keys."""
    first = tracks[0]
    if first.interpolation == "CUBICSPLINE":
        warn("CUBICSPLINE tracks are left as they are: resample first to reduce them")
        return tracks
    if first.interpolation == "STEP":
        return [take(first, _changes(first, tolerance))]
    kept = reduce_keys(first.times, np.stack([track.keys for track in tracks], axis=1), tolerance)
    return [take(track, kept) for track in tracks]


def reduce_clip(clip: Clip, arguments: Namespace, converts: bool) -> str:
    tracks, tolerance = [_bridged(track) for track in without_repeats(clip)], np.radians(arguments.tolerance)
    if not converts:
        document_of(clip).expect_thinning()
    clip.thinned = True
    is_gltf = clip.format == "glTF"
    one_clock = all(np.array_equal(t.times, tracks[0].times) and not _is_authored(t) for t in tracks)
    groups = [[track] for track in tracks] if is_gltf and not (converts and one_clock) else [tracks]
    # Room for the digits that the file will round away.
    rounding = 1e-6 if is_gltf or clip.format in ("npy", "npz") else 1e-11
    clip.tracks = [thin for group in groups for thin in _thinned(group, max(tolerance - rounding, 0.0))]
    worst = max(distance(new.sample(old.times), old.keys).max() for old, new in zip(tracks, clip.tracks, strict=True))
    before, after = (sum(len(track.keys) for track in group) for group in (tracks, clip.tracks))
    return f"kept {after} of {before} keys ({after / before:.1%}), worst error {np.degrees(worst):.4g} degrees"
