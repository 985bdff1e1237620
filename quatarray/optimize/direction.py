"""The Newton step of a chain: a pass backward learns how each frame best answers the one before, a pass forward acts.

A frame's moment is its stiffness times its bend. The moments predicted for the minimum weigh the second-order part
of the Hessian, which makes for longer good steps than the present moments would.
"""

from typing import NamedTuple

import numpy as np

from .._compiler.cache import helper
from .._compiler.memory import load_mat3, load_quat, load_vec, store
from .._compiler.shapes import Vec
from .._compiler.tight import tight
from .._engine.checks import Array
from ..scalar.vectors import EYE, ZERO
from .arithmetic import block_plus, image, inner, inverse, minus, plus, scaled, vector_plus
from .chain import Chain, link_end, miss
from .riccati import NOTHING, Curvature, Gradient, best_start, eliminate


class Direction(NamedTuple):
    """What `find_direction` fills, with a row for each frame."""

    turns: Array  # the Newton step
    moments: Array  # predicted at its end
    # From the backward pass to the forward one; `riccati.Elimination` explains them.
    by_x: Array
    by_s: Array
    offset: Array
    carry: Array
    slope: Array


def empty_direction(frames: int) -> Direction:
    return Direction(*(np.zeros((frames, size)) for size in (3, 3, 9, 9, 3, 9, 9)))


@tight
def _with_sample(
    chain: Chain, q: Array, i: int, curvature: Curvature, gradient: Gradient
) -> tuple[Curvature, Gradient]:
    """Add the pull on frame i to the cost there."""
    xx, xs, ss = curvature
    x, s = gradient
    if i < len(chain.samples):
        xx = block_plus(xx, chain.attraction[i], EYE)
        x = vector_plus(x, chain.attraction[i], miss(chain, q, i))
    return (xx, xs, ss), (x, s)


@helper
def _backward(chain: Chain, q: Array, bends: Array, moments: Array, trust: float, seam: Vec, out: Direction) -> bool:
    """Fill in each link's answer and the first frame's turn. Returns whether the model has a minimum."""
    links = len(chain.rates)
    curvature = (NOTHING, NOTHING, NOTHING)
    gradient = (ZERO, scaled(-1.0, seam))
    curvature, gradient = _with_sample(chain, q, links, curvature, gradient)
    convex = 1.0
    for i in range(links - 1, -1, -1):
        j = link_end(i, len(q))
        ends = (load_quat(q, i), load_quat(q, j))
        multiplier = scaled(trust, minus(load_vec(moments, i), load_vec(moments, j)))
        stiffness = chain.stiffness[i] if i else 0.0
        moment = scaled(stiffness, load_vec(bends, i)) if i else seam
        curvature, gradient, by_x, by_s, offset, carry, slope, is_convex = eliminate(
            curvature,
            gradient,
            ends,
            chain.rates[i],
            multiplier,
            stiffness,
            moment,
            chain.is_fixed[j],
            chain.logarithmic,
        )
        curvature, gradient = _with_sample(chain, q, i, curvature, gradient)
        convex *= is_convex
        store(out.by_x, i, by_x)
        store(out.by_s, i, by_s)
        store(out.offset, i, offset)
        store(out.carry, i, carry)
        store(out.slope, i, slope)

    turn, is_convex = (ZERO, 1.0) if chain.is_fixed[0] else best_start(curvature[0], gradient[0])
    store(out.turns, 0, turn)
    return convex * is_convex > 0


@helper
def _forward(chain: Chain, q: Array, bends: Array, seam: Vec, out: Direction) -> tuple[float, Vec]:
    """Fill in the other turns and the moments. Returns the predicted fall in energy, and the first bend's change."""
    turn = load_vec(out.turns, 0)
    arriving = first_leaving = ZERO  # changes of slope
    fall = 0.0
    for i in range(len(chain.rates)):
        for_turn = image(load_mat3(out.by_x, i), turn)
        for_slope = image(load_mat3(out.by_s, i), arriving)
        added = plus(plus(load_vec(out.offset, i), for_turn), for_slope)
        carried = image(load_mat3(out.carry, i), turn)
        turn = plus(added, carried)
        if i + 1 < len(q):
            store(out.turns, i + 1, turn)

        leaving = image(load_mat3(out.slope, i), added)
        if i:
            bend = load_vec(bends, i)
            change = minus(leaving, arriving)
            store(out.moments, i, scaled(chain.stiffness[i], plus(bend, change)))
            fall -= chain.stiffness[i] * inner(bend, change)
        else:
            store(out.moments, 0, seam)
            first_leaving = leaving
        arriving = leaving

    first_change = minus(first_leaving, arriving)
    fall -= chain.stiffness[0] * inner(load_vec(bends, 0), first_change)
    for i in range(len(chain.samples)):
        fall -= chain.attraction[i] * inner(miss(chain, q, i), load_vec(out.turns, i))
    return fall, first_change


@helper
def find_direction(chain: Chain, q: Array, bends: Array, moments: Array, trust: float, out: Direction) -> float:
    """Fill `out`, and return the predicted fall in energy: NaN if the model has no minimum.

    `trust` scales the Hessian's second-order part: 0 is Gauss-Newton, 1 is Newton.

    A closed chain is cut at its first frame, where the moment `seam` acts instead. The bend there is affine in that
    moment, so four probes (no moment, and a unit about each axis) find the one that closes the chain.
    """
    is_closed = chain.stiffness[0] != 0
    probes = 4 if is_closed else 0
    mismatches = np.empty((4, 3))
    seam = ZERO
    for probe in range(probes + 1):
        is_convex = _backward(chain, q, bends, moments, trust, seam, out)
        fall, change = _forward(chain, q, bends, seam, out)
        if probe < probes:
            bend = plus(load_vec(bends, 0), change)
            store(mismatches, probe, vector_plus(bend, -1 / chain.stiffness[0], seam))
            seam = EYE[probe] if probe < 3 else _closing_moment(mismatches)
    return fall if is_convex else np.nan


@helper
def _closing_moment(mismatches: Array) -> Vec:
    unforced = load_vec(mismatches, 0)
    response = (  # symmetric, so its columns serve as rows
        minus(load_vec(mismatches, 1), unforced),
        minus(load_vec(mismatches, 2), unforced),
        minus(load_vec(mismatches, 3), unforced),
    )
    return scaled(-1.0, image(inverse(response), unforced))
