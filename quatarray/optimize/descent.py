"""Spring as Dam, Koch and Lillholm describe it (6.3.7): plain gradient descent in four dimensions."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._compiler.cache import Compiled, helper
from .._compiler.floats import at_least, root
from .._compiler.inline import inline
from .._compiler.memory import clear, load_quat, store
from .._compiler.shapes import Quat
from .._compiler.trace import rarely, target
from .._engine.checks import Array, as_count, as_flag, as_number, choose
from .._engine.threads import Flag, interruptible
from .._series.keys import Keys
from ..algebra import normalize
from ..interpolation import squad, squad_controls
from ..scalar.vectors import add, inner, scale, subtract
from .frames import SpringResult, collect, locate, place_keys, slerp_through, spread, warn_unless_converged
from .newton import Outcome

_REFINEMENT = 5  # frames per frame of the stage before, as in the report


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
    chords = subtract(previous, own), subtract(following, own)
    back, ahead = (root(at_least(inner(c, c), target().tiny)) for c in chords)
    force = 2 * penalty * (back - ahead)
    by_previous = scale(force / back, chords[0])
    by_following = scale(-force / ahead, chords[1])
    return _Terms(0.5 * force * (back - ahead), by_previous, scale(-1.0, add(by_previous, by_following)), by_following)


def _frame_terms(previous: Quat, own: Quat, following: Quat, weight: float, norm: float, speed: float) -> _Terms:
    """One inner frame's share of (6.41), and its gradient. The frames need not be unit."""
    second = add(subtract(previous, own), subtract(following, own))
    square = inner(own, own)
    radial = inner(second, own) / square
    curvature = subtract(second, scale(radial, own))
    by_neighbour = scale(2 * weight, curvature)
    terms = _Terms(
        weight * inner(curvature, curvature) + norm * (square - 1) * (square - 1),
        by_neighbour,
        add(scale(-2 - radial, by_neighbour), scale(4 * norm * (square - 1), own)),
        by_neighbour,
    )
    return rarely(speed > 0, lambda: add(terms, _speed_terms(previous, own, following, speed)), terms)


def _plus(a: Quat, factor: float, b: Quat) -> Quat:
    return add(a, scale(factor, b))


_terms = inline(_frame_terms)
_quat_plus = inline(_plus)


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
            store(gradient, j, _quat_plus(load_quat(gradient, j), 1.0, part))
    return total


_RAN_OUT, _CONVERGED, _DIVERGED = range(3)


@Compiled
def _descend(
    q: Array, is_key: NDArray[np.bool_], is_fixed: NDArray[np.bool_], settings: Settings, history: Array, stop: Flag
) -> tuple[int, int]:
    gradient = np.empty((len(q), 4))
    length = settings.step
    for steps in range(len(history)):
        value = history[steps] = objective(q, is_key, settings, gradient)
        fall = history[steps - 1] - value if steps else np.inf
        if not value < (np.inf if settings.normalized else 2 * history[0] + 1e-20):
            return steps, _DIVERGED
        square = 0.0
        for i in range(len(q)):
            for k in range(4):
                gradient[i, k] *= not is_fixed[i]
                square += gradient[i, k] ** 2
        if square == 0 or (settings.tolerance > 0 and abs(fall) <= settings.tolerance * value + 1e-30):
            return steps, _CONVERGED
        if steps == len(history) - 1 or stop[0]:
            break
        if settings.normalized:
            # A step of fixed length would circle the minimum for ever.
            length *= 0.5 if fall < 0 else 1.02
        factor = -length / np.sqrt(square) if settings.normalized else -length
        for i in range(len(q)):
            store(q, i, _quat_plus(load_quat(q, i), factor, load_quat(gradient, i)))
    return steps, _RAN_OUT


def _squad_through(positions: NDArray[Any], q: Array, at: NDArray[Any]) -> Array:
    i, u = locate(positions, at)
    controls = squad_controls(q)
    return squad(q[i], controls[i], controls[i + 1], q[i + 1], u)


