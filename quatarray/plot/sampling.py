"""What all views need: curves by name, times along them, and axes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ..curves.base import Curve

Curves = Curve | Sequence[Curve] | Mapping[str, Curve]


def by_label(curves: Curves) -> list[tuple[str, Curve]]:
    if isinstance(curves, Mapping):
        labelled = list(curves.items())
    else:
        labelled = [(type(curve).__name__, curve) for curve in (curves if isinstance(curves, Sequence) else [curves])]
    if not labelled or not all(isinstance(curve, Curve) for _, curve in labelled):
        raise TypeError("curves must be a Curve, or a list or dict of them")
    for label, curve in labelled:
        if curve.keys.ndim != 2:
            raise ValueError(f"{label} has the tracks {curve.keys.shape[1:-1]}: plot a curve of one, from keys[:, i]")
    return labelled


def spread_times(curve: Curve, count: int) -> NDArray[Any]:
    """Even times over the keys, in their own type if they are dates."""
    start, end = curve.times[[0, -1]]
    if curve.times.dtype.kind in "mM":
        return np.asarray(start + (end - start).astype("m8[ns]") * np.linspace(0, 1, count))
    return np.linspace(float(start), float(end), count)


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(layout="constrained").add_subplot()
    if ax.name != "rectilinear":
        raise ValueError(f"ax must be plain two-dimensional axes, not {ax.name}: the views do their own projection")
    return ax
