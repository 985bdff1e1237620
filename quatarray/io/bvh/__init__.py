"""Biovision hierarchy files: a skeleton, then a line of channel values for each frame, angles in degrees."""

from collections import namedtuple

from .document import Bvh, is_bvh

__all__ = ["Bvh", "is_bvh"]

_Joint = namedtuple("_Joint", "name seq columns")  # pickles of 1.0.0 name it
