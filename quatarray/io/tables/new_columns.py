"""The columns of a new table: the time, the source's other columns, the quaternions, then positions of no column."""

from typing import Any, NamedTuple

import numpy as np

from ..._engine.checks import Array
from .. import arrow
from ..document import Column, Contents, Document, shared_times
from ..texts import Texts
from ..track import Track
from .exporting import unused
from .parts import Parts
from .poses import given_positions
from .stamps import tidied
from .table import Table
from .track_column import OWN_COLUMN


class Pose(NamedTuple):
    name: str
    keys: Array
    position_names: list[str]  # among the other columns
    positions: Array | None  # if they are not among them


class NewColumns(NamedTuple):
    time_name: str
    stamps: Column
    others: dict[str, Any]  # NumPy arrays, `Texts` or Arrow arrays
    poses: list[Pose]


def as_arrow(column: Any) -> Any:
    if isinstance(column, Texts):
        return column.array
    if not isinstance(column, np.ndarray):
        return column
    if column.dtype.kind in "mM":
        return arrow.from_numpy(column.astype(f"{column.dtype.kind}8[ns]"), ~np.isnat(column))
    if column.dtype.kind in "biuf":
        return arrow.from_numpy(column.astype(np.float64) if column.dtype.itemsize > 8 else column)
    return Texts.of([x.decode("latin-1") if isinstance(x, bytes) else str(x) for x in column.tolist()]).array


def _poses(tracks: list[Track], source: Document | None) -> list[Pose]:
    names = source.position_names(tracks) if isinstance(source, Table) else [[] for _ in tracks]
    poses = []
    used: set[str] = set()
    for index, (track, position_names) in enumerate(zip(tracks, names, strict=True)):
        name = unused(f"{track.name} {index}", used) if track.name in used else track.name
        used.add(name)
        poses.append(Pose(name, track.keys, position_names, None if position_names else given_positions(track)))
    return poses


def _wide(clip: Contents, source: Document | None) -> NewColumns:
    if source is None:
        return NewColumns("time_s", float(clip.origin) + shared_times(clip), {}, _poses(clip.tracks, None))
    time_name, stamps = source.time_column(clip)
    found = source.other_columns(clip)
    others = {unused(name, found) if name == time_name else name: column for name, column in found.items()}
    are_computed = not isinstance(source, Table) or not source.clock.columns
    return NewColumns(time_name, tidied(stamps) if are_computed else stamps, others, _poses(clip.tracks, source))


def _stacked(columns: list[Any], order: Any) -> Any:
    if all(isinstance(column, np.ndarray) for column in columns):
        return np.concatenate(columns)[order]
    arrays = [as_arrow(column) for column in columns]
    if len({array.type for array in arrays}) > 1:
        arrays = [arrow.cast(array, arrow.library().float64()) for array in arrays]
    return arrow.take(arrow.library().concat_arrays(arrays), order)


def _long(clip: Contents, source: Parts) -> NewColumns:
    """Tracks on different clocks get rows of their own, in the order of time, and a column that says whose."""
    parts = source.clips(clip, complete=False)
    tables = [_wide(own, table) for table, own in parts]
    if len(tables) == 1:
        return tables[0]
    if len({len(table.poses) for table in tables}) > 1:
        raise ValueError("each body must keep the same number of tracks")
    order = np.argsort(np.concatenate([shared_times(own) for _, own in parts]), kind="stable")
    labels = [own.tracks[0].name if len(table.groups) == 1 else table.label for table, own in parts]
    owners = np.repeat(np.arange(len(tables)), [len(table.stamps) for table in tables])
    first = tables[0]
    others: dict[str, Any] = {OWN_COLUMN: Texts.of(labels).take(owners[order])}
    for name in dict.fromkeys(name for table in tables for name in table.others if name != OWN_COLUMN):
        columns = [table.others.get(name, np.full(len(table.stamps), np.nan)) for table in tables]
        others[name] = _stacked(columns, order)
    groups = parts[0][0].groups
    poses = [
        Pose(
            groups[i].name if groups[1:] else "q",
            _stacked([x.poses[i].keys for x in tables], order),
            pose.position_names,
            None,
        )
        for i, pose in enumerate(first.poses)
    ]
    return NewColumns(first.time_name, _stacked([table.stamps for table in tables], order), others, poses)


def new_columns(clip: Contents, source: Document | None) -> NewColumns:
    return _long(clip, source) if isinstance(source, Parts) else _wide(clip, source)
