"""A clip without its jitter."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._engine.checks import FLOAT64, Array, as_number, first_true, to_array
from ...filters.rejection import can_judge
from ...filters.samples import FEWEST_TO_JUDGE
from ...filters.smoothing import clean, smooth_vectors
from ...pose.flat.spikes import spikes
from ..channel import Channel
from ..cleaning import place_of
from ..cuts import cuts_in, joined, pieces
from ..document import Contents
from ..repairs import warn
from ..track import Track, is_authored
from .doubts import check_bunches, smears
from .draft import Draft, Result, place_in
from .filling import bridged, position_channel, with_lost_positions
from .groups import Group
from .rewording import in_words_of_clip, with_flags

Cutoff = float | Literal["auto"]
Weights = ArrayLike | str | None
Piece = tuple[Array, Array, NDArray[np.bool_]]  # keys, cutoffs (NaN where none could be chosen), rejected rows

_LEFT_ALONE = "STEP and CUBICSPLINE tracks are left as they are: resample first to smooth a CUBICSPLINE"


def _column(draft: Draft, name: str) -> NDArray[Any]:
    columns = draft.document.other_columns(draft.clip)
    if name not in columns:
        raise ValueError(f"--weights (weights=): there is no column {name!r} among {', '.join(columns) or 'none'}")
    if columns[name].dtype.kind not in "biuf":
        raise ValueError(f"--weights (weights=): the column {name!r} holds more than numbers")
    weights = np.nan_to_num(columns[name].astype(FLOAT64), posinf=np.inf)  # an empty cell is no confidence
    is_bad = (weights < 0) | np.isinf(weights)
    if is_bad.any():
        row = first_true(is_bad)[0]
        raise ValueError(
            f"--weights (weights=): {place_of(draft.clip, 0, row)}: {name!r} is {weights[row]},"
            " but weights must be finite and not negative"
        )
    return weights


def _weights_of(draft: Draft, weights: Weights) -> Array | None:
    """(K, tracks)."""
    if weights is None:
        return None
    given = _column(draft, weights) if isinstance(weights, str) else to_array(weights, "weights")
    tracks = draft.clip.tracks
    lengths = {len(track.times) for track in tracks}
    if len(lengths) != 1:
        raise ValueError("weights need tracks that have the same number of keys")
    shape = (lengths.pop(), len(tracks))
    if given.shape not in (shape, shape[:1]):
        raise ValueError(f"weights must have shape {shape[:1]} or {shape}, not {given.shape}")
    return np.broadcast_to(given.reshape(shape[0], -1), shape)


@dataclass(frozen=True)
class _Smoother:
    draft: Draft
    cutoff: Cutoff
    weights: Array | None
    robust: bool
    closed: bool
    poses: bool
    cutoffs: dict[int, float] = field(default_factory=dict)
    """By the track's place in the clip, as is `rejected`."""
    rejected: dict[int, list[int]] = field(default_factory=dict)
    smeared: list[tuple[float, str, str]] = field(default_factory=list)
    """The angle, the place and the name, for each track in which a jump was smoothed."""

    def is_loop(self, cuts: NDArray[np.int64]) -> bool:
        if self.closed and len(cuts):
            warn("--closed (closed=) does not apply to a track with a cut")
        return self.closed and not len(cuts)

    def cleaned(self, group: Group, rows: slice, weights: Array | None, robust: bool) -> Piece:
        def place(row: int, member: int) -> str:
            return place_in(self.draft.clip, group, rows.start + row, member)

        names = [track.name for track in group.tracks]
        try:
            result = clean(group.times[rows], group.keys[rows], self.cutoff, weights, robust, self.is_loop(group.cuts))
        except ValueError as error:
            raise ValueError(in_words_of_clip(str(error), names, place)) from None
        for doubt in result.doubts:
            warn(in_words_of_clip(doubt, names, place))
        return result.q, result.cutoffs, result.rejected

    def piece(self, group: Group, rows: slice, weights: Array | None) -> Piece:
        """What lies between two cuts."""
        keys = group.keys[rows]
        needs_judging = self.robust or self.cutoff == "auto"
        judged = keys if weights is None else np.where(weights[..., None] > 0, keys, 0.0)
        is_long = np.asarray(can_judge(judged)) if needs_judging else np.ones(keys.shape[1], bool)
        if is_long.all():
            return self.cleaned(group, rows, weights, self.robust)
        result = np.stack([track.keys[rows] for track in bridged(group, with_positions=False).tracks], axis=1)
        cutoffs = np.full(len(is_long), np.nan)
        rejected = np.zeros(keys.shape[:2], bool)
        for members, robust in ((is_long, self.robust), (~is_long, False)):
            if members.any() and (members is is_long or self.cutoff != "auto"):
                own = None if weights is None else weights[:, members]
                cleaned = self.cleaned(group.only(np.flatnonzero(members).tolist()), rows, own, robust)
                result[:, members], cutoffs[members], rejected[:, members] = cleaned
        outcome = "left as they are" if self.cutoff == "auto" else "smoothed with all their rows"
        warn(f"tracks that are too short to judge are {outcome}")
        return result, cutoffs, rejected

    def vector_piece(self, times: Array, values: Array, weights: Array | None, closed: bool, name: str) -> Array:
        """With "auto", a path gets a cutoff of its own: a body may travel far and hardly turn."""
        is_trusted = np.asarray(np.isfinite(values).all(axis=1))
        if weights is not None:
            is_trusted &= weights > 0
        trusted = np.where(is_trusted[:, None], values, np.nan)
        if self.robust:
            is_trusted &= ~spikes(times, trusted)
            trusted[~is_trusted] = np.nan
        if np.count_nonzero(is_trusted) < (FEWEST_TO_JUDGE if self.cutoff == "auto" else 1):
            return values
        try:
            return smooth_vectors(times, trusted, self.cutoff, weights=weights, closed=closed, name=name)
        except ValueError as error:
            raise ValueError(with_flags(str(error))) from None

    def vectors(self, channel: Channel, weights: Array | None) -> Array:
        cuts = cuts_in(channel.times, channel.interpolation)
        name = f"the position of {channel.name!r}"
        parts = []
        for rows in pieces(cuts, len(channel.times)):
            own = None if weights is None else weights[rows]
            parts.append(self.vector_piece(channel.times[rows], channel.values[rows], own, self.is_loop(cuts), name))
        return joined(parts)

    def positions(self, track: Track, weights: Array | None, is_lost: NDArray[np.bool_]) -> Array | None:
        if track.positions is None or self.draft.has_skeleton:
            return None
        if not self.poses:
            return with_lost_positions(track, is_lost)
        return self.vectors(position_channel(track), weights)

    def translation(self, channel: Channel) -> Channel:
        """Of a skeleton: with the weights of its joint's rotation, if they share their times."""
        if is_authored(channel):
            warn(_LEFT_ALONE)
            return channel
        tracks = self.draft.clip.tracks
        index = next((index for index in self.cutoffs if tracks[index].name == channel.name), None)
        weights = None
        if index is not None and np.array_equal(tracks[index].times, channel.times):
            weights = np.ones(len(channel.times)) if self.weights is None else self.weights[:, index].astype(FLOAT64)
            weights[self.rejected.get(index, [])] = 0
        return replace(channel, values=self.vectors(channel, weights))

    def group(self, group: Group) -> Result:
        if is_authored(group.tracks[0]):
            warn(_LEFT_ALONE)
            return group, group.tracks
        group.report_missing()
        check_bunches(group)
        weights = self.weights
        if weights is not None:
            weights = weights[:, [indices[0] for indices in group.indices]]
            weights = weights if group.rows is None else weights[group.rows]
        runs = pieces(group.cuts, len(group.times))
        parts = [self.piece(group, rows, None if weights is None else weights[rows]) for rows in runs]
        keys = joined([part[0] for part in parts])
        rejected = np.concatenate([part[2] for part in parts])
        cutoffs = parts[int(np.argmax([rows.stop - rows.start for rows in runs]))][1]
        is_used = group.good & ~rejected
        for angle, row, j in smears(group, keys, is_used if weights is None else is_used & (weights > 0)):
            self.smeared.append((angle, place_in(self.draft.clip, group, row, j), group.tracks[j].name))
        tracks = []
        for j, track in enumerate(group.tracks):
            for index in group.indices[j]:
                self._record(group, j, index, float(cutoffs[j]), rejected[:, j])
            trust = None if weights is None else weights[:, j]
            if rejected[:, j].any():
                trust = np.where(rejected[:, j], 0, 1 if trust is None else trust)
            positions = self.positions(track, trust, ~group.good[:, j])
            tracks.append(replace(track, keys=keys[:, j], positions=positions))
        return group, tracks

    def report_smears(self) -> None:
        if not self.smeared:
            return
        angle, place, name = max(self.smeared)
        others = f" (and {len(self.smeared) - 1} more track(s))" * (len(self.smeared) > 1)
        remedy = "split the file there" if self.robust else "--robust (robust=) ignores outliers"
        warn(
            f"{place}: track {name!r}{others} jumps, and smoothing smears that over the rows around, moving this one"
            f" by {np.degrees(angle):.3g} degrees: {remedy}"
        )

    def _record(self, group: Group, member: int, index: int, cutoff: float, rejected: NDArray[np.bool_]) -> None:
        if np.isfinite(cutoff):
            self.cutoffs[index] = cutoff
        if rejected.any():
            self.rejected[index] = [group.row_in_clip(int(row)) for row in np.flatnonzero(rejected)]


