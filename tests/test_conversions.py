import warnings

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import quatarray as qa
from quatarray.scalar.euler import SEQUENCES

from .support import EPS, ONE, R, about, close, from_scipy, rz, same_bits, same_rotation, to_scipy


@pytest.fixture
def q(rng):
    awkward = [ONE, -ONE, [0, R, -R, 0], [0, -R, 0, R], [1e-17, 0, 1, 0], [-1e-17, 0, 1, 0], [1, 1e-12, 0, 0]]
    return np.concatenate([awkward, qa.random(200, rng)])


def test_conversions_agree_with_scipy(q, rng):
    rotation, v = to_scipy(q), rng.normal(0, 2, (200, 3))
    close(qa.to_matrix(q), rotation.as_matrix())
    close(qa.to_rotvec(q), rotation.as_rotvec())
    close(qa.to_mrp(q)[4:], rotation.as_mrp()[4:])
    close(qa.to_xyzw(q), rotation.as_quat())
    same_bits(qa.from_xyzw(qa.to_xyzw(q)), q)
    same_rotation(qa.from_matrix(rotation.as_matrix()), q)
    same_rotation(qa.from_rotvec(v), from_scipy(Rotation.from_rotvec(v)))
    same_rotation(qa.from_mrp(v), from_scipy(Rotation.from_mrp(v)))
    same_rotation(qa.from_axis_angle(*qa.to_axis_angle(q)), q)


def test_known_values():
    same_rotation(qa.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), [0, R, R, 0])
    same_rotation(qa.from_matrix(np.diag([1, -1, -1])), [0, 1, 0, 0])
    close(qa.from_matrix(0.999997 * np.eye(3)), ONE)
    close(qa.from_matrix([[1, 1, 0], [0, 1, 0], [0, 0, 1]]), rz(-np.degrees(np.arctan(0.5))))
    close(qa.to_rotvec([-0.999, -0.002, 0, 0]), [0.004004, 0, 0], 1e-8)
    close(qa.to_euler(rz(-10), "ZYX", degrees=True), [-10, 0, 0], 1e-14)
    close(qa.from_mrp([1e200, 0, 0]), -ONE)
    close(qa.norm(qa.from_rotvec([1e200, 1e200, 0])), 1)


@pytest.mark.parametrize("drift", [1e-10, 1e-7, 1e-3, 0.2])
@pytest.mark.parametrize("scale", [1, 1e-150, 1e150])
def test_from_matrix_is_the_polar_factor(drift, scale, q, rng):
    m = qa.to_matrix(q) + rng.uniform(-drift, drift, (len(q), 3, 3))
    u, _, vt = np.linalg.svd(m)
    close(qa.to_matrix(qa.from_matrix(scale * m)), u @ vt, 1e-14)


@pytest.mark.parametrize("rows", [3, 4])
def test_from_matrix_takes_poses(rows, q):
    poses = np.full((len(q), rows, 4), 9.0)
    poses[:, :3, :3] = qa.to_matrix(q)
    same_bits(qa.from_matrix(poses), qa.from_matrix(qa.to_matrix(q)))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("bad", "fault"),
    [
        (np.diag([1, 1, -1]), "a mirror"),
        (-np.eye(3), "a mirror"),
        (np.zeros((3, 3)), "singular"),
        (np.diag([1, 1, 0]), "singular"),
        (np.arange(9).reshape(3, 3) / 7, "singular"),
        (np.outer([0.1, 0.2, 0.7], [0.3, 0.9, 0.4]), "singular"),
        (np.diag([1, 1, np.inf]), "not finite"),
    ],
)
def test_from_matrix_names_the_first_bad_one(bad, fault, dtype):
    m = np.tile(np.eye(3, dtype=dtype), (4, 30, 1, 1))
    m[2, 17] = m[3, 1] = bad
    with pytest.raises(ValueError, match=rf"m\[2, 17\] is {fault}"):
        qa.from_matrix(m)


