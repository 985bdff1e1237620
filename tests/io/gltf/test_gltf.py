import base64
import json
import os
import pickle
import tracemalloc
from urllib.parse import quote, unquote_to_bytes

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline

import quatarray as qa
from quatarray import io
from quatarray.cli import main

from ...support import close, real_file, same_bits
from ..samples import KEYS, TIMES, gltf, save
from .scenes import arm, channels_of, loaded, played, scene, turn, values


def test_samplers_mean_what_the_specification_says(tmp_path):
    linear, step, cubic, short, sparse = io.read(save(tmp_path, "a.gltf", gltf())).tracks
    assert linear.name == "wave/bone0"
    close([linear.keys, step.keys, cubic.keys, sparse.keys], [KEYS] * 4, 1e-7)
    close(short.keys, KEYS, 2e-5)
    close(linear.sample([-1, 0.3, 9]), [KEYS[0], qa.slerp(KEYS[1], KEYS[2], 0.2), KEYS[5]], 1e-7)
    close(step.sample(0.49), KEYS[1], 1e-7)
    leaving, arriving = qa.from_xyzw(-0.2 * qa.to_xyzw(KEYS[1])[::-1]), 0.3 * KEYS[3]
    close(cubic.sample(0.3), qa.normalize(CubicHermiteSpline(TIMES[1:3], KEYS[1:3], [leaving, arriving])(0.3)), 1e-7)


def test_writing_back_changes_nothing(tmp_path):
    io.write(tmp_path / "b.glb", io.read(save(tmp_path, "a.gltf", gltf())))
    io.write(tmp_path / "c.gltf", io.read(tmp_path / "b.glb"))
    assert json.loads((tmp_path / "c.gltf").read_text()) == gltf()


def test_thinning_shrinks_the_file_and_keeps_the_rest(tmp_path):
    clip = io.read(save(tmp_path, "a.gltf", gltf()))
    for track in clip.tracks:
        track.times, track.keys, track.interpolation = track.times[::5], track.keys[::5], "LINEAR"
    io.write(tmp_path / "b.gltf", clip)
    tree = json.loads((tmp_path / "b.gltf").read_text())
    assert tree["buffers"][0]["byteLength"] < gltf()["buffers"][0]["byteLength"] / 2
    assert (tree["extras"], tree["nodes"]) == (gltf()["extras"], gltf()["nodes"])
    translation = tree["animations"][0]["samplers"][5]
    close(values(tree, translation["input"]).ravel(), TIMES, 0)
    close(values(tree, translation["output"]).ravel(), np.arange(18), 0)
    close(io.read(tmp_path / "b.gltf").tracks[2].keys, KEYS[::5], 1e-7)


def test_channels_that_share_a_sampler_can_part(tmp_path):
    tree = gltf()
    tree["animations"][0]["channels"][1]["sampler"] = 0
    clip = io.read(save(tmp_path, "a.gltf", tree))
    clip.tracks[0].keys = -clip.tracks[0].keys
    io.write(tmp_path / "b.gltf", clip)
    close([track.keys for track in io.read(tmp_path / "b.gltf").tracks[:2]], [-KEYS, KEYS], 2e-7)


@pytest.fixture
def external(tmp_path):
    tree = gltf()
    data = base64.b64decode(tree["buffers"][0]["uri"].split(",")[1])
    for name in ("secret.bin", "asset/my data.bin", "asset/maps/skin.png"):
        save(tmp_path, name, data)
    tree["buffers"][0]["uri"], tree["images"] = "my%20data.bin", [{"uri": "maps/skin.png"}, {"uri": "../secret.bin"}]
    return tree


def test_images_come_along_without_replacing_others(external, tmp_path):
    clip = io.read(save(tmp_path, "asset/a.gltf", external))
    (tmp_path / "deep" / "free").mkdir(parents=True)
    io.write(tmp_path / "deep/free/b.gltf", clip)
    assert sorted(path.name for path in (tmp_path / "deep").rglob("*.*")) == ["b.gltf", "skin.png"]
    taken = save(tmp_path, "taken/maps/skin.png", "another")
    io.write(tmp_path / "taken/b.gltf", clip)
    assert taken.read_text() == "another"
    assert json.loads((tmp_path / "taken/b.gltf").read_text())["images"][0]["uri"].startswith("data:image/png")


@pytest.mark.parametrize(
    "uri", ["../secret.bin", "%2e%2e/secret.bin", "{folder}/secret.bin", "file://{folder}/secret.bin", "link.bin"]
)
def test_buffers_come_only_from_the_assets_folder(uri, external, tmp_path):
    (tmp_path / "asset" / "link.bin").symlink_to(tmp_path / "secret.bin")
    external["buffers"][0]["uri"] = uri.format(folder=tmp_path)
    with pytest.raises(ValueError, match="outside the asset's own folder"):
        io.read(save(tmp_path, "asset/a.gltf", external))


def test_faults_are_named(tmp_path):
    tree = gltf()
    tree["accessors"][1]["count"] = 10**12
    for content, message in [
        (tree, r"accessors\[1\] has 1000000000000 elements"),
        ("{\n\n]", "line 3"),
        ("[" * 10**5, "nested"),
    ]:
        with pytest.raises(ValueError, match=message):
            io.read(save(tmp_path, "a.gltf", content))


def test_untouched_tracks_keep_their_bits(tmp_path):
    clip = io.read(real_file("gltf/Fox/Fox.gltf"))
    clip.tracks[3].times, clip.tracks[3].keys = clip.tracks[3].times[::2], clip.tracks[3].keys[::2]
    io.write(tmp_path / "fox.glb", clip)
    for new, old in zip(io.read(tmp_path / "fox.glb").tracks[4:], clip.tracks[4:], strict=True):
        same_bits(new.keys, old.keys)


