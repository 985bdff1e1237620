"""A text table with several numbers in a cell, as OpenSim and pandas write them, seen with a column for each number."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._engine.checks import Array, Indices, first_true
from ..text import clipped
from ..texts import Texts
from .cells import MISSING, unpadded
from .dialect import Packing, packing_of
from .names import element_names
from .sheet import Fresh, Revision, Sheet
from .text_sheet import TextSheet

_SAMPLE_ROWS = 200


def find_packings(sheet: TextSheet) -> dict[int, Packing]:
    columns = {k: sheet.some_cells(k, slice(_SAMPLE_ROWS)) for k in range(sheet.width)}
    firsts = {k: next((cell for cell in cells if any(map(str.isdigit, cell))), "") for k, cells in columns.items()}
    return {k: packing for k, cell in firsts.items() if (packing := packing_of(cell))}


def _packed(packing: Packing, parts: list[Fresh], values: Array) -> Texts:
    numbers = [fresh.spell(column) for fresh, column in zip(parts, values.T, strict=True)]
    return Texts.joined([packing.opening, Texts.joined(numbers, packing.separator), packing.closing])


class PackedSheet(Sheet):
    def __init__(self, inner: TextSheet, packings: dict[int, Packing]) -> None:
        self.inner = inner
        self.packings = packings
        self.height = inner.height
        self.preamble = inner.preamble
        self.decimal_comma = inner.decimal_comma
        self.is_named = bool(inner.header)
        self._spans: list[range] = []  # our columns for each of the inner sheet's
        self._owners: list[int] = []
        self._unpacked: dict[int, Texts] = {}
        names: list[str] = []
        order = "_wxyz" * ("datatype=quaternion" in self.preamble.lower())  # OpenSim's
        for k in range(inner.width):
            name = inner.name(k)
            size = packings[k].size if k in packings else 1
            span = range(len(names), len(names) + size)
            self._spans.append(span)
            self._owners += [k] * size
            names += element_names(name + order * (size == 4), (size,)) if k in packings else [name]
            if k in packings:
                self.bundles[name] = span
                self._unpacked |= zip(span, self._unpack(k, size), strict=True)
        self.width = len(names)
        self.header = [names]

    def _unpack(self, k: int, size: int) -> list[Texts]:
        written = self.inner.column(k)
        cells = unpadded(written).stripped("~[]() ")
        cells = cells.where(cells.matches(MISSING + "|^nan$"), " ".join(["nan"] * size))
        numbers, counts = cells.replace(",", " ").stripped().split()
        if (counts != size).any():
            (row,) = first_true(counts != size)
            cell = clipped(written.at(row))
            raise ValueError(f"{self.place(row)}: {cell} in {self.inner.name(k)} is not {size} numbers")
        return [numbers.take(np.arange(i, len(numbers), size)) for i in range(size)]

    def column(self, k: int) -> Texts:
        return self._unpacked[k] if k in self._unpacked else self.inner.column(self._owners[k])

    def exported(self, k: int, rows: Indices) -> Any:
        return self._unpacked[k].take(rows) if k in self._unpacked else self.inner.exported(self._owners[k], rows)

    def place(self, row: int) -> str:
        return self.inner.place(row)

    def writes(self, path: Path) -> bool:
        return self.inner.writes(path)

    def _repacked(self, revision: Revision, span: range, packing: Packing) -> Fresh:
        changed = np.zeros(len(revision.rows), bool)
        parts = []
        for k in span:
            fresh = revision.fresh.get(k) or Fresh(self.numbers(k)[revision.sources(k)], changed=changed.copy())
            changed |= True if fresh.changed is None else fresh.changed
            parts.append(fresh)
        values = np.stack([fresh.with_gaps() for fresh in parts], axis=1)
        return Fresh(values, partial(_packed, packing, parts), changed)

    def encode(self, revision: Revision, path: Path) -> Iterable[bytes]:
        fresh = {}
        for k, span in enumerate(self._spans):
            if any(part in revision.fresh for part in span):
                packing = self.packings.get(k)
                fresh[k] = self._repacked(revision, span, packing) if packing else revision.fresh[span[0]]
        held = {self._owners[k]: rows for k, rows in revision.held.items()}
        return self.inner.encode(revision._replace(fresh=fresh, held=held), path)
