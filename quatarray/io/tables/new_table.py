"""Write any clip as a fresh table."""

import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import numpy as np

from ..document import Column, Contents, Document, Files
from ..suffixes import ANIMATION_SUFFIXES, DELIMITERS, NUMPY_SUFFIXES
from ..text import Encoding
from .dialect import Dialect
from .numpy_sheet import encode_arrays
from .rows import Decimals, format_rows


def _encode_text(columns: dict[str, Column], suffix: str) -> Iterable[bytes]:
    """A table under one line of names."""
    dialect = Dialect(DELIMITERS.get(suffix))
    separator = dialect.delimiter or " "

    def quoted(cell: str) -> str:
        return '"' + cell.replace('"', '""') + '"' if re.search(rf'["\n{separator}]', cell) or not cell else cell

    header = ("" if dialect.delimiter else "# ") + separator.join(map(quoted, columns)) + "\n"
    cells = [np.array([quoted(x) for x in c], object) if c.dtype.kind in "OU" else c for c in columns.values()]
    return Encoding().encode(chain([header], format_rows(cells, dialect)))


class NewTable(Document):
    """A clip in a format other than its own: the time, the other columns, then the quaternions."""

    def __init__(self, source: Document | None) -> None:
        self._source = source or self

    def writes(self, path: Path) -> bool:
        return path.suffix.lower() not in ANIMATION_SUFFIXES

    def encode(self, clip: Contents, path: Path) -> Files:
        suffix = path.suffix.lower()
        if not self.writes(path):
            raise ValueError(f"only a clip read from such a file has the skeleton for {suffix}: write a .csv or .npz")
        name, times = self._source.time_column(clip)
        is_text = suffix not in NUMPY_SUFFIXES
        columns: dict[str, Column] = {name: times}
        columns |= {f"{key} (2)" if key == name else key: x for key, x in self._source.other_columns(clip).items()}
        used: set[str] = set()
        for index, track in enumerate(clip.tracks):
            stem = f"{track.name} {index}" if track.name in used else track.name
            used.add(track.name)
            prefix = "" if stem == "q" or (suffix == ".tum" and len(clip.tracks) == 1) else f"{stem}_"
            if is_text:
                order = "wxyz" if DELIMITERS.get(suffix) else "xyzw"  # with spaces, as TUM has it
                columns |= {f"{prefix}q{c}": track.keys[:, "wxyz".index(c)].view(Decimals) for c in order}
            else:
                columns[f"{stem}_wxyz"] = track.keys
        if is_text:
            columns[name] = np.array(list(map(repr, times.tolist())), object)
        return {path: _encode_text(columns, suffix) if is_text else encode_arrays(columns, suffix)}
