"""What makes each curve the one of the literature."""

import numpy as np
import pytest
import quaternion
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import RotationSpline, Slerp

import quatarray as qa
from examples.paper_keys import TABLE_5_1

from ..support import ONE, about, close, from_scipy, rz, same_bits, same_rotation, to_scipy

TIMES = np.array([0, 1, 1.7, 3, 3.4, 5])
T = np.linspace(0, 5, 101)[:-1]


@pytest.fixture
def keys(rng):
    return qa.cumprod(qa.from_rotvec(rng.normal(0, 0.6, (6, 3))))


def test_slerp_is_scipys(keys):
    same_rotation(qa.Slerp(TIMES, keys)(T), from_scipy(Slerp(TIMES, to_scipy(keys))(T)))


def test_the_baselines_are_straight_lines(keys):
    i, u = T.astype(int), T % 1

    def line(values):
        weight = u.reshape(-1, *[1] * (values.ndim - 1))
        return (1 - weight) * values[i] + weight * values[i + 1]

    close(qa.Lerp(range(6), keys)(T), qa.normalize(line(keys)))
    same_rotation(qa.LinMat(range(6), keys)(T), qa.from_matrix(line(qa.to_matrix(keys))), 1e-14)
    for seq in ("xyz", "ZYX", "YXY"):
        angles = np.array([0.3, 0.9, -3]) + np.arange(6)[:, None] ** 2 * [0.2, 0.02, -0.1]
        same_rotation(
            qa.LinEuler(range(6), qa.from_euler(angles, seq), seq=seq)(T), qa.from_euler(line(angles), seq), 1e-14
        )


def test_squad_on_even_times_has_dams_controls(keys):
    i, controls = T.astype(int), qa.squad_controls(keys)
    ours = qa.Squad(range(6), keys)(T)
    close(ours, qa.squad(keys[i], controls[i], controls[i + 1], keys[i + 1], T % 1))
    theirs = quaternion.squad(quaternion.as_quat_array(keys), np.arange(6.0), T)
    close(ours, quaternion.as_float_array(theirs), 1e-14)


def test_eberlys_commuting_example():
    before, start, end, after = angles = np.array([10.0, 50, 70, 160])
    t = np.linspace(0, 1, 11)
    phi = (
        -(t**2) * (1 - t) * after
        + t * (2 + 2 * (1 - t) - 3 * (1 - t) ** 2) * end
        + (1 - t) * (2 + 2 * t - 3 * t**2) * start
        - t * (1 - t) ** 2 * before
    ) / 2
    for family in (qa.Squad, qa.Bezier, qa.Hermite, lambda *given: qa.CircularBlend(*given, blend="linear")):
        close(family(range(4), rz(angles))(1 + t), rz(phi))


def test_squad_does_not_jump_on_dams_table():
    frames = qa.Squad(qa.arc_times(TABLE_5_1), TABLE_5_1)(np.linspace(0, 1, 2000))
    assert qa.distance(frames[1:], frames[:-1]).max() < 0.01


def test_bezier_is_de_casteljau_of_thirds(keys):
    curve = qa.Bezier(TIMES, keys)
    omega, span = curve.angular_velocity(TIMES[1:3], frame="body"), TIMES[2] - TIMES[1]
    a, b = qa.advance(keys[1:3], omega, [span / 3, -span / 3], frame="body")
    close(curve(TIMES[1] + 0.3 * span), qa.bezier([keys[1], a, b, keys[2]], 0.3))


@pytest.mark.parametrize(
    ("shape", "arriving", "leaving"),
    [
        ({}, 30, 30),
        ({"tension": 1}, 0, 0),
        ({"tension": [0, -1, 0]}, 60, 60),
        ({"bias": 1}, 10, 10),
        ({"bias": -1}, 50, 50),
        ({"continuity": -1}, 10, 50),
    ],
)
def test_tension_continuity_and_bias(shape, arriving, leaving):
    curve = qa.Bezier(range(3), rz([0, 10, 60]), **shape)
    close(np.degrees(curve.angular_velocity([1 - 1e-13, 1], frame="body")[:, 2]), [arriving, leaving], 1e-9)
    assert (curve.energy() == np.inf) == (arriving != leaving)


