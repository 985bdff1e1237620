"""A swarm of free rigid bodies, stepped in one jitted loop. Each one's angular momentum must not change."""

import numba
import numpy as np
from numpy.typing import NDArray

import quatarray as qa
from quatarray import scalar

Array = NDArray[np.float64]
Vector = tuple[float, float, float]


@numba.njit  # type: ignore[untyped-decorator]
def midpoint_rate(omega: Array, inertia: Array, dt: float) -> Vector:
    """The body rate half a step on: Euler's equations by the implicit midpoint rule."""
    (x, y, z), (a, b, c) = omega, inertia
    for _ in range(4):
        x, y, z = (
            omega[0] + dt / 2 * (b - c) / a * y * z,
            omega[1] + dt / 2 * (c - a) / b * z * x,
            omega[2] + dt / 2 * (a - b) / c * x * y,
        )
    return x, y, z


@numba.njit(parallel=True)  # type: ignore[untyped-decorator]
def tumble(q: Array, omega: Array, inertia: Array, dt: float, steps: int) -> None:
    for body in numba.prange(len(q)):
        attitude = scalar.normalize(q[body])
        for _ in range(steps):
            middle = midpoint_rate(omega[body], inertia[body], dt)
            attitude = scalar.advance_body(attitude, middle, dt)
            for axis in range(3):
                omega[body, axis] = 2 * middle[axis] - omega[body, axis]
        for k in range(4):
            q[body, k] = attitude[k]


def main() -> None:
    rng = np.random.default_rng(0)
    q, omega, inertia = qa.random(1000, rng), rng.normal(size=(1000, 3)), rng.uniform(1, 2, (1000, 3))
    start, before = q.copy(), qa.rotate(q, inertia * omega)
    tumble(q, omega, inertia, 1e-3, 10_000)
    drift = np.linalg.norm(qa.rotate(q, inertia * omega) - before, axis=1) / np.linalg.norm(before, axis=1)
    print(f"1000 bodies, 10 s: they end {np.degrees(qa.distance(start, q).mean()):.0f} degrees from their start")
    print(f"largest relative change of angular momentum: {drift.max():.1e}")


if __name__ == "__main__":
    main()