@pytest.mark.parametrize("name", ["../maps/a b.png", "a:b #1?.png", "100%.png", "größe.png", os.fsdecode(b"\xe9.png")])
def test_every_image_still_resolves(name, tmp_path):
    (tmp_path / "asset").mkdir()
    try:
        save(tmp_path / "asset", name, "pixels")
    except OSError:
        pytest.skip("this file system has no such names")
    clip = io.read(save(tmp_path, "asset/a.gltf", gltf() | {"images": [{"uri": quote(os.fsencode(name))}]}))
    folder = tmp_path / "far" / "away"
    folder.mkdir(parents=True)
    io.write(folder / "b.gltf", clip)
    uri = loaded(folder / "b.gltf")["images"][0]["uri"]
    assert (folder / os.fsdecode(unquote_to_bytes(uri))).read_text() == "pixels"


def test_a_missing_image_is_reported(tmp_path):
    clip = io.read(save(tmp_path, "asset/a.gltf", gltf() | {"images": [{"uri": "gone.png"}]}))
    with pytest.warns(io.DataWarning, match="'gone.png', which is missing"):
        io.write(tmp_path / "b.gltf", clip)


@pytest.mark.parametrize("name", ["my data.bin", "maps/skin.png"])
def test_no_file_of_the_asset_is_replaced(name, external, tmp_path):
    source = save(tmp_path, "asset/a.gltf", external)
    before = (source.parent / name).read_bytes()
    assert main(["resample", str(source), "--fps", "5", "-o", str(source.parent / name)]) != 0
    assert (source.parent / name).read_bytes() == before


def test_a_pointer_to_a_node_is_its_channel(tmp_path):
    tree = scene([{"name": "lid"}], [(0, "rotation", [0, 1], turn([0, 80])), (0, "translation", [0, 1], np.eye(2, 3))])
    for channel in tree["animations"][0]["channels"]:
        pointer = {"pointer": f"/nodes/0/{channel['target']['path']}"}
        channel["target"] = {"path": "pointer", "extensions": {"KHR_animation_pointer": pointer}}
    io.write(tmp_path / "b.gltf", io.read(save(tmp_path, "a.gltf", tree)).resample(fps=2))
    assert loaded(tmp_path / "b.gltf")["animations"][0]["channels"] == tree["animations"][0]["channels"]
    (track,) = io.read(tmp_path / "b.gltf").tracks
    assert track.name == "take0/lid"
    close(qa.to_xyzw(track.keys), turn([0, 40, 80]), 1e-7)
    close(track.positions[1], [0.5, 0.5, 0])


def test_shared_samplers_take_memory_once(tmp_path):
    times = np.arange(20000) / 30
    tree = scene([{}] * 1000, [(0, "rotation", times, turn(times)), (0, "translation", times, np.ones((20000, 3)))])
    paths = enumerate(("rotation", "translation"))
    channels = [{"sampler": k, "target": {"node": i, "path": path}} for k, path in paths for i in range(1000)]
    tree["animations"][0]["channels"] = channels
    path = save(tmp_path, "a.gltf", tree)
    tracemalloc.start()
    clip = io.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * path.stat().st_size
    assert [track.positions.shape for track in clip.tracks] == [(20000, 3)] * 1000


def test_tracks_of_one_sampler_change_in_place_on_their_own(tmp_path):
    tree = gltf()
    tree["animations"][0]["channels"][1]["sampler"] = 0
    first, second, *_ = io.read(save(tmp_path, "a.gltf", tree)).tracks
    first.keys *= -1
    first.times += 1
    close([second.times, *second.keys.T], [TIMES, *KEYS.T], 1e-7)


def test_a_long_clip_reaches_its_end(tmp_path):
    times = np.arange(995) / 30
    clip = io.read(save(tmp_path, "a.gltf", scene([{}], [(0, "rotation", times, turn(times))])))
    assert len(clip.resample(fps=60).tracks[0].times) == 1989


@pytest.mark.parametrize("limit", ["--tolerance", "--distance"])
def test_a_cut_stays_a_cut(limit, tmp_path):
    times = [0, 1, 1, 2]
    tree = scene([{}], [(0, "rotation", times, turn([0, 0, 90, 90])), (0, "scale", times, np.ones((4, 3)))])
    assert main(["reduce", str(save(tmp_path, "a.gltf", tree)), limit, "0.001", "--overwrite"]) == 0
    channel = channels_of(loaded(tmp_path / "a.gltf"))[0, "rotation"]
    close(played(*channel, [0.9999, 1]), turn([0, 90]), 1e-7)


def test_another_suffix_keeps_its_container(tmp_path):
    io.write(tmp_path / "a.glb", io.read(save(tmp_path, "a.gltf", gltf())))
    for name in ("a.vrma", "a.motion"):
        io.write(tmp_path / f"out_{name}", io.read(save(tmp_path, name, (tmp_path / "a.glb").read_bytes())))
        assert (tmp_path / f"out_{name}").read_bytes() == (tmp_path / "a.glb").read_bytes()


@pytest.mark.filterwarnings("ignore:CUBICSPLINE")
def test_a_pickle_holds_edited_channels(tmp_path):
    clip = io.read(save(tmp_path, "a.gltf", arm())).reduce(distance=0.05)
    io.write(tmp_path / "b.glb", clip)
    io.write(tmp_path / "c.glb", pickle.loads(pickle.dumps(clip)))
    assert (tmp_path / "c.glb").read_bytes() == (tmp_path / "b.glb").read_bytes()
