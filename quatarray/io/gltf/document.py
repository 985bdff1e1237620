"""The rotation channels of glTF 2.0 animations as tracks."""

import copy
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ..._engine.checks import Array, first_true
from ...algebra import normalize
from ...conversions import from_xyzw, to_xyzw
from ..document import MAX_KEYS, Contents, Document, Files, require_tracks
from ..suffixes import GLTF_SUFFIXES
from ..text import clipped
from ..track import Track, has_rotation
from .asset import Asset, entry
from .packing import replace_samplers


@contextmanager
def _well_formed() -> Iterator[None]:
    """JSON of the wrong shape shows as one of these errors, wherever in the tree it is."""
    try:
        yield
    except KeyError as error:
        raise ValueError(f"this is not valid glTF: {clipped(error.args[0])} is missing or unknown") from None
    except (TypeError, AttributeError, IndexError, OverflowError, StopIteration) as error:
        raise ValueError(f"this is not valid glTF: a property has the wrong type ({error})") from None
    except RecursionError:
        raise ValueError("this is not valid glTF: its JSON is nested too deeply") from None


def _is_same(a: Track, b: Track) -> bool:
    pairs = (a.times, b.times), (a.keys, b.keys), (a.tangents, b.tangents)
    arrays_agree = all(x is y or (x is not None and y is not None and np.array_equal(x, y, True)) for x, y in pairs)
    return arrays_agree and a.interpolation == b.interpolation


class Gltf(Document):
    own_clocks = True
    keeps_end = True

    def __init__(self, data: bytes, folder: Path) -> None:
        self._channels: list[tuple[int, int]] = []
        self._tracks: list[Track] = []
        with _well_formed():
            self._asset, keys = Asset(data, folder), 0
            for a, animation in enumerate(self._asset.tree.get("animations", [])):
                for c, channel in enumerate(animation["channels"]):
                    if channel["target"]["path"] == "rotation":
                        self._channels.append((a, c))
                        self._tracks.append(self._read_channel(animation, a, channel))
                        keys += len(self._tracks[-1].times)
                        if keys > min(MAX_KEYS, 100 * self._asset.buffer_bytes):
                            raise ValueError(
                                f"its channels add up to {keys} keys, more than a file of this size may have"
                            )

    def _read_channel(self, animation: Any, index: int, channel: Any) -> Track:
        asset, sampler = self._asset, entry(animation, "samplers", channel["sampler"])
        node = channel["target"].get("node")
        node_name = None if node is None else entry(asset.tree, "nodes", node).get("name")
        name = f"{animation.get('name') or f'animation {index}'}/{node_name or f'node {node}'}"
        interpolation = sampler.get("interpolation", "LINEAR")
        where = f"animations[{index}].samplers[{channel['sampler']}]"
        if interpolation not in ("STEP", "LINEAR", "CUBICSPLINE"):
            raise ValueError(f"{where} has the unknown interpolation {clipped(interpolation)}")
        times, values = asset.read(sampler["input"], "SCALAR")[:, 0], from_xyzw(asset.read(sampler["output"], "VEC4"))
        if not np.isfinite(times).all():
            raise ValueError(f"{where}: time {first_true(~np.isfinite(times))[0]} is not finite")
        is_cubic = interpolation == "CUBICSPLINE"
        if len(values) != len(times) * (3 if is_cubic else 1):
            raise ValueError(f"{where} has {len(values)} {interpolation} values for {len(times)} times")
        keys, tangents = (values[1::3], values.reshape(-1, 3, 4)[:, ::2]) if is_cubic else (values, None)
        if not has_rotation(keys).any():
            raise ValueError(f"{where} has no rotation in any key")
        return Track(name, times, keys, interpolation, tangents)

    def clip(self) -> Contents:
        kinds = ", ".join(f"{n} {kind}" for kind, n in Counter(t.interpolation for t in self._tracks).items())
        return Contents(copy.deepcopy(self._tracks), "glTF", [f"glTF: {kinds or 'no'} rotation tracks"], _document=self)

    def writes(self, path: Path) -> bool:
        return path.suffix.lower() in GLTF_SUFFIXES

    def snap(self, times: Array, origin: Fraction) -> Array:
        return times.astype(np.float32).astype(np.float64)

    def encode(self, clip: Contents, path: Path) -> Files:
        require_tracks(clip, len(self._tracks))
        pairs = zip(self._channels, self._tracks, clip.tracks, strict=True)
        changed = [(where, new, *_sampler_data(new)) for where, old, new in pairs if not _is_same(old, new)]
        with _well_formed():
            tree, changes = copy.deepcopy(self._asset.tree), []
            users = [Counter(c["sampler"] for c in animation["channels"]) for animation in tree.get("animations", [])]
            for (a, c), track, times, values in changed:
                samplers, channel = tree["animations"][a]["samplers"], tree["animations"][a]["channels"][c]
                users[a][channel["sampler"]] -= 1
                if users[a][channel["sampler"]]:
                    samplers.append(dict(samplers[channel["sampler"]]))
                    channel["sampler"] = len(samplers) - 1
                sampler = samplers[channel["sampler"]]
                sampler["interpolation"] = track.interpolation or "LINEAR"
                changes.append((sampler, times, values))
            buffers = replace_samplers(self._asset, tree, changes) if changes else self._asset.buffers
            return self._asset.encode(tree, buffers, path)


def _sampler_data(track: Track) -> tuple[Array, Array]:
    """Float32 times and xyzw values that the specification allows."""
    with np.errstate(over="ignore"):
        times, keys = track.times.astype("<f4"), normalize(track.keys)
    if not np.isfinite(times).all() or times[0] < 0 or (np.diff(times) <= 0).any():
        raise ValueError(f"track {track.name!r}: glTF needs times from 0 up that increase in float32")
    if not has_rotation(keys).all():
        raise ValueError(
            f"track {track.name!r}: key {first_true(~has_rotation(keys))[0]} is a gap, which glTF cannot hold"
        )
    if track.interpolation == "CUBICSPLINE":
        if track.tangents is None or np.shape(track.tangents) != (len(keys), 2, 4) or len(keys) < 2:
            raise ValueError(f'track {track.name!r} needs tangents for two or more keys, or interpolation = "LINEAR"')
        keys = np.stack([track.tangents[:, 0], keys, track.tangents[:, 1]], axis=1).reshape(-1, 4)
    return times, to_xyzw(keys).astype("<f4")
