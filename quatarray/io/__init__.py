"""Read and write the rotation tracks of tables (CSV, TUM, EuRoC, KITTI, NumPy), BVH and glTF files."""

from .clip import Clip
from .reading import read
from .repairs import DataWarning
from .skeleton import Skeleton
from .track import Track
from .writing import write

__all__ = ["Clip", "DataWarning", "Skeleton", "Track", "read", "write"]
