"""The objective of Dam, Koch and Lillholm (6.41) on frames in R⁴, and plain steps down its gradient."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiler.cache import Compiled, helper
from .._compiler.floats import at_least, root
from .._compiler.inline import inline
from .._compiler.memory import clear, load_quat, store
from .._compiler.shapes import Quat
from .._compiler.trace import rarely, target
from .._engine.checks import Array
from .._engine.threads import Flag
from ..scalar.vectors import add, inner, scale, subtract
from .arithmetic import quat_plus


class Settings(NamedTuple):
    step: float
    norm_penalty: float
    key_weight: float
    speed_penalty: float
    normalized: bool
    tolerance: float


class _Terms(NamedTuple):
    value: float
    by_previous: Quat
    by_own: Quat
    by_following: Quat


def _speed_terms(previous: Quat, own: Quat, following: Quat, penalty: float) -> _Terms:
    """(6.40), squared. The report's gradient (6.42) is wrong: this one reaches the neighbours too."""
    to_previous = subtract(previous, own)
    to_following = subtract(following, own)
    back = root(at_least(inner(to_previous, to_previous), target().tiny))
    ahead = root(at_least(inner(to_following, to_following), target().tiny))
    force = 2 * penalty * (back - ahead)
    by_previous = scale(force / back, to_previous)
    by_following = scale(-force / ahead, to_following)
    by_own = scale(-1.0, add(by_previous, by_following))
    return _Terms(0.5 * force * (back - ahead), by_previous, by_own, by_following)


def _frame_terms(previous: Quat, own: Quat, following: Quat, weight: float, norm: float, speed: float) -> _Terms:
    """One inner frame's share of (6.41), and its gradient. The frames need not be unit."""
    second = add(subtract(previous, own), subtract(following, own))
    square = inner(own, own)
    radial = inner(second, own) / square
    curvature = subtract(second, scale(radial, own))
    by_neighbour = scale(2 * weight, curvature)
    excess = square - 1
    value = weight * inner(curvature, curvature) + norm * excess * excess
    by_own = add(scale(-2 - radial, by_neighbour), scale(4 * norm * excess, own))
    terms = _Terms(value, by_neighbour, by_own, by_neighbour)
    return rarely(speed > 0, lambda: add(terms, _speed_terms(previous, own, following, speed)), terms)


_terms = inline(_frame_terms)


@helper
def objective(q: Array, is_key: NDArray[np.bool_], settings: Settings, gradient: Array) -> float:
    """F of (6.41) with l = 1. Its gradient is left in `gradient`."""
    clear(gradient)
    total = 0.0
    for i in range(1, len(q) - 1):
        weight = settings.key_weight if is_key[i] else 1.0
        value, by_previous, by_own, by_following = _terms(
            load_quat(q, i - 1),
            load_quat(q, i),
            load_quat(q, i + 1),
            weight,
            settings.norm_penalty,
            settings.speed_penalty,
        )
        total += value
        for j, part in ((i - 1, by_previous), (i, by_own), (i + 1, by_following)):
            store(gradient, j, quat_plus(load_quat(gradient, j), 1.0, part))
    return total


RAN_OUT, CONVERGED, DIVERGED = range(3)


@Compiled
def descend(
    q: Array, is_key: NDArray[np.bool_], is_fixed: NDArray[np.bool_], settings: Settings, history: Array, stop: Flag
) -> tuple[int, int]:
    """Improve `q` in place, for as many steps as `history` has room for. Returns their number, and how it ended."""
    gradient = np.empty((len(q), 4))
    length = settings.step
    for steps in range(len(history)):
        value = objective(q, is_key, settings, gradient)
        history[steps] = value
        fall = history[steps - 1] - value if steps else np.inf
        ceiling = np.inf if settings.normalized else 2 * history[0] + 1e-20
        if not value < ceiling:
            return steps, DIVERGED
        square = 0.0
        for i in range(len(q)):
            for k in range(4):
                gradient[i, k] *= not is_fixed[i]
                square += gradient[i, k] ** 2
        has_settled = settings.tolerance > 0 and abs(fall) <= settings.tolerance * value + 1e-30
        if square == 0 or has_settled:
            return steps, CONVERGED
        if steps == len(history) - 1 or stop[0]:
            break
        if settings.normalized:
            # A step of fixed length would circle the minimum for ever.
            length *= 0.5 if fall < 0 else 1.02
        factor = -length / np.sqrt(square) if settings.normalized else -length
        for i in range(len(q)):
            store(q, i, quat_plus(load_quat(q, i), factor, load_quat(gradient, i)))
    return steps, RAN_OUT
