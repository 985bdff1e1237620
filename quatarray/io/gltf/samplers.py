"""Between an animation's samplers and our channels."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._engine.checks import Array, first_true
from ...algebra import norm, normalize
from ...conversions import from_xyzw, to_xyzw
from ..channel import Channel, Kind
from ..text import clipped
from ..track import has_rotation
from .accessors import FLOAT, Accessors, as_components, as_floats
from .nodes import node_name
from .tree import entry

TYPES: dict[Kind, str] = {"translation": "VEC3", "rotation": "VEC4", "scale": "VEC3", "weights": "SCALAR"}
_POINTER = re.compile(r"/nodes/(\d{1,9})/(translation|rotation|scale|weights)")
_UNIT_IN_FLOATS = 2e-7
_UNIT_IN_WHOLE_NUMBERS = 0.0076  # the Khronos validator accepts this much


class Sampled(NamedTuple):
    """A channel in the types, the order and the shapes of its two accessors."""

    times: NDArray[Any]
    values: NDArray[Any]
    component: int


def animation_name(tree: Any, index: int) -> str:
    return str(tree["animations"][index].get("name") or f"animation {index}")


def target_of(channel: Any) -> tuple[Any, Any]:
    """The node and the path, also of a KHR_animation_pointer to one."""
    target = channel["target"]
    if target["path"] == "pointer":
        pointer = target.get("extensions", {}).get("KHR_animation_pointer", {}).get("pointer", "")
        if match := _POINTER.fullmatch(pointer):
            return int(match[1]), match[2]
    return target.get("node"), target["path"]


class Samplers:
    """Reads channels. Those with the same accessors share their arrays."""

    def __init__(self, tree: Any, accessors: Accessors) -> None:
        self._tree = tree
        self._accessors = accessors
        self._known: dict[tuple[int, int, str, str], tuple[Array, Array, Array | None]] = {}

    def read(self, animation: int, channel: Any) -> Channel:
        node, kind = target_of(channel)
        sampler = entry(self._tree["animations"][animation], "samplers", channel["sampler"])
        name = f"{animation_name(self._tree, animation)}/{node_name(self._tree, node)}"
        where = f"animations[{animation}].samplers[{channel['sampler']}]"
        interpolation = sampler.get("interpolation", "LINEAR")
        if interpolation not in ("STEP", "LINEAR", "CUBICSPLINE"):
            raise ValueError(f"{where} has the unknown interpolation {clipped(interpolation)}")
        times = self._accessors.read(sampler["input"], "SCALAR")
        output = self._accessors.read(sampler["output"], TYPES[kind], may_be_whole=kind in ("rotation", "weights"))
        key = id(times), id(output), kind, interpolation
        if key not in self._known:
            self._known[key] = _unpacked(times[:, 0], output, kind, interpolation, where)
        times, values, tangents = self._known[key]
        return Channel(name, kind, times, values, interpolation, tangents, node, animation)


def _unpacked(
    times: Array, output: Array, kind: Kind, interpolation: str, where: str
) -> tuple[Array, Array, Array | None]:
    if not np.isfinite(times).all():
        raise ValueError(f"{where}: time {first_true(~np.isfinite(times))[0]} is not finite")
    parts = 3 if interpolation == "CUBICSPLINE" else 1  # incoming tangent, value, outgoing tangent
    rows = parts * len(times)
    if len(output) % rows if kind == "weights" else len(output) != rows:
        raise ValueError(f"{where} has {len(output)} {interpolation} values for {len(times)} times")
    by_key = (from_xyzw(output) if kind == "rotation" else output).reshape(len(times), parts, -1)
    by_key.flags.writeable = False
    times.flags.writeable = False
    values = by_key[:, parts // 2]
    if kind == "rotation" and not has_rotation(values).any():
        raise ValueError(f"{where} has no rotation in any key")
    return times, values, by_key[:, ::2] if parts == 3 else None


def _is_held_exactly(channel: Channel, component: int) -> bool:
    """Whether this type holds the channel as it is, in a form that the specification allows."""
    arrays = [channel.values] if channel.tangents is None else [channel.values, channel.tangents]
    if not all(np.array_equal(as_floats(as_components(array, component)), array) for array in arrays):
        return False
    allowed = _UNIT_IN_FLOATS if component == FLOAT else _UNIT_IN_WHOLE_NUMBERS
    return channel.kind != "rotation" or bool(np.abs(norm(channel.values) - 1).max() <= allowed)


def rounded(channel: Channel) -> Channel:
    """As it will be stored. Keys that came from a file stay as they are, also if it kept them in whole numbers."""
    times = as_floats(as_components(channel.times, FLOAT))
    if any(_is_held_exactly(channel, component) for component in (FLOAT, 5120, 5121, 5122, 5123)):
        return replace(channel, times=times)
    values = normalize(channel.values) if channel.kind == "rotation" else channel.values
    return replace(channel, times=times, values=as_floats(as_components(values, FLOAT)))


def sampled(channel: Channel, old_component: int) -> Sampled:
    """Floats, unless the type that it had still holds it."""
    what = f"track {channel.name!r}" if channel.kind == "rotation" else f"the {channel.kind} of {channel.name!r}"
    times = as_components(channel.times, FLOAT)
    if not np.isfinite(times).all() or times[0] < 0 or (np.diff(times) <= 0).any():
        raise ValueError(f"{what}: glTF needs times from 0 up that increase in float32")
    is_cubic = channel.interpolation == "CUBICSPLINE"
    channel = replace(channel, tangents=channel.tangents if is_cubic else None)
    has_tangents = channel.tangents is not None and channel.tangents.shape == (len(times), 2, channel.values.shape[1])
    if is_cubic and not (has_tangents and len(times) > 1):
        raise ValueError(f'{what} needs tangents for two or more keys, or interpolation = "LINEAR"')
    is_kept = _is_held_exactly(channel, old_component)
    component = old_component if is_kept else FLOAT
    values = normalize(channel.values) if channel.kind == "rotation" and not is_kept else channel.values
    by_key = values[:, None]
    if channel.tangents is not None:
        by_key = np.stack([channel.tangents[:, 0], values, channel.tangents[:, 1]], axis=1)
    stored = as_components(to_xyzw(by_key) if channel.kind == "rotation" else by_key, component)
    gaps = ~np.isfinite(stored).all(axis=(1, 2))
    if gaps.any():
        raise ValueError(f"{what}: key {first_true(gaps)[0]} is a gap, which glTF cannot hold")
    return Sampled(times[:, None], stored.reshape(-1, 1 if channel.kind == "weights" else values.shape[1]), component)
