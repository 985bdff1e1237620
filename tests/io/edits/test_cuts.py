"""Two keys at one time make a cut, which no edit may turn into a ramp."""

import numpy as np
import pytest

import quatarray as qa
from quatarray import io

from ...cli.rough import gltf_of
from ...support import close, rz
from ..samples import save

TIMES = [0, 0.5, 1, 1, 1.5, 2]
KEYS = rz([0, 0, 0, 90, 90, 90])
EDITS = {
    "resample": lambda clip: clip.resample(fps=200),
    "spline": lambda clip: clip.resample(fps=200, method="spline", poses=True),
    "smooth": lambda clip: clip.smooth(1, poses=True),
    "reduce": lambda clip: clip.reduce(0.001),
    "distance": lambda clip: clip.reduce(0.001, distance=0.001),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("name", ["a.csv", "a.gltf"])
def test_a_cut_is_kept(tmp_path, name, edit):
    path = np.outer([1, 1, 1, 5, 5, 5], [1, 0, 0])
    rows = [",".join(map(str, [t, *p, *q])) for t, p, q in zip(TIMES, path, KEYS, strict=True)]
    table = "\n".join(["time_s,px,py,pz,qw,qx,qy,qz", *rows, ""])
    tree = gltf_of(("rotation", "LINEAR", TIMES, KEYS), ("translation", "LINEAR", TIMES, path))
    clip = io.read(save(tmp_path, name, table if name == "a.csv" else tree))
    with pytest.warns(io.DataWarning, match="kept as a cut"):
        new = EDITS[edit](clip)
    io.write(tmp_path / f"new_{name}", new)
    stored = io.read(tmp_path / f"new_{name}")
    times = [0.3, 0.99, 1, 1.7]
    assert qa.distance(stored.tracks[0].sample(times), rz([0, 0, 90, 90])).max() < 1e-6
    close(stored.poses(times)[:, 0, 0], [1, 1, 5, 5], 1e-6)
    assert new.report.get("angle", 0) < 1e-6


def test_an_animations_cut_survives_frames_beside_it_and_a_second_edit(tmp_path):
    clip = io.read(save(tmp_path, "a.gltf", gltf_of(("rotation", "LINEAR", TIMES, KEYS))))
    with pytest.warns(io.DataWarning, match="kept as a cut"):
        once = clip.resample(fps=2.3)
    (track,) = once.smooth(0.1).resample(fps=3.3, method="squad").tracks
    assert qa.distance(track.sample([0.9999, 1]), rz([0, 90])).max() < 1e-6


def test_a_coarse_clock_makes_no_cuts_and_its_loss_is_reported():
    degrees = np.arange(40) * 2.0
    clip = io.Clip([io.Track("q", np.arange(40) // 2 / 10, rz(degrees))])
    with pytest.warns(io.DataWarning, match="20 repeated .* kept the last"):
        new = clip.reduce(0.001)
    assert len(new.tracks[0].times) == 2
    close(np.degrees(new.report["angle"]), 2, 1e-9)
