"""The types of flags' values. This module imports nothing heavy."""

import argparse
from collections.abc import Callable
from typing import Any

from ..curves import METHODS

METHOD_HELP = f"one of {', '.join(METHODS)}"


def between(kind: Callable[[str], Any], least: float, most: float) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if least <= kind(text) <= most:
                return kind(text)
        except ValueError:
            pass
        noun = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"must be {noun} from {least:.10g} to the limit of {most:.10g}, not {text!r}")

    return parse


RATE = between(float, 1e-9, 1e9)
