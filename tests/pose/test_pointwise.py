import numba
import numpy as np
import pytest
from scipy.spatial import transform

import quatarray as qa
from quatarray import pose, scalar

from ..support import ONE, close, rz, same_bits, same_rotation, to_scipy

RigidTransform = getattr(transform, "RigidTransform", None)
needs_scipy = pytest.mark.skipif(RigidTransform is None, reason="RigidTransform came with SciPy 1.16")


@pytest.fixture
def poses(rng):
    """Two sets, with tiny turns and nearly half turns, of either sign and any norm."""
    angles = np.resize([0, 1e-200, 1e-9, 1e-4, 1, 2, np.pi - 1e-9], (2, 30))
    q = qa.from_axis_angle(rng.normal(size=(2, 30, 3)), angles) * rng.choice([-1, 1, 3], (2, 30, 1))
    return pose.join(rng.normal(size=(2, 30, 3)), q)


def rigid(poses):
    position, q = pose.split(poses)
    return RigidTransform.from_components(position, to_scipy(q))


def same_pose(actual, expected, tolerance=1e-14):
    close(actual[..., :3], np.broadcast_to(expected, actual.shape)[..., :3], tolerance)
    same_rotation(actual[..., 3:], qa.normalize(expected[..., 3:]), tolerance)


@needs_scipy
def test_agrees_with_scipy(poses, rng):
    a, b = poses
    first, second = map(rigid, poses)
    between = first.inv() * second
    points = rng.normal(size=(30, 3))
    twists = rng.normal(0, 4, (30, 6))
    dual = first.as_dual_quat(scalar_first=True)
    close(pose.apply(a, points), first.apply(points), 1e-14)
    close(pose.log(a), first.as_exp_coords(), 1e-14)
    same_rotation(pose.to_dual(a), dual, 1e-14)
    same_pose(pose.from_dual(-2 * dual), a)
    for ours, theirs in [
        (a, first),
        (pose.compose(a, b), first * second),
        (pose.inverse(a), first.inv()),
        (pose.relative(a, b), between),
        (pose.exp(twists), RigidTransform.from_exp_coords(twists)),
        (
            pose.interpolate(a, b, 0.3, screw=True),
            first * RigidTransform.from_exp_coords(0.3 * between.as_exp_coords()),
        ),
    ]:
        close(pose.to_matrix(ours), theirs.as_matrix(), 1e-13)


def test_group_laws(poses):
    a, b = poses
    same_pose(pose.compose(a, pose.inverse(a)), pose.identity())
    same_pose(pose.compose(a, pose.relative(a, b)), b)
    same_pose(pose.compose(pose.compose(a, b), a), pose.compose(a, pose.compose(b, a)))
    same_pose(pose.exp(pose.log(a)), a)
    same_pose(pose.from_matrix(pose.to_matrix(a)), a)
    same_bits(pose.from_matrix(pose.to_matrix(a)[:, :3]), pose.from_matrix(pose.to_matrix(a)))


def test_an_exact_half_turn():
    flipped = np.array([2.0, 0, 5, 0, 0, 0, 1])
    close(pose.log(flipped), [0, 0, np.pi, 0, -np.pi, 5])
    close(pose.interpolate(pose.identity(), flipped, 0.5, screw=True), [1, -1, 2.5, *rz(90)])


@pytest.mark.parametrize("screw", [False, True])
def test_interpolation_turns_as_slerp(screw, poses):
    a, b = poses
    t = np.array([0, 0.25, 1, 1.5])[:, None]
    path = pose.interpolate(a, b, t, screw)
    close(path[..., 3:], qa.slerp(a[:, 3:], b[:, 3:], t), 1e-14)
    same_pose(path[[0, 2]], poses)
    same_bits(scalar.pose.interpolate(a[4], b[4], 0.25, screw), path[1, 4])


def test_parts():
    poses = pose.identity((2, 3), np.float32)
    position, q = pose.split(poses)
    position += 1
    same_bits(poses, pose.join(np.ones(3, "f4"), q))
    with pytest.raises(ValueError, match=r"pose must have shape \(..., 7\)"):
        pose.split(ONE)


def test_a_zero_quaternion_is_no_pose():
    lost = np.zeros(7)
    for result in (pose.inverse(lost), pose.log(lost), pose.apply(lost, [1, 2, 3]), pose.compose(lost, lost)):
        assert np.isnan(result).all()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (np.transpose, "has the last row .* transpose it"),
        (lambda m: m * [-1, 1, 1, 1], "is a mirror"),
        (lambda m: m * [0, 1, 1, 1], "is singular"),
        (lambda m: np.where(m == 2, np.inf, m), "is not finite"),
    ],
)
def test_a_bad_matrix_is_refused(spoil, message):
    good = pose.to_matrix([1, 2, 3, *rz(30)])
    with pytest.raises(ValueError, match=rf"m\[1\] {message}"):
        pose.from_matrix([good, spoil(good)])


def test_twins_work_in_jitted_code(poses):
    @numba.njit
    def chain(rows):
        total = scalar.pose.identity()
        for row in rows:
            total = scalar.pose.compose(total, row)
        return scalar.pose.split(total)

    same_bits(pose.join(*chain(poses[0])), pose.to_world(poses[0], np.arange(30) - 1)[-1])
    with pytest.raises(TypeError, match=r"scalar.pose.inverse: pose must be a tuple"):
        scalar.pose.inverse((1.0, 2.0))
