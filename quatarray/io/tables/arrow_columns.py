"""A typed Arrow column taken apart into plain ones, and put together again with new values."""

from typing import Any

import numpy as np

from .. import arrow
from ..document import Column
from ..repairs import warn
from ..texts import Texts
from .cells import Parsed
from .numpy_sheet import column_names
from .sheet import Fresh, Revision

_LONGEST_LIST = 4096  # numbers; longer lists, such as point clouds, are copied whole
_TICKS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def is_text(kind: Any) -> bool:
    types = arrow.library().types
    return types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind)


def _is_list(kind: Any) -> bool:
    types = arrow.library().types
    return types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind)


def _is_time(kind: Any) -> bool:
    types = arrow.library().types
    return types.is_timestamp(kind) or types.is_duration(kind) or types.is_time64(kind)


def _as_floats(array: Any) -> Column:
    values = arrow.to_numpy(arrow.cast(array, arrow.library().float64()), np.float64)
    known = arrow.known(array)
    return values if known is None else np.where(known, values, np.nan)


def plain_values(array: Any) -> Texts | Parsed | None:
    """Dates come as NumPy's, with NaT for a null. None for any other type."""
    pa = arrow.library()
    kind = array.type.value_type if pa.types.is_dictionary(array.type) else array.type
    if is_text(kind):
        return Texts.printed(array)
    if kind != array.type:
        return None  # categories are not numbers
    known = arrow.known(array)
    if pa.types.is_float32(kind):
        return Parsed(_as_floats(array).astype(np.float32))
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return Parsed(_as_floats(array))
    if pa.types.is_integer(kind):
        values = arrow.to_numpy(array, str(kind))
        return Parsed(values if known is None else np.where(known, values, 0), known)
    if _is_time(kind):
        dates = arrow.to_numpy(array, f"{'M' if pa.types.is_timestamp(kind) else 'm'}8[{kind.unit}]")
        return Parsed(dates if known is None else np.where(known, dates, dates.dtype.type("NaT")))
    return None


def _list_values(array: Any) -> Column | None:
    """(rows, ...) of lists of floats that all have one shape, with NaN for a row that is null or empty."""
    if not _is_list(array.type):
        return None
    lengths = _as_floats(arrow.call("list_value_length", array))
    rows = np.flatnonzero(lengths > 0)
    shape = []
    inner = arrow.take(array, rows)
    while _is_list(inner.type):
        lengths = _as_floats(arrow.call("list_value_length", inner))
        if not len(lengths) or not (lengths == lengths[0]).all():
            return None
        shape.append(int(lengths[0]))
        inner = inner.flatten()
    if not arrow.library().types.is_floating(inner.type) or not 1 < np.prod(shape) <= _LONGEST_LIST:
        return None
    values = np.full((len(array), *shape), np.nan)
    values[rows] = _as_floats(inner).reshape(-1, *shape)
    return values


def _in_own_type(fresh: Fresh, kind: Any, name: str) -> Any:
    """The type widens, with a warning, only if it cannot hold the values."""
    pa = arrow.library()
    values = fresh.values
    if is_text(kind.value_type if pa.types.is_dictionary(kind) else kind):
        texts = fresh.spell(values).array
        return arrow.cast(arrow.with_nulls(texts, fresh.known), kind)
    if values.dtype.kind in "mM":
        ticks = values.view(np.int64)
        if not (ticks % _TICKS[kind.unit]).any():
            return arrow.from_numpy(ticks // _TICKS[kind.unit], fresh.known).view(kind)
        finer = pa.timestamp("ns", kind.tz) if values.dtype.kind == "M" else pa.duration("ns")
        new = arrow.from_numpy(ticks, fresh.known).view(finer)
    else:
        known = fresh.known
        if not pa.types.is_floating(kind):
            known = values == values if known is None else known
        new = arrow.from_numpy(values, known)
        try:
            narrow = arrow.cast(new, kind)
        except ValueError:
            pass
        else:
            if not fresh.is_clock or np.array_equal(_as_floats(narrow), _as_floats(new), equal_nan=True):
                return narrow
    warn(f"{name} is {kind}, which cannot hold the new values: written as {new.type}")
    return new


class Part:
    """A column of an Arrow table, or a field of a struct in one. It has the plain columns `span`."""

    def __init__(self, name: str, array: Any, start: int) -> None:
        self.name = name
        self.array = array
        self.elements = _list_values(array)
        self.children: list[Part] = []
        stop = start
        if arrow.library().types.is_struct(array.type):
            for field, child in zip(array.type, array.flatten(), strict=True):
                self.children.append(Part(f"{name}.{field.name}", child, stop))
                stop = self.children[-1].span.stop
        if not self.children:
            stop += 1 if self.elements is None else self.elements[0].size
        self.span: range = range(start, stop)

    def leaves(self) -> list["Part"]:
        return [leaf for child in self.children for leaf in child.leaves()] or [self]

    def names(self) -> list[str]:
        return [self.name] if self.elements is None else column_names(self.name, self.elements)

    def element(self, k: int) -> Column | None:
        return None if self.elements is None else self.elements.reshape(len(self.elements), -1)[:, k - self.span.start]

    def revised(self, revision: Revision) -> Any:
        if not any(k in revision.fresh or k in revision.held for k in self.span):
            return arrow.take(self.array, revision.rows)
        if self.children:
            return self._revised_struct(revision)
        if self.elements is not None:
            return self._revised_lists(revision, self.elements)
        old = arrow.take(self.array, revision.sources(self.span.start))
        fresh = revision.fresh.get(self.span.start)
        if fresh is None:
            return old
        new = _in_own_type(fresh, self.array.type, self.name)
        if fresh.changed is None or new.type != old.type:
            return new
        return arrow.call("if_else", arrow.from_numpy(fresh.changed), new, old)

    def _revised_struct(self, revision: Revision) -> Any:
        children = [child.revised(revision) for child in self.children]
        fields = [field.with_type(child.type) for field, child in zip(self.array.type, children, strict=True)]
        is_null = np.logical_and.reduce([arrow.is_null(child) for child in children])
        is_null &= arrow.is_null(self.array)[revision.rows]
        return arrow.library().StructArray.from_arrays(children, fields=fields, mask=arrow.from_numpy(is_null))

    def _revised_lists(self, revision: Revision, elements: Column) -> Any:
        old = elements.reshape(len(elements), -1)
        columns = [
            revision.fresh[k].with_gaps() if k in revision.fresh else old[revision.sources(k), i]
            for i, k in enumerate(self.span)
        ]
        values = np.stack(columns, axis=1, dtype=np.float64)
        lists = arrow.from_numpy(values.ravel())
        for size in reversed(elements.shape[1:]):
            lists = arrow.library().FixedSizeListArray.from_arrays(lists, size)
        is_null = np.isnan(values).all(axis=1) & arrow.is_null(self.array)[revision.rows]
        return arrow.with_nulls(arrow.cast(lists, self.array.type), ~is_null)
