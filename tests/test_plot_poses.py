import shutil

import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image

import quatarray as qa
from quatarray import io, plot, pose
from quatarray.cli import main

from .support import ROOT, close, rz

WALK = ROOT / "examples" / "walk.bvh"
ANGLES = np.linspace(0, 270, 28)
CIRCLE = pose.join(qa.rotate(rz(ANGLES), [5, 0, 0]), rz(ANGLES))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("up", ["z", "-y", "x"])
def test_axes_stand_on_the_path_and_are_right_handed(up):
    ax = plot.trajectory(CIRCLE, count=4, up=up)
    path = ax.lines[1].get_xydata()
    starts, tips = np.array(ax.collections[-1].get_segments()).reshape(4, 3, 2, 2).transpose(2, 0, 1, 3)
    close(starts[:, 0], path[::9], 1e-12)
    x, y, z = (tips - starts)[0] / 0.6
    close(5 * x, path[0], 1e-12)
    close(5 * y, path[9], 1e-12)
    towards_viewer = np.cross(*np.transpose([x, y, z]))
    assert towards_viewer["xyz".index(up[-1])] * (-1 if "-" in up else 1) > 0  # seen from above, not mirrored


def test_a_stick_figure_has_a_bone_for_each_parent():
    world = pose.join([[0, 0, 0], [0, 1, 0], [0, 3, 0]], qa.identity())
    twin = pose.join([[0, 0, 0], [0, 1, 0], [0, 2, 0]], qa.identity())
    ax = plot.skeleton({"a": world, "$b": twin}, parents=[-1, 0, 1])
    heights = [line.get_ydata().reshape(-1, 3)[:, :2] / np.cos(np.radians(12)) for line in ax.lines[:2]]
    close(heights, [[[0, 1], [1, 3]], [[0, 1], [1, 2]]], 1e-12)
    ax.figure.canvas.draw()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a", "$b"]


def test_a_twin_is_drawn_at_the_same_times():
    walk = io.read(WALK)
    whole, twin, _ = plot.skeleton([walk, walk.reduce(distance=2)]).lines
    assert 0.1 < np.nanmax(np.linalg.norm(whole.get_xydata() - twin.get_xydata(), axis=1)) <= 2


def test_gifs_move(tmp_path):
    plot.animate_trajectory(CIRCLE, tmp_path / "path.gif", frames=5)
    plot.animate_skeleton(io.read(WALK), tmp_path / "walk.gif", fps=4)
    for name, frames in (("path.gif", 5), ("walk.gif", 7)):
        with Image.open(tmp_path / name) as image:
            assert image.n_frames == frames


@pytest.mark.parametrize(
    ("draw", "error", "message"),
    [
        (lambda: plot.skeleton(CIRCLE[None]), TypeError, "needs parents"),
        (lambda: plot.skeleton(CIRCLE[None], parents=[-1, 0]), ValueError, r"\(K, 2, 7\)"),
        (lambda: plot.trajectory(CIRCLE * np.nan), ValueError, "no finite pose"),
        (lambda: plot.trajectory(CIRCLE, up="w"), ValueError, "up"),
        (lambda: plot.trajectory(io.read(WALK), track="Tail"), ValueError, "no joint 'Tail' among Hips, Spine"),
        (lambda: plot.trajectory(io.Clip([io.Track("q", ANGLES, rz(ANGLES))])), ValueError, "no positions"),
    ],
)
def test_faults_are_named(draw, error, message):
    with pytest.raises(error, match=message):
        draw()


def test_the_command_draws_a_reduced_table_on_its_skeleton(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(WALK, "walk.bvh")
    assert main(["reduce", "walk.bvh", "--distance", "3", "-o", "keys.csv"]) == 0
    for flags, is_wide in (("--over walk.bvh", True), ("--over walk.bvh --track LeftHand", False)):
        assert main(f"plot keys.csv {flags} -o out.png".split()) == 0
        with Image.open("out.png") as image:
            assert (image.width > 1000) == is_wide
