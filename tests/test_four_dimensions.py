import numpy as np
from scipy.stats import special_ortho_group

import quatarray as qa

from .support import close, same_rotation


def test_a_reflection_is_a_triple_product(rng):
    n, x = qa.random(30, rng), rng.normal(size=(30, 4))
    close(qa.reflect(5 * n, x), -qa.multiply(qa.multiply(n, qa.conjugate(x)), n), 1e-14)


def test_cayleys_theorem(rng):
    m, x = special_ortho_group.rvs(4, 50, rng), rng.normal(size=(50, 4))
    p, q = qa.from_so4(m)
    close(qa.multiply(qa.multiply(p, x), q), np.einsum("nij,nj->ni", m, x), 1e-14)
    close(qa.to_so4(p, q), m)


def test_the_factors_are_unique_but_for_their_sign(rng):
    p, q = np.concatenate([qa.random((2, 20), rng), [np.eye(4), -np.eye(4)[::-1]]], axis=1)
    same_rotation(np.hstack(qa.from_so4(qa.to_so4(p, q))), np.hstack([p, q]))


def test_a_mirror_has_no_factors():
    assert np.isnan(qa.from_so4(np.diag([1.0, 1, 1, -1]))).all()
