import pickle

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from quatarray import io

from ..support import close, from_scipy, real_file, same_bits, same_rotation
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


def frames_of(path):
    head, motion = path.read_text().split("Frame Time:")
    step, *rows = motion.splitlines()
    assert int(head.split("Frames:")[1]) == len(rows)
    return float(step), np.loadtxt(rows, ndmin=2)


def swaying(count, step):
    values = np.round(30 * np.sin(np.outer(np.arange(count), np.arange(1, 11)) / 20), 3)
    rows = "".join(" ".join(map(str, row)) + "\n" for row in values.tolist())
    return BVH.split("Frames")[0] + f"Frames: {count}\nFrame Time: {step}\n{rows}", values


@pytest.mark.parametrize(
    ("text", "frames", "message"),
    [
        (BVH.replace("Frames: 4", "Frames: 3"), 4, "line 17: Frames is 3, but 4 frames follow"),
        (BVH.replace("Frames: 4", "Frames: 9000"), 4, "Frames is 9000, but 4 frames follow"),
        (BVH.replace("Frames: 4", "Frames: 3")[:-8], 3, "line 22: the last frame is cut short"),
    ],
)
def test_the_frames_count_for_more_than_their_header(text, frames, message, tmp_path):
    with pytest.warns(io.DataWarning, match=message):
        clip = io.read(save(tmp_path, "a.bvh", text))
    io.write(tmp_path / "b.bvh", clip)
    close(frames_of(tmp_path / "b.bvh")[1][:, 3], [150, 170, 190, 210][:frames])


@pytest.mark.parametrize("printed", ["0.041667", "0"])
def test_a_given_rate_overrules_frame_time(printed, tmp_path):
    text, values = swaying(121, printed)
    io.write(tmp_path / "b.bvh", io.read(save(tmp_path, "a.bvh", text), input_fps=120).resample(fps=30))
    step, written = frames_of(tmp_path / "b.bvh")
    close(step, 1 / 30, 1e-14)
    same_bits(written, values[::4])


@pytest.mark.parametrize(
    ("printed", "fps", "count"),
    [
        (".0083333", 120, 50),
        ("0.008333", 120, 30000),
        ("0.041667", 24, 50),
        ("0.016666", 60, 50),
        ("0.0333", 30, 2000),
        ("0.033", 30, 200),
        ("0.033333335", 30, 50),
        ("0.033367", 29.97, 2000),
        ("0.033367", 30000 / 1001, 2000),
        ("0.012", 1 / 0.012, 200),
        ("0.008", 125, 200),
    ],
)
def test_its_own_rate_changes_nothing(printed, fps, count, tmp_path):
    text, values = swaying(count, printed)
    io.write(tmp_path / "b.bvh", io.read(save(tmp_path, "a.bvh", text)).resample(fps=fps))
    step, written = frames_of(tmp_path / "b.bvh")
    close(step, 1 / fps, 1e-14)
    same_bits(written, values)


def test_names_keep_their_encoding_and_any_suffix(tmp_path):
    data = BVH.replace("Hips", "上半身").encode("cp932")
    clip = io.read(save(tmp_path, "a.mocap", data), encoding="cp932")
    assert clip.tracks[0].name == clip.skeleton.names[0] == "上半身"
    io.write(tmp_path / "b.mocap", clip)
    assert (tmp_path / "b.mocap").read_bytes().split(b"MOTION")[0] == data.split(b"MOTION")[0]


def test_poses_follow_offsets_and_position_channels(tmp_path):
    clip = io.read(save(tmp_path, "a.bvh", BVH))
    assert clip.skeleton.names == ["Hips", "Left Arm", "Left Arm End Site"]
    assert clip.skeleton.parents.tolist() == [-1, 0, 1]
    same_bits(clip.tracks[0].positions[2], np.array([2.0, 1, 2]))
    close(clip.poses()[2, :, :3], [[2, 1, 2], [0.5, 2, 3], [0, 1, 0]])
    hips = Rotation.from_euler("ZXY", [-170, 10, 20], degrees=True)
    arm = hips * Rotation.from_euler("YZX", [5, 96, 7], degrees=True)
    tip = clip.poses(world=True)[2, 2]
    close(tip[:3], np.array([2, 1, 2]) + hips.apply([0.5, 2, 3]) + arm.apply([0, 1, 0]), 1e-14)
    same_rotation(tip[3:], from_scipy(arm))


def test_joints_that_are_no_tracks_move_too(tmp_path):
    text = BVH.replace("Yrotation Xposition Zrotation Xrotation", "Yscale Xposition Zrotation Xrotation")
    clip = io.read(save(tmp_path, "a.bvh", text))
    hips = Rotation.from_euler("ZXY", [150, 10, 20], degrees=True)
    arm = hips * Rotation.from_euler("ZX", [80, 7], degrees=True)
    close(clip.poses(world=True)[0, 2, :3], np.array([0, 1, 2]) + hips.apply([0.5, 2, 3]) + arm.apply([0, 5, 0]), 1e-14)


def test_positions_set_by_hand_are_written(tmp_path):
    clip = io.read(save(tmp_path, "a.bvh", BVH))
    clip.tracks[0].positions[:, 1] += 10
    io.write(tmp_path / "b.bvh", pickle.loads(pickle.dumps(clip.resample(fps=4))))
    close(frames_of(tmp_path / "b.bvh")[1][:, :2], [[i / 2, 11] for i in range(7)])
    clip.tracks[1].positions[:, 1] += 10
    with pytest.raises(ValueError, match="'Left Arm' has no Yposition channel"):
        io.write(tmp_path / "b.bvh", clip)


def test_poses_puts_positions_on_the_curve(tmp_path):
    text, values = swaying(30, "0.1")
    clip = io.read(save(tmp_path, "a.bvh", text))
    times = np.arange(59) / 20
    io.write(tmp_path / "b.bvh", clip.resample(fps=20, poses=True))
    natural = CubicSpline(times[::2], values[:, [0, 1, 2, 7]], bc_type="natural")
    close(frames_of(tmp_path / "b.bvh")[1][:, [0, 1, 2, 7]], natural(times), 1e-9)


def test_a_faulty_offset_stops_only_poses(tmp_path):
    clip = io.read(save(tmp_path, "a.bvh", BVH.replace("OFFSET 0 1 0", "OFFSET 0 1")))
    io.write(tmp_path / "b.bvh", clip.resample(fps=4))
    with pytest.raises(ValueError, match="line 12: OFFSET needs three numbers"):
        clip.poses()


@pytest.mark.parametrize("name", ["cmu_12_01_walk", "pybvh_test3_mixed_orders", "dme_network_output_raw"])
def test_world_positions_agree_with_pybvh(name):
    path = real_file(f"bvh/{name}.bvh")
    peer = pytest.importorskip("pybvh").read_bvh_file(path, warn_on_world_up_disagreement=False)
    close(io.read(path).poses(world=True)[..., :3], peer.node_positions(), 1e-11)


def test_a_huge_position_stays_finite(tmp_path):
    clip = io.read(save(tmp_path, "a.bvh", BVH))
    clip.tracks[0].positions[1, 0] = 1e300
    io.write(tmp_path / "b.bvh", clip)
    assert io.read(tmp_path / "b.bvh").tracks[0].positions[1, 0] == 1e300
