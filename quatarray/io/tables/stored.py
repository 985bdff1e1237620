"""Tables in pickles, as plain data that name only `restore`, so that no change to the classes can strand one.

What was found in the file is stored, not looked for again: a later release may guess differently.
"""

import copyreg
from dataclasses import asdict
from typing import Any

import numpy as np

from ..text import Encoding
from .aem import Aem
from .arrow_sheet import ArrowSheet, encode_arrow, read_arrow
from .dates import DateStyle
from .dialect import Dialect, Packing
from .groups import Group
from .layout import Layout
from .lines import Lines
from .numpy_sheet import NumpySheet
from .packed_sheet import PackedSheet
from .parts import Bodies, Parts
from .sheet import Revision, Sheet
from .stamps import Stamps
from .stk import Stk
from .table import Table
from .text_sheet import TextSheet
from .time_column import Clock

VERSION = 1
_PARTS: dict[str, type[Bodies | Aem]] = {"bodies": Bodies, "STK": Stk, "AEM": Aem}
State = dict[str, Any]


def _sheet_state(sheet: Sheet) -> State:
    if isinstance(sheet, PackedSheet):
        return _sheet_state(sheet.inner) | {"packings": {k: tuple(x) for k, x in sheet.packings.items()}}
    if isinstance(sheet, TextSheet):
        return {
            "format": "text",
            "suffix": sheet.suffix,
            "encoding": tuple(sheet.encoding),
            "layout": sheet.layout._asdict() | {"dialect": tuple(sheet.layout.dialect)},
            "body": b"".join(sheet.body(Revision(np.arange(sheet.height), {}, {}))),
            "line_numbers": sheet.line_numbers,
        }
    if isinstance(sheet, NumpySheet):
        return {"format": sheet.format, "suffix": sheet.suffix, "arrays": sheet.arrays}
    if not isinstance(sheet, ArrowSheet):
        raise TypeError(f"cannot store a {type(sheet).__name__}")
    feather = b"".join(encode_arrow(sheet.table, ".feather"))
    return {"format": sheet.format, "suffix": sheet.suffix, "feather": feather, "codec": sheet.codec}


def _sheet(state: State) -> Sheet:
    if "arrays" in state:
        return NumpySheet(state["arrays"], state["format"], state["suffix"])
    if "feather" in state:
        table = read_arrow(state["feather"], "Feather", "").table
        return ArrowSheet(table, state["format"], state["suffix"], state["codec"])
    layout = Layout(**state["layout"] | {"dialect": Dialect(*state["layout"]["dialect"])})
    body = Lines.of(state["body"])
    body = body.joined(list(body.quoted_spans(layout.dialect.delimiter)))
    sheet = TextSheet(layout, body, Encoding(*state["encoding"]), state["suffix"])
    if sheet.height != len(state["line_numbers"]):
        raise ValueError(f"the stored table has {len(state['line_numbers'])} rows, but {sheet.height} were read")
    sheet.line_numbers = state["line_numbers"]
    packings = {k: Packing(*packing) for k, packing in state.get("packings", {}).items()}
    return PackedSheet(sheet, packings) if packings else sheet


def _table_state(table: Table, sheet: int) -> State:
    stamps = table.clock.stamps
    return {
        "sheet": sheet,
        "kind": table.kind,
        "groups": [group._asdict() for group in table.groups],
        "clock_columns": table.clock.columns,
        "stamps": asdict(stamps) | {"dates": stamps.dates and tuple(stamps.dates)},
        "rate": table.clock.rate,
        "rows": table.rows,
        "label": table.label,
    }


def _table(state: State, sheets: list[Sheet]) -> Table:
    dates = state["stamps"].get("dates")
    stamps = Stamps(**state["stamps"] | {"dates": dates and DateStyle(*dates)})
    groups = [Group(**group) for group in state["groups"]]
    clock = Clock(state["clock_columns"], stamps, state["rate"])
    return Table(sheets[state["sheet"]], state["kind"], groups, clock, state["rows"], state["label"])


def restore(version: int, parts: str | None, sheets: list[State], tables: list[State]) -> Table | Parts:
    """Stored pickles name this function: it may not move, and must go on taking each earlier `version`."""
    if version > VERSION:
        raise ValueError("this clip was stored by a later release of quatarray")
    opened = [_sheet(state) for state in sheets]
    documents = [_table(state, opened) for state in tables]
    return _PARTS[parts](documents) if parts else documents[0]


def _reduce(document: Table | Parts) -> tuple[Any, ...]:
    tables = [document] if isinstance(document, Table) else document.tables
    sheets = list(dict.fromkeys(table.sheet for table in tables))
    parts = next((name for name, kind in _PARTS.items() if type(document) is kind), None)
    states = [_table_state(table, sheets.index(table.sheet)) for table in tables]
    return restore, (VERSION, parts, [_sheet_state(sheet) for sheet in sheets], states)


for _kind in (Table, *_PARTS.values()):
    copyreg.pickle(_kind, _reduce)  # type: ignore[arg-type]
