"""Angular velocities to orientations: each interval's turn, in SIMD where its neighbours serve, then their product."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._compiler.cache import Compiled
from .._compiler.inline import inline
from .._compiler.memory import load_quat, load_vec, store
from .._compiler.shapes import Quat
from .._compiler.tight import tight
from .._compiler.trace import select
from .._engine.checks import (
    FLOAT64,
    Array,
    Frame,
    as_operand,
    as_sequence,
    broadcast_batches,
    float_type,
    is_body,
    require_finite,
)
from .._engine.kernel import Kernel
from ..algebra import normalize
from ..scalar import algebra, kinematics
from .clock import Clock
from .scans import as_tracks

_BUNCHED = 0.25  # of an interval: samples closer together than this would magnify their noise across it
_BLOCK = 64  # rows whose product stays in registers
_WORTH_A_KERNEL = 4096  # rows; either way gives the same bits


def _turned(q: Quat, turn: Quat, body: bool) -> Quat:
    left, right = select(body, (q, turn), (turn, q))
    return algebra.multiply(left, right)


_turns = [Kernel(kinematics.magnus_turn, body=flag) for flag in (False, True)]
_turn = inline(kinematics.magnus_turn)
_followed_by = inline(_turned)
_unit = inline(algebra.normalize)


@tight
def _outer_nodes(times: Array, k: int) -> tuple[int, int]:
    """Two more samples for the interval from k, one from each side if possible; k stands for one that is lacking."""
    apart = _BUNCHED * (times[k + 1] - times[k])
    left = k
    right = k + 1
    first = k
    for attempt in range(4):
        side = 1 if attempt % 2 else -1
        edge = left if side < 0 else right
        i = edge + side
        while 0 <= i < len(times) and abs(times[i] - times[edge]) < apart:
            i += side
        if 0 <= i < len(times):
            if first != k:
                return first, i
            first = i
            left = min(left, i)
            right = max(right, i)
    return first, k


@Compiled
def _follow_rates(times: Array, omega: Array, out: Array, body: bool, prepared: bool) -> None:
    """Fill `out` from its first row. If `prepared`, out[k + 1] holds the turn that samples k − 1 to k + 2 give."""
    tracks = omega.shape[1]
    last = len(times) - 1
    for start in range(0, last, _BLOCK):
        stop = min(start + _BLOCK, last)
        for k in range(start, stop):
            if prepared and 0 < k < last - 1:
                shorter = min(times[k] - times[k - 1], times[k + 2] - times[k + 1])
                if shorter >= _BUNCHED * (times[k + 1] - times[k]):
                    continue
            a, b = _outer_nodes(times, k)
            nodes = times[a], times[k], times[k + 1], times[b]
            for track in range(tracks):
                outer = load_vec(omega, a * tracks + track)
                first = load_vec(omega, k * tracks + track)
                second = load_vec(omega, (k + 1) * tracks + track)
                other = load_vec(omega, b * tracks + track)
                store(out, (k + 1) * tracks + track, _turn(nodes, outer, first, second, other, body))
        for track in range(tracks):
            q = load_quat(out, start * tracks + track)
            for k in range(start + 1, stop + 1):
                # The next product need not wait for this one to be normalised.
                q = _followed_by(q, load_quat(out, k * tracks + track), body)
                store(out, k * tracks + track, _unit(q))


def _fill(times: Array, omega: Array, out: Array, body: bool) -> None:
    prepared = len(times) > 3 and out.size >= 4 * _WORTH_A_KERNEL
    if prepared:
        nodes = sliding_window_view(times, 4)[:, None]
        _turns[body](nodes, omega[:-3], omega[1:-2], omega[2:-1], omega[3:], out=out[2:-1])
    _follow_rates(times, omega, out, body, prepared)


def integrate(times: ArrayLike, omega: ArrayLike, q0: ArrayLike | None = None, *, frame: Frame) -> Array:
    """The orientations (K, ..., 4) that the rates `omega` (K, ..., 3), sampled at `times` (K,), lead to.

    It starts from `q0` (..., 4), the identity by default, and is of fourth order on uneven times too.
    A rate that is not finite raises ValueError, since it would spoil every later row.
    """
    rates = as_sequence(omega, "omega", 3)
    body = is_body(frame)
    clock = Clock(times, len(rates), "omega")
    start = np.array(algebra.identity(), np.float32) if q0 is None else as_operand(q0, "q0", (4,))
    tracks = broadcast_batches(["the tracks of omega", "q0"], [rates.shape[1:-1], start.shape[:-1]])
    each_track = rates
    if tracks != rates.shape[1:-1]:
        aligned = np.expand_dims(rates, tuple(range(1, len(tracks) + 3 - rates.ndim)))
        each_track = np.broadcast_to(aligned, (len(rates), *tracks, 3))
    out = np.empty((len(rates), *tracks, 4))
    out[0] = normalize(start.astype(np.float64))
    _fill(clock.elapsed, as_tracks(each_track, FLOAT64), as_tracks(out), body)
    # Whatever is not finite reaches the last row, so only then need it be looked for.
    if len(out) == 1 or not (out.size and np.isfinite(out[-1]).all()):
        require_finite(rates, "omega", "drop that sample and its time")
        require_finite(out[0], "the normalised q0", "give a rotation")
    return out.astype(float_type([rates, start]), copy=False)
