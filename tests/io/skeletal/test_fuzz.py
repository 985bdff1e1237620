"""Damaged skeletons are played, edited and written, or refused with a ValueError.

For a long run: `python -m tests.io.skeletal.test_fuzz CASES [SEED]`.
"""

import json
import random
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

from quatarray import io

from ..fuzz import VALUES, allowing_doubts, damaged_bytes
from ..gltf.scenes import arm
from ..samples import BVH, save

EDITS = [
    lambda clip: clip.reduce(distance=0.05),
    lambda clip: clip.resample(frames=3, poses=True),
    lambda clip: clip.smooth(cutoff=1, poses=True),
]


def damaged_scene(text, rng):
    tree = json.loads(text)
    node = tree[rng.choice(["nodes", "nodes", "animations", "accessors", "bufferViews"])]
    while True:
        key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (isinstance(node[key], dict | list) and node[key] and rng.random() < 0.85):
            break
        node = node[key]
    node[key] = rng.choice([*VALUES, 1e300, 1e30, 4, 5, "weights", "scale", "pointer"])
    return tree


def run(cases, seed, folder):
    """Returns how many were written."""
    rng = random.Random(seed)
    text = json.dumps(arm(frames=21))
    io.write(folder / "seed.glb", io.read(save(folder, "seed.gltf", text)))
    binary = (folder / "seed.glb").read_bytes()
    written = 0
    for _ in range(cases):
        suffix = rng.choice([".gltf", ".gltf", ".glb", ".bvh"])
        if suffix == ".glb":
            at = rng.randrange(len(binary) - 2500, len(binary) - 4)
            data = binary[:at] + rng.choice([rng.randbytes(4), b"\xff\xff\x7f\x7f", bytes(4)]) + binary[at + 4 :]
        else:
            data = damaged_scene(text, rng) if suffix == ".gltf" else damaged_bytes(BVH.encode(), rng)
        with allowing_doubts(), suppress(ValueError):
            clip = io.read(save(folder, f"case{suffix}", data))
            with suppress(ValueError):
                assert clip.poses(world=True).shape[1:] == (len(clip.skeleton.names), 7)
            io.write(folder / ("out.npz" if suffix == ".bvh" else f"out{suffix}"), rng.choice(EDITS)(clip))
            written += 1
    return written


def test_damaged_skeletons_are_played_or_refused(tmp_path):
    assert 25 < run(100, 0, tmp_path) < 95


if __name__ == "__main__":
    warnings.simplefilter("error")
    scratch = Path(tempfile.mkdtemp())
    print(f"the last input stays in {scratch}", flush=True)
    print(run(int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0, scratch), "written, the others refused")
