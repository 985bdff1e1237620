"""Feed a compiled loop from arrays of any layout.

Operands that one stride walks are used where they lie. The others pass through small buffers that stay
in the L1 cache, and so do the last few rows, padded to a whole vector so that they run the same code.
"""

from collections.abc import Callable
from functools import cache

import numba
import numpy as np

from .._compiler.cache import compile_function, helper
from .._compiler.memory import (
    call_loop,
    copy_4_bytes,
    copy_8_bytes,
    copy_16_bytes,
    copy_32_bytes,
    int64_pointer,
    keep_alive,
    read_float64,
    read_int64,
    write_float32,
)
from . import objects
from .plan import (
    AXES,
    BUFFER_BYTES,
    COLUMN_STRIDE,
    COLUMNS,
    DIRECT,
    GUARD,
    HEIGHT,
    IN_PLACE,
    INPUTS,
    ITEM,
    LANES,
    LAYOUT,
    LOOP,
    REFUSES_NAN,
    ROW_STRIDE,
    ROWS,
    TYPE,
    WIDTH,
    Table,
)

_BLOCK = 128


@helper
def _find_rows(plan: Table, k: int, base: int, first: int, count: int, found: Table) -> None:
    """The addresses of `count` rows of operand k, from the flat index `first` on."""
    last_axis = plan.shape[1] - 1
    size, step = plan[0, last_axis], plan[k, last_axis]
    done = 0
    while done < count:
        index, address = first + done, base
        for axis in range(last_axis, AXES, -1):
            above = index // plan[0, axis]
            address += (index - above * plan[0, axis]) * plan[k, axis]
            index = above
        address += index * plan[k, AXES]
        position = (first + done) % size
        # Whole runs of the last axis follow one another until the axis before it wraps around.
        runs, jump = 1, 0
        if last_axis > AXES:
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
    item, columns = plan[k, ITEM], plan[k, COLUMNS]
    size = plan[k, ROWS] * columns * item
    for row in range(plan[k, ROWS]):
        column = 0
        while column < columns:
            width = (columns - column) * item if plan[k, COLUMN_STRIDE] == item else item
            width = 32 if width >= 32 else 16 if width >= 16 else 8 if width >= 8 else 4
            offset = row * plan[k, ROW_STRIDE] + column * plan[k, COLUMN_STRIDE]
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


@helper
def _fits(plan: Table, operands: int, rows: int) -> bool:
    """Whether the operands are laid out as the plan's guards say, and the output is safe to write."""
    out = objects.item(operands, len(plan) - 2)
    for k in range(len(plan) - 1, 0, -1):
        x, guard = objects.item(operands, k - 1), plan[k, GUARD]
        if objects.type_of(x) != read_int64(guard + TYPE):
            return False
        if objects.type_of(x) == objects.type_of(out):
            if not objects.has_layout(x, guard + LAYOUT, rows):
                return False
            (low, high), (out_low, out_high) = objects.bounds(x, plan[k, ITEM]), objects.bounds(out, plan[k, ITEM])
            if low < out_high and out_low < high and not (low == out_low and read_int64(guard + IN_PLACE)):
                return False
    return objects.is_writeable(out)


def _drive(address: int, start: int, stop: int, operands: int) -> int:
    """Run rows start to stop of the plan at `address`, on the tuple of arrays and floats whose id is `operands`.

    Returns 1 if the operands fail the plan's guards or a result is a NaN that the plan refuses, else 0.
    """
    plan = numba.carray(int64_pointer(address), (read_int64(address + 8 * HEIGHT), read_int64(address + 8 * WIDTH)))
    if plan[1, GUARD] and not _fits(plan, operands, stop):
        return 1
    lanes, last = plan[0, LANES], len(plan) - 1
    block = min(_BLOCK, (stop - start + lanes - 1) & -lanes)
    # Scratch holds a block's row addresses, the loop's table of operands, their bases, numbers, and the buffers.
    bases, numbers = block + 3 * last - 1, block + 4 * last - 1
    scratch = np.empty(block + 5 * last + block * plan[0, BUFFER_BYTES] // 8 + 8, np.int64)
    origin = int(np.int64(scratch.ctypes.data))
    table, buffers = origin + 8 * block, (origin + 8 * (block + 5 * last) + 63) & -64
    all_direct = True
    for k in range(1, last + 1):
        all_direct &= plan[k, DIRECT] == 1
        x = objects.item(operands, k - 1)
        if not plan[k, GUARD] or objects.type_of(x) == objects.type_of(objects.item(operands, last - 1)):
            scratch[bases + k] = objects.data_address(x)
        elif plan[k, ITEM] == 8:
            scratch[bases + k] = objects.float_address(x)
        else:
            scratch[bases + k] = origin + 8 * (numbers + k)
            write_float32(scratch[bases + k], read_float64(objects.float_address(x)))
    found_nan, first = 0, start
    while first < stop:
        count = stop - first
        if count >= lanes:
            count = (count if all_direct else min(count, block)) & -lanes
        padded = max(count, lanes)
        for inward in (True, False):
            buffer = buffers
            for k in range(1, last + 1):
                item, step, base = plan[k, ITEM], plan[k, -1], scratch[bases + k]
                size, entry = plan[k, ROWS] * plan[k, COLUMNS] * item, block + 3 * (k - 1)
                is_input = k <= plan[0, INPUTS]
                # A constant input can be read for any number of rows.
                if plan[k, DIRECT] and (count == padded or (step == 0 and is_input)):
                    walk = base + first * step, step, plan[k, COLUMN_STRIDE]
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
                found_nan |= call_loop(plan[0, LOOP], table, padded)
        first += count
    keep_alive(scratch)
    return found_nan & plan[0, REFUSES_NAN]


@cache
def driver() -> Callable[..., int]:
    """`_drive`, compiled once for all kernels."""
    return compile_function(_drive, "driver", (numba.int64,) * 4)
