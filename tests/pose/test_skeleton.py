import numpy as np
import pytest

import quatarray as qa
from quatarray import pose

from ..support import close, same_bits

PARENTS = np.array([3, 0, -1, -1, 1, 3, 2, 4])
BOTH = pytest.mark.parametrize("convert", [pose.to_world, pose.to_local])


def skeletons(shape, rng):
    return pose.join(rng.normal(size=(*shape, 8, 3)), 2 * qa.random((*shape, 8), rng))


@pytest.mark.parametrize("shape", [(), (0,), (3,), (5, 7)])
def test_world_matrices_are_products_up_the_tree(shape, rng):
    local = skeletons(shape, rng)
    matrices = pose.to_matrix(local)

    def product(joint):
        return np.eye(4) if joint < 0 else product(PARENTS[joint]) @ matrices[..., joint, :, :]

    world = pose.to_world(local, PARENTS)
    close(pose.to_matrix(world), np.stack([product(joint) for joint in range(8)], axis=-3), 1e-14)
    close(pose.to_matrix(pose.to_local(world, PARENTS)), matrices, 1e-14)


@BOTH
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_frame_has_the_same_bits_in_any_batch(convert, dtype, rng):
    poses = skeletons((17_001,), rng).astype(dtype)
    whole = convert(poses, PARENTS)
    assert whole.dtype == dtype
    for index in (0, 17_000, slice(5, 40), slice(None, None, -700)):
        same_bits(convert(poses[index], PARENTS), whole[index])


@BOTH
def test_out(convert, rng):
    poses = skeletons((40,), rng)
    expected = convert(poses, PARENTS)
    for out in (np.empty_like(poses), np.empty_like(poses, order="F")):
        assert convert(poses, PARENTS, out=out) is out
        same_bits(out, expected)
    memory = np.concatenate([poses, poses[:3]])
    same_bits(convert(memory[:40], PARENTS, out=memory[3:]), expected)
    same_bits(convert(poses, PARENTS, out=poses), expected)
    with pytest.raises(ValueError, match="out must have shape"):
        convert(poses, PARENTS, out=poses[1:])


@BOTH
def test_dask(convert, rng):
    poses = skeletons((5,), rng)
    lazy = convert(pytest.importorskip("dask.array").from_array(poses, 2), PARENTS)
    same_bits(lazy.compute(scheduler="synchronous"), convert(poses, PARENTS))


def test_nan_spoils_only_the_joints_below(rng):
    local = skeletons((20,), rng)
    local[7, 1] = np.nan
    assert np.argwhere(np.isnan(pose.to_world(local, PARENTS)).any(axis=-1)).tolist() == [[7, 1], [7, 4], [7, 7]]


@BOTH
@pytest.mark.parametrize(
    ("parents", "error", "message"),
    [
        ([-1, 0, 2], ValueError, "cycle: joint 2 "),
        ([1, 2, 1], ValueError, "cycle: joint [12] "),
        ([-1, 3, 0], ValueError, "joint 1 must be a joint from 0 to 2"),
        ([-1, 0, -2], ValueError, r"parents\[2\] is -2"),
        ([-1, 0], ValueError, r"must have shape \(..., 2, 7\)"),
        ([[-1, 0, 1]], ValueError, r"parents must have shape \(J,\)"),
        ([-1, 0.5, 1], TypeError, "parents must hold integers"),
    ],
)
def test_bad_parents(convert, parents, error, message):
    with pytest.raises(error, match=message):
        convert(pose.identity(3), parents)
