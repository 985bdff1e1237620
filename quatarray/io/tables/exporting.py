"""A table's other columns on their way into a table of another kind."""

from collections.abc import Container
from typing import Any

from ..texts import Texts
from .groups import Group
from .names import ELEMENT_MARK
from .other_columns import as_numbers
from .sheet import Revision, Sheet


def unused(name: str, used: Container[str]) -> str:
    count = 2
    candidate = name
    while candidate in used:
        candidate = f"{name} ({count})"
        count += 1
    return candidate


def prefix_of(track_name: str) -> str:
    return "" if track_name == "q" else f"{track_name}_"


def exported_names(sheet: Sheet, groups: list[Group], columns: list[int]) -> dict[int, str]:
    """A position gets names by which it is found again, if its own would not do without the rest of its file."""
    names = {k: sheet.name(k).removesuffix(ELEMENT_MARK if sheet.bundles else "") for k in columns}
    for group in groups:
        is_bare = len(sheet.header) > 1 and all(len(names[k]) == 1 for k in group.positions)
        if not sheet.is_named or group.form == "matrix" or is_bare:
            prefix = prefix_of(group.name) * (len(groups) > 1)
            names |= {k: f"{prefix}t{axis}" for k, axis in zip(group.positions, "xyz", strict=False)}
    used: set[str] = set()
    for k, name in names.items():
        names[k] = unused(f"{name} {k}", used) if name in used else name
        used.add(names[k])
    return names


def exported_column(sheet: Sheet, revision: Revision, k: int) -> Any:
    """A NumPy array, `Texts` or an Arrow array."""
    rows = revision.sources(k)
    if fresh := revision.fresh.get(k):
        if fresh.values.dtype.kind not in "mM" or not sheet.some_cells(k, slice(1)):
            return fresh.with_gaps()
        dates: Texts = fresh.spell(fresh.values)
        return dates if fresh.known is None else dates.where(~fresh.known, "")
    parsed = None if sheet.format else as_numbers(sheet, k)
    return sheet.exported(k, rows) if parsed is None else parsed.with_nan()[rows]
