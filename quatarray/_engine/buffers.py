"""Move the rows of an operand of any layout into a contiguous buffer, or out of one."""

from typing import Any

from .._compiler.memory import copy_4_bytes, copy_8_bytes, copy_16_bytes, copy_32_bytes
from .._compiler.tight import apart, tight
from .plan import AXES, COLUMN_STRIDE, COLUMNS, ITEM, ROW_STRIDE, ROWS, WIDTH, Line


@tight
def _offset(plan: Line, operand: Line, row: int) -> int:
    """The bytes from an operand's first row to the one with that flat index."""
    offset = 0
    axis = plan[WIDTH] - 1
    while axis > AXES:
        above = row // plan[axis]
        offset += (row - above * plan[axis]) * operand[axis]
        row = above
        axis -= 1
    return offset + row * operand[AXES]


@apart
def find_rows(plan: Line, operand: Line, base: int, first: int, count: int, addresses: Any) -> None:
    """List the addresses of `count` rows from the flat index `first` on."""
    inner = plan[WIDTH] - 1
    outer = inner - 1
    length = plan[inner]
    step = operand[inner]
    done = 0
    while done < count:
        row = first + done
        address = base + _offset(plan, operand, row)
        position = row % length
        # Runs along the inner axis are a fixed jump apart until the outer axis wraps around.
        runs_left = plan[outer] - row // length % plan[outer] if inner > AXES else 1
        jump = operand[outer] - length * step if inner > AXES else 0
        while runs_left > 0 and done < count:
            run = length - position if length - position < count - done else count - done
            for i in range(run):
                addresses[done + i] = address + i * step
            done += run
            address += run * step + jump
            position = 0
            runs_left -= 1


@tight
def _move_pieces(addresses: Any, offset: int, slot: int, row_bytes: int, count: int, width: int, inward: bool) -> None:
    """Copy `width` bytes of each row, between `offset` from its address and its place from `slot` on."""
    # The two usual cases have loops of their own, with no choice inside.
    if inward and width == 32:
        for i in range(count):
            copy_32_bytes(slot + i * row_bytes, addresses[i] + offset)
    elif inward and width == 8:
        for i in range(count):
            copy_8_bytes(slot + i * row_bytes, addresses[i] + offset)
    else:
        for i in range(count):
            in_buffer = slot + i * row_bytes
            in_operand = addresses[i] + offset
            target = in_buffer if inward else in_operand
            source = in_operand if inward else in_buffer
            if width == 32:
                copy_32_bytes(target, source)
            elif width == 16:
                copy_16_bytes(target, source)
            elif width == 8:
                copy_8_bytes(target, source)
            else:
                copy_4_bytes(target, source)


@apart
def move_rows(operand: Line, addresses: Any, count: int, buffer: int, inward: bool) -> None:
    """Copy rows between their addresses and the buffer, in the widest pieces possible."""
    item = operand[ITEM]
    columns = operand[COLUMNS]
    row_bytes = operand[ROWS] * columns * item
    for row in range(operand[ROWS]):
        column = 0
        while column < columns:
            adjacent = (columns - column) * item if operand[COLUMN_STRIDE] == item else item
            width = 32 if adjacent >= 32 else 16 if adjacent >= 16 else 8 if adjacent >= 8 else 4
            offset = row * operand[ROW_STRIDE] + column * operand[COLUMN_STRIDE]
            slot = buffer + (row * columns + column) * item
            _move_pieces(addresses, offset, slot, row_bytes, count, width, inward)
            column += width // item
