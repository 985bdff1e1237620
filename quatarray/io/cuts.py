"""A cut is a jump at one instant: two rows at one time, or in glTF two keys one float32 apart."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .._engine.checks import Array, Indices
from .._series.instants import snapped
from .channel import Interpolation

_FLOAT32_BITS = 24


def cuts_in(times: Array, interpolation: Interpolation | None) -> Indices:
    """The first row after each cut."""
    intervals = np.diff(times)
    if interpolation is None:
        return np.flatnonzero(intervals <= 0) + 1
    _, exponents = np.frexp(times[1:])
    shortest = np.maximum(np.ldexp(1.0, exponents - _FLOAT32_BITS), np.finfo(np.float32).smallest_subnormal)
    return np.flatnonzero(intervals <= shortest) + 1


def pieces(cuts: Indices, count: int) -> list[slice]:
    """The runs of `count` rows between the cuts."""
    return [slice(start, stop) for start, stop in pairwise([0, *cuts.tolist(), count])]


def pieces_with_times(times: Array, cuts: Indices, new_times: Array, blur: float) -> Iterator[tuple[slice, slice]]:
    """Each run of rows that some of the sorted `new_times` fall into, and those. At a cut, the later side counts."""
    starts = times[cuts]
    if len(cuts):
        is_key = np.isin(new_times, times)  # such as the earlier key of a cut
        new_times = np.where(is_key, new_times, snapped(new_times, np.union1d(starts, times[[0, -1]]), blur))
    new_cuts = np.searchsorted(new_times, starts)
    for rows, wanted in zip(pieces(cuts, len(times)), pieces(new_cuts, len(new_times)), strict=True):
        if wanted.stop > wanted.start:
            yield rows, wanted


def joined(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
