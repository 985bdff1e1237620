"""The curves that follow the great arc between two keys. They differ only in their timing along it."""

import numpy as np

from .._engine.checks import Array
from .._series.keys import Keys
from ..scalar import pieces
from .base import Curve
from .table import Pieces


class Slerp(Curve):
    """Great arcs at constant speed. C⁰. Arguments are those of `Curve`."""

    def _fit(self, keys: Keys, spans: Array) -> Pieces:
        return Pieces(pieces.geodesic, np.concatenate([keys.q[:-1], keys.steps], axis=-1))


def _chords(keys: Keys, share: float) -> Pieces:
    """`share` of the rotation angle is what the straight line spans, seen from the origin."""
    angle = np.maximum(share * np.linalg.norm(keys.steps, axis=-1, keepdims=True), 1e-12)
    rows = [keys.q[:-1], keys.steps, np.cos(angle), np.abs(np.sin(angle)), 1 / angle]
    return Pieces(pieces.chord, np.concatenate(rows, axis=-1))


class Lerp(Curve):
    """Straight lines between quaternions, normalised: fastest midway. C⁰. Arguments are those of `Curve`."""

    def _fit(self, keys: Keys, spans: Array) -> Pieces:
        return _chords(keys, 0.5)


class LinMat(Curve):
    """Straight lines between matrices, projected to the nearest rotation. Arguments are those of `Curve`.

    C⁰, but keys a half turn apart make it jump midway, where the matrix is singular.
    """

    def _fit(self, keys: Keys, spans: Array) -> Pieces:
        return _chords(keys, 1.0)
