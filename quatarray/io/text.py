"""Text files as people save them: any byte-order mark, UTF-16, Windows code pages, any line ends."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


class Encoding(NamedTuple):
    name: str = "utf-8"
    mark: bytes = b""
    newline: str = "\n"

    def encode(self, texts: Iterable[str]) -> Iterator[bytes]:
        yield self.mark
        for text in texts:
            yield (text if self.newline == "\n" else text.replace("\n", self.newline)).encode(self.name)


def _candidates(data: bytes) -> tuple[bytes, list[str]]:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return mark, [name]
    start = data[:400]
    if start.count(0) > len(start) // 4:
        return b"", ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    # Numbers are the same in every code page, and other bytes go back out as they came in.
    return b"", ["utf-8", "cp1252", "latin-1"]


def decode(data: bytes) -> tuple[str, Encoding]:
    """The text, with line feeds for line ends, and how to save it as it was."""
    mark, names = _candidates(data)
    for name in names:
        try:
            text = data[len(mark) :].decode(name)
        except UnicodeDecodeError:
            continue
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise ValueError(f"line {line}: there are NUL bytes, so this is not a text file or it is damaged")
        first_end = re.search(r"\r\n?|\n", text)
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return text.removesuffix("\x1a"), Encoding(name, mark, first_end[0] if first_end else "\n")
    raise ValueError(f"the file starts as {names[0]} text but does not go on so: it is damaged, or not text")


def clipped(text: object) -> str:
    """For error messages, which stay short whatever the file holds."""
    shown = repr(text)
    return shown if len(shown) <= 60 else shown[:57] + "..."


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
