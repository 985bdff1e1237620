import numpy as np
import pytest

import quatarray as qa

from ..support import rz
from .recordings import CLOCKS, REAL, clock, noisy, real, spoiled, sway

TIMES = np.arange(2000) / 100


def remounted(q, rng):
    return noisy(qa.multiply(qa.multiply(qa.random(rng=rng), q), qa.random(q.shape[1:-1], rng)), 0.1, rng)


@pytest.mark.parametrize("rate", [0.37, 0.8, 1.7])
@pytest.mark.parametrize("name", REAL)
def test_within_a_tenth_of_a_sample_on_real_recordings(name, rate, rng):
    t, q = real(name)
    period = np.median(np.diff(t))
    other = np.arange(t[0] + 0.05, t[-1] - 0.05, period / rate)
    other = other[np.diff(t)[np.searchsorted(t, other) - 1] < 5 * period]
    second = remounted(qa.resample(t, q, other, "slerp"), rng)
    assert qa.time_offset(t, noisy(q, 0.1, rng), other - 0.1234, second, 0.5) == pytest.approx(0.1234, abs=period / 10)


@pytest.mark.parametrize("kind", CLOCKS)
def test_on_rough_clocks_with_outliers_and_missing_rows(kind, rng):
    t = clock(kind, rng)
    other = np.arange(150, 900) / 60
    second, _ = spoiled(remounted(sway(other), rng), "random rows", rng)
    second[200:230] = np.nan
    found = qa.time_offset(t, noisy(sway(t), 0.1, rng).astype("f4"), other + 0.777, second, 2)
    assert found == pytest.approx(-0.777, abs=1e-3)


def test_dates_and_large_stamps(rng):
    ticks = 1_800_000_000 * 10**9 + np.arange(2000) * 10**7
    second = remounted(sway(TIMES + 0.0437), rng)
    assert qa.time_offset(ticks, sway(TIMES), ticks, second, 10**9) == pytest.approx(0.0437e9, abs=1e6)
    dates = ticks.astype("M8[ns]")
    assert qa.time_offset(dates, sway(TIMES), dates, second, np.timedelta64(1, "s")) == pytest.approx(0.0437, abs=1e-3)


def test_inverse_rotations_have_the_same_speeds(rng):
    second = qa.conjugate(remounted(sway(TIMES + 0.0437), rng))
    assert qa.time_offset(TIMES, sway(TIMES), TIMES, second, 1) == pytest.approx(0.0437, abs=1e-3)


@pytest.mark.parametrize("degrees", [0, 0.1])
@pytest.mark.parametrize(
    ("motion", "shift", "message"),
    [
        (lambda t: rz(0 * t), 0.1, "vary too little"),
        (lambda t: rz(100 * t), 0.1, "vary too little"),
        (lambda t: rz(30 * np.sin(2 * np.pi * t)), 0.1, "fit equally well"),
        (sway, 1.7, "fits better near 1.7"),
    ],
)
def test_a_motion_that_cannot_tell_is_refused(motion, shift, message, degrees, rng):
    with pytest.raises(ValueError, match=message):
        qa.time_offset(TIMES, noisy(motion(TIMES), degrees, rng), TIMES, noisy(motion(TIMES + shift), degrees, rng), 1)


def test_unrelated_motions_are_refused(rng):
    first, second = (qa.smooth(TIMES, qa.cumprod(noisy(qa.identity(2000), 3, rng)), 2) for _ in range(2))
    with pytest.raises(ValueError, match="cannot tell"):
        qa.time_offset(TIMES, first, TIMES, second, 3)


def test_bad_input_is_named():
    q = sway(TIMES)
    for arguments, message in [
        ((TIMES, q, TIMES + 100, q, 1), "do not overlap"),
        ((TIMES, q, TIMES[:5], q[:5], 1), "q_b is too short"),
        ((TIMES, q, TIMES[::-1], q, 1), "times_b"),
        ((TIMES, q, TIMES, q[:, None], 1), "the same tracks"),
        ((TIMES, q, TIMES, q, -1), "max_offset"),
    ]:
        with pytest.raises(ValueError, match=message):
            qa.time_offset(*arguments)