def smoothed(clip: Contents, cutoff: Cutoff, *, weights: Weights, robust: bool, closed: bool, poses: bool) -> Contents:
    if not isinstance(cutoff, str):
        cutoff = as_number(cutoff, "cutoff", positive=True)
    elif cutoff != "auto":
        raise ValueError(f'cutoff must be a number or "auto", not {cutoff!r}')
    draft = Draft(clip)
    if not clip.tracks and not (poses and draft.has_positions):
        return draft.unchanged()
    smoothable = [group for group in draft.groups if not is_authored(group.tracks[0])]
    if (robust or cutoff == "auto") and smoothable and not any(can_judge(group.keys).any() for group in smoothable):
        raise ValueError("there are too few rows to choose a cutoff or to find outliers: give a cutoff, and no more")
    poses = draft.wants_poses(poses, "not smoothed")
    smoother = _Smoother(draft, cutoff, _weights_of(draft, weights), robust, closed, poses)
    tracks = draft.tracks_of([smoother.group(group) for group in draft.groups])
    smoother.report_smears()
    draft.edit_translations(smoother.translation if poses else None)
    report: dict[str, Any] = {"cutoffs": [smoother.cutoffs.get(index) for index in range(len(tracks))]}
    if robust:
        report["rejected"] = [smoother.rejected.get(index, []) for index in range(len(tracks))]
    return draft.finish(tracks, report, clip.thinned)
