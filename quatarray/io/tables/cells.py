"""The text of cells, and the numbers in them."""

import re
from typing import NamedTuple

import numpy as np

from ..arrow import Mask
from ..document import Column
from ..texts import Texts

MISSING = r"(?i)^(|-|--|\?|na|n/a|#n/a|null|none|nat|<na>|-?nan\(ind\))$"
_WHOLE = re.compile(r"[-+]?\d+")
_PADDING = ' \t\n\xa0"'
_FEW = 64  # cells that show a column to be text before all of it is tried


class Parsed(NamedTuple):
    """Floats with NaN for an empty cell, or whole numbers with a mask if some cells are empty."""

    values: Column
    known: Mask | None = None

    def mask(self) -> Mask:
        if self.values.dtype.kind == "f":
            return np.asarray(~np.isnan(self.values))
        return np.ones(len(self.values), bool) if self.known is None else self.known

    def with_nan(self) -> Column:
        return self.values if self.known is None else np.where(self.known, self.values, np.nan)


class NotANumberError(ValueError):
    def __init__(self, row: int) -> None:
        self.row = row


def bare(cell: str) -> str:
    """A cell without its padding and quotes."""
    cell = cell.strip()
    return cell[1:-1].replace('""', '"').strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def unpadded(cells: Texts) -> Texts:
    """For numbers and dates, which have no quotes of their own."""
    return cells.stripped(_PADDING)


def unquoted(cells: Texts) -> Texts:
    """For text, which keeps the spaces inside its quotes."""
    cells = cells.stripped()
    is_quoted = cells.matches(r'(?s)^".*"$')
    return cells.where(is_quoted, cells.substitute(r'(?s)^"(.*)"$', r"\1").replace('""', '"'))


def _floats_or_fault(cells: Texts) -> Column:
    """Python reads a few spellings that Arrow does not, and tells which cell is at fault."""
    values = np.empty(len(cells))
    for row, cell in enumerate(cells.tolist()):
        if "_" in cell:  # Python's float would read 2026_01
            raise NotANumberError(row)
        try:
            values[row] = float(re.sub(r"(?<=[\d.])[dD](?=[-+]\d)", "e", cell))  # Fortran's exponent
        except ValueError:
            raise NotANumberError(row) from None
    return values


def _whole_numbers(cells: Texts, values: Column) -> Column | None:
    if not _WHOLE.fullmatch(cells.at(0)) or not (values == np.rint(values)).all():
        return None
    whole = cells.parsed(np.int64)
    return cells.substitute(r"^\+", "").parsed(np.int64) if whole is None else whole


def parse_cells(cells: Texts, decimal_comma: bool) -> Parsed:
    """Each step of tidying is taken only if the cells still cannot be read."""
    missing = np.zeros(len(cells), bool)
    values = cells.parsed(np.float64)
    if values is None:
        if len(cells) > _FEW:
            parse_cells(cells.take(slice(_FEW)), decimal_comma)
        cells = unpadded(cells)
        cells = cells.replace(",", ".") if decimal_comma else cells
        missing = cells.lengths() == 0
        cells = cells.where(missing, "0")
        values = cells.parsed(np.float64)
    if values is None:
        missing = missing | cells.stripped().matches(MISSING)
        cells = cells.where(missing, "0").stripped().replace("\N{MINUS SIGN}", "-")
        values = cells.parsed(np.float64)
    if values is None:
        values = _floats_or_fault(cells)
    whole = None if missing.all() else _whole_numbers(cells, values)
    if not missing.any():
        return Parsed(values if whole is None else whole)
    return Parsed(np.where(missing, np.nan, values)) if whole is None else Parsed(whole, ~missing)
