import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import quatarray as qa
from quatarray import io

from ...support import close, same_bits, same_rotation
from ..gltf.scenes import all_times, arm, channels_of, loaded, played, scene, turn, world_matrices
from ..samples import save


@pytest.mark.parametrize(("animation", "index"), [(0, 0), ("take1", 1)])
def test_world_positions_take_scale_and_matrices_into_account(animation, index, tmp_path):
    tree = arm()
    clip = io.read(save(tmp_path, "a.gltf", tree))
    assert clip.skeleton.names[5:] == ["bone5", "base"]
    assert clip.skeleton.parents.tolist() == [1, 2, 3, 4, 5, 6, -1]
    same_bits(clip.key_times(animation), all_times(tree, index))
    for times in (None, np.linspace(-1, 3, 37)):
        expected = world_matrices(tree, all_times(tree, index) if times is None else times, index)
        close(clip.poses(times, world=True, animation=animation)[..., :3], expected[..., :3, 3], 1e-12)


def test_local_poses_are_the_channels_or_the_rest_pose(tmp_path):
    tree = arm()
    clip = io.read(save(tmp_path, "a.gltf", tree))
    local = clip.poses([0.55])[0]
    close(local[2], [0, 0.5, 0.1, *qa.from_xyzw(turn(30, "x"))])
    same_rotation(qa.to_xyzw(local[5, 3:]), played(*channels_of(tree)[5, "rotation"], [0.55])[0])
    close(clip.tracks[0].positions, played(*channels_of(tree)[5, "translation"], clip.tracks[0].times))
    assert clip.tracks[1].positions is None


def test_a_file_without_animations_has_its_rest_pose(tmp_path):
    tree = {"asset": {"version": "2.0"}, "nodes": [{"children": [1], "scale": [2, 2, 2]}, {"translation": [1, 0, 0]}]}
    close(io.read(save(tmp_path, "a.gltf", tree)).poses(world=True), [[[0, 0, 0, 1, 0, 0, 0], [2, 0, 0, 1, 0, 0, 0]]])


@pytest.mark.parametrize(
    ("nodes", "animation", "message"),
    [
        ([{}], "run", r"no animation 'run': the file has \['take0'\]"),
        ([{}], 1, "no animation 1"),
        ([{"children": [1]}, {"children": [0]}], 0, "joint"),
        ([{"children": [2]}, {"children": [2]}, {}], 0, r"nodes\[2\] is a child of both"),
        ([{"translation": [1, 2]}], 0, r"nodes\[0\].translation must be 3 finite numbers"),
    ],
)
def test_faults_are_named(nodes, animation, message, tmp_path):
    clip = io.read(save(tmp_path, "a.gltf", scene(nodes, [(0, "rotation", [0, 1], turn([0, 9]))])))
    with pytest.raises(ValueError, match=message):
        clip.poses(world=True, animation=animation)


@pytest.mark.filterwarnings("ignore::quatarray.io.DataWarning")
def test_translations_change_only_with_poses(tmp_path):
    tree = arm()
    clip = io.read(save(tmp_path, "a.gltf", tree))
    times, values, _ = channels_of(tree)[5, "translation"]
    io.write(tmp_path / "b.gltf", clip.smooth(cutoff=3).resample(fps=50).reduce(tolerance=0.01))
    same_bits(channels_of(loaded(tmp_path / "b.gltf"))[5, "translation"][1], values)
    io.write(tmp_path / "c.gltf", clip.resample(fps=50, method="spline", poses=True))
    new_times, new_values, _ = channels_of(loaded(tmp_path / "c.gltf"))[5, "translation"]
    assert len(new_times) == 101
    close(new_values, CubicSpline(times, values, bc_type="natural")(new_times), 1e-6)


def test_positions_set_by_hand_replace_or_add_a_channel(tmp_path):
    clip = io.read(save(tmp_path, "a.gltf", arm()))
    clip.tracks[0].positions += 1
    clip.tracks[1].positions = np.outer(np.arange(61), [1, 2, 3])
    io.write(tmp_path / "b.gltf", clip)
    channels = channels_of(loaded(tmp_path / "b.gltf"))
    for node, track in zip((5, 4), clip.tracks, strict=False):
        close(channels[node, "translation"][1], track.positions, 1e-7)
        close(clip.poses(track.times)[:, node, :3], track.positions)
