"""The curve that does not interpolate."""

from typing import Any

from .._engine.checks import Array
from .._series.keys import Keys
from ..scalar import pieces
from .base import Curve
from .table import Pieces


class Step(Curve):
    """Holds each key until the next. Not continuous. Arguments are those of `Curve`."""

    def _fit(self, keys: Keys, spans: Array) -> Pieces:
        self._moves = (abs(keys.steps) > 1e-15).any(axis=(0, 2))
        return Pieces(pieces.constant, keys.q)

    def _jumps(self) -> Any:
        return len(self.times) > 1 and self._moves
