"""Columns of cells as delimited lines, a block of rows at a time."""

import math
from collections.abc import Callable, Iterator

from ..._engine.threads import in_parts
from ..texts import Texts

_BLOCK_CELLS = 1 << 17  # few enough to stay in cache
_LEAST_ROWS = 512  # in a wide table, enough to outweigh the calls for each column
_BLOCKS_AT_ONCE = 8


def block_rows(height: int, width: int) -> int:
    """So that no block is much smaller than the others."""
    blocks = math.ceil(height / max(_BLOCK_CELLS // width, _LEAST_ROWS))
    return math.ceil(height / blocks)


def print_lines(
    cells_of: Callable[[slice], list[Texts]], height: int, width: int, delimiter: str | None, ending: str = ""
) -> Iterator[Texts]:
    """`cells_of` gives each column's cells in some rows. It is called from several threads."""
    size = block_rows(height, width)

    def block(start: int) -> Texts:
        *cells, last = cells_of(slice(start, start + size))
        return Texts.joined([*cells, Texts.joined([last, ending + "\n"])], delimiter or " ")

    def blocks(starts: range) -> list[list[Texts]]:
        return in_parts(lambda first, stop: [block(start) for start in starts[first:stop]], len(starts), size * width)

    starts = range(0, height, size)
    for i in range(0, len(starts), _BLOCKS_AT_ONCE):
        for part in blocks(starts[i : i + _BLOCKS_AT_ONCE]):
            yield from part
