from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

import quatarray as qa

from ..support import close, rz, same_bits

KEYS = rz([0, 40, 60])


def test_a_query_outside_is_named():
    curve = qa.Squad([1, 2, 3], KEYS)
    with pytest.raises(ValueError, match=r"t\[1, 0\] = 3.1 is outside the keys, which run from 1 to 3.*extrapolate"):
        curve([[1, 2], [3.1, 9]])
    with pytest.raises(ValueError, match=r"t\[1\] is nan"):
        qa.Squad([1, 2, 3], KEYS, "hold")([1, np.nan])
    with pytest.raises(ValueError, match="extrapolate must be one of"):
        qa.Squad([1, 2, 3], KEYS, "clamp")


def test_rounding_at_the_ends_is_forgiven():
    curve = qa.Slerp([0.1, 0.2, 0.3], KEYS)
    close(curve([0.3 - 0.2, 0.1 + 0.2]), KEYS[[0, 2]])
    close(curve(np.float32(0.3)), KEYS[2])
    close(qa.Slerp(np.float32([0, 0.3, 0.7]), KEYS)(0.7), KEYS[2])
    with pytest.raises(ValueError, match="outside the keys"):
        qa.Slerp(1.7e9 + np.arange(3), KEYS)(np.float32(1.7e9 - 700))


def test_hold_and_continue():
    held, continued = (qa.Spline([0, 1, 2], KEYS, mode) for mode in ("hold", "continue"))
    close(held([-5, 7]), KEYS[[0, 2]])
    assert not np.any([held.angular_velocity(7, frame="body"), held.angular_acceleration(-1, frame="body")])
    assert not held.derivative(7).any()
    omega = continued.angular_velocity([0, 2], frame="world")
    close(continued([-5, 7]), qa.advance(KEYS[[0, 2]], omega, [-5, 5], frame="world"))
    close(continued.angular_velocity([-5, 7], frame="world"), omega)
    close(continued.derivative(7), qa.time_derivative(continued(7), omega[1], frame="world"))
    assert not continued.angular_acceleration(7, frame="body").any()


@pytest.mark.parametrize("dtype", ["int64", "uint64", "M8[ns]", "m8[ns]"])
def test_nanosecond_stamps_lose_nothing(dtype):
    stamps = (1_700_000_000_123_456_789 + np.arange(0, 9, 2)).astype(dtype)
    curve = qa.Slerp(stamps[::2], KEYS)
    close(curve(stamps), rz([0, 20, 40, 50, 60]))
    same_bits(curve.times, stamps[::2])
    per_unit = np.radians(10) * (1 if "int" in dtype else 1e9)
    close(curve.angular_velocity(stamps[0], frame="body") / per_unit, [0, 0, 1])
    with pytest.raises(ValueError, match="outside the keys"):
        curve(stamps[:1] - np.array(1).astype("m8[ns]" if "[" in dtype else dtype))


def test_months_and_zones():
    months = np.array(["2026-01", "2026-02", "2026-03"], "M8[M]")
    close(qa.Slerp(months, KEYS)(datetime(2026, 2, 15, 2, tzinfo=timezone(timedelta(hours=2)))), rz(50))


def test_dates_and_numbers_do_not_mix():
    with pytest.raises(TypeError, match="t must be datetime64"):
        qa.Slerp(np.arange(3).astype("M8[D]"), KEYS)(0.5)


def test_narrow_integer_times_do_not_wrap():
    close(qa.Slerp(np.array([-100, 0, 100], np.int8), KEYS)(np.int8(50)), rz(50))


def test_a_curve_owns_its_data():
    times, keys = np.arange(3.0), KEYS.copy()
    curve = qa.Slerp(times, keys)
    times[1], keys[1] = 0.5, 0
    close(curve(curve.times), KEYS)
    assert not curve.keys.flags.writeable
    assert not curve.times.flags.writeable


def test_step_changes_exactly_at_its_keys():
    curve = qa.Step([0, 1, 2], KEYS.astype("f4"))
    close(curve([np.nextafter(1, 0), 1, np.nextafter(2, 0), 2]), KEYS[[0, 1, 1, 2]], 1e-7)
