"""Reflections and rotations of four-dimensional space."""

from typing import NamedTuple, cast

from .._compiler.shapes import Mat4, Quat
from .._compiler.trace import repeat, select
from .algebra import dot, left_matrix, right_matrix
from .rotations import canonical
from .vectors import BASIS, apply, best, inner, matmul, nan_like, scale, subtract, tame, transpose, unit


class Factors(NamedTuple):
    p: Quat
    q: Quat


def reflect(n: Quat, x: Quat) -> Quat:
    n = tame(n)[0]
    return subtract(x, scale(2 * dot(n, x) / dot(n, n), n))


def _sandwich(p: Quat, q: Quat) -> Mat4:
    return matmul(left_matrix(p), right_matrix(q))


def to_so4(p: Quat, q: Quat) -> Mat4:
    (p, p_reciprocal), (q, q_reciprocal) = tame(p), tame(q)
    return scale(p_reciprocal * q_reciprocal, _sandwich(p, q))


def from_so4(m: Mat4) -> Factors:
    # The maps x ↦ eᵢ·x·eⱼ are an orthogonal basis of all 4×4 matrices; in it, m is p·qᵀ.
    m = tame(m)[0]
    products = cast(Mat4, tuple(tuple(inner(m, _sandwich(a, b)) for b in BASIS) for a in BASIS))

    def refine(p: Quat) -> Quat:
        return unit(apply(products, apply(transpose(products), p)))

    p = canonical(repeat(4, refine, best(tuple(inner(row, row) for row in products), BASIS)))
    q = apply(transpose(products), p)
    explained = inner(q, q) / inner(products, products)
    factors = Factors(p, unit(q))
    return select(explained > 0.9999, factors, nan_like(factors))
