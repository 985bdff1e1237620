"""A table's columns, whatever kind of file they came from."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np

from ..._engine.checks import Indices
from ..document import Column
from ..text import clipped

MAX_COLUMNS = 100_000
_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "null", "none", "nat", "-nan(ind)", "nan(ind)"}
_WHOLE = re.compile(r"\s*[-+]?\d+\s*")


def bare(cell: str) -> str:
    """A cell without its padding and quotes."""
    cell = cell.strip()
    return cell[1:-1].replace('""', '"').strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


class Sheet(ABC):
    columns: list[Column]
    header: list[list[str]]  # rows of names, each as wide as the table; perhaps none
    preamble = ""
    decimal_comma = False
    is_named = False  # whether the header is surely names, and not a comment that happens to be as wide

    @abstractmethod
    def place(self, row: int) -> str: ...

    @abstractmethod
    def writes(self, path: Path) -> bool: ...

    @abstractmethod
    def encode(self, columns: list[Column], rows: Indices, rate: float | None, added: str | None) -> Iterable[bytes]:
        """The file with new columns, drawn from the old `rows`, perhaps at a new even `rate`.

        With `added`, there is one more column at the end, of that name.
        """

    def name(self, k: int) -> str:
        return next((row[k] for row in reversed(self.header) if row[k]), f"column {k}")

    def cells(self, k: int) -> list[str]:
        """Text that Python can read as numbers, if it is numbers."""
        cells = [bare(cell).replace("\N{MINUS SIGN}", "-") for cell in self.columns[k].tolist()]
        return [cell.replace(",", ".") for cell in cells] if self.decimal_comma else cells

    @cached_property
    def _parsed(self) -> dict[int, Column]:
        return {}

    def numbers(self, k: int) -> Column:
        """int64 if all are whole, else float64 with NaN where a cell is empty. Text raises ValueError.

        Each column is parsed once, so callers must not change the result.
        """
        if k not in self._parsed:
            self._parsed[k] = self._parse(k)
        return self._parsed[k]

    def _parse(self, k: int) -> Column:
        column = self.columns[k]
        if column.dtype.kind in "fiu":
            return column
        if column.dtype != object:
            raise ValueError(f"{self.name(k)} holds {column.dtype}, not numbers")
        if _WHOLE.fullmatch(column[0]):
            try:
                return column.astype(np.int64)
            except (ValueError, OverflowError):
                pass
        try:
            return column.astype(np.float64)
        except ValueError:
            return self._untidy_numbers(k)

    def _untidy_numbers(self, k: int) -> Column:
        cells = self.cells(k)
        if all(_WHOLE.fullmatch(cell) and len(cell) < 20 and abs(int(cell)) < 2**63 for cell in cells):
            return np.array(cells, object).astype(np.int64)
        values: list[float] = []
        try:
            for cell in cells:
                values.append(np.nan if cell.lower() in _MISSING else float(cell))
        except ValueError:
            cell = self.columns[k][len(values)].strip()
            raise ValueError(f"{self.place(len(values))}: {clipped(cell)} in {self.name(k)} is not a number") from None
        return np.array(values)
