"""Columns of numbers and text as delimited lines."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from ..document import Column
from .dialect import Dialect

_CHUNK_ROWS = 20_000


class Decimals(np.ndarray):  # type: ignore[type-arg, unused-ignore]
    """A column to be written with a fixed number of decimals."""


def format_rows(columns: list[Column], dialect: Dialect, ending: str = "", missing: str = "nan") -> Iterator[str]:
    for start in range(0, len(columns[0]), _CHUNK_ROWS):
        patterns, parts = [], []
        for column in columns:
            part = column[start : start + _CHUNK_ROWS]
            pattern = "%s" if part.dtype.kind != "f" else "%.12f" if isinstance(column, Decimals) else "%.15g"
            cells = part.tolist()
            if pattern != "%s" and (dialect.decimal_comma or np.isnan(part).any()):
                cells = [pattern % x if x == x else missing for x in cells]
                pattern = "%s"
                if dialect.decimal_comma:
                    cells = [with_comma(cell, dialect) for cell in cells]
            patterns.append(pattern)
            parts.append(cells)
        line = (dialect.delimiter or " ").join(patterns) + ending + "\n"
        yield line * len(parts[0]) % tuple(chain.from_iterable(zip(*parts, strict=True)))


def with_comma(number: str, dialect: Dialect) -> str:
    cell = number.replace(".", ",")
    return f'"{cell}"' if dialect.delimiter == "," and "," in cell else cell
