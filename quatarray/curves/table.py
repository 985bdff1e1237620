"""Evaluate a curve's pieces: one pass finds each time's row, a second, vectorised, does the maths."""

from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiler.cache import Compiled, helper
from .._compiler.memory import call_loop, keep_alive
from .._compiler.shapes import Formula, result_shapes
from .._compiler.simd import Loop, Operand, compile_loop
from .._engine.checks import Array, contiguous
from .._engine.threads import in_parts
from ..scalar.pieces import Piece

_BLOCK = 256  # rows that stay in the L1 cache between the passes; a multiple of every loop's lanes


class Pieces(NamedTuple):
    """What a family computes: `rows` is (K − 1, T, n), a row of control data for each segment and track.

    One more row holds from the last key on. With `counts` (K − 1, T), each segment is cut into that many
    equal pieces and `rows` is (pieces, n), one whole track after another.
    """

    piece: Piece
    rows: Array
    counts: NDArray[np.int64] | None = None


@helper
def _segment_of(knots: Array, x: float, previous: int) -> int:
    """Sorted times only ever move on to the next segment; the others are bisected."""
    if previous + 2 < len(knots) and knots[previous + 1] <= x < knots[previous + 2]:
        return previous + 1
    low, size = 0, len(knots) - 1
    while size > 1:
        half = size >> 1
        low += half * (knots[low + half] <= x)
        size -= half
    return low


@Compiled
def _evaluate(
    loop: int,
    knots: Array,
    end: float,
    rows: Array,
    cuts: NDArray[np.int64],
    t: Array,
    out: Array,
    start: int,
    stop: int,
) -> bool:
    """Fill out[start:stop] (times, tracks, width), with times clamped. Returns whether any had to be."""
    tracks, width, item = out.shape[1], out.shape[2], out.itemsize
    row_bytes, table = rows.shape[1] * item, np.int64(rows.ctypes.data)
    addresses, fractions = np.empty(_BLOCK, np.int64), np.empty(_BLOCK, out.dtype)
    last_block, operands = np.empty((_BLOCK, width), out.dtype), np.empty((3, 3), np.int64)
    operands[0, 0], operands[0, 1] = addresses.ctypes.data, 8
    operands[1, 0], operands[1, 1] = fractions.ctypes.data, item
    operands[2, 0] = np.int64(out.ctypes.data) + start * tracks * width * item
    segment, low, high, rate = -1, np.inf, -np.inf, 0.0
    filled, outside = np.uint64(0), False
    i, one = np.uint64(start), np.uint64(1)
    while i < np.uint64(stop):
        x = t[i]
        i += one
        if not low <= x < high:
            outside |= not 0 <= x <= end
            x = min(x, end) if x > 0 else 0.0
            segment = _segment_of(knots, x, segment)
            low, high = knots[segment], min(knots[segment + 1], end)
            rate = 1 / (knots[segment + 1] - low)
        for track in range(tracks):
            row, u = segment * tracks + track, (x - low) * rate
            if len(cuts):
                piece = min(int(u * cuts[row, 1]), cuts[row, 1] - 1)
                row, u = cuts[row, 0] + piece, u * cuts[row, 1] - piece
            addresses[filled], fractions[filled] = table + row * row_bytes, u
            filled += one
            if tracks == 1 and not len(cuts):
                # The usual case in a loop of its own: one track, and the next times in the same segment.
                last = min(np.uint64(stop), i + np.uint64(_BLOCK) - filled)
                while i < last and low <= t[i] < high:
                    addresses[filled], fractions[filled] = table + row * row_bytes, (t[i] - low) * rate
                    filled, i = filled + one, i + one
            if filled == _BLOCK:
                call_loop(loop, operands.ctypes.data, _BLOCK)
                operands[2, 0] += _BLOCK * width * item
                filled = np.uint64(0)
    rest = np.int64(filled)
    padded = (rest + 31) & -32
    for row in range(rest, padded):
        addresses[row], fractions[row] = addresses[0], fractions[0]
    operands[2, 0] = last_block.ctypes.data
    call_loop(loop, operands.ctypes.data, padded)
    flat = out.reshape(-1)
    for row in range(rest):
        for k in range(width):
            flat[(stop * tracks - rest + row) * width + k] = last_block[row, k]
    keep_alive((addresses, fractions, operands))
    return outside


@cache
def _loop(quantity: Formula, piece: Piece, size: int, bits: int) -> tuple[Loop, int]:
    inputs, outputs = [Operand("row", (size,), indirect=True), Operand("u", ())], result_shapes(quantity)
    name = f"{quantity.__name__} of {piece.__name__}"
    return compile_loop(name, partial(quantity, piece=piece), inputs, outputs, bits), outputs[0][0]


class Table:
    """A curve's pieces, ready to be evaluated at times counted from the first key."""

    def __init__(self, elapsed: Array, pieces: Pieces) -> None:
        self.end, self._piece, rows = float(elapsed[-1]), pieces.piece, pieces.rows
        if pieces.counts is None:
            self.tracks, self._cuts = rows.shape[1], np.empty((0, 2), np.int64)
            self._knots = np.append(elapsed, np.inf) if len(rows) == len(elapsed) else elapsed
            rates = np.repeat(1 / np.diff(self._knots), self.tracks)
        else:
            by_track = pieces.counts.T
            self.tracks, self._knots = len(by_track), elapsed
            firsts = (np.cumsum(by_track) - by_track.ravel()).reshape(by_track.shape)
            self._cuts = contiguous(np.stack([firsts.T.ravel(), pieces.counts.ravel()], axis=1), np.int64)
            rates = np.repeat((by_track / np.diff(elapsed)).ravel(), by_track.ravel())
        self._rows = {64: contiguous(np.concatenate([rows.reshape(-1, rows.shape[-1]), rates[:, None]], axis=1))}

    def evaluate(self, quantity: Formula, t: Array, dtype: np.dtype[Any]) -> tuple[Array, bool]:
        """(len(t), tracks, width), and whether any time was outside the keys or NaN, and so was clamped."""
        bits = 8 * dtype.itemsize
        if bits not in self._rows:
            with np.errstate(over="ignore", under="ignore"):
                self._rows[bits] = self._rows[64].astype(dtype)
        rows = self._rows[bits]
        loop, width = _loop(quantity, self._piece, rows.shape[1], bits)
        out = np.empty((len(t), self.tracks, width), dtype)
        task = partial(_evaluate, loop.address, self._knots, self.end, rows, self._cuts, t, out)
        return out, any(in_parts(task, len(t), self.tracks))
