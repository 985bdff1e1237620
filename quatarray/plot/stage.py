"""Where poses are drawn: a camera without perspective, a floor, and the saving of frames."""

import os
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._engine.checks import Array, as_number, choose

Up = Literal["x", "y", "z", "-x", "-y", "-z"]

_UPS = {sign + name: float(f"{sign}1") * np.eye(3)[axis] for axis, name in enumerate("xyz") for sign in ("", "-")}
_ASIDE = np.radians(25)  # from square on, so that depth shows


class Camera(NamedTuple):
    up: Array
    screen: Array
    """(2, 3): right and up in the picture."""

    def __call__(self, points: Array) -> Array:
        return points @ self.screen.T

    def level(self, points: Array) -> Array:
        """Without their height."""
        return points - (points @ self.up)[..., None] * self.up


def camera_for(points: Array, up: str, elevation: float) -> Camera:
    """It sees the widest side of `points` (N, 3) from `elevation` degrees above."""
    vertical = choose(_UPS, up, "up")
    first, second = np.eye(3)[vertical == 0]
    x, y = ((points - points.mean(axis=0)) @ np.transpose([first, second])).T
    widest = np.arctan2(2 * x @ y, x @ x - y @ y) / 2
    right = np.cos(widest + _ASIDE) * first + np.sin(widest + _ASIDE) * second
    away = np.cross(vertical, right)
    tilt = np.radians(elevation)
    return Camera(vertical, np.array([right, np.cos(tilt) * vertical + np.sin(tilt) * away]))


def round_length(length: float) -> float:
    """The nearest of 1, 2, 5, 10 and so on."""
    choices = 10 ** np.floor(np.log10(length)) * np.array([1, 2, 5, 10])
    return float(choices[np.argmin(np.abs(np.log(choices / length)))])


def floor_lines(camera: Camera, low: Array, high: Array, height: float, spacing: float) -> Array:
    """A grid (N, 2, 3) under the box from `low` to `high`, on multiples of `spacing`."""
    first, second = np.flatnonzero(camera.up == 0)
    ticks = {
        axis: spacing * np.arange(np.floor(low[axis] / spacing), np.ceil(high[axis] / spacing) + 1)
        for axis in (first, second)
    }
    lines = []
    for across, along in ((first, second), (second, first)):
        ends = np.tile(height * camera.up, (len(ticks[across]), 2, 1))
        ends[..., across] = ticks[across][:, None]
        ends[..., along] = ticks[along][[0, -1]]
        lines.append(ends)
    return np.concatenate(lines)


def style(index: int, count: int) -> dict[str, Any]:
    """The first of several is wide and pale, so that it shows from under its twins."""
    if index == 0 and count > 1:
        return {"color": "0.72", "linewidth": 4.5, "zorder": 2}
    return {"color": f"C{max(index - 1, 0)}", "linewidth": 1.6, "zorder": 3}


def finish(ax: Axes, points: Array, handles: list[Line2D]) -> None:
    """Frame the picture's `points` (N, 2), and name what is in it."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    margin = 0.03 * ((high - low).max() or 1.0)
    ax.set(xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin), aspect="equal")
    ax.set_axis_off()
    if handles:
        columns = len(handles) if sum(len(str(handle.get_label())) for handle in handles) < 50 else 2
        legend = ax.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)


def save_gif(ax: Axes, path: str | os.PathLike[str], frames: int, fps: float, show: Callable[[int], None]) -> None:
    """`show` makes the axes show a frame."""
    writer = PillowWriter(round(as_number(fps, "fps", positive=True)) or 1)
    figure: Any = ax.get_figure()
    with writer.saving(figure, os.fspath(path), dpi=80):
        for frame in range(frames):
            show(frame)
            writer.grab_frame()