@pytest.mark.parametrize("seq", SEQUENCES)
def test_euler_angles(seq, rng):
    q, angles = qa.random(100, rng), rng.uniform(-7, 7, (100, 3))
    close(qa.to_euler(q, seq), to_scipy(q).as_euler(seq), 1e-14)
    same_rotation(qa.from_euler(angles, seq), from_scipy(Rotation.from_euler(seq, angles)))

    locks = np.array([0, np.pi]) - (0 if seq[0] == seq[2] else np.pi / 2)
    for offset in (1e-9, -1e-9, 1e-15, 0):
        angles[:, 1] = np.resize(locks, 100) + offset
        locked = qa.from_euler(angles, seq)
        same_rotation(qa.from_euler(qa.to_euler(locked, seq), seq), locked)
    with warnings.catch_warnings(action="ignore"):  # SciPy warns of the lock
        close(np.exp(1j * qa.to_euler(locked, seq)), np.exp(1j * to_scipy(locked).as_euler(seq)), 1e-14)


@pytest.mark.parametrize("seq", SEQUENCES)
def test_unwrap_follows_a_track_over_its_poles(seq):
    track = np.array([10.0, 30, -20]) + np.arange(200)[:, None] * [7, 5, -11]
    wrapped = qa.to_euler(qa.from_euler(np.radians(track), seq), seq)
    unwrapped = qa.unwrap_euler(np.degrees(wrapped), seq, degrees=True)
    same_rotation(qa.from_euler(np.radians(unwrapped), seq), qa.from_euler(np.radians(track), seq), 100 * EPS)
    is_locked = track[:, 1] % 180 == (0 if seq[0] == seq[2] else 90)
    close(unwrapped[~is_locked], track[~is_locked], 1e-9)
    assert np.abs(np.diff(unwrapped, axis=0)).max() < 21


def test_unwrap_steps_over_gaps():
    angles = qa.to_euler(about("x", [170, np.nan, 190]), "xyz", degrees=True)
    close(qa.unwrap_euler(angles, "xyz", degrees=True)[2], [190, 0, 0], 1e-12)


@pytest.mark.parametrize("seq", ["xy", "xxz", "xYz", "abc", 3, ["x", "y", "z"]])
def test_a_bad_sequence_is_refused(seq):
    with pytest.raises(ValueError, match="seq must be three axes"):
        qa.to_euler(ONE, seq)


@pytest.mark.parametrize("seq", ["x", "Z", "zx", "ZX", "YZ"])
def test_euler_angles_about_fewer_axes(seq, rng):
    angles = rng.uniform(-400, 400, (5, 2, len(seq)))
    q = qa.from_euler(angles, seq, degrees=True)
    same_rotation(q[:, 0], from_scipy(Rotation.from_euler(seq, angles[:, 0], degrees=True)))
    one = angles[0, 0] if len(seq) > 1 else angles[0, 0, 0]
    same_bits(getattr(qa.scalar, f"from_euler_{seq}")(one, degrees=True), q[0, 0])


def test_shapes_of_angles_about_one_axis():
    for angles in (90, [90], np.array(90), np.float64(90)):
        same_bits(qa.from_euler(angles, "z", degrees=True), qa.from_euler([0, 0, 90], "xyz", degrees=True))
    close(qa.from_euler(range(3), "z", degrees=True), rz([0, 1, 2]))
    assert qa.from_euler(np.ones((1, 1), "f4"), "z").shape == (1, 4)
    assert np.isnan(qa.from_euler(np.nan, "z")).all()
    for angles, seq, message in [(np.ones((5, 3)), "z", "about one axis"), (1, "zx", "shape"), ([1, 2], "zz", "seq")]:
        with pytest.raises(ValueError, match=message):
            qa.from_euler(angles, seq)
    with pytest.raises(ValueError, match="seq must be three axes"):
        qa.to_euler([1, 0, 0, 0], "z")


def test_6d_is_two_columns(rng):
    q = qa.random(50, rng)
    close(qa.to_6d(q), to_scipy(q).as_matrix()[..., :2].swapaxes(1, 2).reshape(50, 6))
    columns = rng.normal(size=(50, 2, 3))
    frames, triangles = np.linalg.qr(columns.swapaxes(1, 2))
    expected = frames * np.sign(np.diagonal(triangles, axis1=1, axis2=2))[:, None]
    close(qa.to_matrix(qa.from_6d(1e200 * columns.reshape(50, 6)))[..., :2], expected, 1e-14)
    assert np.isnan(qa.from_6d([[1, 2, 3, -2, -4, -6], [0, 0, 0, 1, 0, 0], [1, 0, 0, 0, 0, 0]])).all()
