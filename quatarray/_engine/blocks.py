"""Functions that are not kernels, but keep an array's shape, over the chunks of a Dask array."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .checks import Array, float_type
from .lazy import task


def map_blocks(function: Callable[[Any], Array], array: Any, whole_axes: int) -> Any:
    """Each chunk that `function` gets is whole in its last `whole_axes` axes."""
    chunks = array.rechunk(dict.fromkeys(range(array.ndim - whole_axes, array.ndim), -1))
    return chunks.map_blocks(partial(task, function), meta=np.empty((0,) * array.ndim, float_type([array])))
