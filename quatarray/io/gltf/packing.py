"""Put new accessors into a glTF asset, and reclaim the bytes of those they replace.

Nothing is renumbered, because extensions that we do not know may hold indices.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ..._engine.checks import Array
from .asset import FLOAT, Asset, padded, row_bytes


def _numbers_under(node: Any, key: str | None = None, wanted: bool = False) -> Iterator[int]:
    """The whole numbers in a JSON tree: all that lie below `key`, or all."""
    if isinstance(node, dict):
        for name, child in node.items():
            yield from _numbers_under(child, key, wanted or name == key)
    elif isinstance(node, list):
        for child in node:
            yield from _numbers_under(child, key, wanted)
    elif type(node) is int and (wanted or key is None):
        yield node


def _accessors_in_use(tree: Any) -> set[int]:
    samplers = [sampler for animation in tree["animations"] for sampler in animation["samplers"]]
    used = {sampler.get(end) for sampler in samplers for end in ("input", "output")}
    for key in ("attributes", "indices", "targets", "inverseBindMatrices"):
        used.update(_numbers_under([tree.get("meshes"), tree.get("nodes"), tree.get("skins")], key))
    return used


def _shrink_views(asset: Asset, tree: Any, freed: list[int]) -> dict[int, bytes]:
    """New contents for the views that held freed accessors and serve only plainly packed ones."""
    accessors, users, gone = tree["accessors"], defaultdict(list), set(freed)
    for index, accessor in enumerate(accessors):
        if index not in gone:
            users[accessor.get("bufferView")].append(accessor)
    elsewhere = [value for key, value in tree.items() if key != "accessors"], [a.get("sparse") for a in accessors]
    pinned, contents = set(_numbers_under(list(elsewhere), "bufferView")), {}
    for view in {accessors[index].get("bufferView") for index in freed} - pinned - {None}:
        if "byteStride" in tree["bufferViews"][view] or not all(map(row_bytes, users[view])):
            continue
        old, new = asset.view_bytes(view), bytearray()
        spans = [(a.get("byteOffset", 0), a["count"] * (row_bytes(a) or 0)) for a in users[view]]
        if sum(size for _, size in spans) <= len(old):
            for accessor, (start, size) in zip(users[view], spans, strict=True):
                accessor["byteOffset"] = len(new)
                new += padded(bytes(old[start : start + size]))
            contents[view] = bytes(new)
    return contents


def _can_repack(asset: Asset) -> bool:
    views = asset.tree["bufferViews"]
    is_plain = None not in asset.buffers and not any("extensions" in view for view in views)
    return is_plain and sum(view["byteLength"] for view in views) <= asset.buffer_bytes


def replace_samplers(asset: Asset, tree: Any, changes: list[tuple[Any, Array, Array]]) -> list[bytes | None]:
    """Give each sampler of `tree` its new float32 (times, values). Returns the new buffers."""
    replaced = {sampler.pop(end) for sampler, _, _ in changes for end in ("input", "output")}
    freed, can_repack = sorted(replaced - _accessors_in_use(tree), reverse=True), _can_repack(asset)
    contents = _shrink_views(asset, tree, freed) if can_repack else {}
    accessors, views = tree["accessors"], tree["bufferViews"]
    empty = sorted(view for view, data in contents.items() if not data)
    home = empty[0] if empty else len(views)
    owner = next(i for i, buffer in enumerate(asset.buffers) if buffer is not None)
    views[home : home + 1] = [{"buffer": views[home]["buffer"] if empty else owner}]

    data, known = bytearray(), {}
    for sampler, times, values in changes:
        for end, array in (("input", times), ("output", values)):
            key = end, array.tobytes()
            if key not in known:
                accessor = {"bufferView": home, "byteOffset": len(data), "componentType": FLOAT, "count": len(array)}
                bounds = {"type": "SCALAR", "min": [float(times[0])], "max": [float(times[-1])]}
                known[key] = freed.pop() if freed else len(accessors)
                accessors[known[key] : known[key] + 1] = [accessor | (bounds if end == "input" else {"type": "VEC4"})]
                data += key[1]
            sampler[end] = known[key]
    # Slots left over must still be valid: an accessor without data, a view of one number.
    for index in freed:
        accessors[index] = {"componentType": FLOAT, "count": 1, "type": "SCALAR"}
    contents |= dict.fromkeys(empty, bytes(4)) | {home: bytes(data)}

    buffers = [bytearray(b"" if can_repack else padded(buffer or b"")) for buffer in asset.buffers]
    for index, view in enumerate(views):
        if can_repack or index == home:
            content, buffer = contents.get(index) or bytes(asset.view_bytes(index)), buffers[view["buffer"]]
            shift = view.get("byteOffset", 0) % 4 * (index not in contents)  # keeps its accessors aligned
            view["byteOffset"], view["byteLength"] = len(buffer) + shift, len(content)
            buffer += padded(bytes(shift) + content)
    return [bytes(new) or old for new, old in zip(buffers, asset.buffers, strict=True)]
