"""BVH files against pybvh, and reduction by distance against glTF-Transform: python -m benchmarks.animations DATA

DATA is a folder with bvh/cmu_12_01_walk.bvh, gltf/Fox/Fox.gltf and gltf/CesiumMan.glb.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pybvh

from quatarray import io

from .timing import machine, print_table, race

# The worst shift of a joint after glTF-Transform 4.5's `resample`, and the keys of all channels that it kept.
PEER_KEYS = [
    ("Fox/Fox.gltf", 0.042, 1592),
    ("Fox/Fox.gltf", 0.43, 1054),
    ("CesiumMan.glb", 0.00025, 976),
    ("CesiumMan.glb", 0.0033, 748),
]


def bvh_speed(source: Path, folder: Path) -> None:
    clip = io.read(source)
    smoothed = clip.smooth(cutoff=6, robust=True)
    peer = pybvh.read_bvh_file(source)
    out = folder / "out.bvh"
    races = {
        "Read": (lambda: io.read(source), lambda: pybvh.read_bvh_file(source)),
        "Write, as read": (lambda: io.write(out, clip), lambda: pybvh.write_bvh_file(peer, out)),
        "Write, every key new": (lambda: io.write(out, smoothed), lambda: pybvh.write_bvh_file(peer, out)),
    }
    rows = []
    for name, works in races.items():
        ours, theirs = race(works)
        rows.append([name, f"{1e3 * ours:.1f}", f"{1e3 * theirs:.1f}", f"{theirs / ours:.1f}×"])
    print_table([source.name, "quatarray, ms", f"pybvh {pybvh.__version__}, ms", "Speed"], rows)


def stored_keys(path: Path) -> list[int]:
    """For each animation."""
    tree = json.loads(path.read_text())
    return [
        sum(tree["accessors"][each["samplers"][channel["sampler"]]["input"]]["count"] for channel in each["channels"])
        for each in tree["animations"]
    ]


def worst_shift(before: io.Clip, after: io.Clip, animation: int) -> float:
    times = before.key_times(animation)
    old, new = (clip.poses(times, world=True, animation=animation)[..., :3] for clip in (before, after))
    return float(np.linalg.norm(new - old, axis=-1).max())


def keys_kept(data: Path, folder: Path) -> None:
    rows = []
    for name, distance, peer in PEER_KEYS:
        clip = io.read(data / name)
        clip.reduce(distance=distance, shell=0)
        start = time.process_time()
        small = clip.reduce(distance=distance, shell=0)
        seconds = time.process_time() - start
        io.write(folder / "small.gltf", small)
        keys = stored_keys(folder / "small.gltf")
        stored = io.read(folder / "small.gltf")
        shift = max(worst_shift(clip, stored, animation) for animation in range(len(keys)))
        figures = [f"{shift:.3g}", str(sum(keys)), str(peer), f"{sum(keys) / peer:.0%}", f"{seconds:.2f}"]
        rows.append([Path(name).stem, f"{distance:g}", *figures])
    print_table(["Shell 0", "Distance", "Worst shift", "Keys", "glTF-Transform 4.5", "Share", "Seconds"], rows)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        bvh_speed(Path(sys.argv[1], "bvh", "cmu_12_01_walk.bvh"), Path(scratch))
        keys_kept(Path(sys.argv[1], "gltf"), Path(scratch))
