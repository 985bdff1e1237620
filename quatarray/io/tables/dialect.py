"""How a text table separates its cells and writes its numbers."""

import re
from typing import NamedTuple

from .cells import bare
from .escaping import unescaped

# A spreadsheet's #DIV/0! or #N/A starts a row of data.
_COMMENT = re.compile(r'[ \t"]*(#(?!N/A|[A-Z/0]+[!?])|//|%)')
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?((\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?(\d*),(\d+)(e[-+]?\d+)?", re.IGNORECASE)
_TWO_NUMBERS = re.compile(r"[-+]?[\d.e]+([;\t|]| +(?=[-+]?\d*\.\d))\s*[-+]?[\d.]+")
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d{4}([-/.])\d\d?\1\d|\d\d?([-/.])\d\d?\2\d{4}|(\d+ days? )?\d\d?:\d\d:\d\d")
_PLAIN = r"(?:[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan)"
_PACKED = re.compile(rf"([~\[( ]*)({_PLAIN}(, *| +){_PLAIN}(?:(?:, *| +){_PLAIN}){{1,14}})([\]) ]*)", re.IGNORECASE)
_SAMPLE_ROWS = 30
_OWN_HEADER = re.compile(r"time_(?:s|ms|us|ns)([,\t])")


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(bare(cell)))


def is_value(cell: str) -> bool:
    return is_number(cell) or bool(_DATE.match(bare(cell)))


class Packing(NamedTuple):
    """How one cell holds several numbers, as `1,0,0,0` or `"[1, 0, 0, 0]"` do."""

    opening: str
    separator: str
    closing: str
    size: int


def packing_of(cell: str) -> Packing | None:
    match = _PACKED.fullmatch(bare(cell))
    if not match:
        return None
    quote = '"' * cell.lstrip().startswith('"')
    size = len(match[2].replace(",", " ").split())
    return Packing(quote + match[1].strip(), match[3][:2], match[4].strip() + quote, size)


def count_numbers(cells: list[str]) -> int:
    packings = (packing_of(cell) for cell in cells if not is_number(cell))
    return sum(map(is_number, cells)) + sum(packing.size for packing in packings if packing)


class Dialect(NamedTuple):
    delimiter: str | None  # None for runs of white space
    decimal_comma: bool = False

    def split(self, line: str) -> list[str]:
        """Cells as they are written, quotes and padding included."""
        if '"' not in line:
            return line.split(self.delimiter)
        if self.delimiter is None:
            return re.findall(r'(?:"[^"]*"|\S)+', line)
        cells: list[list[str]] = []
        inside = False
        for part in line.split(self.delimiter):
            if not inside:
                cells.append([])
            cells[-1].append(part)
            inside = (inside or part.lstrip().startswith('"')) and inside != (part.count('"') % 2 == 1)
        return [self.delimiter.join(parts) for parts in cells]

    def names(self, line: str) -> list[str]:
        """The cells of a header line, which may be a comment."""
        text = re.sub(r"^\s*(#+|//|%+) *", "", line)
        if self.delimiter is None and '"' not in text:
            cells = re.findall(r"\S+(?: +[\[(][^\s\])]*[\])](?!\S))?", text)
            return [unescaped(cell.removesuffix(",") or cell) for cell in cells]
        return [unescaped(bare(cell)) for cell in self.split(text)]


def sniff(lines: list[str]) -> Dialect:
    """The delimiter that finds the most numbers in some lines."""
    rows = [line for line in lines if not is_comment(line) and re.search(r"\d", line)][-_SAMPLE_ROWS:]

    def score(delimiter: str | None) -> float:
        cells = [cell.strip() for row in rows for cell in Dialect(delimiter).split(row)]
        # A row cut at its decimal commas has as many numbers, but also pieces that hold the real delimiter.
        uncut = sum(bool(_TWO_NUMBERS.match(cell)) for cell in cells)
        # Spaces also cut the numbers out of text cells, so they have to win clearly.
        found = sum(is_value(cell) or bool(packing_of(cell)) for cell in cells)
        return (1 if delimiter else 0.5) * found - 4 * uncut

    # Our own tables say it, so that no text in them can mislead.
    own = _OWN_HEADER.match(lines[0])
    is_own = own and any(sum(map(is_number, row.split(own[1]))) >= 4 for row in rows)
    delimiter = own[1] if own and is_own else max((";", "\t", ",", "|", None), key=score)
    cells = [bare(cell) for row in rows for cell in Dialect(delimiter).split(row)]
    found = [match for match in map(_COMMA_NUMBER.fullmatch, cells) if match]
    # "1,234" alone could be a thousand and more; no quaternion component is.
    has_commas = any(match[1] in ("", "0") or len(match[2]) != 3 for match in found)
    points = sum("." in cell and is_number(cell) for cell in cells)
    return Dialect(delimiter, has_commas and not (is_own and points > len(found)))
