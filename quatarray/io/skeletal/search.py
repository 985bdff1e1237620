"""The search for few keys that keep a skeleton within a distance of where it was.

1. Each channel gets a budget: the distance over its lever, as in ozz-animation's optimiser. All budgets are scaled
   together, by bisection, until the played result just passes.
2. One joint at one moment sets that scale, and leaves room everywhere else. So keys are then dropped wherever the
   played result still passes.

Only playing decides, so the budgets need not be right.
"""

import numpy as np
from numpy.typing import NDArray

from ..._engine.checks import Array, Indices
from ..._series.reduction import few_keys
from ...algebra import normalize
from ...rotations import distance
from ..channel import Channel
from .playback import Playback

_LEAST_SCALE = 2.0**-12
_MOST_SCALE = 2.0
_BISECTIONS = 6
_MOST_PASSES = 8
_AMBIGUOUS = np.pi - 1e-3  # so near a half turn, players could go either way round


def errors(kind: str, a: Array, b: Array) -> Array:
    return distance(a, b) if kind == "rotation" else np.linalg.norm(a - b, axis=-1)


def changes(channel: Channel) -> Indices:
    """The rows without those that only repeat a value: all of a hold but its ends, or the first row alone."""
    differs = (channel.values[1:] != channel.values[:-1]).any(axis=1)
    if not differs.any() and (channel.tangents is None or not channel.tangents.any()):
        return np.zeros(1, np.int64)
    if channel.interpolation == "CUBICSPLINE":
        return np.arange(len(channel.times))
    needed = differs[:-1] if channel.interpolation == "STEP" else differs[:-1] | differs[1:]
    return np.flatnonzero(np.concatenate([[True], needed, [True]]))


class Search:
    """With `one_clock`, all channels have the same times and keep the same rows."""

    def __init__(
        self, playback: Playback, channels: list[Channel], limit: float, angle: float, one_clock: bool
    ) -> None:
        self._playback = playback
        self._channels = channels
        self._angle = angle
        self._one_clock = one_clock
        levers, extent = playback.survey()
        self._limit = max(limit, 1e-13 * extent)  # what playing alone rounds away
        self._budgets = limit / levers
        indices = list(range(len(channels)))
        self._groups = [indices] if one_clock else [[index] for index in indices]

    def rows(self) -> list[Indices]:
        """The rows that each channel keeps. The playback is left playing them."""
        kept = self._within_budgets()
        by_size = sorted(range(len(kept)), key=lambda group: -len(kept[group]))
        for group in by_size:
            kept[group] = self._pruned(self._groups[group], kept[group])
        return [rows for group, rows in zip(self._groups, kept, strict=True) for _ in group]

    def _play(self, group: list[int], rows: Indices) -> None:
        for index in group:
            self._playback.change(index, self._channels[index].take(rows))

    def _passes(self, kept: list[Indices]) -> bool:
        for group, rows in zip(self._groups, kept, strict=True):
            self._play(group, rows)
        return bool(self._playback.shifts()[0].max() <= self._limit)

    def _within_budgets(self) -> list[Indices]:
        best = None
        low = _LEAST_SCALE
        high = _MOST_SCALE
        for _ in range(_BISECTIONS):
            scale = float(np.sqrt(low * high))
            kept = [self._budgeted(group, scale) for group in self._groups]
            if self._passes(kept):
                best = kept
                low = scale
            else:
                high = scale
        best = best or [self._budgeted(group, 0.0) for group in self._groups]
        if not self._passes(best):
            best = [np.arange(len(self._channels[group[0]].times)) for group in self._groups]
            self._passes(best)
        return best

    def _budgeted(self, group: list[int], scale: float) -> Indices:
        first = self._channels[group[0]]
        if first.interpolation in ("STEP", "CUBICSPLINE"):
            return changes(first)
        turning = [index for index in group if self._channels[index].kind == "rotation"]
        moving = [index for index in group if self._channels[index].kind != "rotation"]
        budgets = scale * self._budgets
        budgets[turning] = np.minimum(budgets[turning], self._angle)
        if not self._one_clock and errors(first.kind, first.values[0], first.values).max() <= budgets[group[0]]:
            return np.zeros(1, np.int64)
        return few_keys(
            first.times,
            rotations=normalize(self._stacked(turning)) if turning else None,
            tolerance=budgets[turning] if turning else 0.0,
            vectors=self._stacked(moving) if moving else None,
            distance=budgets[moving] if moving else 0.0,
        )

    def _stacked(self, indices: list[int]) -> Array:
        return np.stack([self._channels[index].values for index in indices], axis=1)

    def _pruned(self, group: list[int], rows: Indices) -> Indices:
        if len(rows) == 1 or self._channels[group[0]].interpolation == "CUBICSPLINE":
            return rows
        for _ in range(_MOST_PASSES):
            count = len(rows)
            for parity in (1, 2):
                rows = self._without_some(group, rows, np.arange(parity, len(rows) - 1, 2))
            if len(rows) == count:
                break
        if not self._one_clock and not self._failures(group, rows[:1]).any():
            return rows[:1]
        self._play(group, rows)
        return rows

    def _without_some(self, group: list[int], rows: Indices, candidates: Indices) -> Indices:
        """No two candidates are neighbours, so each matters in a span of its own and one playing tests them all."""
        if not len(candidates):
            return rows
        before = rows[candidates - 1]
        after = rows[candidates + 1]
        times = self._channels[group[0]].times
        failures = np.concatenate([[0], np.cumsum(self._failures(group, np.delete(rows, candidates)))])
        starts, ends = np.searchsorted(self._playback.times, [times[before], times[after]])
        can_go = failures[ends] == failures[starts]
        for channel in (self._channels[index] for index in group):
            if channel.kind == "rotation":
                can_go &= distance(channel.values[before], channel.values[after]) < _AMBIGUOUS
        return np.delete(rows, candidates[can_go])

    def _failures(self, group: list[int], rows: Indices) -> NDArray[np.bool_]:
        """The times at which keeping `rows` goes too far."""
        self._play(group, rows)
        failed = self._playback.shifts(None if self._one_clock else group[0])[0] > self._limit
        for index in group:
            if self._channels[index].kind == "rotation" and self._angle < np.inf:
                failed |= self._playback.angles(index) > self._angle
        return failed
