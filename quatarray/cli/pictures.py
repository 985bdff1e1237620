"""What `quatarray plot` draws."""

import tempfile
from argparse import Namespace
from pathlib import Path

import numpy as np

from ..io import Clip, Track
from ..io.cleaning import gap_limit, without_missing, without_repeats
from ..io.repairs import warn
from ..keyframes import family_of
from .picture_flags import FORMATS


def _chosen(tracks: list[Track], wanted: str | None) -> Track:
    if not tracks:
        raise ValueError("there are no rotation tracks to plot")
    by_label = {str(i): track for i, track in enumerate(tracks)} | {track.name: track for track in tracks}
    if wanted is not None and wanted not in by_label:
        raise ValueError(f"--track: there is no track {wanted!r}; quatarray info lists them")
    return tracks[0] if wanted is None else by_label[wanted]


def _methods(track: Track, asked: list[str] | None) -> list[str]:
    """By default, nothing that would show motion which the file does not have."""
    has_gaps = (np.diff(track.times) > (gap_limit(track) or np.inf)).any()
    if has_gaps:
        warn("the track has gaps: " + ("smooth curves may swing widely across them" if asked else "drawn by slerp"))
    if track.interpolation == "CUBICSPLINE":
        warn("the curves go through the keys, but do not follow the file's own tangents")
    own = {"STEP": "step", "LINEAR": "slerp"}.get(track.interpolation or "", "slerp" if has_gaps else "auto")
    return asked or [own]


def _draw_rotation(clip: Clip, arguments: Namespace, path: Path) -> None:
    from matplotlib.figure import Figure  # a figure without pyplot needs no display

    from .. import plot
    from ..plot.graphs import two_panels

    track = without_missing(_chosen(without_repeats(clip), arguments.track))
    curves = {method: family_of(method)(track.times, track.keys) for method in _methods(track, arguments.method)}
    if path.suffix == ".gif":
        plot.animate(curves, path, Figure((3 * len(curves), 3.3), layout="constrained").add_subplot())
        return
    figure = Figure()
    left, right = plot.compare(curves, two_panels(figure))
    left.set_title(track.name, parse_math=False)
    right.set(xlabel="time (s)", ylabel="angular speed (rad/s)")
    figure.savefig(path, dpi=110)


def draw(clip: Clip, arguments: Namespace, suffix: str) -> bytes:
    if suffix not in FORMATS:
        raise ValueError(f"the picture's name must end in one of {', '.join(FORMATS)}")
    from .. import plot  # noqa: F401  (says how to install matplotlib)
    from .pose_pictures import draw_poses

    wants_poses = arguments.poses or arguments.over or arguments.animation or arguments.up
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"picture{suffix}")
        (draw_poses if wants_poses else _draw_rotation)(clip, arguments, path)
        return path.read_bytes()
