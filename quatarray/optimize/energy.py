"""Spring's energy on a chain of frames, and its first two derivatives, link by link.

Each link from a frame to the next has a slope: its chord over its span. The energy is the weighted sum of
the squared changes of slope. With the chord vec(p̄·q) that change is Dam's κ̃ (6.25) seen from the frame;
with the chord log(p̄·q) it vanishes on every geodesic, however uneven the spans.
Derivatives are taken by the small turns x and y in p·exp_map(x) and q·exp_map(y).
"""

from typing import NamedTuple, cast

from .._compiler.inline import inline
from .._compiler.shapes import Mat3, Quat, Vec
from .._compiler.trace import rarely
from ..scalar import algebra
from ..scalar.conversions import to_matrix
from ..scalar.rotations import short_way
from ..scalar.stumpff import cos_sinc, higher, slopes
from ..scalar.vectors import BASIS, EYE, add, apply, inner, outer, scale, skew, subtract, transpose, unit


def _chord(p: Quat, q: Quat, logarithmic: bool) -> Vec:
    r = short_way(algebra.relative(p, q))
    return rarely(logarithmic, lambda: algebra.log_moderate(r), r[1:])


def _stretch(r: Quat) -> Vec:
    """φ(w) in log(r) = φ·vec(r), with its first two derivatives."""
    half = algebra.log_moderate(r)
    factor = 1 / cos_sinc(half)[1]
    c1_slope, c2_slope, c3_slope = slopes(higher(half))
    fourth = (factor * factor) * (factor * factor)
    return (factor, c1_slope * fourth / factor, fourth * (c2_slope - c3_slope + 3 * c1_slope * c1_slope * factor))


class Link(NamedTuple):
    """The y that leaves the link as it is, per x; the chord's Jacobian; and the Hessian of multiplier·chord."""

    carry: Mat3
    chord_by_y: Mat3
    xx: Mat3
    xy: Mat3
    yy: Mat3


def linearise(p: Quat, q: Quat, multiplier: Vec, logarithmic: bool) -> Link:
    r = short_way(algebra.relative(p, q))
    w = r[0]
    v = r[1:]
    factor, first, second = rarely(logarithmic, lambda: _stretch(r), (1.0, 0.0, 0.0))
    # To first order, w changes by v·(x − y) and v by plain·y − plainᵀ·x.
    plain = add(scale(w, EYE), skew(v))
    along = inner(multiplier, v)
    dual: Quat = (first * along, *scale(factor, multiplier))
    left = scale(first, apply(plain, multiplier))
    right = scale(first, apply(transpose(plain), multiplier))
    diagonal = scale(-inner(dual, r), EYE)
    radial = outer(scale(second * along, v), v)
    turned = [algebra.multiply(e, r) for e in BASIS[1:]]
    mixed = cast(Mat3, tuple(tuple(-inner(dual, algebra.multiply(a, e)) for e in BASIS[1:]) for a in turned))
    return Link(
        carry=transpose(to_matrix(r)),
        chord_by_y=subtract(scale(factor, plain), outer(scale(first, v), v)),
        xx=subtract(add(diagonal, radial), add(outer(v, left), outer(left, v))),
        xy=subtract(add(mixed, outer(v, right), outer(left, v)), radial),
        yy=subtract(add(diagonal, radial), add(outer(v, right), outer(right, v))),
    )


def _turned(q: Quat, amount: float, x: Vec) -> Quat:
    return unit(algebra.multiply(q, algebra.exp_map(scale(amount, x))))


chord = inline(_chord)
turned = inline(_turned)
