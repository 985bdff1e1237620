"""The running median, which a short run of wild values cannot carry away."""

import numpy as np

from .._compiler.cache import Compiled
from .._engine.checks import Array, contiguous


@Compiled
def _slide(values: Array, ordered: Array, kept: Array, out: Array) -> None:
    """`ordered` holds the window; `kept` has room for it between two sentinels. No branch depends on a value."""
    count, columns = values.shape
    width = len(ordered)
    half = width // 2
    kept[0] = -np.inf
    kept[width] = np.inf
    for column in range(columns):
        for k in range(width):
            ordered[k] = np.inf
        for row in range(count):
            leaving = values[row - width, column] if row >= width else np.inf
            entering = values[row, column]
            for k in range(width - 1):
                own = ordered[k]
                following = ordered[k + 1]
                kept[k + 1] = own if own < leaving else following
            for k in range(width):
                low = kept[k]
                high = kept[k + 1]
                raised = entering if entering > low else low
                ordered[k] = raised if raised < high else high
            if row >= half:
                out[row - half, column] = ordered[half]
        for row in range(half):
            out[row, column] = out[half, column]
            out[count - 1 - row, column] = out[count - 1 - half, column]


def running_median(values: Array, width: int) -> Array:
    """Along the first axis of finite `values`, over an odd `width`, or as much of it as they fill.

    Near the ends the window stops rather than shrinks.
    """
    width = min(width, len(values) - 1 + len(values) % 2)
    columns = contiguous(values).reshape(len(values), -1)
    medians = np.empty(columns.shape)
    _slide.unchecked(None, columns, np.empty(width), np.empty(width + 1), medians)
    return medians.reshape(values.shape)
