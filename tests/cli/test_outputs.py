"""No input is harmed, and an output keeps what protected it."""

import base64
import errno
import io as streams
import json
import os
import stat
import sys
from pathlib import Path

import pytest

from quatarray import io
from quatarray.io.saving import save as save_files

from ..io.samples import BVH, CSV, TUM, gltf, save

posix = pytest.mark.skipif(os.name != "posix", reason="needs owners, modes and /dev")


def test_an_input_is_known_under_any_name(run):
    os.link("in/a.csv", "hard.csv")
    for output in ("new/../in/a.csv", "in/./a.csv", "hard.csv"):
        assert "pass --overwrite" in run(f"resample in/a.csv --fps 8 -o {output}", 1).err
    assert Path("in/a.csv").read_bytes() == CSV.encode()
    assert not Path("new").exists()


def test_a_list_of_times_is_an_input(run, tmp_path):
    save(tmp_path, "times.txt", "0.5\n")
    assert "pass --overwrite" in run("resample in/a.txt --times times.txt -o times.txt", 1).err
    assert Path("times.txt").read_text() == "0.5\n"


def test_buffers_and_images_are_inputs(run, tmp_path):
    tree = gltf()
    data = base64.b64decode(tree["buffers"][0]["uri"].split(",")[1])
    tree["buffers"][0]["uri"] = "out/a.txt"
    save(tmp_path, "linked.gltf", tree | {"images": [{"uri": "skin.glb"}]})
    files = {save(tmp_path, "out/a.txt", data): data, save(tmp_path, "skin.glb", b"picture"): b"picture"}
    for line in ("linked.gltf -o out/a.txt", "linked.gltf -o skin.glb", "in/a.txt linked.gltf -o out"):
        assert "pass --overwrite" in run(f"resample --fps 8 {line}", 1).err
    assert {path: path.read_bytes() for path in files} == files


@pytest.mark.parametrize("name", ["a.csv", "a.txt", "a.bvh", "a.gltf"])
def test_standard_output_gets_the_inputs_format_and_nothing_else(run, name):
    run(f"resample in/{name} --fps 8 -o {name}")
    assert run(f"resample in/{name} --fps 8 -o -").out == Path(name).read_text("utf-8")
    assert not Path("-").exists()


def test_a_report_stays_out_of_the_data(run):
    printed = run("reduce in/a.txt --tolerance 1 -o -")
    assert printed.out.splitlines() == [TUM.splitlines()[i] for i in (0, 1, 6)]
    assert "kept 2 of 6" in printed.err


@pytest.mark.parametrize(("name", "text"), [("a.csv", CSV), ("a.bvh", BVH)], ids=["csv", "bvh"])
def test_standard_input(run, monkeypatch, name, text):
    expected = run(f"resample in/{name} --fps 8 -o -").out
    monkeypatch.setattr(sys, "stdin", streams.TextIOWrapper(streams.BytesIO(text.encode())))
    printed = run("resample - --fps 8 -o -")
    assert printed.out == expected
    assert printed.err.startswith("standard input: ")
    assert "say where to write with -o\n" in run("resample - --fps 8 --overwrite", 2).err
    assert "no name" in run("resample - --fps 8 -o in", 2).err


def test_the_library_writes_to_standard_output(run, capfd):
    io.write("-", io.read("in/a.bvh"))
    assert capfd.readouterr().out.startswith("HIERARCHY")


@posix
def test_an_open_file_is_written_to_and_not_replaced(run):
    Path("log").write_text("precious\n")
    with open("log", "a") as log:
        Path("link").symlink_to(f"/dev/fd/{log.fileno()}")
        run(f"resample in/a.txt --fps 4 -o /dev/fd/{log.fileno()}")
        run("resample in/a.txt --fps 4 -o link")
    assert Path("log").read_text() == "precious\n" + 2 * TUM
    with open("in/a.txt", "a") as source:
        assert "is an input" in run(f"resample in/a.txt --fps 4 -o /dev/fd/{source.fileno()}", 1).err


@posix
def test_owner_and_mode_are_kept_also_meanwhile(tmp_path):
    target = save(tmp_path, "secret.csv", "old")
    target.chmod(0o640)
    if os.geteuid() == 0:
        os.chown(target, 1234, 4321)

    def protection(path):
        status = path.stat()
        return status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode)

    def chunks():
        assert [protection(path) for path in tmp_path.iterdir()] == [before, before]
        yield b"new"

    before = protection(target)
    save_files({target: chunks()})
    assert (protection(target), target.read_text()) == (before, "new")


@posix
def test_a_file_whose_owner_cannot_be_given_is_rewritten(tmp_path, monkeypatch):
    target = save(tmp_path, "theirs.csv", "old and long")
    inode = target.stat().st_ino
    monkeypatch.setattr("quatarray.io.saving._protect_like", lambda *_: False)
    save_files({target: [b"new"]})
    assert (target.stat().st_ino, target.read_text(), len(list(tmp_path.iterdir()))) == (inode, "new", 1)


def test_a_read_only_output_is_refused(run, tmp_path):
    save(tmp_path, "out.csv", "old").chmod(0o444)
    assert "out.csv: the file is read-only" in run("resample in/a.csv --fps 8 -o out.csv --overwrite", 1).err
    assert Path("out.csv").read_text() == "old"


def test_a_full_disk_is_blamed_on_the_output(run, tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    save(tmp_path, "out/a.csv", "old")
    monkeypatch.setattr(os, "fsync", fail)
    assert f"error: {Path('out/a.csv')}: No space left" in run("resample in/a.csv --fps 8 -o out", 1).err
    assert [path.read_text() for path in Path("out").iterdir()] == ["old"]
    if Path("/dev/full").is_char_device():
        assert "error: /dev/full: No space left" in run("resample in/a.csv --fps 8 -o /dev/full", 1).err


def test_a_name_that_the_console_cannot_spell(run, tmp_path, monkeypatch):
    tree = gltf()
    tree["nodes"][0]["name"] = "腰"
    save(tmp_path, "hips.gltf", tree)
    for flags in ("", "--json"):
        monkeypatch.setattr(sys, "stdout", streams.TextIOWrapper(streams.BytesIO(), "cp1252"))
        run(f"info hips.gltf {flags}")
        printed = sys.stdout.buffer.getvalue()
        assert rb"wave/\u8170" in printed
    assert json.loads(printed)[0]["tracks"][0]["name"] == "wave/腰"


def test_a_twins_image_is_an_input_too(run, tmp_path):
    save(tmp_path, "twin.gltf", gltf() | {"images": [{"uri": "skin.png"}]})
    save(tmp_path, "skin.png", "old")
    assert "is an input" in run("plot in/a.gltf --over twin.gltf -o skin.png", 1).err
    assert Path("skin.png").read_bytes() == b"old"
