"""What `quatarray plot` draws."""

import io
import tempfile
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ..io import Clip, Track
from ..io.files import write_atomically
from ..keyframes import METHODS
from .cleaning import without_missing, without_repeats

_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".gif")


def _chosen(tracks: list[Track], wanted: str | None) -> Track:
    if not tracks:
        raise ValueError("there are no rotation tracks to plot")
    by_label = {str(i): track for i, track in enumerate(tracks)} | {track.name: track for track in tracks}
    if wanted is not None and wanted not in by_label:
        raise ValueError(f"--track: there is no track {wanted!r}; quatarray info lists them")
    return tracks[0] if wanted is None else by_label[wanted]


def draw(clip: Clip, arguments: Namespace, suffix: str) -> Callable[[Path], None]:
    """Returns the function that saves the picture."""
    if suffix not in _FORMATS:
        raise ValueError(f"the picture's name must end in one of {', '.join(_FORMATS)}")
    from .. import plot

    track = without_missing(_chosen(without_repeats(clip), arguments.track))
    curves = {method: METHODS[method](track.times, track.keys) for method in arguments.method}
    from matplotlib.figure import Figure  # a figure without pyplot needs no display

    if suffix == ".gif":
        ax = Figure((3 * len(curves), 3.3), layout="constrained").add_subplot()
        with tempfile.TemporaryDirectory() as folder:
            plot.animate(curves, Path(folder, "turning.gif"), ax)
            data = Path(folder, "turning.gif").read_bytes()
    else:
        figure, stream = Figure((11, 4.5), layout="constrained"), io.BytesIO()
        left, right = plot.compare(curves, list(figure.subplots(1, 2, width_ratios=(1, 1.4))))
        left.set_title(track.name, parse_math=False)
        right.set(xlabel="time (s)", ylabel="angular speed (rad/s)")
        figure.savefig(stream, format=suffix[1:], dpi=110)
        data = stream.getvalue()
    return partial(write_atomically, chunks=[data])
