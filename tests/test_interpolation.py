import numpy as np
import pytest

import quatarray as qa

from .support import ONE, R, close, rz, same_bits, slope


def test_known_values():
    close(qa.slerp(ONE, ONE, 0.3), ONE)
    close(qa.slerp(ONE, -ONE, 0.5), ONE)
    close(qa.slerp(ONE, -ONE, 0.5, shortest=False), [0, 1, 0, 0])
    close(qa.slerp(ONE, [0, 0, 0, 1], 0.5), [R, 0, 0, R])
    close(qa.slerp(ONE, rz(270), 0.5), rz(-45))
    close(qa.slerp(ONE, rz(270), 0.5, shortest=False), rz(135))
    close(qa.slerp(ONE, rz(np.degrees(1e-3)), 0.1) / [1, 1, 1, 5e-5], rz(np.degrees(1e-4)) / [1, 1, 1, 5e-5])
    close(qa.slerp(ONE, rz(90), 1.1), rz(99))
    close(qa.squad_controls(rz([0, 30, 90])), rz([0, 22.5, 90]))
    close(qa.lerp(2 * ONE, [0, -2, 0, 0], 0.25), [1.5, -0.5, 0, 0])
    close(qa.nlerp(2 * ONE, rz(270), 0.5), rz(-45))


def test_a_tie_keeps_the_signs_wherever_it_starts(rng):
    p = qa.random(200, rng)
    for axis in np.eye(4)[1:]:
        q = qa.multiply(p, axis)
        close(qa.slerp(p, q, 1.0), q)
        close(qa.nlerp(p, q, 0.5), R * (p + q))


def test_the_four_forms_of_slerp(rng):
    (p, q), t = qa.random((2, 50), rng), rng.uniform(-0.5, 1.5, 50)
    times, power, conjugate = qa.multiply, qa.power, qa.conjugate
    for form in (
        times(p, power(times(conjugate(p), q), t)),
        times(power(times(p, conjugate(q)), 1 - t), q),
        times(power(times(q, conjugate(p)), t), p),
        times(q, power(times(conjugate(q), p), 1 - t)),
    ):
        close(qa.slerp(p, q, t, shortest=False), form, 1e-14)


def leaving(p, q):
    return qa.multiply(qa.log(qa.divide(q, p)), p)


@pytest.mark.parametrize("count", [2, 3, 4, 7])
def test_end_derivatives_of_bezier(count, rng):
    c = qa.unflip(qa.random(count, rng))
    close(qa.bezier(c, [0, 1]), c[[0, -1]])
    close(slope(lambda t: qa.bezier(c, t), 0), (count - 1) * leaving(c[0], c[1]), 1e-10)
    close(slope(lambda t: qa.bezier(c, t), 1), -(count - 1) * leaving(c[-1], c[-2]), 1e-10)


@pytest.mark.parametrize("count", [1, 4, 7])
def test_bezier_is_de_casteljau(count, rng):
    points = controls = qa.random((count, 3), rng)
    t = rng.random((50, 1))
    while len(points) > 1:
        points = [qa.slerp(points[i], points[i + 1], t, shortest=False) for i in range(len(points) - 1)]
    same_bits(qa.bezier(controls, t), np.broadcast_to(points[0], (50, 3, 4)))


def test_end_derivatives_of_squad(rng):
    p, a, b, q = qa.unflip(qa.random(4, rng))
    close(slope(lambda t: qa.squad(p, a, b, q, t), 0), 2 * leaving(p, a) + leaving(p, q), 1e-10)
    close(slope(lambda t: qa.squad(p, a, b, q, t), 1), -2 * leaving(q, b) - leaving(q, p), 1e-10)


def test_squad_controls_ignore_the_neighbours_signs():
    close(qa.squad_controls(rz([0, 30, 90]) * [[-1], [1], [-2]])[1], rz(22.5))
    assert qa.squad_controls([ONE]).shape == (1, 4)
