"""What STK's and CCSDS's attitude files share: segments of rows, under a header that must stay true."""

import numpy as np

from ..document import Contents
from ..track import has_rotation
from .dialect import Dialect
from .layout import Layout
from .table import Table
from .text_sheet import TextSheet


def named_layout(head: list[str], names: list[str]) -> Layout:
    """The format gives the names, not the file."""
    return Layout(Dialect(None), head, len(names), [names], is_named=True)


def text_sheet_of(table: Table) -> TextSheet:
    if not isinstance(table.sheet, TextSheet):
        raise TypeError(f"a segment is text, not {type(table.sheet).__name__}")
    return table.sheet


def stamp_texts(table: Table, clip: Contents) -> list[str]:
    """A segment's first and last new stamp, in its own style."""
    ends = table.clock.stamps.fresh(table.new_stamps(clip)[[0, -1]])
    return ends.spell(ends.values).tolist()


def require_valid(clip: Contents, what: str) -> None:
    for track in clip.tracks:
        if not has_rotation(track.keys).all():
            raise ValueError(f"track {track.name!r} has gaps, which {what} cannot hold")
        if (np.diff(track.times) < 0).any():
            raise ValueError(f"the times of track {track.name!r} go backwards, which {what} does not allow")
