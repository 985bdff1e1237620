"""Angles for the checks that run on every job. They use NumPy alone: a kernel more would lengthen every first run."""

import numpy as np

from .._engine.checks import Array


def dots(a: Array, b: Array) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.einsum("...i,...i", a, b)


def _angles(products: Array, norms: Array) -> Array:
    with np.errstate(all="ignore"):
        return 2 * np.arccos(np.fmin(np.abs(products) / norms, 1))


def steps_of(keys: Array, lag: int = 1) -> Array:
    """The angles between rows that are `lag` apart, to about 1e-8. 0 beside a missing row."""
    norms = np.sqrt(dots(keys, keys))
    with np.errstate(all="ignore"):
        return _angles(dots(keys[lag:], keys[:-lag]), norms[lag:] * norms[:-lag])


def angles_from(unit: Array, keys: Array) -> Array:
    """To about 1e-8. 0 in a missing row."""
    return _angles(dots(unit, keys), np.sqrt(dots(keys, keys)))
