"""Text that enters a new table stays text in a spreadsheet, and reads back as it was."""

import re
from collections.abc import Callable

import numpy as np

from ..texts import Texts

# A spreadsheet runs a cell that starts so, also after white space, unless an apostrophe comes first.
_RISKY = r"'*[-=+@\s]"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# What a text file cannot hold is spelled as in Office Open XML: _x000D_.
_UNWRITABLE = re.compile(r"[\x00\r\x1a\ud800-\udfff]|_(?=x[0-9A-F]{4}_?)")
_SPELLED = re.compile(r"_x(0000|000A|000D|001A|005F|D[89A-F][0-9A-F]{2})_")


def spelled(text: str) -> str:
    return _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def unspelled(text: str) -> str:
    return _SPELLED.sub(lambda match: chr(int(match[1], 16)), text)


def escaped(text: str, delimiter: str | None, is_name: bool = False) -> str:
    """A whole cell. Without a delimiter the names are in a comment, which cannot span lines."""
    text = spelled(text)
    if is_name and delimiter is None:
        text = text.replace("\n", "_x000A_")
    if re.match(_RISKY, text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    # A spreadsheet may cut lines at any of these, whatever the suffix says.
    needs_quotes = not text or text != text.strip() or re.search(r'["\n,;\t]' if delimiter else r'["\s,;]', text)
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def unescaped(text: str) -> str:
    """Of a cell without its quotes."""
    return unspelled(text[1:] if re.match(f"'{_RISKY}", text) else text)


def mapped(function: Callable[[str], str], texts: Texts, pattern: str) -> Texts:
    """With `function` applied to the strings in which `pattern` is found, once for each different one."""
    rows = np.flatnonzero(texts.matches(pattern))
    if not len(rows):
        return texts
    codes, different = texts.take(rows).factorized()
    return texts.with_rows(rows, Texts.of([function(text) for text in different.tolist()]).take(codes))


def escaped_cells(texts: Texts, delimiter: str | None) -> Texts:
    return mapped(lambda text: escaped(text, delimiter), texts, r"^$|[^0-9A-Za-z./]")


def unescaped_cells(texts: Texts) -> Texts:
    return mapped(unescaped, texts, "^'|_x")
