"""To and from other descriptions of a rotation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._compiler.shapes import Formula
from ._engine.checks import Array, as_flag, float_type, to_array
from ._engine.kernel import Kernel
from ._engine.lazy import is_lazy
from .scalar import conversions as formulas
from .scalar import euler


def matrix_fault(m: NDArray[Any]) -> str:
    if not np.isfinite(m).all():
        return "is not finite, so it has no nearest rotation"
    scaled = m.astype(float_type([m])) / (np.abs(m).max() or 1)
    if np.linalg.det(scaled) < 0 and np.linalg.matrix_rank(scaled) == 3:
        return "is a mirror (its determinant is negative), not a rotation: negate one of its axes"
    return "is singular, so it has no nearest rotation"


_to_matrix = Kernel(formulas.to_matrix)
_from_matrix = Kernel(formulas.from_matrix, explain=matrix_fault)
_to_rotvec = Kernel(formulas.to_rotvec)
_from_rotvec = Kernel(formulas.from_rotvec)
_to_axis_angle = Kernel(formulas.to_axis_angle)
_from_axis_angle = Kernel(formulas.from_axis_angle)
_to_mrp = Kernel(formulas.to_mrp)
_from_mrp = Kernel(formulas.from_mrp)
_to_xyzw = Kernel(formulas.to_xyzw)
_from_xyzw = Kernel(formulas.from_xyzw)


def to_matrix(q: ArrayLike, *, out: Array | None = None) -> Array:
    """The rotation matrix, which acts on column vectors: (..., 4) → (..., 3, 3)."""
    return _to_matrix(q, out=out)


def from_matrix(m: ArrayLike, *, out: Array | None = None) -> Array:
    """The canonical unit quaternion (..., 4) of `m` (..., 3, 3), or of the upper left of a 3×4 or 4×4 pose.

    A drifted, scaled or sheared matrix gives the nearest rotation in the Frobenius norm.
    A mirror, a singular or a non-finite matrix raises ValueError with its index.
    """
    matrices: Any = m if type(m) is np.ndarray or is_lazy(m) else to_array(m, "m")
    if matrices.shape[-2:] != (3, 3):
        if matrices.shape[-2:] not in ((3, 4), (4, 4)):
            raise ValueError(f"m must have shape (..., 3, 3), (..., 3, 4) or (..., 4, 4), not {matrices.shape}")
        matrices = matrices[..., :3, :3]
    return _from_matrix(matrices, out=out)


def to_rotvec(q: ArrayLike, *, out: Array | None = None) -> Array:
    """The axis times the angle in radians, at most π long: (..., 4) → (..., 3)."""
    return _to_rotvec(q, out=out)


def from_rotvec(v: ArrayLike, *, out: Array | None = None) -> Array:
    """The rotation by |v| radians about `v`: (..., 3) → (..., 4)."""
    return _from_rotvec(v, out=out)


def to_axis_angle(q: ArrayLike, *, out: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
    """The unit axis (..., 3) and the angle (...) in radians, 0 to π. The identity takes the x axis."""
    return _to_axis_angle(q, out=out)


def from_axis_angle(axis: ArrayLike, angle: ArrayLike, *, out: Array | None = None) -> Array:
    """The rotation (..., 4) by `angle` (...) radians about `axis` (..., 3), of any non-zero length."""
    return _from_axis_angle(axis, angle, out=out)


def to_mrp(q: ArrayLike, *, out: Array | None = None) -> Array:
    """Modified Rodrigues parameters, axis·tan(angle/4), at most 1 long: (..., 4) → (..., 3)."""
    return _to_mrp(q, out=out)


def from_mrp(v: ArrayLike, *, out: Array | None = None) -> Array:
    """The rotation with the modified Rodrigues parameters `v`: (..., 3) → (..., 4)."""
    return _from_mrp(v, out=out)


def to_xyzw(q: ArrayLike, *, out: Array | None = None) -> Array:
    """Reorder (..., 4) to scalar last, as SciPy, ROS and glTF have it."""
    return _to_xyzw(q, out=out)


def from_xyzw(q: ArrayLike, *, out: Array | None = None) -> Array:
    """Reorder (..., 4) from scalar last to scalar first."""
    return _from_xyzw(q, out=out)


def check_sequence(seq: str) -> str:
    if not isinstance(seq, str) or seq not in euler.SEQUENCES:
        raise ValueError(
            f"seq must be three axes from 'xyz' (extrinsic) or from 'XYZ' (intrinsic), neighbours different,"
            f" not {seq!r}"
        )
    return seq


_euler_kernels: dict[tuple[Formula, str, bool], Kernel] = {}


def _euler_kernel(formula: Formula, seq: str, degrees: bool) -> Kernel:
    try:
        return _euler_kernels[formula, seq, degrees]
    except (KeyError, TypeError):
        pass
    kernel = Kernel(formula, seq=check_sequence(seq), degrees=as_flag(degrees, "degrees"))
    return _euler_kernels.setdefault((formula, seq, degrees), kernel)


def to_euler(q: ArrayLike, seq: str, degrees: bool = False, *, out: Array | None = None) -> Array:
    """Euler angles, (..., 4) → (..., 3). `seq` such as "xyz" is extrinsic and "XYZ" intrinsic.

    The outer angles lie in (−π, π]; the middle one in [−π/2, π/2], or [0, π] if the outer axes are equal.
    At gimbal lock the last angle is 0.

    >>> to_euler(from_rotvec([0, 0, np.radians(-10)]), "ZYX", degrees=True).round(9) + 0
    array([-10.,   0.,   0.])
    """
    return _euler_kernel(euler.to_euler, seq, degrees)(q, out=out)


def from_euler(angles: ArrayLike, seq: str, degrees: bool = False, *, out: Array | None = None) -> Array:
    """The rotation (..., 4) of Euler `angles` (..., 3). `seq` such as "xyz" is extrinsic and "XYZ" intrinsic."""
    return _euler_kernel(euler.from_euler, seq, degrees)(angles, out=out)
