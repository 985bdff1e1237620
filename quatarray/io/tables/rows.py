"""Which lines of a text table are rows, as against blank lines, comments, a footer and a row that was cut short."""

import re

import numpy as np

from ..._engine.checks import Indices, first_true
from ..arrow import Mask
from .cells import MISSING, bare, unpadded
from .dialect import Dialect, count_numbers, is_comment, is_number, is_value
from .layout import PREAMBLE_LINES, Layout, is_full_row, labels_come_first
from .lines import Cells, Lines
from .names import time_rank

_COMMENT_STARTS = list(b'#/%"')
_WITNESSES = 3  # rows that must agree before a shorter last one counts as cut


def _rows_and_comments(body: Lines, layout: Layout) -> tuple[Mask, Mask]:
    dialect = layout.dialect
    # In a table of nothing but a rotation, a row of empty cells is a gap.
    has_more = layout.width > 4 or any(time_rank(name) for row in layout.header for name in row)
    blank = " \t\n\xa0" + (f'{dialect.delimiter or ""}"' if has_more else "")
    doubtful = np.flatnonzero(np.isin(body.texts.first_bytes(), [0, *blank.encode(), *_COMMENT_STARTS]))
    firsts = body.texts.take(doubtful).stripped(blank).first_bytes()
    is_row = np.ones(len(body.numbers), bool)
    is_row[doubtful[firsts == 0]] = False
    is_remark = np.zeros(len(body.numbers), bool)
    marked = doubtful[np.isin(firsts, _COMMENT_STARTS)]
    has_labels = len(marked) > 0 and labels_come_first(body.part(0, 50).strings(), dialect)
    for i, line in zip(marked.tolist(), body.texts.take(marked).tolist(), strict=True):
        is_remark[i] = is_comment(line) and not (has_labels and is_full_row(line, dialect, layout.width))
    return is_row & ~is_remark, is_remark


def _is_footer(cells: list[str], first_row: list[str], width: int) -> bool:
    if len(cells) == 1 and re.fullmatch(r"[-=*_]{3,}", cells[0].strip()):
        return True
    if not is_value(first_row[0]):
        return len(cells) < width and not any(map(is_value, cells))
    starts_with_word = not is_value(cells[0]) and not re.match(MISSING, bare(cells[0]))
    return starts_with_word and bare(cells[0])[0] not in "#-+." and count_numbers(cells) < min(3, width - 1)


def _decimals(cell: str) -> int | None:
    match = re.fullmatch(r"[-+]?\d*(?:[.,](\d*))?", cell.strip())
    return len(match[1] or "") if match else None


def _starts_like(cells: list[str], earlier: list[list[str]]) -> bool:
    """Whether each has as many decimals as some cell above it."""
    above = zip(*earlier, strict=False)
    fewest = [min(_decimals(cell) or 0 for cell in column) for column in above]
    is_alike = [(_decimals(cell) or 0) >= least for cell, least in zip(cells, fewest, strict=False)]
    return len(earlier) >= _WITNESSES and all(is_alike)


def _is_cut(last: list[str], earlier: list[list[str]], width: int, has_line_end: bool) -> bool:
    """Without a line end, a row may also stop in its last cell, which then differs from those above."""
    if has_line_end:
        return len(last) < width and _starts_like(last[:-1], earlier)
    if len(last) != width:
        return len(last) < width
    if any(len(row) != width for row in earlier) or not all(is_number(row[-1]) for row in earlier):
        return False
    if re.fullmatch(r"[-+]?|[-+]?[\d.]+[eE][-+]?", last[-1].strip()):
        return all(map(bare, last[:-1]))
    patterns = {tuple(map(_decimals, row[1:])) for row in earlier}
    if len(earlier) < _WITNESSES or len(patterns) > 1:
        return False
    *others, usual = patterns.pop()
    *own_others, own = map(_decimals, last[1:])
    return others == own_others and usual is not None and own is not None and own < usual


def _split_rows(body: Lines, rows: Indices, dialect: Dialect) -> list[list[str]]:
    return [dialect.split(body.at(i)) or [""] for i in rows.tolist()]


def find_rows(body: Lines, layout: Layout) -> tuple[Indices, Indices, int | None]:
    """The lines that are rows; those to write back as they are, comments and a footer; and one that was cut short."""
    is_row, is_remark = _rows_and_comments(body, layout)
    rows = np.flatnonzero(is_row)
    if not len(rows):
        raise ValueError("there are no rows of numbers")
    (first_row,) = _split_rows(body, rows[:1], layout.dialect)
    for i in rows[:0:-1][:PREAMBLE_LINES].tolist():
        if not _is_footer(layout.dialect.split(body.at(i)) or [""], first_row, layout.width):
            break
        is_remark[i] = True
        rows = rows[:-1]
    if len(rows) > 1:
        *earlier, last = _split_rows(body, rows[-10:], layout.dialect)
        if _is_cut(last, earlier, layout.width, has_line_end=body.texts.at(rows[-1]).endswith("\n")):
            return rows[:-1], np.flatnonzero(is_remark), int(rows[-1])
    return rows, np.flatnonzero(is_remark), None


def check_widths(cells: Cells, width: int, line_numbers: Indices) -> None:
    """Empty cells may follow the last column."""
    is_wrong = cells.counts < width
    extras = np.maximum(cells.counts - width, 0)
    if extras.any():
        rows = np.repeat(np.arange(len(extras)), extras)
        ranks = np.arange(len(rows)) - (np.cumsum(extras) - extras)[rows]
        is_wrong[rows[unpadded(cells.take(cells.starts[rows] + width + ranks)).lengths() > 0]] = True
    if is_wrong.any():
        (row,) = first_true(is_wrong)
        raise ValueError(f"line {line_numbers[row]}: there are {cells.counts[row]} cells where {width} are expected")
