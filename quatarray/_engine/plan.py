"""Describe one call to the driver, as a table of int64."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._compiler.shapes import Shape
from .._compiler.simd import Loop
from .objects import layout_of

Table = NDArray[np.int64]

# A header row, then a row for each operand. From column AXES on,
# the header holds the batch's shape and the operands hold their strides.
HEIGHT, WIDTH, LOOP, LANES, INPUTS, BUFFER_BYTES, REFUSES_NAN = range(7)
DIRECT, ITEM, ROWS, COLUMNS, ROW_STRIDE, COLUMN_STRIDE, GUARD, AXES = range(8)
# A guard is the address of an operand's expected type, whether it may be the output itself, and its layout.
TYPE, IN_PLACE, LAYOUT = 0, 8, 16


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
    loop: Loop, batch: Shape, arrays: Sequence[NDArray[Any]], ranks: Sequence[int], inputs: int, refuses_nan: bool
) -> Table:
    """`ranks` counts the trailing axes that make up one row of each array; outputs come last."""
    strides = []
    for array, rank in zip(arrays, ranks, strict=True):
        own = [0 if array.shape[i] == 1 else array.strides[i] for i in range(array.ndim - rank)]
        strides.append([0] * (len(batch) - len(own)) + own)
    shape, strides = _merge_axes(batch, strides)
    table: list[list[int]] = []
    buffer_bytes = 0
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
        table.append([direct, array.itemsize, rows, columns, row_stride, column_stride, 0, *steps])
        buffer_bytes += size
    header = [len(table) + 1, AXES + len(shape), loop.address, loop.lanes, inputs, buffer_bytes, refuses_nan, *shape]
    return np.array([header, *table], dtype=np.int64)


def add_guards(plan: Table, operands: Sequence[Any], ranks: Sequence[int], free_length: bool) -> list[Table]:
    """Make a plan check its operands, so that it can be tried on a later call's. Keep what this returns alive.

    With `free_length`, the batch has one axis and the plan serves any length of it.
    """
    guards, out = [], operands[-1]
    for k, (x, rank) in enumerate(zip(operands, ranks, strict=True), 1):
        if type(x) is float:
            guards.append(np.array([id(float)], np.int64))
        else:
            in_place = (x.shape, x.strides, rank) == (out.shape, out.strides, ranks[-1])
            layout = layout_of(x, free_length and x.ndim > rank and len(x) > 1)
            guards.append(np.array([id(np.ndarray), in_place, *layout], np.int64))
        plan[k, GUARD] = guards[-1].ctypes.data
    if free_length:
        plan[0, AXES] = 1 << 62
    return guards
