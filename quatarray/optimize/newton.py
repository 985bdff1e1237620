"""Minimise a chain's energy by Newton steps, each shortened until the energy falls."""

from typing import NamedTuple

import numpy as np

from .._compiler.cache import Compiled, helper
from .._compiler.memory import load_quat, load_vec, store
from .._engine.checks import Array
from .._engine.threads import Flag
from .arithmetic import add_vector, minus
from .chain import Chain, measure, rounding_energy
from .direction import Direction, empty_direction, find_direction
from .energy import turned

MAX_STEPS = 5000
_TOLERANCE = 1e-12  # on the predicted fall in energy, relative
_NEAR_ENOUGH = 1e3  # tolerances: a stall within this many is rounding, not failure
_SHORTEST_STEP = 1e-9  # of the full one
_LEAST_TRUST = 0.25  # in the Hessian's second-order part after a good step; half of it is tried before none


class Outcome(NamedTuple):
    frames: Array
    history: Array
    converged: bool


class _State(NamedTuple):
    frames: Array
    bends: Array


@helper
def _search(
    chain: Chain, now: _State, turns: Array, energy: float, shortest: float, trial: _State, stop: Flag
) -> tuple[float, float]:
    """Halve the step until it lowers `energy` or is the `shortest`. Returns its length, and the energy of `trial`."""
    length = 1.0
    while True:
        for i in range(len(now.frames)):
            frame = load_quat(now.frames, i)
            store(trial.frames, i, frame if chain.is_fixed[i] else turned(frame, length, load_vec(turns, i)))
        reached = measure(chain, trial.frames, trial.bends)
        if reached < energy or length <= shortest or stop[0]:
            return length, reached
        length /= 2


@helper
def _accept(trial: _State, length: float, direction: Direction, now: _State, moments: Array) -> None:
    for i in range(len(now.frames)):
        store(now.frames, i, load_quat(trial.frames, i))
        store(now.bends, i, load_vec(trial.bends, i))
        to_predicted = minus(load_vec(direction.moments, i), load_vec(moments, i))
        add_vector(moments, i, length, to_predicted)


@Compiled
def _descend(
    chain: Chain,
    now: _State,
    trial: _State,
    moments: Array,
    direction: Direction,
    noise: float,
    history: Array,
    stop: Flag,
) -> tuple[int, bool]:
    """Improve `now` in place. Returns the number of steps, and whether it ended at a minimum."""
    energy = measure(chain, now.frames, now.bends)
    history[0] = energy
    steps = 0
    trust = 1.0
    while steps < len(history) - 1 and not stop[0]:
        if energy <= noise:
            return steps, True
        fall = find_direction(chain, now.frames, now.bends, moments, trust, direction)
        negligible = _TOLERANCE * energy + noise
        has_arrived = abs(fall) <= negligible

        if fall > 0:
            shortest = 1.0 if has_arrived else _SHORTEST_STEP
            length, reached = _search(chain, now, direction.turns, energy, shortest, trial, stop)
            if reached < energy:
                _accept(trial, length, direction, now, moments)
                steps += 1
                energy = reached
                history[steps] = energy
                if has_arrived:
                    return steps, True
                trust = min(1.0, max(2 * trust, _LEAST_TRUST))
                continue

        if has_arrived or trust == 0:
            return steps, abs(fall) <= _NEAR_ENOUGH * negligible
        trust = trust / 2 if trust >= _LEAST_TRUST else 0.0
    return steps, False


def minimise(chain: Chain, start: Array, stop: Flag) -> Outcome:
    """`start` is (n, 4), unit; it is overwritten."""
    count = len(start)
    now = _State(start, np.empty((count, 3)))
    trial = _State(np.empty((count, 4)), np.empty((count, 3)))
    moments = np.zeros((count, 3))
    history = np.empty(MAX_STEPS + 1)
    noise = rounding_energy(chain)
    direction = empty_direction(count)
    steps, converged = _descend(chain, now, trial, moments, direction, noise, history, stop)
    return Outcome(start, history[: steps + 1].copy(), converged)
