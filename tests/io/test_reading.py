import io as streams
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from quatarray import io
from quatarray.cli import main

from ..support import close
from .samples import BVH, CSV, TIMES, TUM, gltf, save, table


@pytest.mark.parametrize("suffix", [".bvh", ".glb", ".gltf", ".npz", ".npy", ".parquet", ".feather", ".csv"])
def test_a_format_is_known_by_its_first_bytes(suffix, tmp_path, monkeypatch):
    source = {".bvh": BVH, ".glb": gltf(), ".gltf": gltf()}.get(suffix, CSV)
    io.write(tmp_path / f"a{suffix}", io.read(save(tmp_path, "source", source)))
    data = (tmp_path / f"a{suffix}").read_bytes()
    expected = io.read(tmp_path / f"a{suffix}")
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=streams.BytesIO(data)))
    io.write(tmp_path / "out.dat", io.read(save(tmp_path, "a.dat", data)))
    for path in (tmp_path / "a.dat", tmp_path / "out.dat", "-"):
        clip = io.read(path)
        assert clip.format == expected.format
        close(clip.tracks[0].keys, expected.tracks[0].keys)


def test_standard_input_keeps_its_layout(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=streams.BytesIO(CSV.encode())))
    io.write(tmp_path / "out.csv", io.read("-"))
    assert (tmp_path / "out.csv").read_bytes() == CSV.encode()


@pytest.mark.parametrize(("data", "name"), [(b"\x1f\x8b\x08", "gzip"), (b"#ROSBAG V2.0\n", "ROS bag")])
def test_a_foreign_format_is_named(data, name, tmp_path):
    with pytest.raises(ValueError, match=name):
        io.read(save(tmp_path, "in.csv", data))


@pytest.mark.parametrize("text", [BVH.replace("Hips", "上半身"), CSV.replace(",q", ",上半身_q").replace("é", "e")])
def test_a_code_page_can_be_named(text, tmp_path):
    path = save(tmp_path, "in", text.encode("cp932"))
    clip = io.read(path, encoding="cp932")
    assert clip.tracks[0].name == "上半身"
    io.write(tmp_path / "out", clip)
    assert "上半身".encode("cp932") in (tmp_path / "out").read_bytes()
    with pytest.raises(ValueError, match=r"line \d: this is not utf-8 text"):
        io.read(path, encoding="utf-8")
    with pytest.raises(ValueError, match="--encoding: 'rot13' is not"):
        io.read(path, encoding="rot13")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (BVH, {"order": "wxyz"}),
        (BVH, {"time_unit": "ms"}),
        (gltf(), {"input_fps": 30}),
        (gltf(), {"encoding": "cp932"}),
        (CSV, {"input_fps": 30}),
        (CSV, {"order": "xyzw"}),
        (CSV, {"euler": "ZYX"}),
        (CSV, {"rotvec": True}),
        (TUM, {"angle_unit": "deg"}),
        (TUM, {"date_order": "dmy"}),
        (CSV.encode("utf-8-sig"), {"encoding": "cp932"}),
        (table("time,qw,qx,qy,qz", "00:00:0{i},{w},{x},{y},{z}"), {"time_unit": "ms"}),
    ],
)
def test_a_keyword_that_cannot_apply_gets_a_warning(content, options, tmp_path):
    path = save(tmp_path, "in", content)
    (keyword,) = options
    with pytest.warns(io.DataWarning, match=f"--{keyword.replace('_', '-')} .* has no effect") as caught:
        clip = io.read(path, **options)
    assert len(caught) == 1
    close(clip.tracks[0].keys, io.read(path).tracks[0].keys, 0)


def test_the_command_passes_the_flags_on(tmp_path):
    path = save(tmp_path, "in.csv", table("t,a,b,c", "{t},0,0,{i}0"))
    flags = ["--euler", "xyz", "--angle-unit", "deg", "--columns", "a,b,c", "--fps", "8", "--method", "slerp"]
    assert main(["resample", str(path), *flags, "-o", str(tmp_path / "out.csv")]) == 0
    close(np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[:, 3], 5 * np.arange(11), 1e-9)


def test_a_rate_overrules_frame_time(tmp_path):
    close(io.read(save(tmp_path, "in.bvh", BVH), input_fps=4).tracks[0].times, TIMES[:4])