@pytest.mark.parametrize("family", [qa.Hermite, qa.Spline, qa.Spring])
@pytest.mark.parametrize("frame", ["world", "body"])
def test_given_velocities_are_met(family, frame, keys, rng):
    velocities = rng.normal(size=(6, 3))
    velocities[[1, 4]] = np.nan
    curve, given = family(TIMES, keys, velocities=velocities, frame=frame), [0, 2, 3, 5]
    for t in (TIMES, np.maximum(np.nextafter(TIMES, -1), 0)):
        close(curve.angular_velocity(t, frame=frame)[given], velocities[given], 1e-11)


@pytest.mark.parametrize("family", [qa.Spline, qa.Spring])
def test_a_hold_overshoots_unless_it_is_pinned(family):
    keys, still = [ONE, ONE, rz(90)], [[0, 0, 0], [0, 0, 0], [np.nan] * 3]
    assert qa.angle(family(range(3), keys)(0.5)) > 0.1
    close(family(range(3), keys, velocities=still, frame="body")([0.2, 0.5, 0.9]), [ONE] * 3)


def test_bad_velocities_are_named(keys):
    with pytest.raises(TypeError, match="velocities need frame"):
        qa.Hermite(TIMES, keys, velocities=np.zeros((6, 3)))
    with pytest.raises(ValueError, match=r"velocities must have shape \(6, 3\)"):
        qa.Hermite(TIMES, keys, velocities=np.zeros((2, 3)), frame="body")
    with pytest.raises(ValueError, match=r"velocities\[5\] is .*all NaN"):
        qa.Spline(TIMES, keys, velocities=[[0, 0, 0], [0, np.nan, 0]], frame="body")


def test_spline_with_scipys_end_rates_is_scipys(keys):
    theirs = RotationSpline(TIMES, to_scipy(keys))
    ours = qa.Spline(TIMES, keys, velocities=theirs(TIMES[[0, -1]], 1), frame="body")
    same_rotation(ours(T), from_scipy(theirs(T)), 1e-8)
    close(ours.angular_acceleration(T, frame="body"), theirs(T, 2), 1e-6)


@pytest.mark.parametrize("family", [qa.Spline, qa.Spring])
def test_about_one_axis_it_is_the_natural_spline_of_the_angle(family, keys):
    angles = [0, 100, 70, 220, 300, 290]
    close(family(TIMES, rz(angles))(T), rz(CubicSpline(TIMES, angles, bc_type="natural")(T)), 1e-13)
    close(family(TIMES, keys).angular_acceleration([0, 5], frame="body"), 0, 1e-9)


def test_spline_copes_with_large_turns_on_wild_times(rng):
    for _ in range(300):
        times = np.cumsum(10 ** rng.uniform(0, 4, 9))
        curve = qa.Spline(times, qa.random(9, rng))
        before, after = (
            curve.angular_acceleration(t, frame="body") for t in (np.nextafter(times[1:-1], 0), times[1:-1])
        )
        close(before, after, 1e-8 * np.abs(after).max())


@pytest.mark.parametrize("blend", ["cubic", "linear"])
def test_circular_blend_reproduces_a_small_circle(blend):
    def coning(t):
        return qa.multiply(qa.multiply(rz(70 * t), about("x", 50)), rz(-70 * t))

    close(qa.CircularBlend(TIMES, coning(TIMES), blend=blend)(T), coning(T), 1e-14)


def test_circular_blend_swings_back_rather_than_around():
    assert qa.angle(qa.CircularBlend(range(3), rz([0, 60, 10]))(np.linspace(0, 2, 50))).max() < np.radians(61)


@pytest.mark.parametrize(("dtype", "noise"), [(np.float64, 1e-12), (np.float32, 1e-7)])
def test_rounding_in_a_hold_does_not_turn_circular_blend(dtype, noise):
    keys = qa.from_rotvec([[0, 0, 0], [0, 0, 1], [noise, 0, 1], [0, 0, 2]]).astype(dtype)
    close(qa.CircularBlend(range(4), keys)(np.linspace(0, 3, 50))[:, 1:3], 0, noise)


@pytest.mark.parametrize("tracks", [2, 60, 128, 129, 300])
def test_a_track_has_the_same_bits_among_any_number(tracks, rng):
    times = np.cumsum(rng.choice([1.0, 1.5, 9.0], 70))
    keys = qa.random((70, tracks), rng)
    velocities = rng.normal(size=(70, tracks, 3))
    new = np.linspace(times[0], times[-1], 100)

    def resampled(chosen):
        given = velocities[:, chosen]
        return qa.resample(times, keys[:, chosen], new, "hermite", max_gap=5, velocities=given, frame="body")

    together = resampled(slice(None))
    for track in (0, tracks // 2, tracks - 1):
        same_bits(together[:, track], resampled(track))
