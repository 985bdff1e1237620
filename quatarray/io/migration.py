"""Clips that release 1.0.0 pickled. They name modules and classes of its own, which stand-ins answer to.

A table's old attributes become the plain data that `tables.stored` restores. BVH and glTF documents convert their own.
"""

import sys
from types import ModuleType, SimpleNamespace
from typing import Any

from .gltf.asset import Asset
from .tables.dates import is_date
from .tables.hints import Hints
from .tables.position_columns import with_positions
from .tables.stored import State, restore
from .tables.table import Table

_KITTI = (0, 1, 2, 4, 5, 6, 8, 9, 10)


class _Fields(tuple[Any, ...]):
    """A named tuple."""

    def __new__(cls, *fields: Any) -> "_Fields":
        return super().__new__(cls, fields)


def _text_state(old: State) -> State:
    delimiter = old["dialect"][0]
    cells = zip(*(column.tolist() for column in old["columns"]), strict=True)
    lines = [(delimiter or " ").join(row) + old["_ending"] for row in cells]
    for row, comment in reversed(old["_comments"]):
        lines.insert(row, comment)
    layout = {
        "dialect": tuple(old["dialect"]),
        "head": old["_head"],
        "width": len(old["columns"]),
        "header": old["header"],
        "names_line": old["_names_line"],
        "is_named": old.get("is_named", False),
    }
    return {
        "format": "text",
        "suffix": old["_suffix"],
        "encoding": tuple(old["_encoding"]),
        "layout": layout,
        "body": "".join(line + "\n" for line in lines).encode(),
        "line_numbers": old["_lines"],
    }


def _sheet_state(old: State) -> State:
    if "_arrays" not in old:
        return _text_state(old)
    return {"format": old["_suffix"][1:], "suffix": old["_suffix"], "arrays": old["_arrays"]}


def _stamps_state(old: State, column: Any) -> State:
    sample = old["sample"]
    stored_as = old["values"].dtype.name
    if sample:
        stored_as = column.dtype.str if column.dtype.kind in "mM" else "M8[ns]"
    dates = (sample, True) if sample and is_date(sample) else None
    return {name: old[name] for name in ("values", "tick", "decimals")} | {"dates": dates, "stored_as": stored_as}


class _Table(Table):
    """Turns into today's document once it has its state."""

    def __setstate__(self, old: State) -> None:
        sheet = dict(vars(old["_sheet"]))
        groups = [
            {
                "name": name,
                "columns": columns,
                "form": "quaternion" if len(columns) == 4 else "matrix",
                "positions": (3, 7, 11) if columns == _KITTI else (),
            }
            for name, columns in old["_groups"]
        ]
        clock = old["_clock"]
        table = {
            "sheet": 0,
            "kind": "table",
            "groups": groups,
            "clock_columns": clock,
            "stamps": _stamps_state(dict(vars(old["_stamps"])), sheet["columns"][clock[0] if clock else 0]),
            "rate": None,
            "rows": None,
            "label": "",
        }
        document = restore(1, None, [_sheet_state(sheet)], [table])
        if isinstance(document, Table):
            document.groups = with_positions(document.sheet, document.groups, clock, Hints(), [])
        self.__class__ = type(document)  # type: ignore[assignment]
        vars(self).update(vars(document))


_OLD_MODULES: dict[str, dict[str, type]] = {
    "table": {"Table": _Table},
    "text_sheet": {"TextSheet": SimpleNamespace},
    "numpy_sheet": {"NumpySheet": SimpleNamespace},
    "stamps": {"Stamps": SimpleNamespace},
    "dialect": {"Dialect": _Fields},
    "rotation_columns": {"Group": _Fields},
    "gltf_asset": {"Asset": Asset},
}

for _name, _classes in _OLD_MODULES.items():
    _module = sys.modules[f"{__package__}.{_name}"] = ModuleType(f"{__package__}.{_name}")
    vars(_module).update(_classes)
