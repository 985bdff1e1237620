import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quatarray import io

from ..support import close, from_scipy, same_rotation
from .samples import BVH, save


def test_channels_are_intrinsic_in_their_own_order(tmp_path):
    hips, arm = io.read(save(tmp_path, "a.bvh", BVH)).tracks
    assert (hips.name, arm.name) == ("Hips", "Left Arm")
    close(arm.times, [0, 0.5, 1, 1.5])
    same_rotation(hips.keys[2], from_scipy(Rotation.from_euler("ZXY", [-170, 10, 20], degrees=True)))
    same_rotation(arm.keys[3], from_scipy(Rotation.from_euler("YZX", [5, 104, 7], degrees=True)))


def test_output_keeps_the_hierarchy_and_has_no_wraps(tmp_path):
    clip, times = io.read(save(tmp_path, "a.bvh", BVH.replace("\n", "\r\n"))), np.arange(7) / 4
    for track in clip.tracks:
        track.times, track.keys = times, track.sample(times)
    io.write(tmp_path / "b.bvh", clip)
    head, motion = (tmp_path / "b.bvh").read_bytes().decode().split("Frames: 7\r\nFrame Time: 0.25\r\n")
    assert head == BVH.split("Frames")[0].replace("\n", "\r\n")
    close(
        np.loadtxt(motion.splitlines()),
        [[i / 2, 1, 2, 150 + 10 * i, 10, 20, 5, 0.5, 80 + 4 * i, 7] for i in range(7)],
        1e-9,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            BVH.replace("Frames: 4", "Frames: 999999999999"),
            "line 17: Frames is '999999999999', which this file cannot hold",
        ),
        (BVH.replace("Time: 0.5", "Time: 0"), "line 18: Frame Time must be"),
        (BVH.replace("88 7", "88"), "line 20: there are 9 values for 10 channels"),
        (BVH.replace("96", "9x"), "line 21: '9x' is not a number"),
        (BVH.replace("CHANNELS 4", "CHANNELS 3"), "line 9: CHANNELS needs"),
        (BVH.replace("}\nMOTION", "MOTION"), "'Hips' has no closing brace"),
        pytest.param("HIERARCHY\n" + "JOINT a\n{\n" * 10**5, "more than 1000 joints deep", id="deep"),
    ],
)
def test_faults_are_named(text, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        io.read(save(tmp_path, "a.bvh", text))
