"""The lines of a text table, and their cells."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._engine.checks import Indices
from ..._engine.threads import in_parts
from ..texts import Texts, lines_of
from .dialect import Dialect, is_comment

_BLOCK_BYTES = 1 << 21


class Lines(NamedTuple):
    texts: Texts  # each with its line feed
    numbers: Indices  # in the file, from 1

    @classmethod
    def of(cls, data: bytes, first: int = 1) -> "Lines":
        texts = lines_of(data)
        return cls(texts, first + np.arange(len(texts)))

    def at(self, i: int) -> str:
        return self.texts.at(i).removesuffix("\n")

    def part(self, start: int, stop: int | None = None) -> "Lines":
        return Lines(self.texts.take(slice(start, stop)), self.numbers[start:stop])

    def strings(self) -> list[str]:
        return [line.removesuffix("\n") for line in self.texts.tolist()]

    def has(self, character: str) -> bool:
        offsets = self.texts.offsets()
        data = self.texts.data()[offsets[0] : offsets[-1]]
        blocks = (data[start : start + _BLOCK_BYTES] for start in range(0, len(data), _BLOCK_BYTES))
        return any((block == ord(character)).any() for block in blocks)

    def quoted_spans(self, delimiter: str | None) -> Iterator[tuple[int, int]]:
        """The first and the last line of each row that has a line break inside quotes."""
        if not self.has('"'):
            return
        opener = re.compile(rf'(^|{re.escape(delimiter or " ")}) *"')
        first = None
        for i in np.flatnonzero(self.texts.count('"') % 2).tolist():
            if first is not None:
                yield first, i
                first = None
            elif opener.search(line := self.at(i)) and not is_comment(line):
                first = i

    def joined(self, spans: list[tuple[int, int]]) -> "Lines":
        if not spans:
            return self
        starts_line = np.ones(len(self.numbers) + 1, bool)
        for first, last in spans:
            starts_line[first + 1 : last + 1] = False
        texts = Texts.from_bytes(self.texts.data(), self.texts.offsets()[starts_line])
        return Lines(texts, self.numbers[starts_line[:-1]])


class Cells(NamedTuple):
    """A line's cells are `counts` of `texts` from `starts` on, as written, quotes and padding included."""

    texts: Texts
    starts: Indices
    counts: Indices


def _split_block(lines: Texts, delimiter: str | None) -> tuple[Texts, Indices]:
    if delimiter:
        return lines.stripped("\n").split(delimiter)
    offsets = lines.offsets()
    is_ascii = bool(lines.data()[offsets[0] : offsets[-1]].max(initial=0) < 128)
    return lines.stripped(" \t\n\v\f" if is_ascii else None).split(None, is_ascii)


def _with_quotes(cells: Cells, lines: Lines, dialect: Dialect) -> Cells:
    """Arrow has cut inside quotes too. Lines where that happened are cut again, with care."""
    broken = np.flatnonzero(cells.texts.count('"') % 2)
    again = np.unique(np.searchsorted(cells.starts, broken, "right") - 1)
    if not len(again):
        return cells
    rows = [dialect.split(line.removesuffix("\n")) for line in lines.texts.take(again).tolist()]
    cells.counts[again] = [len(row) for row in rows]
    cells.starts[again] = len(cells.texts) + np.cumsum(cells.counts[again]) - cells.counts[again]
    return cells._replace(texts=Texts.concatenated([cells.texts, Texts.of([cell for row in rows for cell in row])]))


def split_lines(lines: Lines, dialect: Dialect) -> Cells:
    offsets = lines.texts.offsets()
    block_starts = np.searchsorted(offsets, np.arange(offsets[0], offsets[-1], _BLOCK_BYTES))
    edges = np.unique(np.append(block_starts, len(lines.numbers))).tolist()

    def split(start: int, stop: int) -> list[tuple[Texts, Indices]]:
        blocks = (lines.texts.take(slice(edges[i], edges[i + 1])) for i in range(start, stop))
        return [_split_block(block, dialect.delimiter) for block in blocks]

    blocks = [block for part in in_parts(split, len(edges) - 1, _BLOCK_BYTES // 16) for block in part]
    counts = np.concatenate([counts for _, counts in blocks])
    cells = Cells(Texts.concatenated([texts for texts, _ in blocks]), np.cumsum(counts) - counts, counts)
    return _with_quotes(cells, lines, dialect) if lines.has('"') else cells
