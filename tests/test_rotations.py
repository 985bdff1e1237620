import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import quatarray as qa

from .support import ONE, about, close, from_scipy, rz, same_bits, same_rotation, to_scipy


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


def test_unflip_steps_over_bad_rows(rng):
    q = rz(np.arange(0, 800, 40))
    flipped = q * np.append(1, rng.choice([-1, 1], len(q) - 1))[:, None]
    q[5] = flipped[5] = np.nan
    q[9] = flipped[9] = 0
    same_bits(qa.unflip(flipped), q)


@pytest.mark.parametrize("spread", [1e-8, 0.3, 3])
def test_mean_agrees_with_scipy(spread, rng):
    q = qa.multiply(qa.random(5, rng), qa.from_rotvec(rng.normal(0, spread, (40, 5, 3))))
    weights = rng.random((40, 5))
    expected = [from_scipy(to_scipy(q[:, i]).mean(weights[:, i])) for i in range(5)]
    same_rotation(qa.mean(q * rng.choice([-2, 1], (40, 5, 1)), weights), expected, 1e-13)
    same_bits(qa.mean(q.swapaxes(0, 1), weights.T, axis=1), qa.mean(q, weights))
    same_rotation(qa.mean(q, weights[:, 0])[0], expected[0], 1e-13)


def test_mean_keeps_its_digits():
    close(qa.mean(np.tile(rz([10, 50]), (500_000, 1))), rz(30))
    close(qa.mean([[1, 1e-300, 0, 0], [1, 3e-300, 0, 0]]) * [1, 1e300, 1, 1], [1, 2, 0, 0])


def test_mean_of_bad_input():
    assert np.isnan(qa.mean([ONE, [np.nan] * 4])).all()
    close(qa.mean([ONE, [np.nan] * 4], [1, 0]), ONE)
    with pytest.raises(ValueError, match=r"weights\[1\] is -1"):
        qa.mean([ONE, ONE], [1, -1])
    with pytest.raises(ValueError, match="nothing to fit"):
        qa.mean([ONE, ONE], [0, 0])
    with pytest.raises(ValueError, match="weights must have shape"):
        qa.mean([ONE, ONE], [1, 1, 1])


@pytest.mark.parametrize("u", [(0, 0, 1), (1, 0, 0), (0.3, -2, 0.7)])
def test_between_opposite_directions(u):
    q = qa.between(u, -2 * np.array(u))
    close(qa.rotate(q, u), -np.array(u))
    close(qa.angle(q), np.pi)


@pytest.mark.parametrize("count", [2, 3, 50])
def test_align_agrees_with_scipy(count, rng):
    u, weights = rng.normal(size=(6, count, 3)), rng.random((6, count))
    turns = np.concatenate([qa.random(4, rng), [ONE, rz(180)]])
    v = qa.rotate(turns[:, None], u) + rng.normal(0, 0.1, u.shape)
    expected = [from_scipy(Rotation.align_vectors(*sets)[0]) for sets in zip(v, u, weights, strict=True)]
    same_rotation(qa.align(u, v, weights), expected, 1e-13)
    same_rotation(qa.align(u[0], qa.rotate(turns[:, None], u[0])), turns, 1e-14)
    same_rotation(qa.align(1e200 * u, 1e200 * v, weights), expected, 1e-13)


def test_align_of_parallel_vectors_is_the_shortest_turn(rng):
    u, v = rng.normal(size=(2, 200, 1, 3))
    same_rotation(qa.align(u, v), qa.between(u, v)[:, 0], 1e-13)
    same_rotation(qa.align(u * [[1], [-2]], v * [[1], [-2]]), qa.between(u, v)[:, 0], 1e-13)
    close(qa.rotate(qa.align([0, 0, 1], [0, 0, -1]), [0, 0, 1]), [0, 0, -1])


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
