"""Delimited text as columns of cells, kept as written so that what is not changed is not touched."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from ..._engine.checks import Array, Indices
from ..._engine.threads import in_parts
from ..numbers import exact
from ..repairs import warn
from ..suffixes import DELIMITERS, KNOWN_SUFFIXES
from ..text import Encoding
from ..texts import Texts
from .cells import Parsed, unquoted
from .escaping import unescaped_cells
from .layout import Layout
from .lines import Lines, split_lines
from .names import restate_rate
from .printing import block_rows, print_lines
from .rows import check_widths, find_rows
from .sheet import ADDED_CLOCK, Fresh, Revision, Sheet
from .stamps import tidied

_SAMPLE_CELLS = 100_000


class TextSheet(Sheet):
    def __init__(self, layout: Layout, body: Lines, encoding: Encoding, suffix: str) -> None:
        self.layout = layout
        self.encoding = encoding
        self.suffix = suffix
        self.width = layout.width
        self.header = layout.header
        self.is_named = layout.is_named
        self.preamble = "\n".join(layout.head)
        self.decimal_comma = layout.dialect.decimal_comma
        rows, remarks, cut = find_rows(body, layout)
        self.height = len(rows)
        self.line_numbers = body.numbers[rows]
        self.remarks = [body.at(i) for i in remarks.tolist()]
        self._rows_after_remarks = np.searchsorted(rows, remarks)
        every = split_lines(body, layout.dialect)
        cells = every._replace(starts=every.starts[rows], counts=every.counts[rows])
        check_widths(cells, self.width, self.line_numbers)
        if cut is not None:
            warn(f"line {body.numbers[cut]}: the last row is cut short: left out")
        self._take = cells.take
        self._starts = cells.starts
        self._ending = (layout.dialect.delimiter or "") * int(cells.counts[0] - self.width)

    def _cells(self, k: int, rows: Indices | slice) -> Texts:
        return self._take(self._starts[rows] + k)

    def column(self, k: int) -> Texts:
        return self._cells(k, slice(None))

    def _parse_block(self, columns: list[int], rows: slice) -> list[Array | None]:
        """None for a column that needs more care."""
        starts = self._starts[rows]
        if len(columns) == self.width and (np.diff(starts) == self.width).all():
            # As they lie in the file, which spares picking them out.
            values = self._take(slice(starts[0], starts[-1] + self.width)).parsed(np.float64)
            if values is not None:
                return list(values.reshape(-1, self.width).T)
        return [self._cells(k, rows).parsed(np.float64) for k in columns]

    def _parse_plain(self, columns: list[int]) -> dict[int, Parsed]:
        """A block of rows at a time, so that the text is in cache for all its columns and no column is copied whole."""
        size = block_rows(self.height, self.width)
        if self.height <= size:
            return {}
        has_point = self._take(self._starts[0] + np.arange(self.width)).count(".") > 0
        takes_all = has_point.all() and 2 * len(columns) >= self.width  # the rest is then nearly free
        found = {k: np.empty(self.height) for k in (range(self.width) if takes_all else columns) if has_point[k]}
        rough: set[int] = set()

        def parse_blocks(first: int, stop: int) -> None:
            for rows in (slice(block * size, (block + 1) * size) for block in range(first, stop)):
                plain = [k for k in found if k not in rough]
                for k, values in zip(plain, self._parse_block(plain, rows), strict=True):
                    if values is None:
                        rough.add(k)
                    else:
                        found[k][rows] = values

        in_parts(parse_blocks, math.ceil(self.height / size), size * len(found))
        return {k: Parsed(values) for k, values in found.items() if k not in rough}

    def texts(self, k: int, rows: slice) -> Texts:
        return self._cells(k, rows)

    def exported(self, k: int, rows: Indices) -> Texts:
        return unescaped_cells(unquoted(self._cells(k, rows)))

    def place(self, row: int) -> str:
        return f"line {self.line_numbers[row]}"

    def writes(self, path: Path) -> bool:
        suffix = path.suffix.lower()
        is_nameless = not self.suffix and suffix != ".tum"  # standard input is what its delimiter says
        own = self.layout.dialect.delimiter
        fits = is_nameless and DELIMITERS.get(suffix, "") == ("," if own == ";" else own)
        return suffix == self.suffix or suffix not in KNOWN_SUFFIXES or fits

    @cached_property
    def _missing(self) -> str:
        """How this file writes a value that it does not have."""
        some = self._starts[: max(_SAMPLE_CELLS // self.width, 1), None] + np.arange(self.width)
        return "" if (self._take(some.ravel()).lengths() == 0).any() else "nan"

    def _spelled(self, fresh: Fresh, k: int, part: slice) -> Texts:
        values = fresh.values[part]
        cells = fresh.spell(values)
        if values.ndim > 1:
            return cells
        if values.dtype.kind in "mM":
            is_quoted = self.some_cells(k, slice(1))[0].lstrip().startswith('"')
            cells = Texts.joined(['"', cells, '"']) if is_quoted else cells
        elif self.decimal_comma:
            cells = cells.replace(".", ",")
            if self.layout.dialect.delimiter == ",":
                cells = cells.where(cells.count(",") > 0, Texts.joined(['"', cells, '"']))
        is_missing = values != values if fresh.known is None else ~fresh.known[part]
        return cells.where(is_missing, self._missing) if is_missing.any() else cells

    def _revised(self, revision: Revision, k: int, part: slice) -> Texts:
        fresh = revision.fresh.get(k)
        changed = None if fresh is None or fresh.changed is None else fresh.changed[part]
        if fresh is None or (changed is not None and not changed.any()):
            return self._cells(k, revision.sources(k)[part])
        cells = self._spelled(fresh, k, part)
        if changed is None or changed.all():
            return cells
        unchanged = np.flatnonzero(~changed)
        return cells.with_rows(unchanged, self._cells(k, revision.sources(k)[part][unchanged]))

    def head(self, revision: Revision) -> list[str]:
        head = [restate_rate(line, revision.rate, len(revision.rows)) for line in self.layout.head]
        if revision.added_times is not None and self.layout.names_line is not None:
            head[self.layout.names_line] += (self.layout.dialect.delimiter or " ") + ADDED_CLOCK
        return head

    def body(self, revision: Revision) -> Iterator[bytes]:
        """In UTF-8. A comment comes before the first new row that is drawn from below it."""
        if revision.added_times is not None:
            added = Fresh(tidied(revision.added_times), exact)
            revision = revision._replace(fresh=revision.fresh | {self.width: added})
        width = self.width + (revision.added_times is not None)

        def cells_of(part: slice) -> list[Texts]:
            return [self._revised(revision, k, part) for k in range(width)]

        height = len(revision.rows)
        places = np.searchsorted(np.maximum.accumulate(revision.rows), self._rows_after_remarks).tolist()
        waiting = list(zip(places, self.remarks, strict=True))[::-1]
        done = 0
        for lines in print_lines(cells_of, height, width, self.layout.dialect.delimiter, self._ending):
            start = 0
            while waiting and waiting[-1][0] <= done + len(lines):
                place, remark = waiting.pop()
                yield lines.take(slice(start, place - done)).tobytes() + f"{remark}\n".encode()
                start = place - done
            yield lines.take(slice(start, None)).tobytes()
            done += len(lines)

    def encode(self, revision: Revision, path: Path) -> Iterable[bytes]:
        head = "".join(line + "\n" for line in self.head(revision))
        return self.encoding.encode(chain([head], self.body(revision)))
