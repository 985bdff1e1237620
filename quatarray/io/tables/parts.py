"""Documents whose tracks have rows of their own: several bodies in one set of columns, or segments."""

import copy
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Self

import numpy as np

from ..._engine.checks import Array, Indices
from ..document import Column, Contents, Document, Files, require_tracks, shared_times
from ..track import Track
from .sheet import Fresh, Revision
from .table import Table


class Parts(Document):
    own_clocks = True

    def __init__(self, tables: list[Table]) -> None:
        self.tables = tables
        first = tables[0]
        self.unit = first.unit
        self.stored_as = first.stored_as
        self.digit = max(table.digit for table in tables)
        self.decimal_comma = first.decimal_comma

    @property
    def first(self) -> Fraction:
        return min(table.first for table in self.tables)

    def tracks(self, origin: Fraction) -> list[Track]:
        return [track for table in self.tables for track in table.tracks(origin)]

    def relative_times(self) -> tuple[Fraction, list[Array]]:
        return self.first, [table.times(self.first) for table in self.tables for _ in table.groups]

    def writes(self, path: Path) -> bool:
        return self.tables[0].writes(path)

    def expect_thinning(self) -> None:
        self.tables[0].expect_thinning()

    def place(self, row: int, track: int = 0) -> str:
        return [table for table in self.tables for _ in table.groups][track].place(row)

    def parse_stamp(self, cell: str) -> Fraction | None:
        return self.tables[0].parse_stamp(cell)

    def snap(self, times: Array, origin: Fraction) -> Array:
        return self.tables[0].snap(times, origin)

    def shifted(self, seconds: Fraction) -> Self | None:
        twin = copy.copy(self)
        twin.tables = [moved for table in self.tables if (moved := table.shifted(seconds))]
        return twin if twin.tables else None

    def clips(self, clip: Contents, complete: bool = True) -> list[tuple[Table, Contents]]:
        """Each part with its tracks. Unless the clip must be `complete`, those that it lacks are passed over."""
        count = sum(len(table.groups) for table in self.tables)
        if complete:
            require_tracks(clip, count)
        left = list(clip.tracks)
        found = []
        for table in self.tables:
            names = [table.track_name(group) for group in table.groups]
            own = left[: len(names)] if len(clip.tracks) == count else [x for x in left if x.name in names]
            left = [track for track in left if track not in own]
            found += [(table, replace(clip, tracks=own, timing=None))] * bool(own)
        if left or not found:
            raise ValueError("the clip has other tracks than its file: write a new Clip(tracks)")
        return found


def _merged_column(k: int, revisions: list[Revision], joined: Callable[[list[Column]], Column]) -> Fresh:
    """Parts that do not change the column get values that are never used."""
    model = next(revision.fresh[k] for revision in revisions if k in revision.fresh)
    values, changed, known = [], [], []
    for revision in revisions:
        everywhere = np.ones(len(revision.rows), bool)
        fresh = revision.fresh.get(k) or Fresh(np.repeat(model.values[:1], len(everywhere)), changed=~everywhere)
        values.append(fresh.values)
        changed.append(everywhere if fresh.changed is None else fresh.changed)
        known.append(fresh.values == fresh.values if fresh.known is None else fresh.known)
    return model._replace(values=joined(values), changed=joined(changed), known=joined(known))


class Bodies(Parts):
    """Parts of one sheet. Their new rows are in the order of time, unless all are old rows."""

    def revision(self, clip: Contents) -> Revision:
        parts = self.clips(clip)
        revisions = [table.revision(own) for table, own in parts]
        if any(revision.added_times is not None for revision in revisions):
            revisions = [table.revision(own, add_times=True) for table, own in parts]
        times = [shared_times(own) for _, own in parts]
        are_old_rows = all(
            np.isin(new, table.times(clip.origin)).all() for (table, _), new in zip(parts, times, strict=True)
        )
        rows: Indices = np.concatenate([revision.rows for revision in revisions])
        order = np.argsort(rows if are_old_rows else np.concatenate(times), kind="stable")

        def joined(arrays: list[Column]) -> Column:
            return np.concatenate(arrays)[order]

        fresh = {k: _merged_column(k, revisions, joined) for k in {k for x in revisions for k in x.fresh}}
        held = {k: np.concatenate([x.sources(k) for x in revisions])[order] for x in revisions for k in x.held}
        added = [revision.added_times for revision in revisions if revision.added_times is not None]
        return Revision(rows[order], fresh, held, revisions[0].rate, joined(added) if added else None)

    def encode(self, clip: Contents, path: Path) -> Files:
        return {path: self.tables[0].sheet.encode(self.revision(clip), path)}