def _schedule(
    keys: int, frames: int, stages: Sequence[int] | None, iterations: int | Sequence[int] | None
) -> list[tuple[int, int]]:
    """The frames and the steps of each stage."""
    if stages is None:
        sizes = [frames]
        while sizes[0] // _REFINEMENT >= 3 * keys:
            sizes.insert(0, sizes[0] // _REFINEMENT)
    else:
        sizes = [as_count(size, "each of stages", keys) for size in np.atleast_1d(stages)]
        if sizes[-1:] != [frames] or sizes != sorted(set(sizes)):
            raise ValueError(f"stages must increase and end with frames = {frames}, not {sizes}")
    if iterations is None:
        counts = [*[200] * (len(sizes) - 2), 150, 100] if len(sizes) > 1 else [500]
        return list(zip(sizes, counts, strict=True))
    counts = [as_count(count, "iterations") for count in np.atleast_1d(iterations)]
    if len(counts) not in (1, len(sizes)):
        raise ValueError(f"iterations must be one number, or one for each of the stages {sizes}, not {counts}")
    return list(zip(sizes, counts * len(sizes), strict=False))


def spring_descent(
    keys: ArrayLike,
    frames: int,
    *,
    key_frames: ArrayLike | None = None,
    start: Literal["slerp", "squad"] = "slerp",
    stages: Sequence[int] | None = None,
    iterations: int | Sequence[int] | None = None,
    tolerance: float | None = None,
    step: float | None = None,
    norm_penalty: float = 1.0,
    key_weight: float = 1.0,
    speed_penalty: float = 0.0,
    normalize_gradient: bool = False,
    freeze: bool = False,
) -> SpringResult:
    """The report's own Spring. It stops well short of the minimum that `spring` reaches.

    `keys` (K, ..., 4), `frames` and `key_frames` are as in `spring`.

    - `stages`: the number of frames in each stage, ending with `frames`. By default they grow five-fold.
    - `iterations`: steps for every stage, or for each. By default 200, ..., 200, 150, 100; 500 for one stage.
    - `tolerance`: end a stage once a step changes the objective by less than this fraction; warn if none does.
    - `step`: the factor on the gradient, by default a stable one. A diverging step raises ValueError.
    - `norm_penalty`, `speed_penalty`: c_g and c_w of (6.41). `key_weight`: the weight on curvature at keys.
    - `normalize_gradient`: move by the length `step`, which is halved whenever the objective rises.
    - `freeze`: fix all the frames of a stage in the next, as the report does, and not only the keys.
    """
    checked = Keys(keys)
    frames = as_count(frames, "frames", len(checked.q))
    places = place_keys(checked, frames, key_frames)
    first_curve = choose({"slerp": slerp_through, "squad": _squad_through}, start, "start")
    schedule = _schedule(len(places), frames, stages, iterations)
    norm = as_number(norm_penalty, "norm_penalty")
    speed = as_number(speed_penalty, "speed_penalty")
    weight = as_number(key_weight, "key_weight")
    normalized = as_flag(normalize_gradient, "normalize_gradient")
    # Descent is stable below 2 over the Hessian's largest eigenvalue, which this bounds.
    stable = 1.6 / (32 * (max(weight, 1.0) + speed) + 8 * norm)
    length = (1e-3 if normalized else stable) if step is None else as_number(step, "step", positive=True)
    limit = 0.0 if tolerance is None else as_number(tolerance, "tolerance", positive=True)
    settings = Settings(length, norm, weight, speed, normalized, limit)
    frozen = as_flag(freeze, "freeze")

    def run(track: int, stop: Flag) -> Outcome:
        q = checked.q[:, track]
        before = np.arange(len(places))  # where the keys sit among the rows of q
        curve = first_curve
        histories: list[Array] = []
        for size, count in schedule:
            now = spread(places * ((size - 1) / (frames - 1)), size)
            positions = np.interp(np.arange(len(q)), before, now)
            if frozen:
                positions = spread(positions, size).astype(float)
            fixed, known = (positions.astype(np.int64), q) if frozen else (now, checked.q[:, track])
            q = curve(positions, q, np.arange(size))
            q[fixed] = known
            history = np.empty(count + 1)
            is_key, is_fixed = (np.isin(np.arange(size), chosen) for chosen in (now, fixed))
            # Frames far apart are stiffer than the bound on the default step allows for.
            for halvings in range(10 if step is None else 1):
                moved = q.copy()
                gentler = settings._replace(step=length / 2**halvings)
                steps, status = _descend(moved, is_key, is_fixed, gentler, history, stop)
                if status != _DIVERGED:
                    break
            else:
                raise ValueError(
                    f"the descent diverged on track {track} at step {steps} of the stage with {size} frames:"
                    f" make step smaller than {gentler.step:.3g}"
                )
            histories.append(history[bool(histories) : steps + 1])
            q = normalize(moved)
            before = now
            curve = slerp_through
        return Outcome(q, np.concatenate(histories), status == _CONVERGED)

    tracks = checked.q.shape[1]
    outcomes = interruptible(run, tracks, brief=tracks * sum(size * count for size, count in schedule) < 10**6)
    if tolerance is not None:
        warn_unless_converged([o.converged for o in outcomes], "spring_descent", "allow more iterations, or use spring")
    return collect(checked, frames, places, outcomes)
