"""Minimise Spring's energy by descent preconditioned with its banded Hessian."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiler.cache import Compiled, helper
from .._compiler.memory import clear, load_mat3, load_quat, load_vec, store
from .._compiler.shapes import Vec
from .._engine.checks import Array
from .._engine.threads import Flag
from ..scalar.vectors import EYE, ZERO
from .arithmetic import add_vector, block_plus, image, inner, inverse, vector_plus
from .energy import chord, turned
from .riccati import NOTHING, best_start, eliminate

MAX_STEPS = 5000
_TOLERANCE = 1e-12  # on the predicted fall in energy, relative
_ROUNDING = 4 * float(np.finfo(np.float64).eps)


class Chain(NamedTuple):
    """A problem on n frames, with n − 1 links, or with n if it is closed; then the first frame is fixed."""

    rates: Array  # 1 over each link's span; 0 marks a link between fixed frames whose slope is held
    held_slopes: Array  # (links, 3), or empty
    stiffness: Array  # weight of the change of slope at each frame; 0 at an open end
    samples: Array  # (n, 4) that the frames are drawn to, or empty
    attraction: Array  # weight of each sample
    is_fixed: NDArray[np.bool_]
    logarithmic: bool


class Outcome(NamedTuple):
    frames: Array
    history: Array
    converged: bool


class _Work(NamedTuple):
    """Each is (n, ...)."""

    bends: Array  # the change of slope at each frame
    moments: Array  # stiffness times bend, as predicted at the minimum
    new_moments: Array
    turns: Array  # the Newton step
    gains: Array
    trial: Array
    trial_bends: Array


def make_chain(
    spans: Array,
    is_fixed: NDArray[np.bool_],
    *,
    logarithmic: bool = True,
    held_slopes: Array | None = None,
    samples: Array | None = None,
    attraction: Array | None = None,
) -> Chain:
    """The energy is Σ |change of slope|²/(mean span around the frame) + Σ attraction·|log(sample⁻¹·frame)|²."""
    stiffness = np.zeros(len(is_fixed))
    stiffness[1 : len(spans)] = 2 / (spans[:-1] + spans[1:])
    if len(spans) == len(is_fixed):
        stiffness[0] = 2 / (spans[-1] + spans[0])
    return Chain(
        np.divide(1, spans, out=np.zeros(len(spans)), where=spans > 0),
        np.empty((0, 3)) if held_slopes is None else held_slopes,
        stiffness,
        np.empty((0, 4)) if samples is None else samples,
        np.empty(0) if attraction is None else attraction,
        is_fixed,
        logarithmic,
    )


@helper
def _miss(chain: Chain, q: Array, i: int) -> Vec:
    return chord(load_quat(chain.samples, i), load_quat(q, i), True)


@helper
def _energy(chain: Chain, q: Array, bends: Array) -> float:
    """Also leaves the change of slope at each frame in `bends`."""
    count, total = len(q), 0.0
    clear(bends)
    for i in range(len(chain.rates)):
        j, rate = i + 1 if i + 1 < count else 0, chain.rates[i]
        if rate > 0:
            slope = vector_plus(ZERO, rate, chord(load_quat(q, i), load_quat(q, j), chain.logarithmic))
        else:
            slope = load_vec(chain.held_slopes, i)
        add_vector(bends, i, 1.0, slope)
        add_vector(bends, j, -1.0, slope)
    for i in range(count):
        total += chain.stiffness[i] * inner(load_vec(bends, i), load_vec(bends, i))
    for i in range(len(chain.samples)):
        miss = _miss(chain, q, i)
        total += chain.attraction[i] * inner(miss, miss)
    return total


@helper
def _open_step(chain: Chain, q: Array, work: _Work, trust: float, seam: Vec) -> tuple[float, Vec]:
    """The Newton step with a closed chain cut at its first frame, where the moment `seam` acts instead.

    `trust` scales the Hessian's second-order part: 0 is Gauss-Newton. Returns the predicted fall
    in energy (NaN if the model has no minimum) and the change of the bend at the cut.
    """
    count, links, gains = len(q), len(chain.rates), work.gains
    xx, xs, ss, x, s, convex = NOTHING, NOTHING, NOTHING, ZERO, vector_plus(ZERO, -1.0, seam), 1.0
    for i in range(links, -1, -1):
        if i < links:
            j, stiffness = i + 1 if i + 1 < count else 0, chain.stiffness[i] * (i > 0)
            difference = vector_plus(load_vec(work.moments, i), -1.0, load_vec(work.moments, j))
            multiplier = vector_plus(ZERO, trust, difference)
            moment = vector_plus(ZERO, stiffness, load_vec(work.bends, i)) if i else seam
            ends, rate, is_fixed = (load_quat(q, i), load_quat(q, j)), chain.rates[i], chain.is_fixed[j]
            xx, xs, ss, x, s, by_x, by_s, offset, carry, slope, is_convex = eliminate(
                xx, xs, ss, x, s, ends, rate, multiplier, stiffness, moment, is_fixed, chain.logarithmic
            )
            convex *= is_convex
            for k, block in enumerate((by_x, by_s, carry, slope)):
                store(gains, 4 * i + k, block)
            store(work.new_moments, i, offset)  # until the forward pass needs the place
        if i < len(chain.samples):
            xx = block_plus(xx, chain.attraction[i], EYE)
            x = vector_plus(x, chain.attraction[i], _miss(chain, q, i))

    turn, is_convex = (ZERO, 1.0) if chain.is_fixed[0] else best_start(xx, x)
    store(work.turns, 0, turn)
    arriving, first, fall = ZERO, ZERO, 0.0
    for i in range(links):
        added = vector_plus(load_vec(work.new_moments, i), 1.0, image(load_mat3(gains, 4 * i), turn))
        added = vector_plus(added, 1.0, image(load_mat3(gains, 4 * i + 1), arriving))
        turn = vector_plus(added, 1.0, image(load_mat3(gains, 4 * i + 2), turn))
        leaving, bend = image(load_mat3(gains, 4 * i + 3), added), load_vec(work.bends, i)
        change = vector_plus(leaving, -1.0, arriving)
        store(work.new_moments, i, vector_plus(ZERO, chain.stiffness[i], vector_plus(bend, 1.0, change)) if i else seam)
        fall -= chain.stiffness[i] * inner(bend, change) * (i > 0)
        first, arriving = first if i else leaving, leaving
        if i + 1 < count:
            store(work.turns, i + 1, turn)
    at_seam = vector_plus(first, -1.0, arriving)
    fall -= chain.stiffness[0] * inner(load_vec(work.bends, 0), at_seam)
    for i in range(len(chain.samples)):
        fall -= chain.attraction[i] * inner(_miss(chain, q, i), load_vec(work.turns, i))
    return fall if convex * is_convex > 0 else np.nan, at_seam


@helper
def _step(chain: Chain, q: Array, work: _Work, trust: float) -> float:
    """Fill `work.turns` and `work.new_moments`, and return the predicted fall in energy."""
    stiffness, response, seam = chain.stiffness[0], np.empty((4, 3)), ZERO
    # The bend at the cut is affine in the moment there: four probes find the moment that closes the chain.
    for probe in range(5):
        fall, change = _open_step(chain, q, work, trust, seam)
        if stiffness == 0 or probe == 4:
            break
        mismatch = vector_plus(vector_plus(load_vec(work.bends, 0), 1.0, change), -1 / stiffness, seam)
        store(response, probe, vector_plus(mismatch, -1.0, load_vec(response, 0)) if probe else mismatch)
        if probe < 3:
            seam = EYE[probe]
        else:
            symmetric = load_vec(response, 1), load_vec(response, 2), load_vec(response, 3)
            seam = vector_plus(ZERO, -1.0, image(inverse(symmetric), load_vec(response, 0)))
    return fall


@Compiled
def _descend(chain: Chain, q: Array, work: _Work, noise: float, history: Array, stop: Flag) -> tuple[int, bool]:
    """Improve `q` in place. Returns the number of steps, and whether it ended at a minimum."""
    energy = history[0] = _energy(chain, q, work.bends)
    steps, trust = 0, 1.0
    while steps < len(history) - 1 and not stop[0]:
        if energy <= noise:
            return steps, True
        fall, negligible = _step(chain, q, work, trust), _TOLERANCE * energy + noise
        arrived = abs(fall) <= negligible
        length, lower = 2.0, energy
        while fall > 0 and not lower < energy and length > (1.0 if arrived else 1e-9) and not stop[0]:
            length /= 2
            for i in range(len(q)):
                frame = load_quat(q, i)
                store(work.trial, i, frame if chain.is_fixed[i] else turned(frame, length, load_vec(work.turns, i)))
            lower = _energy(chain, work.trial, work.trial_bends)
        if not lower < energy:
            if arrived or trust == 0:
                return steps, abs(fall) <= 1e3 * negligible
            trust = trust / 2 if trust > 0.2 else 0.0
            continue

        for i in range(len(q)):
            store(q, i, load_quat(work.trial, i))
            store(work.bends, i, load_vec(work.trial_bends, i))
            add_vector(
                work.moments, i, length, vector_plus(load_vec(work.new_moments, i), -1.0, load_vec(work.moments, i))
            )
        steps += 1
        energy = history[steps] = lower
        if arrived:
            return steps, True
        trust = min(1.0, max(2 * trust, 0.25))
    return steps, False


@Compiled
def _chain_energy(chain: Chain, q: Array, bends: Array) -> float:
    return _energy(chain, q, bends)


def energy_of(chain: Chain, q: Array) -> float:
    return _chain_energy(chain, q, np.empty((len(q), 3)))


def minimise(chain: Chain, start: Array, stop: Flag) -> Outcome:
    """`start` is (n, 4), unit; it is overwritten."""
    work = _Work(*(np.zeros((len(start), size)) for size in (3, 3, 3, 3, 36, 4, 3)))
    # The energy that rounding the frames alone creates.
    both_ends = (chain.stiffness + np.roll(chain.stiffness, -1))[: len(chain.rates)]
    noise = float((both_ends * chain.rates**2).sum() + chain.attraction.sum()) * _ROUNDING**2
    history = np.empty(MAX_STEPS + 1)
    steps, converged = _descend(chain, start, work, noise, history, stop)
    return Outcome(start, history[: steps + 1].copy(), converged)
