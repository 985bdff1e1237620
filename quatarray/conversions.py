"""To and from other descriptions of a rotation."""

from collections.abc import Callable, Sequence
from functools import partial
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
_to_6d = Kernel(formulas.to_6d)
_from_6d = Kernel(formulas.from_6d)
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


def to_6d(q: ArrayLike, *, out: Array | None = None) -> Array:
    """The first column of the rotation matrix, then the second: (..., 4) → (..., 6).

    It is continuous in the rotation, which suits it to learning (Zhou et al. 2019).
    """
    return _to_6d(q, out=out)


def from_6d(columns: ArrayLike, *, out: Array | None = None) -> Array:
    """The canonical unit quaternion (..., 4) of any two `columns` (..., 6), made orthonormal by Gram-Schmidt.

    The first keeps its direction. Zero or parallel columns give NaN.
    """
    return _from_6d(columns, out=out)


def to_xyzw(q: ArrayLike, *, out: Array | None = None) -> Array:
    """Reorder (..., 4) to scalar last, as SciPy, ROS and glTF have it."""
    return _to_xyzw(q, out=out)


def from_xyzw(q: ArrayLike, *, out: Array | None = None) -> Array:
    """Reorder (..., 4) from scalar last to scalar first."""
    return _from_xyzw(q, out=out)


def check_sequence(seq: str, *, may_be_short: bool = False) -> str:
    if not isinstance(seq, str) or seq not in euler.SEQUENCES + euler.SHORT_SEQUENCES * may_be_short:
        count = "one, two or three" if may_be_short else "three"
        raise ValueError(
            f"seq must be {count} axes from 'xyz' (extrinsic) or from 'XYZ' (intrinsic), neighbours different,"
            f" not {seq!r}"
        )
    return seq


def with_angles_as_numbers(angles: Any) -> Any:
    """Angles about one axis may come as a number, as (N,) or as (..., 1). This drops the last axis of those."""
    given = to_array(angles, "angles") if isinstance(angles, Sequence) or hasattr(angles, "to_numpy") else angles
    shape = getattr(given, "shape", ())
    if shape[-1:] == (1,):
        return given[..., 0]
    if len(shape) > 1:
        raise ValueError(f"angles about one axis must be a number or have shape (N,) or (..., 1), not {shape}")
    return given


def _about_one_axis(kernel: Kernel, angles: Any, out: Array | None) -> Array:
    return kernel(with_angles_as_numbers(angles), out=out)


_euler_kernels: dict[tuple[Formula, str, bool], Callable[..., Array]] = {}


def _euler_kernel(formula: Formula, seq: str, degrees: bool) -> Callable[..., Array]:
    try:
        return _euler_kernels[formula, seq, degrees]
    except (KeyError, TypeError):
        pass
    may_be_short = formula is euler.from_euler
    check_sequence(seq, may_be_short=may_be_short)
    kernel = Kernel(
        euler.FROM_ANGLES[len(seq)] if may_be_short else formula, seq=seq, degrees=as_flag(degrees, "degrees")
    )
    convert = partial(_about_one_axis, kernel) if len(seq) == 1 else kernel
    return _euler_kernels.setdefault((formula, seq, degrees), convert)


def to_euler(q: ArrayLike, seq: str, degrees: bool = False, *, out: Array | None = None) -> Array:
    """Euler angles, (..., 4) → (..., 3). `seq` such as "xyz" is extrinsic and "XYZ" intrinsic.

    The outer angles lie in (−π, π]; the middle one in [−π/2, π/2], or [0, π] if the outer axes are equal.
    At gimbal lock the last angle is 0.

    >>> to_euler(from_rotvec([0, 0, np.radians(-10)]), "ZYX", degrees=True).round(9) + 0
    array([-10.,   0.,   0.])
    """
    return _euler_kernel(euler.to_euler, seq, degrees)(q, out=out)


def from_euler(angles: ArrayLike, seq: str, degrees: bool = False, *, out: Array | None = None) -> Array:
    """The rotation (..., 4) of Euler `angles` (..., len(seq)). `seq` such as "xyz" is extrinsic and "XYZ" intrinsic.

    `seq` has one to three axes. For one, `angles` may also be a number, or (N,) for N > 1 rotations.

    >>> from_euler(180, "z", degrees=True).round(9)
    array([0., 0., 0., 1.])
    """
    return _euler_kernel(euler.from_euler, seq, degrees)(angles, out=out)
