"""Damage sample files and check that each is read, and can be written, or is refused with a ValueError.

For a long run under caps on time and memory: `python -m tests.io.fuzz CASES [SEED]`.
"""

import io as streams
import json
import random
import re
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

from quatarray import io

from . import samples

TOKENS = [
    *'\n\r\t ,;"#{}[]-.e0\0é',
    "",
    "nan",
    "inf",
    "1e999",
    "-1",
    "9" * 30,
    "1e-320",
    "2026-13-01T00:00",
    "qw",
    "time",
    "MOTION",
]
VALUES = [
    None,
    True,
    -1,
    0,
    1,
    2,
    3,
    1.0,
    1.5,
    10**12,
    10**40,
    5121,
    5125,
    "",
    "x",
    "VEC4",
    "STEP",
    "CUBICSPLINE",
    [],
    {},
    [0],
    [{}],
]


def damaged_bytes(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice((0, 1, 1, 3, 20, len(data)))
        if rng.random() < 0.3 and (words := list(re.finditer(rb"[\w.]+", data))):
            start, end = rng.choice(words).span()
        insert = rng.choice(
            (
                rng.choice(TOKENS).encode(),
                rng.choice(TOKENS).encode(),
                rng.randbytes(end - start)[:4],
                data[start:end] * 2,
            )
        )
        data = data[:start] + insert + data[end:]
    return data


def damaged_tree(rng):
    tree = samples.gltf()
    for _ in range(rng.randint(1, 2)):
        node = tree
        while True:
            key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not (isinstance(node[key], dict | list) and node[key] and rng.random() < 0.9):
                break
            node = node[key]
        if rng.random() < 0.2:
            del node[key]
        else:
            node[key] = json.loads(json.dumps(rng.choice(VALUES)))
    return json.dumps(tree).encode()


def seeds(folder):
    io.write(folder / "seed.glb", io.read(samples.save(folder, "seed.gltf", samples.gltf())))
    npy, npz = streams.BytesIO(), streams.BytesIO()
    np.save(npy, np.loadtxt(samples.TUM.splitlines()))
    np.savez(npz, t=samples.TIMES, q_wxyz=samples.KEYS)
    dates = samples.table("time;qw;qx;qy;qz", "2026-01-01 00:00:0{i}Z;{w};{x};{y};{z}")
    texts = [
        (".csv", samples.CSV),
        (".csv", samples.MOTIVE),
        (".csv", dates),
        (".txt", samples.TUM),
        (".bvh", samples.BVH),
    ]
    binary = [(".glb", (folder / "seed.glb").read_bytes()), (".npy", npy.getvalue()), (".npz", npz.getvalue())]
    return [*((suffix, text.encode()) for suffix, text in texts), *binary, (".gltf", None), (".gltf", None)]


def run(cases, seed, folder, before_each=lambda: None):
    """Returns how many were read."""
    rng, sources, accepted = random.Random(seed), seeds(folder), 0
    for case in range(cases):
        suffix, data = sources[case % len(sources)]
        path = samples.save(folder, f"case{suffix}", damaged_tree(rng) if data is None else damaged_bytes(data, rng))
        before_each()
        try:
            clip = io.read(path)
            accepted += 1
            for track in clip.tracks:
                assert track.keys.shape == (len(track.times), 4)
                assert np.isfinite(track.times).all()
                track.times, track.keys, track.interpolation = track.times[:2] + 0.1, track.keys[:2], None
            io.write(folder / f"out{suffix}", clip)
        except ValueError as error:
            assert str(error).startswith(str(folder))
            assert len(str(error)) < 600
    return accepted


if __name__ == "__main__":
    import resource
    import signal

    warnings.simplefilter("error")
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
    scratch = Path(tempfile.mkdtemp())
    print(f"the last input stays in {scratch}", flush=True)
    cases, seed = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    print(run(cases, seed, scratch, lambda: signal.alarm(20)), "read, the others refused")
