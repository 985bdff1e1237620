"""Curves over Dask arrays: chunks of query times, chunks of tracks, or both."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._compiler.shapes import Formula, result_shapes
from .._engine.checks import float_type
from .._engine.lazy import is_lazy, task
from .._series.clock import Clock
from .fitted import Fitted


def _boxed(curve: Fitted, rank: int) -> Any:
    box = np.empty((1,) * rank, object)
    box.flat[0] = curve
    return box


def _unboxed(box: Any) -> Fitted:
    return np.asarray(box).flat[0]


def _build(make: Callable[..., Fitted], options: dict[str, Any], keys: Any, velocities: Any = None) -> Any:
    given = options if velocities is None else {**options, "velocities": velocities}
    return _boxed(make(keys, given), keys.ndim - 2)


def _values(quantity: Formula, name: str, box: Any, t: Any) -> Any:
    return _unboxed(box).evaluate(quantity, t, name)


def _energies(box: Any) -> Any:
    return np.asarray(_unboxed(box).energy())


def _keys(box: Any) -> Any:
    return _unboxed(box).keys()


class TrackChunks:
    """A lazy array that holds one curve for each chunk of tracks, each made once by `make(keys, options)`."""

    def __init__(self, make: Callable[..., Fitted], clock: Clock, keys: Any, options: dict[str, Any]) -> None:
        import dask.array as da

        self.clock = clock
        self.tracks = keys.shape[1:-1]
        self.dtype = float_type([keys])
        self.axes = tuple(map(str, range(len(self.tracks))))
        whole = keys.rechunk({0: -1, keys.ndim - 1: -1})
        indexed = [whole, ("key", *self.axes, "component")]
        velocities = options.pop("velocities", None)
        if velocities is not None:
            if np.shape(velocities)[1:] != (*self.tracks, 3):
                raise ValueError(f"velocities must have shape {(*keys.shape[:-1], 3)}, not {np.shape(velocities)}")
            rates = da.asarray(velocities).rechunk((-1, *whole.chunks[1:-1], -1))
            indexed += [rates, ("given key", *self.axes, "axis")]
        build = partial(task, partial(_build, make, options))
        meta = np.empty((0,) * len(self.axes), object)
        self.curves = da.blockwise(build, self.axes, *indexed, concatenate=True, meta=meta, token="quatarray")

    def keys(self) -> Any:
        new_axes = {"key": len(self.clock.elapsed), "component": 4}
        return _map(_keys, ("key", *self.axes, "component"), [self.curves, self.axes], new_axes, self.dtype)

    def energy(self) -> Any:
        return _map(_energies, self.axes, [self.curves, self.axes], {}, np.float64)


def _map(function: Any, axes: tuple[str, ...], indexed: list[Any], new_axes: dict[str, int], dtype: Any) -> Any:
    import dask.array as da

    meta = np.empty((0,) * len(axes), dtype)
    return da.blockwise(partial(task, function), axes, *indexed, new_axes=new_axes, meta=meta, token="quatarray")


def evaluate_lazily(curve: Fitted | TrackChunks, quantity: Formula, t: Any, name: str) -> Any:
    import dask.array as da

    times = t if is_lazy(t) else da.from_array(curve.clock.read(t, name)[0])
    time_axes = tuple(f"t{i}" for i in range(times.ndim))
    track_axes = tuple(map(str, range(len(curve.tracks))))
    new_axes = {"component": result_shapes(quantity)[0][0]}
    if isinstance(curve, TrackChunks):
        indexed = [curve.curves, track_axes]
    else:
        # One node of the graph holds the curve, however many chunks of times use it.
        indexed = [da.from_array(_boxed(curve, 0), chunks=(), name=False), ()]
        new_axes |= dict(zip(track_axes, curve.tracks, strict=True))
    axes = (*time_axes, *track_axes, "component")
    return _map(partial(_values, quantity, name), axes, [*indexed, times, time_axes], new_axes, curve.dtype)
