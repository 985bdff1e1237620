"""A swarm of free rigid bodies, stepped by one fused function. Each one's angular momentum must not change."""

import numpy as np

import quatarray as qa

ITERATIONS = 4  # of the implicit midpoint rule


@qa.fuse
def step(q: qa.Quat, omega: qa.Vec, inertia: qa.Vec, dt: float) -> tuple[qa.Quat, qa.Vec]:
    """One body's attitude and body rate a step on, by Euler's equations."""
    middle = omega
    for _ in range(ITERATIONS):
        middle = omega + dt / 2 * np.cross(inertia * middle, middle) / inertia
    return qa.advance(q, middle, dt, frame="body"), 2 * middle - omega


def swarm(bodies: int) -> tuple[qa.Quat, qa.Vec, qa.Vec]:
    """Attitudes, body rates and principal moments of inertia."""
    rng = np.random.default_rng(0)
    return qa.random(bodies, rng), rng.normal(size=(bodies, 3)), rng.uniform(1, 2, (bodies, 3))


def main() -> None:
    q, omega, inertia = swarm(1000)
    start = q.copy()
    before = qa.rotate(q, inertia * omega)
    for _ in range(10_000):
        step(q, omega, inertia, 1e-3, out=(q, omega))
    drift = np.linalg.norm(qa.rotate(q, inertia * omega) - before, axis=1) / np.linalg.norm(before, axis=1)
    print(f"1000 bodies, 10 s: they end {np.degrees(qa.distance(start, q).mean()):.0f} degrees from their start")
    print(f"largest relative change of angular momentum: {drift.max():.1e}")


if __name__ == "__main__":
    main()
