import base64
import json
import os
import subprocess

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline

import quatarray as qa
from quatarray import io
from quatarray.cli import main

from ...support import close, real_file, same_bits
from ..samples import KEYS, TIMES, gltf, save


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


def values(tree, index):
    accessor = tree["accessors"][index]
    start = tree["bufferViews"][accessor["bufferView"]]["byteOffset"] + accessor.get("byteOffset", 0)
    count = accessor["count"] * {"SCALAR": 1, "VEC3": 3}[accessor["type"]]
    return np.frombuffer(base64.b64decode(tree["buffers"][0]["uri"].split(",")[1]), "<f4", count, start)


def test_thinning_shrinks_the_file_and_keeps_the_rest(tmp_path):
    clip = io.read(save(tmp_path, "a.gltf", gltf()))
    for track in clip.tracks:
        track.times, track.keys, track.interpolation = track.times[::5], track.keys[::5], "LINEAR"
    io.write(tmp_path / "b.gltf", clip)
    tree = json.loads((tmp_path / "b.gltf").read_text())
    assert tree["buffers"][0]["byteLength"] < gltf()["buffers"][0]["byteLength"] / 2
    assert (tree["extras"], tree["nodes"]) == (gltf()["extras"], gltf()["nodes"])
    translation = tree["animations"][0]["samplers"][5]
    close(values(tree, translation["input"]), TIMES, 0)
    close(values(tree, translation["output"]), np.arange(18), 0)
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


VALIDATE = """
const fs = require("fs"), path = require("path"), validator = require(process.argv[1]);
Promise.all(process.argv.slice(2).map(file => validator.validateBytes(new Uint8Array(fs.readFileSync(file)), {
  externalResourceFunction: async uri => new Uint8Array(fs.readFileSync(path.join(path.dirname(file), decodeURI(uri)))),
}))).then(reports =>
  console.log(JSON.stringify(reports.map(r => r.issues.messages.filter(m => !m.severity).map(m => m.code)))));
"""
REAL = [
    *("CesiumMan.glb", "box_animated.gltf", "Fox/Fox.gltf", "InterpolationTest/InterpolationTest.gltf"),
    *("Animation_SamplerType_01/Animation_SamplerType_01.gltf", "SimpleSparseAccessor/SimpleSparseAccessor.gltf"),
]


@pytest.mark.skipif("GLTF_VALIDATOR" not in os.environ, reason="set GLTF_VALIDATOR to the npm package's folder")
@pytest.mark.parametrize("name", [None, *REAL])
def test_the_khronos_validator_finds_no_new_error(name, tmp_path):
    files = [real_file(f"gltf/{name}") if name else save(tmp_path, "a.gltf", gltf())]
    for command, *options in (["resample", "--fps", "60"], ["reduce", "--tolerance", "1"], ["smooth", "--cutoff", "3"]):
        for suffix in (".gltf", ".glb"):
            files.append(tmp_path / f"{command}{suffix}")
            assert main([command, str(files[0]), *options, "-o", str(files[-1])]) == 0
    report = subprocess.run(
        ["node", "-e", VALIDATE, os.environ["GLTF_VALIDATOR"], *files], capture_output=True, check=True
    )
    before, *after = json.loads(report.stdout)
    assert all(set(errors) <= set(before) for errors in after), after


def test_untouched_tracks_keep_their_bits(tmp_path):
    clip = io.read(real_file("gltf/Fox/Fox.gltf"))
    clip.tracks[3].times, clip.tracks[3].keys = clip.tracks[3].times[::2], clip.tracks[3].keys[::2]
    io.write(tmp_path / "fox.glb", clip)
    for new, old in zip(io.read(tmp_path / "fox.glb").tracks[4:], clip.tracks[4:], strict=True):
        same_bits(new.keys, old.keys)
