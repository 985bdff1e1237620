"""Fused functions on one thread, beside array calls, a jitted loop, SciPy and jaxlie: `python -m benchmarks.fusion`."""

import importlib.util
from functools import partial
from typing import Any

import numba
import numpy as np
from scipy.spatial.transform import Rotation

import quatarray as qa
from examples.tumbling_swarm import ITERATIONS, step, swarm
from quatarray import scalar

from .suite.bench_fusion import chain, light_chain, operands
from .timing import Work, machine, print_table, race, use_one_core

ROWS = 10**6
DT = 1e-3


def _chain_row(p: Any, q: Any, v: Any, u: float) -> Any:
    return scalar.rotate(scalar.slerp(p, scalar.multiply(q, scalar.from_rotvec(v)), u), v)


def _light_chain_row(p: Any, q: Any, v: Any, u: float) -> Any:
    return scalar.rotate(scalar.normalize(scalar.multiply(scalar.conjugate(p), q)), v)


def _jitted_loop(row: Any) -> Any:
    inlined = numba.njit(inline="always")(row)

    def loop(p: Any, q: Any, v: Any, u: Any) -> Any:
        out = np.empty_like(v)
        for i in range(len(v)):
            out[i, 0], out[i, 1], out[i, 2] = inlined(p[i], q[i], v[i], u[i])
        return out

    return numba.njit(loop)


def _cells(ours: float, others: list[float], rows: int) -> list[str]:
    return [f"{ours / rows * 1e9:.1f}", *(f"{x / rows * 1e9:.0f} (**{x / ours:.1f}×**)" for x in others)]


def chains() -> None:
    arguments = operands(ROWS)
    table = []
    for name, plain, row in (
        ("`rotate(slerp(p, q·from_rotvec(v), u), v)`", chain, _chain_row),
        ("`rotate(normalize(conjugate(p)·q), v)`", light_chain, _light_chain_row),
    ):
        works = [partial(function, *arguments) for function in (qa.fuse(plain), plain, _jitted_loop(row))]
        for work in works[1:]:
            np.testing.assert_allclose(work(), works[0](), atol=1e-14)
        ours, *others = race(works)
        table.append([name, *_cells(ours, others, ROWS)])
    print_table(["ns a row", "Fused", "Array calls", "`njit` loop over `scalar`"], table)


def _midpoint(cross: Any, omega: Any, inertia: Any) -> Any:
    middle = omega
    for _ in range(ITERATIONS):
        middle = omega + DT / 2 * cross(inertia * middle, middle) / inertia
    return middle


def _in_scipy(q: Any, omega: Any, inertia: Any) -> Work:
    attitude = Rotation.from_quat(q, scalar_first=True)

    def work() -> Any:
        middle = _midpoint(np.cross, omega, inertia)
        return (attitude * Rotation.from_rotvec(DT * middle)).as_quat(scalar_first=True), 2 * middle - omega

    return work


def _in_jaxlie(*state: Any) -> Work:
    import jax
    from jaxlie import SO3

    def one_step(q: Any, omega: Any, inertia: Any) -> Any:
        middle = _midpoint(jax.numpy.cross, omega, inertia)
        return (SO3(q) @ SO3.exp(DT * middle)).wxyz, 2 * middle - omega

    jax.config.update("jax_enable_x64", True)
    call = partial(jax.jit(one_step), *map(jax.numpy.asarray, state))
    return lambda: jax.block_until_ready(call())


def _agreeing(peer: Any, ours: Any) -> Work:
    for theirs, own in zip(peer(), ours(), strict=True):
        np.testing.assert_allclose(theirs, own, atol=1e-12)
    return peer


def steps() -> None:
    states = {bodies: swarm(bodies) for bodies in (1000, ROWS)}
    seconds = {}
    for bodies, state in states.items():
        fused = partial(step, *state, DT)
        seconds[bodies] = race([fused, _agreeing(_in_scipy(*state), fused)])
    header = ["ns a body and step", "Fused", "NumPy with SciPy"]
    if importlib.util.find_spec("jaxlie"):  # last, as its background threads slow whatever runs after it
        header.append("jaxlie under `jit`")
        for bodies, state in states.items():
            seconds[bodies] += race([_agreeing(_in_jaxlie(*state), partial(step, *state, DT))])
    print_table(header, [[f"{n:,} bodies", *_cells(ours, others, n)] for n, (ours, *others) in seconds.items()])


if __name__ == "__main__":
    use_one_core()
    print(machine(), end="\n\n")
    chains()
    steps()
