"""One frame's share of the banded Newton system, eliminated in a form that keeps its digits.

The Hessian's condition grows as the fourth power of the frames between two keys, beyond what a plain
Cholesky factorisation survives in float64. So the same elimination runs on differences: the state at a
frame is its turn x and the change s in the slope that arrives there, and the unknown is the turn e that
the next frame adds. This is the Riccati recursion of optimal control.
"""

from typing import NamedTuple

from .._compiler.inline import inline
from .._compiler.shapes import Mat3, Quat, Vec
from .._compiler.trace import select
from ..scalar.vectors import EYE, ZERO, add, apply, determinant, invert, matmul, opposite, scale, subtract, transpose
from .energy import linearise

NOTHING: Mat3 = (ZERO, ZERO, ZERO)


class Elimination(NamedTuple):
    """The least cost of the rest of the chain as a quadratic in (x, s), and the choice that attains it.

    With e = by_x·x + by_s·s + offset, the next state is (carry·x + e, slope·e).
    """

    xx: Mat3
    xs: Mat3
    ss: Mat3
    x: Vec
    s: Vec
    by_x: Mat3
    by_s: Mat3
    offset: Vec
    carry: Mat3
    slope: Mat3
    convex: float


def _symmetric(m: Mat3) -> Mat3:
    # Any asymmetry that rounding leaves would grow from frame to frame.
    return scale(0.5, add(m, transpose(m)))


def _is_positive(m: Mat3) -> bool:
    return (m[0][0] > 0) & (m[0][0] * m[1][1] > m[0][1] * m[1][0]) & (determinant(m) > 0)


def _eliminate(
    xx: Mat3,
    xs: Mat3,
    ss: Mat3,
    x: Vec,
    s: Vec,
    ends: tuple[Quat, Quat],
    rate: float,
    multiplier: Vec,
    stiffness: float,
    moment: Vec,
    is_fixed: bool,
    logarithmic: bool,
) -> Elimination:
    """From the cost at a link's second frame, which may be fixed, to that at its first, where `moment` acts."""
    link = linearise(*ends, scale(rate, multiplier), logarithmic)
    carry = link.carry
    back = transpose(carry)
    slope = scale(rate, link.chord_by_y)
    slope_t = transpose(slope)

    # The cost as a quadratic in x, e and s: each block is named after the two that it couples.
    yy = add(xx, link.yy)
    xs_slope = matmul(xs, slope)
    ex = add(matmul(add(yy, transpose(xs_slope)), carry), transpose(link.xy))
    ee = add(yy, xs_slope, transpose(xs_slope), matmul(slope_t, matmul(add(ss, scale(stiffness, EYE)), slope)))
    es = scale(-stiffness, slope_t)
    own = add(link.xx, scale(2.0, matmul(link.xy, carry)), matmul(back, matmul(yy, carry)))
    e = add(x, apply(slope_t, add(s, moment)))

    # The best e; at a fixed frame, the e that cancels the turn carried over.
    compliance = opposite(invert(_symmetric(ee)))
    free = matmul(compliance, ex), matmul(compliance, es), apply(compliance, e)
    by_x, by_s, offset = select(is_fixed, (opposite(carry), NOTHING, ZERO), free)
    # At a free frame e is optimal, so the cost's gradient by e vanishes; at a fixed one it does not.
    pushed = add(ex, select(is_fixed, add(ex, matmul(ee, by_x)), NOTHING))
    return Elimination(
        xx=_symmetric(add(own, matmul(transpose(by_x), pushed))),
        xs=matmul(transpose(by_x), es),
        ss=_symmetric(add(scale(stiffness, EYE), matmul(transpose(es), by_s))),
        x=add(apply(back, x), apply(transpose(by_x), e)),
        s=subtract(apply(transpose(es), offset), moment),
        by_x=by_x,
        by_s=by_s,
        offset=offset,
        carry=carry,
        slope=slope,
        convex=select(is_fixed | _is_positive(ee), 1.0, 0.0),
    )


class Start(NamedTuple):
    x: Vec
    convex: float


def _best_start(xx: Mat3, x: Vec) -> Start:
    return Start(opposite(apply(invert(xx), x)), select(_is_positive(xx), 1.0, 0.0))


eliminate = inline(_eliminate)
best_start = inline(_best_start)
