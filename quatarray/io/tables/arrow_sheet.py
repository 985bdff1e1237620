"""Parquet and Feather files, and data frames, as columns that keep their types and their metadata."""

import importlib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..._engine.checks import Indices
from .. import arrow
from ..document import Column
from ..suffixes import ARROW_SUFFIXES, PARQUET_SUFFIXES
from ..texts import Texts
from .arrow_columns import Part, plain_values
from .cells import Parsed
from .sheet import ADDED_CLOCK, MAX_COLUMNS, Revision, Sheet

_MAX_VALUES = 1 << 30  # that a Parquet file may claim to unpack to
_WRITTEN_CODECS = {"UNCOMPRESSED": "none", "GZIP": "gzip", "BROTLI": "brotli", "ZSTD": "zstd", "LZ4": "lz4"}


@contextmanager
def _in_our_words(what: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (arrow.library().ArrowException, OSError, UnicodeError) as error:
        column = re.search(r"failed for column (.{1,60}) with type", str(error))
        raise ValueError(what + (f": see the column {column[1]}" if column else "")) from None


def _without_views(kind: Any) -> Any:
    """Polars stores strings as views, from which Arrow cannot take rows."""
    pa = arrow.library()
    if pa.types.is_string_view(kind):
        return pa.large_string()
    if pa.types.is_binary_view(kind):
        return pa.large_binary()
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(_without_views(field.type)) for field in kind])
    if pa.types.is_large_list(kind):
        return pa.large_list(kind.value_field.with_type(_without_views(kind.value_type)))
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _without_views(kind.value_type), kind.ordered)
    return kind


def _retyped(array: Any, kind: Any) -> Any:
    pa = arrow.library()
    if array.type == kind:
        return array
    if pa.types.is_dictionary(kind):
        values = arrow.cast(array.dictionary, kind.value_type)
        return pa.DictionaryArray.from_arrays(array.indices, values, ordered=kind.ordered)
    return arrow.cast(array, kind)


def is_frame(source: Any) -> bool:
    return hasattr(source, "__arrow_c_stream__") or hasattr(source, "to_parquet")


def frame_bytes(frame: Any) -> bytes:
    """A copy in the Feather format, which later changes to the frame cannot reach."""
    pa = arrow.library()
    has_named_index = getattr(getattr(frame, "index", None), "name", None) is not None  # pandas would drop a range
    with _in_our_words("it must be a table with one type of value in each column"):
        is_pandas = has_named_index and hasattr(frame, "columns")
        table = pa.Table.from_pandas(frame, preserve_index=True) if is_pandas else pa.table(frame)
    return b"".join(encode_arrow(table, ".feather"))


def encode_arrow(table: Any, suffix: str, codec: str = "snappy") -> Iterable[bytes]:
    pa = arrow.library()
    sink = pa.BufferOutputStream()
    with _in_our_words("this format cannot hold these columns"):
        if suffix in PARQUET_SUFFIXES:
            importlib.import_module("pyarrow.parquet").write_table(table, sink, compression=codec)
        else:
            with pa.ipc.new_file(sink, table.schema) as writer:
                writer.write_table(table.unify_dictionaries())
    return [sink.getvalue().to_pybytes()]


def _read_parquet(source: Any) -> tuple[Any, str]:
    file = importlib.import_module("pyarrow.parquet").ParquetFile(source)
    facts = file.metadata
    if facts.num_rows * facts.num_columns > _MAX_VALUES:
        raise ValueError(f"it claims to hold more than the limit of {_MAX_VALUES} values")
    table = file.read()
    codec = facts.row_group(0).column(0).compression if facts.num_row_groups and facts.num_columns else ""
    return table, _WRITTEN_CODECS.get(codec, "snappy")


def read_arrow(data: bytes, kind: str, suffix: str) -> "ArrowSheet":
    """`kind` is "Parquet" or "Feather"."""
    pa = arrow.library()
    source = pa.BufferReader(data)
    codec = "snappy"
    with _in_our_words(f"this is not a readable {kind} file: it is cut short, damaged or encrypted"):
        if kind == "Parquet":
            table, codec = _read_parquet(source)
        elif data.startswith(b"FEA1"):
            table = importlib.import_module("pyarrow.feather").read_table(source)
        else:
            table = (pa.ipc.open_file if data.startswith(b"ARROW1") else pa.ipc.open_stream)(source).read_all()
        table.validate(full=True)
        return ArrowSheet(table, kind, suffix, codec)


class ArrowSheet(Sheet):
    keeps_types = True
    is_named = True

    def __init__(self, table: Any, kind: str, suffix: str, codec: str) -> None:
        if not table.num_rows or not table.num_columns:
            raise ValueError("there are no rows")
        self.table = table
        self.format = kind
        self.suffix = suffix
        self.codec = codec
        self.height = table.num_rows
        self._parts: list[Part] = []
        self.width = 0
        for field, column in zip(table.schema, table.columns, strict=True):
            array = _retyped(column.combine_chunks(), _without_views(field.type))
            self._parts.append(Part(field.name, array, self.width))
            self.width = self._parts[-1].span.stop
            if self.width > MAX_COLUMNS:
                raise ValueError(f"there are more than {MAX_COLUMNS} columns")
        leaves = [leaf for part in self._parts for leaf in part.leaves()]
        self._leaves = [leaf for leaf in leaves for _ in leaf.span]
        self.header = [[name for leaf in leaves for name in leaf.names()]]
        self.bundles.update({part.name: part.span for part in [*self._parts, *leaves] if len(part.span) > 1})

    def _plain(self, k: int) -> Texts | Parsed | None:
        element = self._leaves[k].element(k)
        return plain_values(self._leaves[k].array) if element is None else Parsed(element)

    def column(self, k: int) -> Texts | Column | None:
        plain = self._plain(k)
        return plain.with_nan() if isinstance(plain, Parsed) else plain

    def _parse(self, k: int) -> Parsed:
        plain = self._plain(k)
        return plain if isinstance(plain, Parsed) and plain.known is not None else super()._parse(k)

    def exported(self, k: int, rows: Indices) -> Any:
        element = self._leaves[k].element(k)
        return arrow.take(self._leaves[k].array, rows) if element is None else element[rows]

    def writes(self, path: Path) -> bool:
        return path.suffix.lower() in (*ARROW_SUFFIXES, self.suffix, "")

    def revised(self, revision: Revision) -> Any:
        """A `pyarrow.Table`."""
        pa = arrow.library()
        arrays = []
        with _in_our_words("a column's type cannot follow to the new rows"):
            for field, part in zip(self.table.schema, self._parts, strict=True):
                array = part.revised(revision)
                arrays.append(_retyped(array, field.type) if array.type == part.array.type else array)
        fields = [field.with_type(array.type) for field, array in zip(self.table.schema, arrays, strict=True)]
        if revision.added_times is not None:
            fields.append(pa.field(ADDED_CLOCK, pa.float64()))
            arrays.append(arrow.from_numpy(revision.added_times))
        return pa.Table.from_arrays(arrays, schema=pa.schema(fields, self.table.schema.metadata))

    def encode(self, revision: Revision, path: Path) -> Iterable[bytes]:
        suffix = path.suffix.lower()
        if suffix not in ARROW_SUFFIXES:
            suffix = ".parquet" if self.format == "Parquet" else ".feather"
        return encode_arrow(self.revised(revision), suffix, self.codec)
