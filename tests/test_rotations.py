import numpy as np
import pytest

import quatarray as qa

from .support import ONE, about, close, rz, same_bits, to_scipy


def test_rodrigues_formula(rng):
    axis, x, angle = qa.to_axis_angle(qa.random(50, rng))[0], rng.normal(size=(50, 3)), rng.uniform(-7, 7, (50, 1))
    along = np.sum(axis * x, axis=1, keepdims=True) * axis
    expected = np.cos(angle) * x + np.sin(angle) * np.cross(axis, x) + (1 - np.cos(angle)) * along
    close(qa.rotate(-3 * qa.from_axis_angle(axis, angle[:, 0]), x), expected, 1e-14)


def test_the_right_factor_acts_first():
    close(qa.rotate(qa.multiply(rz(90), about("x", 90)), [0, 0, 1]), [1, 0, 0])


def test_angle_and_distance_agree_with_scipy(rng):
    p, q = qa.random((2, 100), rng)
    close(qa.angle(q), to_scipy(q).magnitude())
    close(qa.distance(p, q), (to_scipy(p).inv() * to_scipy(q)).magnitude())
    assert not qa.distance(q, -2 * q).any()


@pytest.mark.parametrize("function", [qa.angle, qa.to_matrix, qa.to_rotvec, qa.to_mrp, qa.log_map, qa.dlog])
def test_zero_and_infinity_are_no_rotations(function):
    assert np.isnan(function([[0, 0, 0, 0], [np.inf, 0, 0, 0]])).all()


def test_canonical():
    close(
        qa.canonical([[-1, 2, 0, 0], [0, -1, 2, 0], [0, 0, 0, -1], [0, 0, 1, -1]]),
        [[1, -2, 0, 0], [0, 1, -2, 0], [0, 0, 0, 1], [0, 0, 1, -1]],
    )


@pytest.mark.parametrize("u", [(0, 0, 1), (1, 0, 0), (0.3, -2, 0.7)])
def test_between_opposite_directions(u):
    q = qa.between(u, -2 * np.array(u))
    close(qa.rotate(q, u), -np.array(u))
    close(qa.angle(q), np.pi)


def test_swing_twist(rng):
    q, axis = qa.random(50, rng), rng.normal(size=(50, 3))
    swing, twist = qa.swing_twist(2 * q, axis)
    close(qa.multiply(swing, twist), q)
    close(np.sum(swing[:, 1:] * axis, axis=1), 0)
    close(np.cross(twist[:, 1:], axis), 0)
    close(qa.swing_twist([0, 1, 0, 0], [0, 0, 1]), [[0, 1, 0, 0], ONE])


def test_random_is_uniform_and_seeded():
    q = qa.random(100_000, 1)
    same_bits(q, qa.random(100_000, np.random.default_rng(1)))
    angles = np.sort(qa.angle(q))
    close((angles - np.sin(angles)) / np.pi, np.linspace(0, 1, len(q)), 0.006)
    close(qa.to_matrix(q).mean(axis=0), 0, 0.006)
