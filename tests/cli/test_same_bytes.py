"""The command and a clip's methods are one thing."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from quatarray import io

from ..io.samples import save
from ..support import close, rz, same_bits
from .rough import FORMATS, gltf_of, record

EDITS = {
    "resample --fps 37": lambda clip: clip.resample(fps=37),
    "resample --frames 50 --method squad --poses": lambda clip: clip.resample(frames=50, method="squad", poses=True),
    "resample --fps 9 --time-offset 0.1 --max-gap 9": lambda clip: clip.resample(fps=9, time_offset=0.1, max_gap=9),
    "smooth --cutoff 3": lambda clip: clip.smooth(3),
    "smooth --cutoff auto --robust --poses": lambda clip: clip.smooth("auto", robust=True, poses=True),
    "reduce --tolerance 0.5": lambda clip: clip.reduce(np.radians(0.5)),
    "reduce --tolerance 2 --distance 0.01": lambda clip: clip.reduce(np.radians(2), distance=0.01),
}


@pytest.fixture(params=FORMATS)
def name(request, run):
    save_as, possible = FORMATS[request.param]
    save_as(Path(request.param), record(7, possible))
    return request.param


@pytest.mark.filterwarnings("ignore::quatarray.io.DataWarning")
def test_both_write_the_same_bytes_and_the_old_clip_stays(run, name):
    clip = io.read(name)
    io.write(f"before_{name}", clip)
    for line, edit in EDITS.items():
        new = edit(clip)
        for output in ("out.csv", f"out_{name}")[: 1 if line.startswith("reduce") and name.endswith(".bvh") else 2]:
            run(f"{line} {name} -o {output}")
            io.write(f"own_{output}", new)
            assert Path(f"own_{output}").read_bytes() == Path(output).read_bytes(), (line, output)
        for track in new.tracks:
            track.times += 1
            track.keys[:] = 0
            if track.positions is not None:
                track.positions[:] = 0
    io.write(f"after_{name}", clip)
    assert Path(f"after_{name}").read_bytes() == Path(f"before_{name}").read_bytes()
    assert json.loads(run(f"info {name} --json").out) == [{"file": name, **clip.summary()}]


@pytest.mark.filterwarnings("ignore::quatarray.io.DataWarning")
def test_edits_chain_and_survive_pickling(name):
    clip = io.read(name)
    same_bits(clip.smooth(6).tracks[0].times[[0, -1]], clip.tracks[0].times[[0, -1]])
    new = clip.smooth(6, poses=True).resample(fps=30).reduce(np.radians(0.5), distance=0.01)
    output = "out.csv" if name.endswith(".bvh") else f"out_{name}"
    io.write(output, new)
    io.write(f"again_{output}", pickle.loads(pickle.dumps(new)))
    assert Path(f"again_{output}").read_bytes() == Path(output).read_bytes()
    (stored,) = io.read(output).tracks
    close(stored.times, new.tracks[0].times, 1e-5)
    close(np.abs(np.sum(stored.keys * new.tracks[0].keys, axis=1)), 1, 1e-6)
    if stored.positions is not None:
        close(stored.positions, new.tracks[0].positions, 1e-6)
    assert new.to_arrow().num_rows == len(stored.times)


def test_animations_of_different_lengths_become_one_table(run, tmp_path):
    tree = gltf_of(("rotation", "LINEAR", [0, 1.05], rz([0, 105])), ("rotation", "LINEAR", [0, 0.45], rz([0, 45])))
    tree["nodes"].append({"name": "other"})
    tree["animations"][0]["channels"][1]["target"]["node"] = 1
    io.write("own.csv", io.read(save(tmp_path, "a.gltf", tree)).resample(fps=10))
    run("resample a.gltf --fps 10 -o out.csv")
    assert Path("own.csv").read_bytes() == Path("out.csv").read_bytes()
    long, short = io.read("out.csv").tracks
    close(long.keys, rz(10 * np.arange(11)), 1e-6)
    close(short.keys, rz(np.minimum(10 * np.arange(11), 45)), 1e-6)
