"""Feed a compiled loop from arrays of any layout.

Operands that one stride walks are used where they lie. The others pass through small buffers that stay
in the L1 cache, and so do the last few rows, padded to a whole vector so that they run the same code.
"""

from collections.abc import Callable
from typing import Any

from .._compiler.blocks import address_of, scratch_integers
from .._compiler.cache import CompiledOrPlain
from .._compiler.memory import call_loop, integers_at, read_float64, write_float32
from .._compiler.tight import tight
from . import objects
from .buffers import find_rows, move_rows
from .plan import (
    ALIKE,
    BUFFER_BYTES,
    COLUMN_STRIDE,
    COLUMNS,
    DIRECT,
    GUARD,
    INPUTS,
    ITEM,
    LANES,
    LAYOUT,
    LOOP,
    OPERANDS,
    REFUSES_NAN,
    ROWS,
    TYPE,
    WIDTH,
    Line,
    operand_of,
)

Drive = Callable[[int, int, int, int], int]

_BLOCK = 128  # rows in a buffer
_WALK = 3  # what the loop is told of an operand: its address, the stride of its rows, and that of its columns


@tight
def _passes_guards(plan: Line, operands: int, rows: int) -> bool:
    """Whether the operands are laid out as those that the plan was made for, and the outputs are safe to write."""
    array_type = integers_at(operand_of(plan, plan[OPERANDS] - 1)[GUARD])[TYPE]
    for k in range(plan[OPERANDS]):
        x = objects.item(operands, k)
        operand = operand_of(plan, k)
        guard = integers_at(operand[GUARD])
        if objects.type_of(x) != guard[TYPE]:
            return False
        if guard[TYPE] == array_type and not objects.has_layout(x, operand[GUARD] + 8 * LAYOUT, rows):
            return False
        if k < plan[INPUTS]:
            continue
        if not objects.is_writeable(x):
            return False
        low, high = objects.bounds(x, operand[ITEM])
        for earlier in range(k):
            other = integers_at(operand_of(plan, earlier)[GUARD])
            if other[TYPE] == array_type:
                other_low, other_high = objects.bounds(objects.item(operands, earlier), operand[ITEM])
                is_in_place = other_low == low and other[ALIKE] == guard[ALIKE]  # rows are read before they are written
                if other_low < high and low < other_high and not is_in_place:
                    return False
    return True


@tight
def _find_bases(plan: Line, operands: int, bases: Any, narrowed: int) -> bool:
    """List where each operand's numbers start. A float for a float32 loop is stored from the address `narrowed` on.

    Returns whether all operands can be used where they lie.
    """
    array_type = objects.type_of(objects.item(operands, plan[OPERANDS] - 1))
    all_direct = True
    for k in range(plan[OPERANDS]):
        operand = operand_of(plan, k)
        x = objects.item(operands, k)
        all_direct &= operand[DIRECT] == 1
        is_float = operand[GUARD] != 0 and objects.type_of(x) != array_type  # only a guarded plan is given floats
        if not is_float:
            bases[k] = objects.data_address(x)
        elif operand[ITEM] == 8:
            bases[k] = objects.float_address(x)
        else:
            bases[k] = narrowed + 8 * k
            write_float32(bases[k], read_float64(objects.float_address(x)))
    return all_direct


@tight
def _run_block(plan: Line, bases: Any, first: int, count: int, walks: Any, addresses: Any, buffer: int) -> int:
    """Run `count` rows from `first` on: a whole number of vectors, or less than one. Returns 1 if a result is NaN."""
    padded = count if count > plan[LANES] else plan[LANES]
    inputs = plan[INPUTS]
    for k in range(plan[OPERANDS]):
        operand = operand_of(plan, k)
        step = operand[plan[WIDTH] - 1]
        is_constant = step == 0 and k < inputs  # so it can be read for any number of rows
        if operand[DIRECT] and (count == padded or is_constant):
            walks[_WALK * k] = bases[k] + first * step
            walks[_WALK * k + 1] = step
            walks[_WALK * k + 2] = operand[COLUMN_STRIDE]
            continue
        row_bytes = operand[ROWS] * operand[COLUMNS] * operand[ITEM]
        walks[_WALK * k] = buffer
        walks[_WALK * k + 1] = row_bytes
        walks[_WALK * k + 2] = operand[ITEM]
        if k < inputs:
            find_rows(plan, operand, bases[k], first, count, addresses)
            for i in range(count, padded):
                addresses[i] = addresses[0]
            move_rows(operand, addresses, padded, buffer, k < inputs)
        buffer += padded * row_bytes
    found_nan = call_loop(plan[LOOP], address_of(walks), padded)
    for k in range(inputs, plan[OPERANDS]):
        operand = operand_of(plan, k)
        if not (operand[DIRECT] and count == padded):
            find_rows(plan, operand, bases[k], first, count, addresses)
            move_rows(operand, addresses, count, walks[_WALK * k], k < inputs)
    return found_nan


@CompiledOrPlain
def _drive(address: int, start: int, stop: int, operands: int) -> int:
    """Run rows start to stop of the plan at `address`, on the tuple of arrays and floats whose id is `operands`.

    Returns 1 if the operands fail the plan's guards or a result is a NaN that the plan refuses, else 0.
    """
    plan = integers_at(address)
    if operand_of(plan, 0)[GUARD] and not _passes_guards(plan, operands, stop):
        return 1
    lanes = plan[LANES]
    bases = scratch_integers(plan[OPERANDS])
    narrowed = scratch_integers(plan[OPERANDS])
    walks = scratch_integers(_WALK * plan[OPERANDS])
    addresses = scratch_integers(_BLOCK)
    buffers = scratch_integers(_BLOCK * plan[BUFFER_BYTES] // 8)
    all_direct = _find_bases(plan, operands, bases, address_of(narrowed))
    found_nan = 0
    while start < stop:
        count = stop - start
        if count > _BLOCK and not all_direct:
            count = _BLOCK
        if count > lanes:
            count &= -lanes  # whole vectors
        found_nan |= _run_block(plan, bases, start, count, walks, addresses, address_of(buffers))
        start += count
    return found_nan & plan[REFUSES_NAN]


def compiled_driver() -> Drive | None:
    """`_drive` as machine code, which serves all kernels, if it is loaded."""
    return _drive.entries.get(None)


def driver(rows: int) -> Drive:
    return compiled_driver() or _drive.prepare(None, (0, 0, 0, 0), rows)
