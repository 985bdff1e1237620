import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quatarray import io
from quatarray.cli import main

from ...support import ROOT, close, real_file, same_bits
from ..gltf.scenes import all_times, arm, channels_of, loaded, played, scene, shifts, turn
from ..samples import save

pytestmark = pytest.mark.filterwarnings("ignore:CUBICSPLINE")
TIMES = np.arange(31) / 10


def reduced(tree, folder, **limits):
    io.write(folder / "b.gltf", io.read(save(folder, "a.gltf", tree)).reduce(**limits))
    return loaded(folder / "b.gltf")


def count(tree):
    return sum(len(times) for a in range(len(tree["animations"])) for times, *_ in channels_of(tree, a).values())


@pytest.mark.parametrize(("seed", "distance", "shell"), [(0, 0.01, 0), (1, 0.05, 0.5), (2, 0.3, 3), (3, 0.01, 0.1)])
def test_the_stored_result_is_within_the_distance_and_near_it(seed, distance, shell, tmp_path, capsys):
    tree = arm(seed)
    source = save(tmp_path, "a.gltf", tree)
    assert main(["reduce", str(source), "--distance", str(distance), "--shell", str(shell), "--overwrite"]) == 0
    small = loaded(source)
    worst = np.max([shifts(tree, small, shell, animation).max(axis=0) for animation in (0, 1)], axis=0)
    assert 0.7 * distance < worst.max() <= distance
    assert count(small) < 0.7 * count(tree)
    report = capsys.readouterr().out
    assert f"kept {count(small)} of {count(tree)} keys" in report
    close(float(re.search(r"shift (?:of )?([\d.e-]+)", report)[1]), worst.max(), (0.05 if shell else 0.001) * distance)
    assert shell or f"bone{worst.argmax()}" in report


@pytest.mark.parametrize("distance", [0, 1e-9])
def test_below_the_rounding_only_holds_go(distance, tmp_path):
    tree = arm()
    small = reduced(tree, tmp_path, distance=distance)
    assert shifts(tree, small, 1).max() < 1e-12
    assert len(channels_of(small)[1, "translation"][0]) == 1


def test_a_tolerance_holds_as_well(tmp_path):
    tree = arm()
    small = channels_of(reduced(tree, tmp_path, distance=10, tolerance=0.01))
    for (node, path), (times, keys, _) in channels_of(tree).items():
        if path == "rotation":
            kept = Rotation.from_quat(played(*small[node, path], times))
            assert (kept.inv() * Rotation.from_quat(keys)).magnitude().max() <= 0.01


def test_still_channels_collapse_but_the_duration_stays(tmp_path):
    still = [
        (0, "rotation", TIMES[:11], turn(TIMES[:11] * 50)),
        (0, "scale", TIMES, np.ones((31, 3))),
        (0, "translation", [0, 1], np.tile([[0, 0, 0], [1, 2, 3], [0, 0, 0]], (2, 1)), "CUBICSPLINE"),
    ]
    small = reduced(scene([{}], still, still[1:2]), tmp_path, distance=0.001)
    assert [len(times) for times, *_ in channels_of(small).values()] == [2, 2, 1]
    assert all_times(small, 0)[-1] == all_times(small, 1)[-1] == 3
    same_bits(channels_of(small)[0, "translation"][1], np.array([[1.0, 2, 3]]))


def test_morph_weights_lose_only_what_is_constant(tmp_path):
    blink = np.column_stack([np.clip(TIMES - 1, 0, 0.25), np.ones(31)])
    tree = scene([{}, {}], [(0, "weights", TIMES, blink), (1, "weights", TIMES, np.ones((31, 2)))])
    small = channels_of(reduced(tree, tmp_path, distance=100))
    close(small[0, "weights"][0], [0, 1, 1.1, 1.2, 1.3, 3], 1e-7)
    close(small[0, "weights"][1].reshape(-1, 2), blink[[0, 10, 11, 12, 13, 30]], 1e-7)
    assert len(small[1, "weights"][0]) == 1


def test_a_lone_node_keeps_its_turning_and_its_hiding(tmp_path):
    size = np.outer(np.clip(TIMES - 1, 0, 1), [1, 1, 1])
    tree = scene([{}], [(0, "rotation", TIMES, turn(TIMES * 200)), (0, "scale", TIMES, size)])
    small = channels_of(reduced(tree, tmp_path, distance=0.001))
    assert not played(*small[0, "scale"], TIMES[:10]).any()
    kept = Rotation.from_quat(played(*small[0, "rotation"], TIMES[11:]))
    assert (kept.inv() * Rotation.from_quat(turn(TIMES[11:] * 200))).magnitude().max() < 0.001 / 0.03


def test_a_bvh_file_keeps_whole_frames(tmp_path):
    walk = io.read(ROOT / "examples" / "walk.bvh")
    small = walk.reduce(distance=1, shell=0)
    io.write(tmp_path / "small.csv", small)
    rows = np.loadtxt(tmp_path / "small.csv", delimiter=",", skiprows=1)
    assert len(rows) < 50
    for track, keys in zip(walk.tracks, rows[:, 4:].reshape(len(rows), -1, 4).swapaxes(0, 1), strict=True):
        track.times = rows[:, 0]
        track.keys = keys
    walk.tracks[0].positions = rows[:, 1:4]
    original = io.read(ROOT / "examples" / "walk.bvh")
    moved = walk.poses(original.key_times(), world=True) - original.poses(world=True)
    assert 0.5 < np.linalg.norm(moved[..., :3], axis=-1).max() <= 1


@pytest.mark.parametrize(
    ("name", "distance", "peer"),
    [
        ("Fox/Fox.gltf", 0.042, 1592),
        ("Fox/Fox.gltf", 0.43, 1054),
        ("CesiumMan.glb", 0.00025, 976),
        ("CesiumMan.glb", 0.0033, 748),
    ],
)
def test_real_characters_keep_fewer_keys_than_with_gltf_transform(name, distance, peer, tmp_path):
    io.write(tmp_path / "whole.gltf", io.read(real_file(f"gltf/{name}")))
    tree = loaded(tmp_path / "whole.gltf")
    small = reduced(tree, tmp_path, distance=distance, shell=0)
    assert count(small) <= 0.85 * peer
    for animation in range(len(tree["animations"])):
        assert shifts(tree, small, 0, animation).max() <= distance
        assert all_times(small, animation)[-1] == all_times(tree, animation)[-1]
