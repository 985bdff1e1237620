"""Poses: a position, then a quaternion. `scalar.pose` holds these formulas' Numba twins."""

from typing import NamedTuple

from .._compiler.shapes import Dual, Mat4, Mat34, Pose, Quat, Six, Vec
from .._compiler.trace import rarely, select
from . import algebra, conversions, interpolation
from .calculus import left_jacobian_inv
from .rotations import canonical, rotate, rotate_moderate, short_way
from .stumpff import cos_sinc, higher
from .vectors import IDENTITY, ZERO, add, cross, inner, nan_like, opposite, scale, subtract, tame, unit
from .vectors import apply as times_vector

LAST_ROW_TOLERANCE = 1e-4  # well above what inverting a float32 matrix leaves there


class Parts(NamedTuple):
    position: Vec
    q: Quat


def identity() -> Pose:
    return join(ZERO, IDENTITY)


def join(position: Vec, q: Quat) -> Pose:
    return (*position, *q)


def split(pose: Pose) -> Parts:
    return Parts(pose[:3], pose[3:])


def apply(pose: Pose, points: Vec) -> Vec:
    position, q = split(pose)
    return add(position, rotate(q, points))


def compose(a: Pose, b: Pose) -> Pose:
    p, p_reciprocal = tame(a[3:])
    q, q_reciprocal = tame(b[3:])
    position = add(a[:3], rotate_moderate(p, b[:3]))
    return join(position, scale(p_reciprocal * q_reciprocal, algebra.multiply(p, q)))


def inverse(pose: Pose) -> Pose:
    back = algebra.conjugate(unit(pose[3:]))
    return join(rotate_moderate(back, opposite(pose[:3])), back)


def relative(a: Pose, b: Pose) -> Pose:
    p, p_reciprocal = tame(a[3:])
    q, q_reciprocal = tame(b[3:])
    position = rotate_moderate(algebra.conjugate(p), subtract(b[:3], a[:3]))
    return join(position, scale(p_reciprocal * q_reciprocal, algebra.relative(p, q)))


def to_matrix(pose: Pose) -> Mat4:
    (x, y, z), q = split(pose)
    first, second, third = conversions.to_matrix(q)
    return ((*first, x), (*second, y), (*third, z), (0.0, 0.0, 0.0, 1.0))


def from_top_rows(m: Mat34) -> Pose:
    """All NaN unless the position is finite and the rest has a nearest rotation."""
    position = (m[0][3], m[1][3], m[2][3])
    q = conversions.from_matrix((m[0][:3], m[1][:3], m[2][:3]))
    pose = join(position, q)
    differences = subtract(pose, pose)
    return select(sum(differences) == 0, pose, nan_like(pose))


def from_matrix(m: Mat4) -> Pose:
    pose = from_top_rows(m[:3])
    stray = subtract(m[3], (0.0, 0.0, 0.0, 1.0))
    return select(inner(stray, stray) <= LAST_ROW_TOLERANCE**2, pose, nan_like(pose))


def exp(twist: Six) -> Pose:
    turn = twist[:3]
    velocity = twist[3:]
    half = scale(0.5, turn)
    cosine, sinc = cos_sinc(half)
    # The left Jacobian times the velocity. Two of its three factors follow from the half angle's.
    along = scale(higher(turn)[1] * inner(turn, velocity), turn)
    across = scale(0.5 * sinc * sinc, cross(turn, velocity))
    return join(add(scale(sinc * cosine, velocity), across, along), (cosine, *scale(sinc, half)))


def _log_as_signed(position: Vec, q: Quat) -> Six:
    turn = algebra.rotation_vector(q)
    return (*turn, *times_vector(left_jacobian_inv(turn), position))


def log(pose: Pose) -> Six:
    position, q = split(pose)
    return _log_as_signed(position, canonical(tame(q)[0]))


def to_dual(pose: Pose) -> Dual:
    q = unit(pose[3:])
    return (*q, *algebra.multiply((0.0, *scale(0.5, pose[:3])), q))


def from_dual(dual: Dual) -> Pose:
    real = dual[:4]
    return join(scale(2.0, algebra.divide(dual[4:], real)[1:]), unit(real))


def _along_screw(a: Pose, b: Pose, t: float) -> Pose:
    position, q = split(relative(a, b))
    return compose(a, exp(scale(t, _log_as_signed(position, short_way(q)))))


def interpolate(a: Pose, b: Pose, t: float, screw: bool = False) -> Pose:
    # From the nearer end, so that both ends and a position that does not move come out exactly.
    nearer, rest = select(t < 0.5, (a[:3], t), (b[:3], t - 1))
    position = add(nearer, scale(rest, subtract(b[:3], a[:3])))
    straight = join(position, interpolation.slerp(a[3:], b[3:], t))
    return rarely(screw, lambda: _along_screw(a, b, t), straight)
