"""What STK's and CCSDS's attitude files share: segments of rows, under a header that must stay true."""

import numpy as np

from ..document import Column, Contents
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


def spelled_stamps(table: Table, stamps: Column) -> list[str]:
    """In the segment's own style."""
    fresh = table.clock.stamps.fresh(stamps)
    return fresh.spell(fresh.values).tolist()


def require_valid(clip: Contents, what: str) -> None:
    for track in clip.tracks:
        if not has_rotation(track.keys).all():
            raise ValueError(f"track {track.name!r} has gaps, which {what} cannot hold")
        if (np.diff(track.times) < 0).any():
            raise ValueError(f"the times of track {track.name!r} go backwards, which {what} does not allow")
