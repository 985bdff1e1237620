"""Evaluate a curve in blocks that stay in cache: find each time's segment, fit it if need be, and do the maths."""

from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from .._compiler.blocks import MOST_LANES, address_of, numbers_of, run_loop, scratch, scratch_like
from .._compiler.cache import CompiledOrPlain
from .._compiler.tight import apart, tight
from .._engine.checks import Array
from ..scalar.segments import piece_of, segment_of
from .fitting import FIT_ROWS, Fitter, fit_segments

_BLOCK = 256  # times, and rows, at a time; a multiple of every loop's lanes
_WIDEST = 4  # numbers in a result

_integers = scratch(_BLOCK, types.int64)
_reals = scratch(_BLOCK)
_fractions = scratch_like(_BLOCK)
_results = scratch_like(_WIDEST * _BLOCK)


@apart
def _locate(
    knots: Array, end: float, t: Array, first: int, stop: int, segment: int, most: int, stride: int, found: Any
) -> tuple[int, int, int, bool]:
    """Place a block of times from `first` on, clamped to [0, end]. The search starts after `segment`.

    `found` is (places, u, segments). A time's place is `stride` times its segment; or, if `most` is not 0, times its
    index in `segments`, which lists at most that many. Returns how many times were placed and how many segments listed,
    the last segment, and whether any time was clamped.
    """
    places, u, segments = found
    times = numbers_of(t)
    bounds = numbers_of(knots)
    count = stop - first if stop - first < _BLOCK else _BLOCK
    low = np.inf
    high = -np.inf
    rate = 0.0
    place = 0
    listed = 0
    outside = False
    for n in range(count):
        x = times[first + n]
        if not low <= x < high:
            if not 0 <= x <= end:
                outside = True
                x = end if x > 0 else 0.0
            if most and listed == most:
                return n, listed, segment, outside
            segment = segment_of(bounds, len(knots) - 1, x, segment)
            low, high = bounds[segment], bounds[segment + 1]
            rate = 1 / (high - low)
            high = high if high < end else end
            place = stride * (listed if most else segment)
            segments[listed] = segment
            listed += 1
        places[n] = place
        u[n] = (x - low) * rate
    return count, listed, segment, outside


@apart
def _flush(loop: int, addresses: Any, fractions: Any, count: int, out: Array, row: int, stop: int) -> None:
    """Evaluate `count` rows into `out` from `row` on. Rows up to `stop` are ours, and will be written again."""
    width = out.shape[2]
    item = out.itemsize
    padded = (count + MOST_LANES - 1) & -MOST_LANES
    for k in range(count, padded):
        addresses[k] = addresses[0]
        fractions[k] = fractions[0]
    numbers = numbers_of(out)
    spare = _results(out)
    fits = row + padded <= stop
    target = address_of(numbers) + row * width * item if fits else address_of(spare)
    run_loop(loop, padded, ((address_of(addresses), 8), (address_of(fractions), item), (target, 0)))
    for k in range(0 if fits else count * width):
        numbers[row * width + k] = spare[k]


@tight
def _emit(loop: int, table: int, row_bytes: int, found: Any, count: int, out: Array, first: int, stop: int) -> None:
    """Evaluate all tracks at the `count` times from `first` on, whose places are bytes from the address `table`."""
    places, u, _ = found
    tracks = out.shape[1]
    addresses = _integers()
    fractions = _fractions(out)
    row = first * tracks
    filled = 0
    if tracks == 1:  # in a loop of its own, which vectorises
        for n in range(count):
            addresses[n] = table + places[n]
            fractions[n] = u[n]
        filled = count
    else:
        for n in range(count):
            for track in range(tracks):
                if filled == _BLOCK:
                    _flush(loop, addresses, fractions, filled, out, row, stop * tracks)
                    row += filled
                    filled = 0
                addresses[filled] = table + places[n] + track * row_bytes
                fractions[filled] = u[n]
                filled += 1
    _flush(loop, addresses, fractions, filled, out, row, stop * tracks)


@CompiledOrPlain
def from_rows(loop: int, knots: Array, end: float, rows: Array, t: Array, out: Array, start: int, stop: int) -> bool:
    """Fill out[start:stop] (times, tracks, width) from the rows of all segments. Returns whether a time was clamped."""
    table = address_of(numbers_of(rows))
    row_bytes = rows.shape[1] * rows.itemsize
    found = _integers(), _reals(), _integers()
    stride = out.shape[1] * row_bytes
    segment = -1
    any_outside = False
    while start < stop:
        count, _, segment, outside = _locate(knots, end, t, start, stop, segment, 0, stride, found)
        _emit(loop, table, row_bytes, found, count, out, start, stop)
        any_outside |= outside
        start += count
    return any_outside


@CompiledOrPlain
def from_keys(loop: int, fitter: Fitter, rows: Array, t: Array, out: Array, start: int, stop: int) -> bool:
    """As `from_rows`, fitting just the segments that are asked for into `rows`: at least FIT_ROWS, or one segment."""
    table = address_of(numbers_of(rows))
    row_bytes = fitter.row_bytes
    knots = fitter.knots
    end = numbers_of(knots)[len(knots) - 1]
    tracks = out.shape[1]
    most = FIT_ROWS // tracks if tracks < FIT_ROWS else 1
    found = _integers(), _reals(), _integers()
    segment = -1
    any_outside = False
    while start < stop:
        count, listed, segment, outside = _locate(knots, end, t, start, stop, segment, most, tracks * row_bytes, found)
        fit_segments(fitter, found[2], listed, table)
        _emit(loop, table, row_bytes, found, count, out, start, stop)
        any_outside |= outside
        start += count
    return any_outside


@CompiledOrPlain
def from_cut_rows(
    loop: int, knots: Array, cuts: NDArray[np.int64], rows: Array, t: Array, out: Array, start: int, stop: int
) -> bool:
    """As `from_rows`, where `cuts` ((K − 1)·T, 2) has the first row and the number of equal pieces of each segment."""
    table = address_of(numbers_of(rows))
    row_bytes = rows.shape[1] * rows.itemsize
    end = numbers_of(knots)[len(knots) - 1]
    tracks = out.shape[1]
    pairs = numbers_of(cuts)
    places = _integers()
    u = _reals()
    addresses = _integers()
    fractions = _fractions(out)
    found = places, u, _integers()
    segment = -1
    any_outside = False
    row = start * tracks
    filled = 0
    while start < stop:
        count, _, segment, outside = _locate(knots, end, t, start, stop, segment, 0, 2 * tracks, found)
        any_outside |= outside
        start += count
        for n in range(count):
            for track in range(tracks):
                piece, fraction = piece_of(pairs, places[n] + 2 * track, u[n])
                addresses[filled] = table + piece * row_bytes
                fractions[filled] = fraction
                filled += 1
                if filled == _BLOCK or row + filled == stop * tracks:
                    _flush(loop, addresses, fractions, filled, out, row, stop * tracks)
                    row += filled
                    filled = 0
    return any_outside
