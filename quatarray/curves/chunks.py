"""Curves over Dask arrays: chunks of query times, chunks of tracks, or both."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._compiler.shapes import Formula, result_shapes
from .._engine.checks import float_type
from .._engine.lazy import is_lazy, task
from .._series.dates import as_times

if TYPE_CHECKING:
    from .base import Curve


def _boxed(curve: "Curve", rank: int) -> Any:
    box = np.empty((1,) * rank, object)
    box.flat[0] = curve
    return box


def _build(family: Any, times: Any, options: dict[str, Any], keys: Any, velocities: Any = None) -> Any:
    given = options if velocities is None else {**options, "velocities": velocities}
    return _boxed(family(times, keys, **given), keys.ndim - 2)


def _values(quantity: Formula, name: str, box: Any, t: Any) -> Any:
    return np.asarray(box).flat[0]._evaluate(quantity, t, name)


def _energies(box: Any) -> Any:
    return np.asarray(np.asarray(box).flat[0].energy())


def _keys(box: Any) -> Any:
    return np.asarray(box).flat[0].keys


class TrackChunks:
    """A lazy array that holds one curve for each chunk of tracks, so that each is fitted once."""

    def __init__(self, family: Any, times: Any, keys: Any, extrapolate: str, options: dict[str, Any]) -> None:
        import dask.array as da

        if keys.ndim < 2:
            raise ValueError(f"keys must be a sequence of shape (K, ..., 4), not {keys.shape}")
        whole = keys.rechunk({0: -1, keys.ndim - 1: -1})
        self._count, self._dtype, self.axes = (len(keys), float_type([keys]), tuple(map(str, range(keys.ndim - 2))))
        indexed = [whole, ("key", *self.axes, "component")]
        velocities = options.pop("velocities", None)
        if velocities is not None:
            if np.shape(velocities)[1:] != (*keys.shape[1:-1], 3):
                raise ValueError(f"velocities must have shape {(*keys.shape[:-1], 3)}, not {np.shape(velocities)}")
            rates = da.asarray(velocities).rechunk((-1, *whole.chunks[1:-1], -1))
            indexed += [rates, ("given key", *self.axes, "axis")]
        build = partial(task, partial(_build, family, times, {**options, "extrapolate": extrapolate}))
        meta = np.empty((0,) * len(self.axes), object)
        self.curves = da.blockwise(build, self.axes, *indexed, concatenate=True, meta=meta, token="quatarray")

    def keys(self) -> Any:
        new_axes = {"key": self._count, "component": 4}
        return _map(_keys, ("key", *self.axes, "component"), [self.curves, self.axes], new_axes, self._dtype)

    def energy(self) -> Any:
        return _map(_energies, self.axes, [self.curves, self.axes], {}, np.float64)


def _map(function: Any, axes: tuple[str, ...], indexed: list[Any], new_axes: dict[str, int], dtype: Any) -> Any:
    import dask.array as da

    meta = np.empty((0,) * len(axes), dtype)
    return da.blockwise(partial(task, function), axes, *indexed, new_axes=new_axes, meta=meta, token="quatarray")


def evaluate(curve: "Curve", quantity: Formula, t: Any, name: str) -> Any:
    import dask.array as da

    times = t if is_lazy(t) else da.from_array(as_times(t, name)[0])
    time_axes = tuple(f"t{i}" for i in range(times.ndim))
    new_axes = {"component": result_shapes(quantity)[0][0]}
    if curve._chunked:
        curves, track_axes = curve._chunked.curves, curve._chunked.axes
        indexed = [curves, track_axes]
    else:
        # One node of the graph holds the curve, however many chunks of times use it.
        track_axes = tuple(map(str, range(len(curve._tracks))))
        indexed = [da.from_array(_boxed(curve, 0), chunks=(), name=False), ()]
        new_axes |= dict(zip(track_axes, curve._tracks, strict=True))
    axes = (*time_axes, *track_axes, "component")
    return _map(partial(_values, quantity, name), axes, [*indexed, times, time_axes], new_axes, curve._dtype)
