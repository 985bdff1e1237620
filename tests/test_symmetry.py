import numba
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import quatarray as qa
from quatarray import scalar

from .support import ONE, close, from_scipy, rz, same_bits, same_rotation, to_scipy


@pytest.mark.parametrize("axis", "xYz")
@pytest.mark.parametrize("name", ["T", "O", "I", "C1", "C4", "C13", "D1", "D2", "D3", "D6"])
def test_groups_are_scipys(name, axis):
    group = qa.symmetry_group(name, axis)
    theirs = from_scipy(Rotation.create_group(name, axis))
    assert group.shape == theirs.shape
    same_bits(group[0], ONE)
    close(qa.norm(group), 1)
    close(qa.distance(group[:, None], theirs).min(axis=0), 0, 1e-14)


@pytest.mark.parametrize(("left", "right"), [("O", None), (None, "I"), ("C3", "D4"), ("O", "O"), ("D6", "T")])
def test_reduction_agrees_with_scipy(left, right, rng):
    q = qa.random(300, rng)
    reduced = qa.reduce_symmetry(-2 * q, left, right)
    theirs = to_scipy(q).reduce(*(name and Rotation.create_group(name) for name in (left, right)))
    close(qa.angle(reduced), theirs.magnitude(), 1e-14)
    groups = [qa.symmetry_group(name or "C1") for name in (left, right)]
    equals = qa.multiply(qa.multiply(groups[0][:, None, None], q), groups[1][:, None])
    close(qa.distance(equals, reduced).min(axis=(0, 1)), 0, 1e-14)
    assert (reduced[:, 0] > 0).all()


def test_any_sets_will_do(rng):
    q, left, right = qa.random((3, 7), rng)
    expected = from_scipy(to_scipy(q).reduce(to_scipy(left), to_scipy(right)))
    same_rotation(qa.reduce_symmetry(q, 3 * left, right), expected)
    same_rotation(qa.reduce_symmetry(q), q)
    close(qa.reduce_symmetry(rz(100), rz(-90)), rz(10))


def test_shapes_types_bad_rows_and_dask(rng):
    q = qa.random((5, 2), rng, np.float32)
    q[1, 0] = 0
    reduced = qa.reduce_symmetry(q, right="O")
    assert (reduced.shape, reduced.dtype) == (q.shape, np.float32)
    assert np.argwhere(np.isnan(reduced).any(axis=-1)).tolist() == [[1, 0]]
    assert qa.reduce_symmetry(q[:0], "T").shape == (0, 2, 4)
    lazy = qa.reduce_symmetry(pytest.importorskip("dask.array").from_array(q, 2), right="O")
    same_bits(lazy.compute(scheduler="synchronous"), reduced)


def test_the_scalar_twin(rng):
    @numba.njit
    def use(q, group):
        return scalar.reduce_symmetry(q, group), scalar.reduce_symmetry(q, None, group)

    q = qa.random(rng=rng)
    cube = qa.symmetry_group("O")
    same_bits(np.array(use(q, cube)), np.array([qa.reduce_symmetry(q, cube), qa.reduce_symmetry(q, None, cube)]))
    assert np.isnan(use(0 * q, cube)).all()


@pytest.mark.parametrize("name", ["", "C", "C0", "D-1", "o", "T2", 4])
def test_unknown_groups(name):
    with pytest.raises(ValueError, match="name must be 'T', 'O', 'I'"):
        qa.symmetry_group(name)


@pytest.mark.parametrize(
    ("group", "message"), [(np.ones((0, 4)), "right must have shape"), ([ONE, 0 * ONE], r"right\[1\] is")]
)
def test_bad_sets(group, message):
    with pytest.raises(ValueError, match=message):
        qa.reduce_symmetry(ONE, right=group)


def test_it_fills_out_and_can_be_fused(rng):
    @qa.fuse
    def fused(q: qa.Quat) -> qa.Quat:
        return qa.reduce_symmetry(q, "C3", "D2")

    q = qa.random(100, rng)
    expected = qa.reduce_symmetry(q, "C3", "D2")
    same_bits(fused(q), expected)
    assert qa.reduce_symmetry(q, "C3", "D2", out=q) is q
    same_bits(q, expected)
