"""Fit chosen segments of any family: one pass gathers their keys, a second, vectorised, does the maths."""

from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from .._compiler.blocks import address_of, numbers_of, run_loop, scratch
from .._compiler.cache import CompiledOrPlain, helper
from .._compiler.simd import Operand, compile_loop
from .._engine.checks import Array
from .._series.keys import Keys
from ..scalar.pieces import SIZES, Piece
from ..scalar.segments import Fit, control_row

FIT_ROWS = 128  # at a time, so that their keys and control data stay in the L1 cache
PADDING = 16  # rows that a fit may write beyond its last, to fill a vector
NO_GAPS = np.empty(0, np.bool_)
_NOTHING_GIVEN = np.zeros((1, 1, 1))
_KEY_BYTES = 32

# For each row, the arguments of `control_row`: the addresses of four keys and two givens, and five columns of numbers.
_addresses = scratch(6 * FIT_ROWS, types.int64)
_numbers = scratch(5 * FIT_ROWS)


class Timing(NamedTuple):
    """The keys' times (K,) counted from the first, and which intervals (K − 1,) are gaps, unless none is."""

    elapsed: Array
    gaps: NDArray[np.bool_] = NO_GAPS
    is_recorded: bool = False  # whether the keys are known to be samples of a motion

    def spans(self) -> Array:
        """The intervals, with 0 for a gap."""
        spans = self.elapsed[1:] - self.elapsed[:-1]
        if len(self.gaps):
            spans[self.gaps] = 0
        return spans


class Recipe(NamedTuple):
    """A family whose formula `fit` makes a segment's row for `piece` from the keys around it.

    `given` is (K, T, n) of whatever else it needs at each key; an axis of length 1 serves all keys or tracks.
    """

    piece: Piece
    fit: Fit
    given: Array = _NOTHING_GIVEN
    is_smooth: bool = True  # whether the velocity is sure to be continuous


class Fitter(NamedTuple):
    """All that compiled code needs to fit any segment."""

    loop: int
    row_bytes: int
    closed: bool
    keys: Array
    flipped: NDArray[np.bool_]
    knots: Array
    gaps: NDArray[np.bool_]
    given: Array


@cache
def _loop(fit: Fit, size: int, given: int, bits: int) -> int:
    keys = [Operand("key", (4,), indirect=True)] * 4
    extras = [Operand("given", (given,), indirect=True)] * 2
    inputs = [*keys, *extras, *[Operand("number", (), packed=True)] * 5]
    name = f"{fit.__module__}.{fit.__name__} to {bits} bits"
    return compile_loop(name, partial(control_row, fit=fit), inputs, [(size + 1,)], 64, stored_bits=bits).address


def make_fitter(recipe: Recipe, keys: Keys, timing: Timing, item_bytes: int) -> Fitter:
    """Fits are always computed in float64, and stored with `item_bytes`."""
    loop = _loop(recipe.fit, SIZES[recipe.piece], recipe.given.shape[2], 8 * item_bytes)
    row_bytes = (SIZES[recipe.piece] + 1) * item_bytes
    return Fitter(loop, row_bytes, keys.closed, keys.given, keys.flipped, timing.elapsed, timing.gaps, recipe.given)


@helper
def fit_segments(fitter: Fitter, segments: Any, count: int, target: int) -> None:
    """Write the rows of all tracks of `count` segments, and up to PADDING more, from the address `target` on."""
    loop, row_bytes, closed, keys, flipped, knots, gaps, given = fitter
    last = len(keys) - 2
    tracks = keys.shape[1]
    has_gaps = len(gaps) > 0
    has_flips = len(flipped) > 0
    times = numbers_of(knots)
    is_gap = numbers_of(gaps)
    is_flipped = numbers_of(flipped)
    first_key = address_of(numbers_of(keys))
    first_given = address_of(numbers_of(given))
    key_stride = tracks * _KEY_BYTES
    given_by_key = 8 * given.shape[1] * given.shape[2] * (given.shape[0] > 1)
    given_by_track = 8 * given.shape[2] * (given.shape[1] > 1)
    addresses = _addresses()
    numbers = _numbers()
    filled = 0
    for n in range(count):
        segment = segments[n]
        before = segment - 1 if segment > 0 else last
        after = segment + 1 if segment < last else 0
        gap = has_gaps and is_gap[segment] > 0
        is_first = gap or not (segment > 0 or closed) or (has_gaps and is_gap[before] > 0)
        is_last = gap or not (segment < last or closed) or (has_gaps and is_gap[after] > 0)
        for track in range(tracks):
            own = first_key + track * _KEY_BYTES
            extra = first_given + segment * given_by_key + track * given_by_track
            addresses[6 * filled] = own + before * key_stride
            addresses[6 * filled + 1] = own + segment * key_stride
            addresses[6 * filled + 2] = own + (segment + 1) * key_stride
            addresses[6 * filled + 3] = own + (after + 1) * key_stride
            addresses[6 * filled + 4] = extra
            addresses[6 * filled + 5] = extra + given_by_key
            numbers[filled] = -1.0 if has_flips and is_flipped[segment * tracks + track] else 1.0
            numbers[FIT_ROWS + filled] = 0.0 if is_first else times[before + 1] - times[before]
            numbers[2 * FIT_ROWS + filled] = times[segment + 1] - times[segment]
            numbers[3 * FIT_ROWS + filled] = 0.0 if is_last else times[after + 1] - times[after]
            numbers[4 * FIT_ROWS + filled] = 1.0 if gap else 0.0
            filled += 1
            if filled == FIT_ROWS or (n == count - 1 and track == tracks - 1):
                _fit_gathered(loop, addresses, numbers, filled, target, row_bytes)
                target += filled * row_bytes
                filled = 0


@helper
def _fit_gathered(loop: int, addresses: Any, numbers: Any, count: int, target: int, row_bytes: int) -> None:
    padded = (count + PADDING - 1) & -PADDING
    for k in range(6 * count, 6 * padded):
        addresses[k] = addresses[k - 6]
    for row in range(count, padded):
        for k in range(5):
            numbers[k * FIT_ROWS + row] = 1.0
    listed = address_of(addresses)
    first = address_of(numbers)
    column = 8 * FIT_ROWS
    rows = (listed, 48), (listed + 8, 48), (listed + 16, 48), (listed + 24, 48), (listed + 32, 48), (listed + 40, 48)
    columns = (first, 8), (first + column, 8), (first + 2 * column, 8), (first + 3 * column, 8), (first + 4 * column, 8)
    run_loop(loop, padded, rows + columns + ((target, row_bytes),))


@CompiledOrPlain
def _fit_all(fitter: Fitter, segments: NDArray[np.int64], rows: Array) -> None:
    fit_segments(fitter, numbers_of(segments), len(segments), address_of(numbers_of(rows)))


def all_rows(fitter: Fitter, dtype: np.dtype[Any]) -> Array:
    """((K − 1)·T, size + 1)."""
    segments = np.arange(len(fitter.keys) - 1)
    count = len(segments) * fitter.keys.shape[1]
    rows = np.empty((count + PADDING, fitter.row_bytes // dtype.itemsize), dtype)
    _fit_all(fitter, segments, rows)
    return rows[:count]
