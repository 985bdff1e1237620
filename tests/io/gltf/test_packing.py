import base64

import numpy as np
import pytest

from quatarray import io
from quatarray.cli import main

from ...support import close, real_file, same_bits
from ..samples import gltf, save
from .scenes import arm, channels_of, loaded, scene, turn, validator_errors, values, with_buffer

TIMES = np.arange(41) / 8
MOVES = np.outer(TIMES**2, [1, 2, 3])


def thinned(tree, folder):
    clip = io.read(save(folder, "a.gltf", tree))
    for track in clip.tracks:
        track.times = track.times[::40]
        track.keys = track.keys[::40]
    io.write(folder / "b.gltf", clip)
    return loaded(folder / "b.gltf")


def turning_and_moving():
    return scene([{}], [(0, "rotation", TIMES, turn(TIMES * 10)), (0, "translation", TIMES, MOVES)])


def interleaved():
    tree = turning_and_moving()
    data = np.column_stack([TIMES, turn(TIMES * 10), TIMES, MOVES]).astype("<f4").tobytes()
    tree["bufferViews"] = [{"buffer": 0, "byteLength": len(data), "byteStride": 36}]
    for accessor, offset in zip(tree["accessors"], (0, 4, 20, 24), strict=True):
        accessor |= {"bufferView": 0, "byteOffset": offset}
    return with_buffer(tree, data)


def quantised():
    tree = scene([{}], [(0, "rotation", TIMES, turn(TIMES * 10))])
    data = TIMES.astype("<f4").tobytes() + np.rint(127 * turn(TIMES * 10)).astype("i1").tobytes()
    tree["bufferViews"][1]["byteLength"] = 4 * len(TIMES)
    tree["accessors"][1] = {"bufferView": 1, "componentType": 5120, "normalized": True, "count": 41, "type": "VEC4"}
    return with_buffer(tree, data)


@pytest.mark.parametrize("build", [turning_and_moving, interleaved])
def test_no_byte_is_dead(build, tmp_path):
    tree = thinned(build(), tmp_path)
    assert tree["buffers"][0]["byteLength"] == 2 * 20 + 41 * 16
    channels = channels_of(tree)
    same_bits(channels[0, "translation"][0], TIMES)
    same_bits(channels[0, "translation"][1], MOVES)
    close(channels[0, "rotation"][1], turn([0, 50]), 1e-7)


def test_a_strided_view_shared_with_a_mesh_keeps_the_mesh(tmp_path):
    tree = turning_and_moving()
    tree["bufferViews"][1] |= {"byteLength": 41 * 32, "byteStride": 16}
    tree["accessors"][3] |= {"bufferView": 1, "byteOffset": 41 * 16}
    del tree["animations"][0]["channels"][1], tree["animations"][0]["samplers"][1], tree["bufferViews"][3]
    tree["meshes"] = [{"primitives": [{"attributes": {"POSITION": 3.0}}]}]
    after = thinned(tree, tmp_path)
    same_bits(values(after, 3), values(tree, 3))
    assert after["bufferViews"][1]["byteLength"] == 40 * 16 + 12


def test_kept_keys_stay_in_whole_numbers(tmp_path):
    tree = thinned(quantised(), tmp_path)
    assert tree["buffers"][0]["byteLength"] == 2 * 8
    same_bits(channels_of(tree)[0, "rotation"][1], np.rint(127 * turn([0, 50])))


def test_the_bytes_of_a_compressed_view_move_with_it(tmp_path):
    tree = turning_and_moving()
    packed = tree["bufferViews"][3] | {"byteStride": 12, "count": 41, "mode": "ATTRIBUTES"}
    tree["bufferViews"][3] = {"buffer": 1, "byteLength": 492, "extensions": {"EXT_meshopt_compression": packed}}
    tree["buffers"].append({"byteLength": 492})
    after = thinned(tree, tmp_path)
    data = base64.b64decode(after["buffers"][0]["uri"].split(",")[1])
    start = after["bufferViews"][3]["extensions"]["EXT_meshopt_compression"]["byteOffset"]
    assert (data[start : start + 492], len(data)) == (MOVES.astype("<f4").tobytes(), 2 * 20 + 41 * 16)
    clip = io.read(tmp_path / "b.gltf")
    assert "translation channel cannot be read" in clip.notes[1]
    with pytest.raises(ValueError, match="is compressed"):
        clip.poses()


def test_accessors_keep_their_names_and_extras(tmp_path):
    tree = turning_and_moving()
    tree["accessors"][1] |= {"name": "spin", "extras": {"count": 1.5}}
    accessor = thinned(tree, tmp_path)["accessors"][1]
    assert (accessor["name"], accessor["extras"], accessor["count"]) == ("spin", {"count": 1.5}, 2)


def test_whole_numbers_may_have_a_fraction_of_zero(tmp_path):
    def with_floats(node):
        if isinstance(node, dict):
            return {key: with_floats(child) for key, child in node.items()}
        return [with_floats(x) for x in node] if isinstance(node, list) else node * 1.0 if type(node) is int else node

    tree = arm(frames=41)
    for name, content in (("whole", tree), ("floats", with_floats(tree))):
        source = save(tmp_path, f"{name}.gltf", content)
        assert main(["reduce", str(source), "--distance", "0.05", "--overwrite"]) == 0
    assert loaded(tmp_path / "floats.gltf") == loaded(tmp_path / "whole.gltf")


def test_the_fox_shrinks(tmp_path):
    fox = real_file("gltf/Fox/Fox.gltf")
    assert main(["reduce", str(fox), "--tolerance", "0.5", "-o", str(tmp_path / "fox.gltf")]) == 0
    tree = loaded(tmp_path / "fox.gltf")
    ends = {s[end] for a in tree["animations"] for s in a["samplers"] for end in ("input", "output")}
    geometry = 77568
    assert tree["buffers"][0]["byteLength"] == geometry + sum(4 * values(tree, index).size for index in ends) < 119904


REAL = [
    *("CesiumMan.glb", "box_animated.gltf", "Fox/Fox.gltf", "InterpolationTest/InterpolationTest.gltf"),
    *("Animation_SamplerType_01/Animation_SamplerType_01.gltf", "SimpleSparseAccessor/SimpleSparseAccessor.gltf"),
]
COMMANDS = [
    "resample --fps 60",
    "resample --fps 24 --poses --method spline",
    "smooth --cutoff 3 --poses",
    "reduce --tolerance 1",
    "reduce --distance 0.01",
    "reduce --distance 1000",
]


@pytest.mark.parametrize("source", [gltf, arm, interleaved, quantised, *REAL])
def test_the_khronos_validator_finds_no_new_error(source, tmp_path):
    files = [real_file(f"gltf/{source}") if isinstance(source, str) else save(tmp_path, "a.gltf", source())]
    for number, command in enumerate(COMMANDS):
        files.append(tmp_path / f"{number}{('.gltf', '.glb')[number % 2]}")
        assert main([*command.split(), str(files[0]), "-o", str(files[-1])]) == 0
    before, *after = validator_errors(files)
    assert all(errors <= before for errors in after), after
