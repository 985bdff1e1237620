import numpy as np
import pytest
import quaternion
from hypothesis import given
from hypothesis import strategies as st

import quatarray as qa

from .support import EPS, ONE, R, close, same_bits

quaternions = st.lists(st.floats(-4, 4), min_size=4, max_size=4).map(np.array).filter(lambda q: q @ q > 0.01)


@given(quaternions, quaternions, quaternions)
def test_laws(p, q, r):
    close(qa.multiply(qa.multiply(p, q), r), qa.multiply(p, qa.multiply(q, r)), 1e-12)
    close(qa.multiply(q, qa.inverse(q)), ONE)
    close(qa.multiply(qa.divide(p, q), q), p, 1e-14)
    close(qa.conjugate(qa.multiply(p, q)), qa.multiply(qa.conjugate(q), qa.conjugate(p)), 1e-13)
    close(qa.norm(qa.multiply(p, q)), qa.norm(p) * qa.norm(q), 1e-13)
    close(qa.exp(qa.log(q)), q, 1e-14)
    close(qa.multiply(qa.sqrt(q), qa.sqrt(q)), q, 1e-14)
    close(qa.power(q, 2), qa.multiply(q, q), 2e-13)
    close(qa.left_matrix(p) @ q, qa.multiply(p, q), 1e-13)
    close(qa.right_matrix(q) @ p, qa.multiply(p, q), 1e-13)


@given(quaternions, quaternions)
def test_klassens_triple_product_identity(p, q):
    conjugate = qa.conjugate(p)
    close(qa.multiply(qa.multiply(q, p), q), 2 * qa.dot(conjugate, q) * q - qa.dot(q, q) * conjugate, 1e-12)


def test_agrees_with_numpy_quaternion(rng):
    p, q = rng.normal(size=(2, 200, 4))
    a, b = quaternion.as_quat_array(p), quaternion.as_quat_array(q)
    for ours, theirs in [
        (qa.multiply(p, q), a * b),
        (qa.divide(p, q), a / b),
        (qa.exp(p), np.exp(a)),
        (qa.log(p), np.log(a)),
    ]:
        close(ours, quaternion.as_float_array(theirs), 1e-13)


def test_known_values():
    close(qa.log([-1, 0, 0, 0]), [0, np.pi, 0, 0])
    close(qa.power([0, 1, 0, 0], 0.5), [R, R, 0, 0])
    close(qa.sqrt([-4, 0, 0, 0]), [0, 2, 0, 0])
    same_bits(qa.divide([0.1, 0.2, 0.3, 0.7], [0.1, 0.2, 0.3, 0.7]), ONE)
    same_bits(qa.normalize([0, 49, 0, 0]), np.array([0.0, 1, 0, 0]))


@pytest.mark.parametrize("scale", [1e200, 1e-200])
def test_extreme_scales(scale):
    q = np.array([1.0, 2, 3, 4])
    close(qa.normalize(scale * q), q / np.sqrt(30))
    close(qa.inverse(scale * q) * scale, q * [1, -1, -1, -1] / 30)
    close(qa.divide(scale * q, scale * q), ONE)
    close(qa.log(scale * q), qa.log(q) + np.log(scale) * ONE, 500 * EPS)


@pytest.mark.parametrize(("dtype", "exponent"), [(np.float64, -1060), (np.float64, 1000), (np.float32, -140)])
def test_a_quotient_keeps_its_bits_at_any_scale(dtype, exponent):
    p, q = np.array([[1, 2, 3, 4], [2, -1, 5, 3]], dtype)
    same_bits(qa.divide(np.ldexp(p, exponent), np.ldexp(q, exponent)), qa.divide(p, q))
    assert not qa.divide(0 * p, np.ldexp(q, exponent)).any()
    assert np.isnan(qa.divide(np.ldexp(p, exponent), 0 * q)).all()


def test_zero():
    zero = np.zeros(4)
    assert np.isnan([qa.normalize(zero), qa.inverse(zero), qa.log(zero), qa.power(zero, -1)]).all()
    assert not np.any([qa.sqrt(zero), qa.power(zero, 2)])
    assert qa.norm(zero) == 0


def test_normalize_twice_changes_nothing(rng):
    once = qa.normalize(rng.normal(size=(10_000, 4)))
    same_bits(qa.normalize(once), once)


def test_identity():
    same_bits(qa.identity(), ONE)
    same_bits(qa.identity((2, 3), np.float32), np.tile(ONE, (2, 3, 1)).astype(np.float32))
    with pytest.raises(TypeError, match="dtype must be float32 or float64"):
        qa.identity(2, int)
