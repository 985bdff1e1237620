"""Whole tracks of key frames: new times for them."""

import inspect
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._engine.checks import Array, as_number, choose
from ._engine.lazy import any_lazy
from ._series.keys import Keys
from ._series.reduction import reduce_keys as reduce_keys
from .curves import METHODS
from .curves.base import Curve
from .curves.great_arcs import Slerp
from .scalar.pieces import orientation

_TWO_KEY_METHODS = ("step", "lin_euler", "lin_mat", "lerp", "slerp")


@cache
def _family(module: str, name: str) -> type[Curve]:
    return getattr(import_module(f".curves.{module}", __package__), name)


def family_of(method: str) -> type[Curve]:
    return _family(*choose(METHODS, method, "method"))


def resample(
    times: ArrayLike,
    keys: ArrayLike,
    new_times: ArrayLike,
    method: str = "spline",
    *,
    max_gap: float | None = None,
    **options: Any,
) -> Array:
    """The curve through `keys` (K, ..., 4) at `times` (K,), at `new_times`: `new_times.shape + tracks + (4,)`.

    `method` is a curve's name in snake case, and `options` go to that curve. Keys more than `max_gap`
    apart in time (seconds, for dates) are joined by slerp, and the runs between such gaps
    are interpolated on their own.

    >>> resample([0, 2], [[1, 0, 0, 0], [0, 0, 0, 1]], [0, 1], method="slerp")
    array([[1.        , 0.        , 0.        , 0.        ],
           [0.70710678, 0.        , 0.        , 0.70710678]])
    """
    family = family_of(method)
    if options and (unknown := options.keys() - (known := list(inspect.signature(family).parameters)[2:])):
        raise TypeError(f"method {method!r} has no option {min(unknown)!r}: it takes {', '.join(known)}")
    longest = None if max_gap is None else as_number(max_gap, "max_gap", positive=True)
    if longest is None or method in _TWO_KEY_METHODS:
        return _at_new_times(family(times, keys, **options), new_times)
    if any_lazy([keys, new_times]) or options.get("closed") or options.get("velocities") is not None:
        raise ValueError("max_gap cannot be combined with Dask arrays, closed or velocities")
    if options.get("extrapolate") == "loop":
        raise ValueError('max_gap cannot be combined with extrapolate="loop"')
    return _resample_runs(family, Slerp(times, keys, options.get("extrapolate", "raise")), new_times, longest, options)


def _at_new_times(curve: Curve, new_times: ArrayLike) -> Array:
    return curve._evaluate(orientation, new_times, "new_times")


def _resample_runs(family: type[Curve], arcs: Slerp, new_times: ArrayLike, longest: float, options: Any) -> Array:
    result, clock = _at_new_times(arcs, new_times), arcs._clock
    t = clock.read(new_times, "new_times")[1].reshape(-1)
    rows, order = result.reshape(len(t), *arcs.keys.shape[1:]), np.argsort(t, kind="stable")
    edges = np.concatenate([[0], np.flatnonzero(np.diff(clock.elapsed) > longest) + 1, [len(clock.elapsed)]])
    ordered, per_key = t[order], {name: np.asarray(value) for name, value in options.items() if np.ndim(value)}
    for name, value in per_key.items():
        if len(value) != len(clock.elapsed):
            raise ValueError(f"{name} must be a number or have one entry for each key, not {len(value)}")
    firsts = np.searchsorted(ordered, clock.elapsed[edges[:-1]], "left")
    lasts = np.searchsorted(ordered, clock.elapsed[edges[1:] - 1], "right")
    if options.get("extrapolate") == "continue":
        firsts[0], lasts[-1] = 0, len(t)
    for run in np.flatnonzero((lasts > firsts) & (np.diff(edges) > 2)):
        own, wanted = slice(edges[run], edges[run + 1]), order[firsts[run] : lasts[run]]
        own_options = options | {name: value[own] for name, value in per_key.items()}
        rows[wanted] = family(clock.elapsed[own], arcs.keys[own], **own_options)(t[wanted])
    return result


def arc_times(keys: ArrayLike) -> Array:
    """Times (K,) from 0 to 1 for `keys` (K, ..., 4), in proportion to the angle turned, summed over the tracks.

    Repeated keys get equal times, which curves refuse. If nothing turns at all, the times are even.
    """
    return Keys(keys).arc_times()
