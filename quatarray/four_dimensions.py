"""Reflections and rotations of four-dimensional space."""

from numpy.typing import ArrayLike

from ._engine.checks import Array
from ._engine.kernel import Kernel
from .scalar import four_dimensions as formulas

_reflect = Kernel(formulas.reflect)
_to_so4 = Kernel(formulas.to_so4)
_from_so4 = Kernel(formulas.from_so4)


def reflect(n: ArrayLike, x: ArrayLike, *, out: Array | None = None) -> Array:
    """Reflect `x` (..., 4) in the hyperplane normal to `n` (..., 4), whose length does not matter."""
    return _reflect(n, x, out=out)


def to_so4(p: ArrayLike, q: ArrayLike, *, out: Array | None = None) -> Array:
    """The rotation matrix (..., 4, 4) of x ↦ p·x·q, with `p` and `q` (..., 4) normalised."""
    return _to_so4(p, q, out=out)


def from_so4(m: ArrayLike, *, out: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
    """The unit `(p, q)`, each (..., 4), with `to_so4(p, q) == m` (..., 4, 4) and p canonical.

    A matrix more than 1% away from every scaled rotation, such as a mirror, gives NaN.
    """
    return _from_so4(m, out=out)
