"""The rotation that best fits some data: the top eigenvector of a symmetric 4×4 matrix."""

from itertools import combinations
from typing import cast

from .._compiler.floats import copysign, root
from .._compiler.shapes import Mat3, Mat4, Quat, Vec
from .._compiler.trace import repeat, select, target
from .rotations import canonical
from .vectors import BASIS, add, best, exact_cross, inner, outer, scale, tame, unit

_SWEEPS = 6  # Jacobi's method converges quadratically; 4×4 matrices are done in five.


def _sweep(state: tuple[Mat4, Mat4]) -> tuple[Mat4, Mat4]:
    a, vectors = ([list(row) for row in matrix] for matrix in state)
    for i, j in combinations(range(4), 2):
        # Entries already negligible are dropped before they become slow subnormal numbers.
        off = select(abs(a[i][j]) < target().tiny, 0.0, a[i][j])
        half_gap = 0.5 * (a[j][j] - a[i][i])
        divisor = half_gap + copysign(root(half_gap * half_gap + off * off), half_gap)
        tangent = select(abs(divisor) <= 0.5 * abs(off), 0.0, off / divisor)
        cosine = 1 / root(1 + tangent * tangent)
        sine = tangent * cosine
        a[i][i], a[j][j] = a[i][i] - tangent * off, a[j][j] + tangent * off
        a[i][j] = a[j][i] = 0.0
        for k in range(4):
            x, y = vectors[i][k], vectors[j][k]
            vectors[i][k] = cosine * x - sine * y
            vectors[j][k] = sine * x + cosine * y
            if k not in (i, j):
                x, y = a[i][k], a[j][k]
                a[i][k] = a[k][i] = cosine * x - sine * y
                a[j][k] = a[k][j] = sine * x + cosine * y
    return cast(Mat4, tuple(map(tuple, a))), cast(Mat4, tuple(map(tuple, vectors)))


def best_rotation(m: Mat4) -> Quat:
    """The unit q that maximises qᵀ·m·q. Where many do, the one that turns least."""
    diagonal, vectors = repeat(_SWEEPS, _sweep, (tame(m)[0], BASIS))
    values = tuple(diagonal[i][i] for i in range(4))
    top, vector = best(values, tuple(zip(values, vectors, strict=True)))
    weights = [select(top - x < 16 * target().eps * abs(top), v[0], 0.0) for x, v in zip(values, vectors, strict=True)]
    nearest_identity = add(*map(scale, weights, vectors))
    chosen = select(inner(nearest_identity, nearest_identity) > 0, nearest_identity, vector)
    return canonical(unit(select(top == top, chosen, scale(top, vector))))


def davenport(m: Mat3, axial: Vec | None = None, shift: float = 0.0) -> Mat4:
    """The symmetric K with qᵀ·K·q = Σ mᵢⱼ·to_matrix(q)ᵢⱼ + shift for unit q."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = m
    x, y, z = axial or (zy - yz, xz - zx, yx - xy)
    return (
        ((shift + xx) + (yy + zz), x, y, z),
        (x, (shift + xx) - (yy + zz), xy + yx, xz + zx),
        (y, xy + yx, (shift - xx) + (yy - zz), yz + zy),
        (z, xz + zx, yz + zy, (shift - xx) - (yy - zz)),
    )


def rotation_moment(q: Quat, weight: float) -> Mat4:
    """One rotation's share of the matrix whose best rotation is the mean."""
    q, reciprocal = tame(q)
    weighted = scale(weight * (reciprocal * reciprocal), q)
    return cast(Mat4, tuple(tuple(weighted[min(i, j)] * q[max(i, j)] for j in range(4)) for i in range(4)))


def pair_moment(u: Vec, v: Vec) -> Mat4:
    """One pair's share of the matrix whose best rotation carries every u onto its v."""
    return davenport(outer(v, u), exact_cross(u, v))
