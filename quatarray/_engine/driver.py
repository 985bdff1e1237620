"""Feed a compiled loop from arrays of any layout.

Operands that one stride walks are used where they lie. The others pass through small buffers that stay
in the L1 cache, and so do the last few rows, padded to a whole vector so that they run the same code.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, cast

import numba
import numpy as np
from numpy.typing import NDArray

from ..scalar.shapes import Shape
from .compiler import compile_function, helper
from .memory import (
    call_loop,
    copy_4_bytes,
    copy_8_bytes,
    copy_16_bytes,
    copy_32_bytes,
    data_address,
    keep_alive,
)
from .simd import Loop

Table = NDArray[np.int64]
MAX_OPERANDS = 7
_BLOCK = 128

# A plan is a table: a header row, then a row for each operand. From column _AXES on,
# the header holds the batch's shape and the operands hold their strides.
_LOOP, _LANES, _INPUTS, _BUFFER_BYTES = range(4)
_DIRECT, _ITEM, _ROWS, _COLUMNS, _ROW_STRIDE, _COLUMN_STRIDE, _AXES = range(7)


def _merge_axes(batch: Shape, strides: list[list[int]]) -> tuple[list[int], list[list[int]]]:
    """Drop axes of length 1, and fuse neighbours that every operand walks as one."""
    axes: list[tuple[int, list[int]]] = []
    for axis, size in enumerate(batch):
        steps = [operand[axis] for operand in strides]
        if axes and axes[-1][1] == [step * size for step in steps]:
            axes[-1] = (axes[-1][0] * size, steps)
        elif size > 1:
            axes.append((size, steps))
    axes = axes or [(1, [0] * len(strides))]
    return [size for size, _ in axes], [[steps[k] for _, steps in axes] for k in range(len(strides))]


def make_plan(
    loop: Loop, batch: Shape, arrays: Sequence[NDArray[Any]], ranks: Sequence[int], inputs: int
) -> Table:
    """`ranks` counts the trailing axes that make up one row of each array; outputs come last."""
    strides = []
    for array, rank in zip(arrays, ranks, strict=True):
        own = [0 if array.shape[i] == 1 else array.strides[i] for i in range(array.ndim - rank)]
        strides.append([0] * (len(batch) - len(own)) + own)
    shape, strides = _merge_axes(batch, strides)
    table, buffer_bytes = [], 0
    for array, rank, steps in zip(arrays, ranks, strides, strict=True):
        rows, columns = (1, 1, *array.shape[array.ndim - rank :])[-2:]
        row_stride, column_stride = (0, array.itemsize, *array.strides[array.ndim - rank :])[-2:]
        size = rows * columns * array.itemsize
        if rows > 1 and row_stride == columns * column_stride:
            rows, columns = 1, rows * columns
        step = steps[-1]
        one_stride = rows == 1 and steps == [step * math.prod(shape[i + 1 :]) for i in range(len(shape))]
        if len(table) < inputs:
            direct = one_stride and array.itemsize in (step, column_stride)
        else:
            direct = one_stride and (step, column_stride) == (size, array.itemsize)
        table.append([direct, array.itemsize, rows, columns, row_stride, column_stride, *steps])
        buffer_bytes += size
    return np.array([[loop.address, loop.lanes, inputs, buffer_bytes, 0, 0, *shape], *table], dtype=np.int64)


@helper
def _find_rows(plan: Table, k: int, base: int, first: int, count: int, found: Table) -> None:
    """The addresses of `count` rows of operand k, from the flat index `first` on."""
    last_axis = plan.shape[1] - 1
    size, step = plan[0, last_axis], plan[k, last_axis]
    done = 0
    while done < count:
        index, address = first + done, base
        for axis in range(last_axis, _AXES, -1):
            above = index // plan[0, axis]
            address += (index - above * plan[0, axis]) * plan[k, axis]
            index = above
        address += index * plan[k, _AXES]
        position = (first + done) % size
        # Whole runs of the last axis follow one another until the axis before it wraps around.
        runs, jump = 1, 0
        if last_axis > _AXES:
            runs = plan[0, last_axis - 1] - (first + done) // size % plan[0, last_axis - 1]
            jump = plan[k, last_axis - 1] - size * step
        while runs > 0 and done < count:
            run = min(size - position, count - done)
            for i in range(run):
                found[np.uint64(done + i)] = address + i * step
            done, address, position, runs = done + run, address + run * step + jump, 0, runs - 1


@helper
def _move(plan: Table, k: int, found: Table, count: int, buffer: int, inward: bool) -> None:
    """Copy rows between their addresses and a contiguous buffer, in the widest pieces possible."""
    item, columns = plan[k, _ITEM], plan[k, _COLUMNS]
    size = plan[k, _ROWS] * columns * item
    for row in range(plan[k, _ROWS]):
        column = 0
        while column < columns:
            width = (columns - column) * item if plan[k, _COLUMN_STRIDE] == item else item
            width = 32 if width >= 32 else 16 if width >= 16 else 8 if width >= 8 else 4
            offset = row * plan[k, _ROW_STRIDE] + column * plan[k, _COLUMN_STRIDE]
            slot = buffer + (row * columns + column) * item
            column += width // item
            if inward and width == 32:
                for i in range(count):
                    copy_32_bytes(slot + i * size, found[i] + offset)
            elif inward and width == 8:
                for i in range(count):
                    copy_8_bytes(slot + i * size, found[i] + offset)
            else:
                for i in range(count):
                    near, far = slot + i * size, found[i] + offset
                    target, source = (near, far) if inward else (far, near)
                    if width == 32:
                        copy_32_bytes(target, source)
                    elif width == 16:
                        copy_16_bytes(target, source)
                    elif width == 8:
                        copy_8_bytes(target, source)
                    else:
                        copy_4_bytes(target, source)


def _drive(plan: Table, start: int, stop: int, a: int, b: int, c: int, d: int, e: int, f: int, g: int) -> int:
    """Run rows start to stop of the arrays with the ids a to g. Returns 1 if some result starts with NaN."""
    ids, lanes, operands = (a, b, c, d, e, f, g), plan[0, _LANES], len(plan) - 1
    block = min(_BLOCK, (stop - start + lanes - 1) & -lanes)
    # Scratch holds a block's row addresses, then the loop's table of operands, then the buffers.
    scratch = np.empty(block + 3 * operands + block * plan[0, _BUFFER_BYTES] // 8 + 8, np.int64)
    table = np.int64(scratch.ctypes.data) + 8 * block
    buffers = (table + 24 * operands + 63) & -64
    all_direct = True
    for k in range(1, operands + 1):
        all_direct &= plan[k, _DIRECT] == 1
    found_nan, first = 0, start
    while first < stop:
        count = stop - first
        if count >= lanes:
            count = (count if all_direct else min(count, block)) & -lanes
        padded = max(count, lanes)
        for inward in (True, False):
            buffer = buffers
            for k in range(1, operands + 1):
                item, step, base = plan[k, _ITEM], plan[k, -1], data_address(ids[k - 1])
                size, entry = plan[k, _ROWS] * plan[k, _COLUMNS] * item, block + 3 * (k - 1)
                is_input = k <= plan[0, _INPUTS]
                # A constant input can be read for any number of rows.
                if plan[k, _DIRECT] and (count == padded or (step == 0 and is_input)):
                    walk = base + first * step, step, plan[k, _COLUMN_STRIDE]
                else:
                    walk = buffer, size, item
                    if is_input == inward:
                        _find_rows(plan, k, base, first, count, scratch)
                        for i in range(count, padded):
                            scratch[i] = scratch[0]
                        _move(plan, k, scratch, padded if inward else count, buffer, inward)
                scratch[entry], scratch[entry + 1], scratch[entry + 2] = walk
                buffer += block * size
            if inward:
                found_nan |= call_loop(plan[0, _LOOP], table, padded)
        first += count
    keep_alive(scratch)
    return found_nan


@cache
def driver() -> Callable[..., int]:
    """`_drive`, compiled once for all kernels."""
    signature = (numba.int64[:, ::1], *[numba.int64] * (2 + MAX_OPERANDS))
    return cast(Callable[..., int], compile_function(_drive, "driver", signature))
