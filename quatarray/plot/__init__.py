"""Three views of a curve (Dam, Koch and Lillholm, chapter 5). Needs the `plot` extra."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError('plotting needs matplotlib: install the "plot" extra, with pip install ".[plot]"') from error

from .animation import animate
from .graphs import compare, speed, sphere

__all__ = ["animate", "compare", "speed", "sphere"]
