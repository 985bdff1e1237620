import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image

import quatarray as qa
from examples.paper_keys import TABLE_5_1
from quatarray import plot

from .support import close, rz


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_the_sphere_keeps_the_angles_between_keys_in_a_hyperplane():
    ax = pyplot.figure().add_subplot()
    assert plot.sphere(qa.Slerp(range(6), TABLE_5_1), ax) is ax
    xy = ax.lines[-2].get_xydata()
    points = np.column_stack([xy, np.sqrt(1 - np.sum(xy**2, axis=1))])
    close(points @ points.T, TABLE_5_1 @ TABLE_5_1.T, 1e-12)


@pytest.mark.parametrize("times", [np.array([0, 1, 3]), np.array([0, 1, 3], "M8[s]")])
def test_speed_is_in_radians_with_keys_marked(times):
    line, keys = plot.speed({"arcs": qa.Slerp(times, rz([0, 90, 180]))}).lines
    assert line.get_label() == "arcs"
    close(line.get_ydata()[[0, -1]], [np.pi / 2, np.pi / 4])
    assert len(keys.get_xdata()) == 3


def test_the_animation_moves(tmp_path):
    plot.animate([qa.Slerp(range(6), TABLE_5_1), qa.Squad(range(6), TABLE_5_1)], tmp_path / "box.gif", frames=7)
    with Image.open(tmp_path / "box.gif") as image:
        assert image.n_frames == 7


def test_many_tracks_are_refused():
    with pytest.raises(ValueError, match="plot a curve of one"):
        plot.compare(qa.Slerp([0, 1], qa.identity((2, 3))))
