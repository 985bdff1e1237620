"""How a text table separates its cells and writes its numbers."""

import re
from typing import NamedTuple

from .sheet import bare

# A spreadsheet's #DIV/0! or #N/A starts a row of data.
_COMMENT = re.compile(r'[ \t"]*(#(?!N/A|[A-Z/0]+[!?])|//|%)')
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?((\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?(\d*),(\d+)(e[-+]?\d+)?", re.IGNORECASE)
_TWO_NUMBERS = re.compile(r"[-+]?[\d.e]+([;\t|]| +(?=[-+]?\d*\.\d))\s*[-+]?[\d.]+")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(bare(cell)))


def is_value(cell: str) -> bool:
    return is_number(cell) or bool(_DATE.match(bare(cell)))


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
            return re.findall(r"\S+(?: +[\[(][^\s\])]*[\])](?!\S))?", text)
        return [bare(cell) for cell in self.split(text)]


def sniff(lines: list[str]) -> Dialect:
    """The delimiter that finds the most numbers in some lines."""
    rows = [line for line in lines if not is_comment(line) and re.search(r"\d", line)][-30:]

    def score(delimiter: str | None) -> float:
        cells = [cell.strip() for row in rows for cell in Dialect(delimiter).split(row)]
        # A row cut at its decimal commas has as many numbers, but also pieces that hold the real delimiter.
        uncut = sum(bool(_TWO_NUMBERS.match(cell)) for cell in cells)
        # Spaces also cut the numbers out of text cells, so they have to win clearly.
        return (1 if delimiter else 0.5) * sum(map(is_value, cells)) - 4 * uncut

    delimiter = max((";", "\t", ",", "|", None), key=score)
    found = [_COMMA_NUMBER.fullmatch(bare(cell)) for row in rows for cell in Dialect(delimiter).split(row)]
    # "1,234" alone could be a thousand and more; no quaternion component is.
    return Dialect(delimiter, any(m and (m[1] in ("", "0") or len(m[2]) != 3) for m in found))
