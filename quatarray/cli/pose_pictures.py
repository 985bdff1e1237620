"""What `quatarray plot --poses` draws."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .. import plot
from ..io import Clip, read
from ..io.repairs import warn
from ..plot.figures import has_bones
from ..plot.motions import has_hierarchy
from . import reading_flags


def _twin(arguments: Namespace) -> Clip:
    """Read as the input is. Its rate may differ, so it takes the input's only if it has none."""
    keywords: dict[str, Any] = reading_flags.keywords(arguments) | {"relative": True}
    try:
        return read(arguments.over, **{key: value for key, value in keywords.items() if key != "input_fps"})
    except ValueError:
        if keywords["input_fps"] is None:
            raise
    return read(arguments.over, **keywords)


def _on_skeleton(clip: Clip, other: Clip) -> Clip:
    """A reduced BVH file is a table, whose tracks can still move the skeleton that they came from."""
    same_tracks = [track.name for track in clip.tracks] == [track.name for track in other.tracks]
    if has_hierarchy(clip) or not has_hierarchy(other) or not same_tracks:
        return clip
    return replace(other, tracks=[replace(track, times=track.times + float(clip.origin)) for track in clip.tracks])


def _clips(clip: Clip, arguments: Namespace) -> dict[str, Clip]:
    if arguments.over is None:
        return {"": clip}
    twin = _twin(arguments)
    one_file = len(arguments.inputs) == 1 and arguments.inputs[0] != arguments.over
    name = arguments.inputs[0] if one_file else "input"
    labels = [arguments.over, name]
    if Path(arguments.over).name != Path(name).name:
        labels = [Path(label).name for label in labels]
    return dict(zip(labels, (_on_skeleton(twin, clip), _on_skeleton(clip, twin)), strict=True))


def draw_poses(clip: Clip, arguments: Namespace, path: Path) -> None:
    if arguments.method:
        warn("--method does not apply to poses, which are drawn as the file plays them")
    clips = _clips(clip, arguments)
    animation = arguments.animation or "0"
    options: dict[str, Any] = {"animation": int(animation) if animation.isdecimal() else animation, "up": arguments.up}
    is_skeleton = arguments.track is None and all(has_bones(each, options["animation"]) for each in clips.values())
    is_moving = path.suffix == ".gif"
    size = (8, 6) if not is_skeleton else (5, 5) if is_moving else (11, 4)
    figure = Figure(size, layout="constrained")  # a figure without pyplot needs no display
    ax = figure.add_subplot()
    if not is_skeleton:
        options["track"] = arguments.track
    if is_moving:
        (plot.animate_skeleton if is_skeleton else plot.animate_trajectory)(clips, path, ax, **options)
    else:
        (plot.skeleton if is_skeleton else plot.trajectory)(clips, ax, **options)
        figure.savefig(path, dpi=110, bbox_inches="tight")
