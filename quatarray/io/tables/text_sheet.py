"""Delimited text as columns of cells, kept as written so that what is not changed is not touched."""

import re
from collections.abc import Iterable, Iterator
from itertools import repeat
from pathlib import Path

import numpy as np

from ..._engine.checks import Indices
from ..document import Column
from ..suffixes import KNOWN_SUFFIXES
from ..text import decode
from .dialect import is_comment, is_number, is_value, sniff
from .names import names_a_quaternion, restate_rate
from .rows import format_rows
from .sheet import MAX_COLUMNS, Sheet, bare

_PREAMBLE_LINES = 500


def _join_quoted(lines: list[str], delimiter: str | None) -> None:
    """Put a quoted cell that spans lines on its first, leaving the others blank so that line numbers hold."""
    opener = re.compile(rf'(^|{re.escape(delimiter or " ")}) *"')
    start = None
    for i, line in enumerate(lines):
        if line.count('"') % 2 == 0:
            continue
        if start is not None:
            lines[start : i + 1] = ["\n".join(lines[start : i + 1]), *[""] * (i - start)]
            start = None
        elif opener.search(line) and not is_comment(line):
            start = i


class TextSheet(Sheet):
    def __init__(self, data: bytes, suffix: str) -> None:
        text, self._encoding = decode(data)
        lines, self._suffix = text.split("\n"), suffix
        if any(len(line) > 40 * MAX_COLUMNS for line in lines[:_PREAMBLE_LINES]):
            raise ValueError(f"a line is longer than {40 * MAX_COLUMNS} characters, so this is not a table")
        self.dialect = sniff(lines[:_PREAMBLE_LINES])
        self.decimal_comma = self.dialect.decimal_comma
        start, self._names_line = self._find_data(lines)
        if self._names_line is not None and self._labels_come_first(lines[start:]):
            while self._is_full_row(lines[start - 1], len(self.dialect.split(lines[start]))):
                start -= 1
        self._head, body = lines[:start], lines[start:]
        self.preamble = "\n".join(self._head)
        if '"' in text:
            _join_quoted(body, self.dialect.delimiter)
        width = self._read_header(body[0])
        self._read_rows(body, start, width, plain='"' not in text)

    def _find_data(self, lines: list[str]) -> tuple[int, int | None]:
        """The first line of data, and the line that names quaternion columns."""
        names_line = first_numbers = None
        for i, line in enumerate(lines[:_PREAMBLE_LINES]):
            cells = [] if is_comment(line) else self.dialect.split(line)
            if len(cells) > MAX_COLUMNS:
                raise ValueError(f"line {i + 1}: there are more than {MAX_COLUMNS} columns")
            if names_line is not None and len(cells) >= 4 and any(map(is_value, cells)):
                return i, names_line
            if first_numbers is not None and i > first_numbers + 8:
                break
            if names_a_quaternion(self.dialect.names(line)):
                names_line = i
            elif first_numbers is None and sum(map(is_number, cells)) >= max(4, sum(map(bool, cells)) / 2):
                first_numbers = i
        if first_numbers is None or (names_line is not None and names_line > first_numbers):
            raise ValueError("there are no rows of four or more numbers, so no quaternions")
        return first_numbers, None

    def _labels_come_first(self, body: list[str]) -> bool:
        """Then a full row that starts with "#2" is data, not a row made a comment."""
        firsts = [self.dialect.split(line)[0] for line in body[:50] if line.strip() and not is_comment(line)]
        return any(bare(cell) and not is_value(cell) for cell in firsts)

    def _is_full_row(self, line: str, width: int) -> bool:
        cells = self.dialect.split(line)
        return is_comment(line) and len(cells) == width and sum(map(is_number, cells)) >= 4

    def _read_header(self, first_row: str) -> int:
        cells = self.dialect.split(first_row)
        filled = max(k + 1 for k, cell in enumerate(cells) if bare(cell))
        rows = {i: self.dialect.names(line) for i, line in enumerate(self._head) if line.strip()}
        main = self._names_line if self._names_line is not None else max(rows, default=-1)
        width = len(rows.get(main, []))
        is_prose = main >= 0 and is_comment(self._head[main]) and not filled <= width <= len(cells)
        if is_prose or (self._names_line is None and not filled <= width <= len(cells)):
            self.header, self._names_line = [], None
            return filled
        if width == len(cells) - 1 == filled - 1 and first_row.lstrip().startswith('"'):
            rows[main], width = ["", *rows[main]], width + 1  # R leaves its row names without a heading
        self.is_named = self._names_line is not None or not is_comment(self._head[main])
        self._names_line = main
        self.header = [(row + [""] * width)[:width] for row in rows.values() if len(row) > width / 2][-10:]
        return width

    def _read_rows(self, body: list[str], start: int, width: int, plain: bool) -> None:
        delimiter = self.dialect.delimiter
        # In a table of nothing but a quaternion, a row of empty cells is a gap.
        blank = " \t\xa0" + (f'{delimiter or ""}"' if width > 4 else "")
        is_row = [
            line.lstrip(blank)[:1] not in '#/%"' or (bool(line.strip(blank)) and not is_comment(line)) for line in body
        ]
        if not all(is_row) and self._labels_come_first(body):
            is_row = [keep or self._is_full_row(line, width) for line, keep in zip(body, is_row, strict=True)]
        indices = np.flatnonzero(is_row)
        skipped = np.flatnonzero(np.logical_not(is_row))
        self._comments = [(int(np.searchsorted(indices, i)), body[i]) for i in skipped if is_comment(body[i])]
        self._lines = indices + start + 1
        rows = [line for line, keep in zip(body, is_row, strict=True) if keep]
        if not rows:
            raise ValueError("there are no rows of numbers")
        first = self.dialect.split(rows[0])
        self._ending = (delimiter or "") * (len(first) - width)
        if plain and delimiter and set(map(str.count, rows, repeat(delimiter))) == {width - 1}:
            cells = delimiter.join(rows).split(delimiter)
        else:
            cells = []
            split = map(str.split, rows, repeat(delimiter)) if plain else map(self.dialect.split, rows)
            for number, row in enumerate(split):
                cells += row if len(row) == width else self._fitted(row, width, number)
        self.columns = list(np.array(cells, object).reshape(-1, width).T)

    def _fitted(self, row: list[str], width: int, number: int) -> list[str]:
        if len(row) < width or any(map(bare, row[width:])):
            raise ValueError(f"{self.place(number)}: there are {len(row)} cells where {width} are expected")
        return row[:width]

    def place(self, row: int) -> str:
        return f"line {self._lines[row]}"

    def writes(self, path: Path) -> bool:
        suffix = path.suffix.lower()
        return suffix == self._suffix or suffix not in KNOWN_SUFFIXES

    def encode(self, columns: list[Column], rows: Indices, rate: float | None, added: str | None) -> Iterable[bytes]:
        head = [restate_rate(line, rate, len(rows)) for line in self._head]
        if added and self._names_line is not None:
            head[self._names_line] += (self.dialect.delimiter or " ") + added
        has_blanks = self.dialect.delimiter and any((column[:5000] == "").any() for column in self.columns)

        def texts() -> Iterator[str]:
            yield "".join(line + "\n" for line in head)
            done = 0
            for old_row, comment in [*self._comments, (len(self._lines), None)]:
                stop = int(np.searchsorted(rows, old_row))
                part = [column[done:stop] for column in columns]
                yield from format_rows(part, self.dialect, self._ending, "" if has_blanks else "nan")
                yield "" if comment is None else comment + "\n"
                done = stop

        return self._encoding.encode(texts())
