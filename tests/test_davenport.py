import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import quatarray as qa

from .support import ONE, close, from_scipy, same_bits, same_rotation, to_scipy

ORDERS = pytest.mark.parametrize("order", ["extrinsic", "i"])


def gimbal(degrees, rng):
    """Axes in a random frame, of uneven lengths, the outer two so many degrees apart."""
    angle = np.radians(degrees)
    return qa.rotate(qa.random(rng=rng), [[2, 0, 0], [0, 0.5, 0], [np.cos(angle), 0, np.sin(angle)]])


@ORDERS
@pytest.mark.parametrize("apart", [-160, -90, -20, 35, 90, 140])
def test_agrees_with_scipy(order, apart, rng):
    axes = gimbal(apart, rng)
    q = qa.random(100, rng)
    angles = qa.to_davenport(-3 * q, axes, order, degrees=True)
    close(angles, to_scipy(q).as_davenport(axes, order, degrees=True), 1e-11)
    same_rotation(qa.from_davenport(angles, axes, order, degrees=True), q)
    for count in (1, 2, 3):
        expected = from_scipy(Rotation.from_davenport(axes[:count], order, angles[:, :count]))
        same_rotation(qa.from_davenport(angles[:, :count], axes[:count], order), expected, 1e-13)


@pytest.mark.parametrize("seq", ["xyz", "zxz", "ZYX", "YXY", "XYZ"])
def test_coordinate_axes_give_euler_angles(seq, rng):
    axes = np.eye(3)[["xyz".index(name) for name in seq.lower()]]
    q = qa.random(100, rng)
    close(qa.to_davenport(q, axes, "i" if seq.isupper() else "extrinsic"), qa.to_euler(q, seq), 1e-13)


@ORDERS
@pytest.mark.parametrize("apart", [0, 50, 180])
def test_gimbal_lock(order, apart, rng):
    for _ in range(20):
        axes = gimbal(apart, rng)
        lock = np.radians(-apart if order == "extrinsic" else apart)
        q = qa.from_davenport([[0.3, lock, 0.4], [0.3, lock + np.pi, 0.4]], axes, order)
        angles = qa.to_davenport(q, axes, order)
        assert not angles[:, 2].any()
        same_rotation(qa.from_davenport(angles, axes, order), q)


def test_one_axis_takes_plain_numbers():
    same_bits(qa.from_davenport([1, 2], [0, 0, 5], "e"), qa.from_euler([1, 2], "z"))
    same_bits(qa.from_davenport(1, [0, 0, 5], "e"), qa.from_euler(1, "z"))


@pytest.mark.parametrize(
    ("axes", "order", "message"),
    [
        ([[1, 0, 0], [0, 1, 0], [0, -1, 1]], "e", r"axes\[1\] must be perpendicular to the next axis, but is 45° off"),
        ([[1, 0, 0], [0, 0, 0], [0, 0, 1]], "e", r"axes\[1\] is \[0 0 0\]"),
        (np.ones((4, 3)), "e", "axes must have shape"),
        (np.eye(3)[:2], "e", r"axes must have shape \(..., 3, 3\)"),
        (np.eye(3), "xyz", "order must be one of"),
    ],
)
def test_bad_arguments(axes, order, message):
    with pytest.raises(ValueError, match=message):
        qa.to_davenport(ONE, axes, order)


def test_skew_axes_give_nan_in_jitted_code():
    assert np.isnan(qa.scalar.from_davenport_intrinsic(np.ones(3), np.ones((3, 3)))).all()
