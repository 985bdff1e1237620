"""The JSON of an asset, which may have any shape until it is looked at."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..text import clipped

# The specification lets whole numbers be written as 1.0. These are the ones that we index and count with.
_WHOLE = frozenset(
    ("buffer", "bufferView", "byteLength", "byteOffset", "byteStride", "count", "input", "node", "output", "sampler")
)


def _with_whole_numbers(node: dict[str, Any]) -> dict[str, Any]:
    for key in _WHOLE.intersection(node):
        if isinstance(node[key], float) and node[key].is_integer():
            node[key] = int(node[key])
    return node


def parse(text: str) -> Any:
    try:
        return json.loads(text, object_hook=_with_whole_numbers)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: this is not valid JSON: {error.msg}") from None


def copied(tree: Any) -> Any:
    return parse(json.dumps(tree))


@contextmanager
def well_formed() -> Iterator[None]:
    """JSON of the wrong shape shows as one of these errors, wherever in the tree it is."""
    try:
        yield
    except KeyError as error:
        raise ValueError(f"this is not valid glTF: {clipped(error.args[0])} is missing or unknown") from None
    except (TypeError, AttributeError, IndexError, OverflowError, StopIteration) as error:
        raise ValueError(f"this is not valid glTF: a property has the wrong type ({error})") from None
    except RecursionError:
        raise ValueError("this is not valid glTF: its JSON is nested too deeply") from None


def whole(value: Any, what: str) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is not int or value < 0:
        raise ValueError(f"{what} must be a whole number that is not negative, not {clipped(value)}")
    return value


def entry(parent: Any, key: str, index: Any) -> Any:
    items = parent.get(key, [])
    if whole(index, f"an index into {key}") >= len(items):
        raise ValueError(f"{key}[{index}] does not exist")
    return items[int(index)]


def objects_in(node: Any) -> Iterator[dict[str, Any]]:
    """Every JSON object at or below `node`, but for those in extras, which are the user's own."""
    if isinstance(node, dict):
        yield node
        for key, child in node.items():
            if key != "extras":
                yield from objects_in(child)
    elif isinstance(node, list):
        for child in node:
            yield from objects_in(child)
