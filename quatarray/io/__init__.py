"""Read and write the rotation tracks of tables (CSV, TUM, EuRoC, KITTI, NumPy), BVH and glTF files."""

from .clip import Clip, Track
from .reading import read
from .writing import write

__all__ = ["Clip", "Track", "read", "write"]
