"""Give the channels that changed samplers to hold their new keys."""

from collections import Counter
from itertools import zip_longest
from typing import Any

from ..channel import Channel
from .accessors import FLOAT
from .packing import Change
from .samplers import Sampled, sampled

Place = tuple[int, int]  # the index of an animation, and of a channel in it


def changes_in(tree: Any, as_read: dict[Place, Channel], channels: list[Channel]) -> list[Change]:
    """`channels` are in the order of `as_read`. Any beyond those are added to their animations."""
    animations = tree.get("animations", [])
    users = Counter((a, each["sampler"]) for a, animation in enumerate(animations) for each in animation["channels"])
    known: dict[tuple[Any, ...], Sampled] = {}  # channels may share their arrays
    changes = []
    for place, channel in zip_longest(as_read, channels):
        if place is None:
            sampler = _added(animations[channel.animation], channel)
        elif channel.same_keys(as_read[place]):
            continue
        else:
            sampler = _own_sampler(animations, place, users)
        component = tree["accessors"][sampler["output"]]["componentType"] if place else FLOAT
        key = id(channel.times), id(channel.values), id(channel.tangents), channel.interpolation, component
        if key not in known:
            known[key] = sampled(channel, component)
        sampler["interpolation"] = channel.interpolation or "LINEAR"
        changes.append(Change(sampler, "input", known[key].times, FLOAT))
        changes.append(Change(sampler, "output", known[key].values, known[key].component))
    return changes


def _added(animation: Any, channel: Channel) -> dict[str, Any]:
    target = {"node": channel.joint, "path": channel.kind}
    animation["channels"].append({"sampler": len(animation["samplers"]), "target": target})
    animation["samplers"].append({})
    return animation["samplers"][-1]


def _own_sampler(animations: Any, place: Place, users: Counter[tuple[int, int]]) -> dict[str, Any]:
    """The channel's sampler, or a copy if other channels still use that."""
    a, c = place
    samplers = animations[a]["samplers"]
    channel = animations[a]["channels"][c]
    users[a, channel["sampler"]] -= 1
    if users[a, channel["sampler"]]:
        samplers.append(dict(samplers[channel["sampler"]]))
        channel["sampler"] = len(samplers) - 1
    return samplers[channel["sampler"]]
