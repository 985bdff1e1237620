"""Fit chosen segments of any family: one pass gathers their keys, a second, vectorised, does the maths."""

from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from .._compiler.blocks import address_of, numbers_of, run_loop, scratch
from .._compiler.cache import CompiledOrPlain
from .._compiler.simd import Operand, compile_loop
from .._compiler.tight import apart
from .._engine.checks import Array
from .._series.keys import Keys
from ..scalar.pieces import SIZES, Piece
from ..scalar.segments import Fit, control_row

FIT_ROWS = 128  # at a time, so that their keys and control data stay in the L1 cache
PADDING = 16  # rows that a fit may write beyond its last, to fill a vector
NO_GAPS = np.empty(0, np.bool_)
_NOTHING_GIVEN = np.zeros((1, 1, 1))
_KEY_BYTES = 32

# For each row, the arguments of `control_row`: six addresses, and a number in each of five columns.
_PREVIOUS, _START, _END, _FOLLOWING, _GIVEN_AT_START, _GIVEN_AT_END, _LISTED = range(7)
_SIGN, _SPAN_BEFORE, _SPAN, _SPAN_AFTER, _GAP, _NUMBERS = range(0, 6 * FIT_ROWS, FIT_ROWS)
_addresses = scratch(_LISTED * FIT_ROWS, types.int64)
_numbers = scratch(_NUMBERS)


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


@apart
def _gather(fitter: Fitter, segments: Any, first: int, count: int, addresses: Any, numbers: Any) -> None:
    """A row for track 0 of each of `count` segments from `first` on."""
    _, _, closed, keys, _, knots, gaps, given = fitter
    last = len(keys) - 2
    times = numbers_of(knots)
    first_key = address_of(numbers_of(keys))
    first_given = address_of(numbers_of(given))
    key_stride = keys.shape[1] * _KEY_BYTES
    given_stride = 8 * given.shape[1] * given.shape[2] * (given.shape[0] > 1)
    for row in range(count):
        segment = segments[first + row]
        start = first_key + segment * key_stride
        listed = _LISTED * row
        addresses[listed + _START] = start
        addresses[listed + _END] = start + key_stride
        addresses[listed + _GIVEN_AT_START] = first_given + segment * given_stride
        addresses[listed + _GIVEN_AT_END] = first_given + segment * given_stride + given_stride
        numbers[_SPAN + row] = times[segment + 1] - times[segment]
        numbers[_GAP + row] = 0.0
        if 0 < segment < last and not len(gaps):
            addresses[listed + _PREVIOUS] = start - key_stride
            addresses[listed + _FOLLOWING] = start + 2 * key_stride
            numbers[_SPAN_BEFORE + row] = times[segment] - times[segment - 1]
            numbers[_SPAN_AFTER + row] = times[segment + 2] - times[segment + 1]
            continue
        before = segment - 1 if segment > 0 else last
        after = segment + 1 if segment < last else 0
        is_first = segment == 0 and not closed
        is_last = segment == last and not closed
        if len(gaps):
            is_gap = numbers_of(gaps)
            is_first |= is_gap[segment] + is_gap[before] > 0
            is_last |= is_gap[segment] + is_gap[after] > 0
            numbers[_GAP + row] = is_gap[segment]
        addresses[listed + _PREVIOUS] = first_key + before * key_stride
        addresses[listed + _FOLLOWING] = first_key + (after + 1) * key_stride
        numbers[_SPAN_BEFORE + row] = 0.0 if is_first else times[before + 1] - times[before]
        numbers[_SPAN_AFTER + row] = 0.0 if is_last else times[after + 1] - times[after]


@apart
def _spread(given: Array, count: int, first_track: int, tracks: int, addresses: Any, numbers: Any) -> None:
    """Make each of the `count` rows into those of `tracks` tracks from `first_track` on: in place, so backwards."""
    given_stride = 8 * given.shape[2] * (given.shape[1] > 1)
    for back in range(count):
        source = count - 1 - back
        for column in range(_SPAN_BEFORE, _NUMBERS, FIT_ROWS):
            number = numbers[column + source]
            for track in range(tracks):
                numbers[column + source * tracks + track] = number
        for which in range(_LISTED):
            stride = _KEY_BYTES if which < _GIVEN_AT_START else given_stride
            address = addresses[_LISTED * source + which] + first_track * stride
            for track in range(tracks):
                addresses[_LISTED * (source * tracks + track) + which] = address + track * stride


@apart
def _fit_gathered(loop: int, addresses: Any, numbers: Any, count: int, target: int, row_bytes: int) -> None:
    padded = (count + PADDING - 1) & -PADDING
    for k in range(_LISTED * count, _LISTED * padded):
        addresses[k] = addresses[k - _LISTED]
    for row in range(count, padded):
        for column in range(0, _NUMBERS, FIT_ROWS):
            numbers[column + row] = 1.0
    listed = address_of(addresses)
    first = address_of(numbers)
    column = 8 * FIT_ROWS
    rows = (listed, 48), (listed + 8, 48), (listed + 16, 48), (listed + 24, 48), (listed + 32, 48), (listed + 40, 48)
    columns = (first, 8), (first + column, 8), (first + 2 * column, 8), (first + 3 * column, 8), (first + 4 * column, 8)
    run_loop(loop, padded, rows + columns + ((target, row_bytes),))


@apart
def fit_segments(fitter: Fitter, segments: Any, count: int, target: int) -> None:
    """Write the rows of all tracks of `count` segments, and up to PADDING more, from the address `target` on."""
    all_tracks = fitter.keys.shape[1]
    is_flipped = numbers_of(fitter.flipped)
    addresses = _addresses()
    numbers = _numbers()
    at_once = FIT_ROWS // all_tracks if 0 < all_tracks < FIT_ROWS else 1
    for first in range(0, count, at_once):
        taken = at_once if at_once < count - first else count - first
        for first_track in range(0, all_tracks, FIT_ROWS):
            tracks = FIT_ROWS if all_tracks - first_track > FIT_ROWS else all_tracks - first_track
            _gather(fitter, segments, first, taken, addresses, numbers)
            if all_tracks > 1:
                _spread(fitter.given, taken, first_track, tracks, addresses, numbers)
            rows = taken * tracks
            for row in range(rows):
                numbers[_SIGN + row] = 1.0
            for row in range(rows if len(fitter.flipped) else 0):
                key = (addresses[_LISTED * row + _START] - address_of(numbers_of(fitter.keys))) // _KEY_BYTES
                numbers[_SIGN + row] = 1.0 - 2.0 * is_flipped[key]
            _fit_gathered(fitter.loop, addresses, numbers, rows, target, fitter.row_bytes)
            target += rows * fitter.row_bytes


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
