"""asv: fused functions, and a curve inside a jitted loop, on one thread."""

from typing import Any

import numba
import numpy as np

import quatarray as qa
from quatarray import scalar

from .motions import recording


def chain(p: qa.Quat, q: qa.Quat, v: qa.Vec, u: float) -> qa.Vec:
    return qa.rotate(qa.slerp(p, qa.multiply(q, qa.from_rotvec(v)), u), v)


def light_chain(p: qa.Quat, q: qa.Quat, v: qa.Vec, u: float) -> qa.Vec:
    return qa.rotate(qa.normalize(qa.multiply(qa.conjugate(p), q)), v)


def operands(size: int) -> tuple[Any, ...]:
    rng = np.random.default_rng(0)
    return qa.random(size, rng), qa.random(size, rng), rng.normal(0, 0.5, (size, 3)), rng.random(size)


class Fused:
    params = (["chain", "light_chain"], [10**2, 10**6])
    param_names = ("function", "size")

    def setup(self, name: str, size: int) -> None:
        qa.set_num_threads(1)
        self.fused = qa.fuse({"chain": chain, "light_chain": light_chain}[name])
        self.operands = operands(size)
        self.time_call()

    def time_call(self, *_: Any) -> None:
        self.fused(*self.operands)


def follow(curve: Any, times: Any) -> float:
    total = 0.0
    for t in times:
        total += scalar.curve_at(curve, t)[0]
    return total


class CurveInNumba:
    def setup(self) -> None:
        times, keys = recording(1000)
        self.curve = qa.Spline(times, keys).for_numba()
        self.times = np.linspace(times[0], times[-1], 10**5)
        self.follow = numba.njit(follow)
        self.time_curve_at()

    def time_curve_at(self) -> None:
        self.follow(self.curve, self.times)
