import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import quatarray as qa

from ..support import ONE, close, from_scipy, rz, same_bits, same_rotation, to_scipy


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


def test_boolean_weights_choose_rows(rng):
    q = qa.random((40, 3), rng)
    chosen = rng.random(40) < 0.5
    q[~chosen] = np.nan
    close(qa.mean(q, chosen), qa.mean(q[chosen]))
    same_bits(qa.mean(q, ~np.isnan(q[..., 0])), qa.mean(q, chosen))
    u, v = rng.normal(size=(2, 40, 3))
    close(qa.align(u, v, chosen.tolist()), qa.align(u[chosen], v[chosen]), 1e-14)


def test_float32_rotations_are_summed_in_float64(rng):
    q = qa.from_rotvec(rng.normal(0.5, 0.1, (100_000, 3))).astype(np.float32)
    same_bits(qa.mean(q), qa.mean(q.astype(float)).astype(np.float32))
