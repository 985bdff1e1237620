"""Banded linear systems of 3×3 blocks, solved in linear time without pivoting.

`band[i, reach + k]` is the block at row i and column i + k, for |k| ≤ reach.
"""

import numpy as np

from .._compiler.cache import helper
from .._compiler.memory import load_mat3, load_vec, store
from .._compiler.shapes import Mat3
from .._engine.checks import Array, Indices
from .arithmetic import add_vector, block_plus, image, inverse, product


def ring_order(count: int, closed: bool) -> Indices:
    """Each node's place in the system. A ring goes 0, n − 1, 1, n − 2, ..., so neighbours stay within two."""
    nodes = np.arange(count, dtype=np.int64)
    return np.minimum(2 * nodes, 2 * (count - nodes) - 1) if closed else nodes


@helper
def _slot(band: Array, row: int, column: int) -> int:
    return row * band.shape[1] + band.shape[1] // 2 + column - row


@helper
def add_block(band: Array, row: int, column: int, factor: float, block: Mat3) -> None:
    """A negative row or column is left out."""
    if row >= 0 and column >= 0:
        slot = _slot(band, row, column)
        store(band, slot, block_plus(load_mat3(band, slot), factor, block))


@helper
def solve(band: Array, x: Array) -> None:
    """Turn the right-hand side `x` (n, 3) into the solution, destroying the matrix."""
    count = len(band)
    reach = band.shape[1] // 2
    for i in range(count):
        pivot = inverse(load_mat3(band, _slot(band, i, i)))
        end = min(i + reach + 1, count)
        store(x, i, image(pivot, load_vec(x, i)))
        for column in range(i + 1, end):
            above = product(pivot, load_mat3(band, _slot(band, i, column)))
            store(band, _slot(band, i, column), above)
            for row in range(i + 1, end):
                add_block(band, row, column, -1.0, product(load_mat3(band, _slot(band, row, i)), above))
            add_vector(x, column, -1.0, image(load_mat3(band, _slot(band, column, i)), load_vec(x, i)))
    for i in range(count - 1, -1, -1):
        for column in range(i + 1, min(i + reach + 1, count)):
            add_vector(x, i, -1.0, image(load_mat3(band, _slot(band, i, column)), load_vec(x, column)))
