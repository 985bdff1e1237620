"""The curve that does not interpolate."""

from .._series.keys import Keys
from ..scalar import pieces
from .base import Curve
from .fitting import Timing
from .table import Pieces


class Step(Curve):
    """Holds each key until the next; a time that only rounding puts before a key is at that key.

    Not continuous. Arguments are those of `Curve`.
    """

    @staticmethod
    def _fit(keys: Keys, timing: Timing) -> Pieces:
        return Pieces(pieces.constant, keys.q)
