"""The annotations of a fused function. Its rows act as small arrays, and so a type checker sees them."""

from typing import TYPE_CHECKING, TypeAlias

from .._compiler import shapes
from .._engine.checks import Array

if TYPE_CHECKING:
    Quat: TypeAlias = Array
    Vec: TypeAlias = Array
    Mat3: TypeAlias = Array
    Pose: TypeAlias = Array
else:
    Quat = shapes.Quat
    Vec = shapes.Vec
    Mat3 = shapes.Mat3
    Pose = shapes.Pose
