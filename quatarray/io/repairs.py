"""How a repair of the data, or a doubt about it, reaches the user."""

import sys
import warnings
from types import FrameType

_PACKAGE = __name__.partition(".")[0]


class DataWarning(UserWarning):
    """The data needed a repair, or the result may not be what was meant."""


def warn(message: str) -> None:
    """Blames the first caller outside the package, however deep the repair was made."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        frame = frame.f_back
        level += 1
    warnings.warn(message, DataWarning, stacklevel=level)
