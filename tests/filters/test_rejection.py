import numpy as np
import pytest

import quatarray as qa

from ..support import rz, same_bits
from .recordings import CLOCKS, REAL, clock, error, noisy, real, spoiled, sway

FAULTS = ["random rows", "flipped runs", "random ends", "flipped ends"]


def check(faults, t, truth, degrees, rng):
    measured = noisy(truth, degrees, rng)
    cutoff = qa.best_cutoff(t, measured)
    plain = error(qa.smooth(t, measured, cutoff), truth)
    assert error(qa.smooth(t, measured, cutoff, robust=True), truth) < 1.03 * plain
    for fault in faults:
        q, is_bad = spoiled(measured, fault, rng)
        knowing = error(qa.smooth(t, q, cutoff, weights=~is_bad), truth)
        assert error(qa.smooth(t, q, cutoff, robust=True), truth) < 1.1 * knowing, fault


@pytest.mark.parametrize("degrees", [0.5, 2])
@pytest.mark.parametrize("name", REAL)
def test_robust_is_nearly_as_good_as_knowing_on_real_recordings(name, degrees, rng):
    check(FAULTS, *real(name), degrees, rng)


@pytest.mark.parametrize("degrees", [0.5, 2])
@pytest.mark.parametrize(("kind", "spin"), [*((kind, 0) for kind in CLOCKS), ("jittered", 30), ("uneven", 6)])
def test_robust_is_nearly_as_good_as_knowing_on_rough_clocks(kind, spin, degrees, rng):
    t = clock(kind, rng)
    sampled = clock("even", rng) if kind == "bunched" else t  # packets are stamped as they arrive
    check([*FAULTS, "random runs"], t, sway(sampled, spin), degrees, rng)


ROWS = np.arange(300)
FAST = {
    "flick": 60 * np.sin(np.pi * np.clip((ROWS - 100) / 8, 0, 1)) ** 2,
    "bump": 40 * np.exp(-0.5 * ((ROWS - 100) / 2) ** 2),
    "snap": 120 * np.clip((ROWS - 100) / 4, 0, 1),
    "cut": 90.0 * (ROWS > 100),
    "two cuts": 90.0 * (np.abs(ROWS - 100) < 10),
    "bounce": 15.0 * np.abs(ROWS - 100),
    "spin": 100.0 * ROWS,
    "sudden spin": 50.0 * np.maximum(ROWS - 100, 0),
    "shaking": 20 * np.sin(2 * np.pi * ROWS / 7),
    "burst of shaking": 20 * np.sin(2 * np.pi * np.clip(ROWS - 100, 0, 21) / 7),
    "take-off at the end": 3.0 * np.maximum(ROWS - 294, 0) ** 2,
    "halt at the start": 20.0 * np.minimum(ROWS, 4),
}


@pytest.mark.parametrize("degrees", [0, 0.1])
@pytest.mark.parametrize("name", FAST)
def test_fast_motion_is_no_outlier(name, degrees, rng):
    assert not qa.outliers(ROWS / 100, noisy(rz(FAST[name]), degrees, rng)).any()


def test_a_slow_sensor_whose_rows_are_repeated_has_no_outliers_but_at_its_ends():
    assert not qa.outliers(ROWS / 100, rz(8.0 * (ROWS // 4)))[4:-4].any()


@pytest.mark.parametrize("name", ["flick", "snap", "bounce", "spin", "shaking"])
@pytest.mark.parametrize("row", [97, 102, 109])
def test_an_outlier_takes_no_fast_motion_with_it(name, row):
    q = rz(FAST[name])
    q[row] = qa.multiply(q[row], [1, 2, 0, 0])
    found = np.flatnonzero(qa.outliers(ROWS / 100, q))
    assert row in found
    assert np.abs(found - row).max() <= (2 if row == 102 else 0)  # inside the motion, its neighbours are in doubt


def test_the_mask_on_many_tracks_with_missing_rows_dates_and_float32(rng):
    t = clock("even", rng, 500)
    q, is_bad = spoiled(noisy(np.tile(sway(t)[:, None, None], (1, 2, 3, 1)), 0.05, rng), "flipped runs", rng)
    is_missing = rng.random(is_bad.shape) < 0.2
    q *= rng.choice([-3, 1], (*is_bad.shape, 1))
    q[is_missing] = rng.choice([0, np.nan], (is_missing.sum(), 1))
    dates = np.datetime64("2026-01-01") + np.arange(500) * np.timedelta64(10, "ms")
    same_bits(qa.outliers(dates, q.astype("f4")), is_bad & ~is_missing)
    same_bits(qa.smooth(t, q, 5, robust=True), qa.smooth(t, np.where(is_bad[..., None], np.nan, q), 5))


@pytest.mark.parametrize("row", range(8))
def test_the_shortest_track(row):
    q = rz(2.0 * np.arange(8))
    q[row] = [0, 1, 0, 0]
    assert np.flatnonzero(qa.outliers(range(8), q)).tolist() == [row]


def test_too_short_a_track_is_named():
    q = qa.identity((20, 2))
    q[7:, 1] = np.nan
    with pytest.raises(ValueError, match=r"too short to tell outliers in track \[1\].* at least 8 .* it has 7$"):
        qa.outliers(range(20), q)
    with pytest.raises(ValueError, match="so leave robust out"):
        qa.smooth(range(20), q, 1, robust=True)
