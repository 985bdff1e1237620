"""Where a text table's data start, and what its columns are called."""

import re
from typing import NamedTuple

from .cells import MISSING, bare
from .dialect import Dialect, count_numbers, is_comment, is_number, is_value, packing_of, sniff
from .lines import Lines
from .names import names_a_quaternion, surely_names_a_quaternion, unit_in
from .sheet import MAX_COLUMNS

PREAMBLE_LINES = 500
_LONGEST_LINE = 40 * MAX_COLUMNS
_LOOK_AHEAD = 8  # lines after the first numbers in which the real header may still come
_UNIT = re.compile(r"[\[(].*[\])]|[-1]?|[cmk]?m|deg|rad|.+/.+")


class Layout(NamedTuple):
    dialect: Dialect
    head: list[str]  # the lines before the data
    width: int
    header: list[list[str]]
    names_line: int | None = None  # in `head`
    is_named: bool = False


def labels_come_first(body: list[str], dialect: Dialect) -> bool:
    """Then a full row that starts with "#2" is data, not a row made a comment."""
    firsts = [cell for line in body[:50] if not is_comment(line) for cell in dialect.split(line)[:1]]
    return any(bare(cell) and not is_value(cell) for cell in firsts)


def is_full_row(line: str, dialect: Dialect, width: int) -> bool:
    cells = dialect.split(line)
    return is_comment(line) and len(cells) == width and sum(map(is_number, cells)) >= 4


def _find_data(lines: list[str], dialect: Dialect, least: int) -> tuple[int | None, list[int]]:
    """The first line of data, with `least` numbers or under a header, and the lines that name quaternion columns."""
    names_lines: list[int] = []
    first_numbers = None
    for i, line in enumerate(lines):
        cells = [] if is_comment(line) else dialect.split(line)
        if len(cells) > MAX_COLUMNS:
            raise ValueError(f"line {i + 1}: there are more than {MAX_COLUMNS} columns")
        goes_on = line.count('"') % 2  # in the next line
        if names_lines and (len(cells) >= 4 or goes_on) and any(map(is_value, cells)):
            return i, names_lines
        if first_numbers is not None and i > first_numbers + _LOOK_AHEAD:
            break
        if names_a_quaternion(dialect.names(line)):
            names_lines.append(i)
        elif first_numbers is None and count_numbers(cells) >= max(least, sum(map(bool, cells)) / 2):
            first_numbers = i
    names_come_later = names_lines and first_numbers is not None and names_lines[-1] > first_numbers
    return None if names_come_later else first_numbers, []


def _is_lost_row(line: str, dialect: Dialect, width: int) -> bool:
    """A row with a time and little else, or one with a damaged cell, which must not pass for a header."""
    cells = dialect.split(line)
    is_data = all(is_value(cell) or packing_of(cell) or re.match(MISSING, bare(cell)) for cell in cells)
    is_damaged = not is_comment(line) and sum(map(is_value, cells)) > width / 2
    return len(cells) == width and ((is_value(cells[0]) and is_data) or is_damaged)


def _locate_data(top: list[str], dialect: Dialect, has_more: bool) -> tuple[int, list[int]]:
    start, names_lines = _find_data(top, dialect, least=4)
    if start is None:
        start, names_lines = _find_data(top, dialect, least=3)
    if start is None:
        limit = f" in the first {PREAMBLE_LINES} lines, which is the limit for a preamble" * has_more
        raise ValueError(f"there are no rows of numbers{limit}, so no rotations")
    width = len(dialect.split(top[start]))
    if not names_lines:
        while start and _is_lost_row(top[start - 1], dialect, width):
            start -= 1
    elif labels_come_first(top[start:], dialect):
        while start and is_full_row(top[start - 1], dialect, width):
            start -= 1
    return start, names_lines


def _is_prose(line: str, names: list[str], dialect: Dialect, follows_names: bool) -> bool:
    """Any sentence can be cut at its spaces. A row of units is no sentence."""
    is_units = all(_UNIT.fullmatch(name) or unit_in(name) for name in names)
    has_spaces = dialect.delimiter is None or any(" " in name for name in names[1:])
    return is_comment(line) and not is_units and (has_spaces or follows_names)


def _read_header(head: list[str], first_row: str, dialect: Dialect, names_lines: list[int]) -> Layout:
    cells = dialect.split(first_row)
    filled = max((k + 1 for k, cell in enumerate(cells) if bare(cell)), default=len(cells))
    rows = {i: dialect.names(line) for i, line in enumerate(head) if line.strip()}
    names_lines = [i for i in names_lines if i in rows]
    fitting = [i for i in names_lines if filled <= len(rows[i]) <= len(cells)]
    sure = [i for i in fitting if surely_names_a_quaternion(rows[i])]
    main = (sure or fitting or names_lines or [max(rows, default=-1)])[-1]
    width = len(rows.get(main, []))
    if not filled <= width <= len(cells) and (not names_lines or is_comment(head[main])):
        return Layout(dialect, head, filled, [])
    if width == len(cells) - 1 == filled - 1 and first_row.lstrip().startswith('"'):
        rows[main] = ["", *rows[main]]  # R leaves its row names without a heading
        width += 1
    kept = [row for i, row in rows.items() if i == main or not _is_prose(head[i], row, dialect, follows_names=i > main)]
    header = [(row + [""] * width)[:width] for row in kept if len(row) > width / 2][-10:]
    return Layout(dialect, head, width, header, main, bool(names_lines) or not is_comment(head[main]))


def _with_whole_header(lines: Lines, dialect: Dialect) -> Lines:
    """Names may have line breaks inside their quotes. A stray quote in a preamble must join nothing."""
    top = lines.part(0, PREAMBLE_LINES)
    for first, last in top.quoted_spans(dialect.delimiter):
        cells = dialect.names("\n".join(top.part(first, last + 1).strings()))
        if names_a_quaternion(cells) and sum(map(is_number, cells)) < 4:
            return lines.joined([(first, last)])
    return lines


def find_layout(lines: Lines) -> tuple[Layout, Lines]:
    """And the lines from the first row on."""
    if lines.part(0, PREAMBLE_LINES).texts.lengths().max() > _LONGEST_LINE:
        raise ValueError(f"a line is longer than {_LONGEST_LINE} characters, so this is not a table")
    dialect = sniff(lines.part(0, PREAMBLE_LINES).strings())
    lines = _with_whole_header(lines, dialect)
    top = lines.part(0, PREAMBLE_LINES).strings()
    start, names_lines = _locate_data(top, dialect, len(lines.numbers) > PREAMBLE_LINES)
    body = lines.part(start)
    body = body.joined(list(body.quoted_spans(dialect.delimiter)))
    return _read_header(top[:start], body.at(0), dialect, names_lines), body
