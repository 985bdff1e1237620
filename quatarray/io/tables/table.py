"""A table as a document: a sheet, or one body's rows of it, with its rotations and its clock."""

import copy
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._engine.checks import FLOAT64, Array, Indices
from ..._series import instants
from ..document import UNEVEN, Column, Contents, Document, Files, require_tracks, shared_times
from ..repairs import warn
from ..retiming import Retiming, known_positions
from ..track import Track, even_step, has_rotation, with_own_arrays
from .carrier import Carrier, differs
from .dates import DAY
from .exporting import exported_column, exported_names
from .groups import Group
from .names import UNITS, says_coordinate, words
from .other_columns import OtherColumns, as_numbers
from .poses import fresh_derivatives, fresh_positions, fresh_rotations
from .sheet import Fresh, Revision, Sheet
from .stamps import NANOSECOND, parse_date
from .time_column import Clock, frame_counters


class Table(Document):
    def __init__(
        self, sheet: Sheet, kind: str, groups: list[Group], clock: Clock, rows: Indices | None = None, label: str = ""
    ) -> None:
        """`rows` are those of the body `label`. The clock has a stamp for each."""
        self.sheet = sheet
        self.kind = kind
        self.groups = groups
        self.clock = clock
        self.rows = rows
        self.label = label
        self._own: Indices | slice = slice(None) if rows is None else rows
        stamps = clock.stamps
        self.unit = Fraction(1) if stamps.are_dates else stamps.tick * 10**stamps.decimals
        self.stored_as = np.dtype(stamps.stored_as)
        self.digit = stamps.rounding()
        self.decimal_comma = sheet.decimal_comma
        taken = {*clock.columns, *(k for group in groups for k in group.columns)}
        self.others = [k for k in range(sheet.width) if k not in taken]

    @property
    def first(self) -> Fraction:
        return self.clock.stamps.first

    def times(self, origin: Fraction) -> Array:
        return self.clock.stamps.seconds(self.clock.stamps.values, origin)

    def track_name(self, group: Group) -> str:
        if self.rows is None and not self.label:
            return group.name
        return self.label if len(self.groups) == 1 else f"{self.label} {group.name}"

    def _track(self, group: Group, times: Array) -> Track:
        """It may share the sheet's arrays."""
        track = Track(self.track_name(group), times, group.read(self.sheet, self._own))
        if group.positions:
            track.positions = self.sheet.floats(group.positions, self._own)
            unknown = np.flatnonzero(~known_positions(track))
            if len(zeroed := unknown[~track.positions[unknown].any(axis=1)]):
                track.positions = track.positions.copy()
                track.positions[zeroed] = np.nan
        return track

    def tracks(self, origin: Fraction) -> list[Track]:
        """As they are stored, in new arrays."""
        times = self.times(origin)
        return [with_own_arrays(self._track(group, times)) for group in self.groups]

    def relative_times(self) -> tuple[Fraction, list[Array]]:
        return self.first, [self.times(self.first) for _ in self.groups]

    def writes(self, path: Path) -> bool:
        return self.sheet.writes(path)

    def expect_thinning(self) -> None:
        if not self.clock.columns and not self.sheet.is_named:
            raise ValueError("this table has no times, so it cannot lose rows: write a .csv, .tum or .npz file")

    def place(self, row: int, track: int = 0) -> str:
        return self.sheet.place(row if self.rows is None else int(self.rows[row]))

    def parse_stamp(self, cell: str) -> Fraction | None:
        stamps = self.clock.stamps
        ticks = parse_date(cell, stamps.dates) if stamps.dates else None
        if ticks is None or stamps.dates is None:
            return None
        if stamps.dates.is_time_of_day and ticks < stamps.values[0] and ticks + DAY <= stamps.values[-1]:
            ticks += DAY
        return ticks * NANOSECOND

    def snap(self, times: Array, origin: Fraction) -> Array:
        stamps = self.clock.stamps
        values = stamps.nearest(times, origin)
        return stamps.seconds(stamps.storable(values) if self.sheet.keeps_types else values, origin)

    def shifted(self, seconds: Fraction) -> "Table | None":
        if not self.clock.columns:
            return None
        twin = copy.copy(self)
        twin.clock = self.clock._replace(stamps=self.clock.stamps.shifted(seconds))
        return twin

    def _retiming(self, clip: Contents) -> Retiming:
        old = self.times(clip.origin)
        start = float(clip.origin) if self.stored_as.kind == "f" else 0.0
        rounding = instants.blur(start + old.min(), start + old.max(), FLOAT64, self.stored_as)
        return Retiming(old, shared_times(clip), rounding, rounding + self.digit)

    def _new_stamps(self, origin: Fraction, retiming: Retiming) -> Column:
        """Times that are the file's own get their exact stamps back."""
        own = self.clock.stamps.values[retiming.rows]
        is_own = retiming.old[retiming.rows] == retiming.new
        return own if is_own.all() else np.where(is_own, own, self.clock.stamps.nearest(retiming.new, origin))

    def new_stamps(self, clip: Contents) -> Column:
        return self._new_stamps(clip.origin, self._retiming(clip))

    def _fresh_clock(self, origin: Fraction, retiming: Retiming) -> dict[int, Fresh]:
        columns, stamps, _ = self.clock
        values = self._new_stamps(origin, retiming)
        changed = differs(values, stamps.values[retiming.rows])
        # A counter that wraps keeps its text only while no row goes: a longer step could hide an overflow.
        if stamps.is_shifted or (stamps.is_unwrapped and (not retiming.unchanged or changed.any())):
            changed[:] = True
        if not changed.any():
            return {}
        parts = [stamps.fresh(values)] if len(columns) == 1 else stamps.fresh_pair(values)
        return {k: part._replace(changed=changed) for k, part in zip(columns, parts, strict=True)}

    def _follow(self, clip: Contents, retiming: Retiming) -> tuple[Revision, list[Track]]:
        """A revision of all but the rotations and the clock, and the tracks as they were read."""
        stored = [self._track(group, retiming.old) for group in self.groups]
        seen = np.logical_or.reduce([has_rotation(track.keys) for track in stored])
        has_key = np.logical_or.reduce([has_rotation(track.keys) for track in clip.tracks])
        carrier = Carrier(retiming, ~seen, has_key, clip.thinned)
        others = OtherColumns(self.sheet, self._own, carrier)
        for group, old, new in zip(self.groups, stored, self.matching(clip.tracks), strict=True):
            others.fresh |= fresh_positions(group, old, new, carrier)
            if group.derivatives and new:
                rates = self.sheet.floats(group.derivatives, self._own)
                others.fresh |= fresh_derivatives(group, old, new, retiming, rates)
        done = {k for group in self.groups for k in (*group.positions, *group.derivatives)}
        for k in frame_counters(self.sheet, self.kind) if carrier.is_resampled else ():
            counts_frames = words(self.sheet.name(k)) == ["frame"] or not self.clock.columns
            if counts_frames and k in self.others and others.recount(k):
                done.add(k)
        left = [k for k in self.others if k not in done]
        if left and not carrier.only_copies:
            zeroed = np.logical_and.reduce([~track.keys.any(axis=1) for track in stored])
            others.follow(left, zeroed)
        held = {k: self._in_sheet(rows) for k, rows in others.held.items()}
        return Revision(self._in_sheet(retiming.rows), others.fresh, held), stored

    def _in_sheet(self, rows: Indices) -> Indices:
        return rows if self.rows is None else self.rows[rows]

    def matching(self, tracks: list[Track]) -> list[Track | None]:
        """Each group's track: by place if all are there, else by name."""
        if len(tracks) == len(self.groups):
            return list(tracks)
        by_name = {track.name: track for track in tracks}
        return [by_name.get(self.track_name(group)) for group in self.groups]

    def revision(self, clip: Contents, add_times: bool = False) -> Revision:
        require_tracks(clip, len(self.groups))
        retiming = self._retiming(clip)
        revision, stored = self._follow(clip, retiming)
        for group, old, new in zip(self.groups, stored, clip.tracks, strict=True):
            revision.fresh.update(
                fresh_rotations(group, old, new, retiming, partial(self.sheet.floats, rows=self._own))
            )
            if not group.positions and new.positions is not None:
                warn(f"this table has no columns for the positions of {new.name!r}: write a new Clip(tracks)")
        revision.fresh.update(self._fresh_clock(clip.origin, retiming) if self.clock.columns else {})
        times = retiming.new
        step = None if retiming.unchanged or clip.thinned else even_step(times)
        is_uneven = step is None and not retiming.unchanged and len(times) > 1
        if self.clock.columns or not (is_uneven or add_times):
            return revision._replace(rate=1 / step if step else None)
        if not self.sheet.is_named:
            raise ValueError(UNEVEN.format("a table without names and times"))
        return revision._replace(added_times=float(clip.origin) + times)

    def encode(self, clip: Contents, path: Path) -> Files:
        return {path: self.sheet.encode(self.revision(clip), path)}

    def time_column(self, clip: Contents) -> tuple[str, Column]:
        unit = next((name for name, size in UNITS.items() if size == self.clock.stamps.tick), None)
        if unit is None:
            return super().time_column(clip)
        return f"time_{unit}", self.new_stamps(clip)

    def other_columns(self, clip: Contents) -> dict[str, Any]:
        """NumPy arrays, `Texts` or Arrow arrays."""
        revision, _ = self._follow(clip, self._retiming(clip))
        names = exported_names(self.sheet, self.groups, self.others)
        return {names[k]: exported_column(self.sheet, revision, k) for k in self.others}

    def coordinates(self) -> dict[str, Array]:
        named = {self.sheet.name(k): k for k in self.others if says_coordinate(self.sheet.name(k))}
        columns = {name: as_numbers(self.sheet, k) for name, k in named.items()}
        return {name: parsed.with_nan()[self._own].astype(FLOAT64) for name, parsed in columns.items() if parsed}

    def position_names(self, tracks: list[Track]) -> list[list[str]]:
        """For each track, which of `other_columns` are its position."""
        names = exported_names(self.sheet, self.groups, self.others)
        groups = {id(track): group for group, track in zip(self.groups, self.matching(tracks), strict=True)}
        return [[names[k] for k in groups[id(track)].positions] if id(track) in groups else [] for track in tracks]
