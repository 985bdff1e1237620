import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import quatarray as qa
from quatarray import pose

from ..support import close, rz, same_bits

TIMES = np.arange(401) / 100


def helix(t, climb=0.3):
    """Once round a circle of 5 m in 4 s, facing along it."""
    turned = np.pi / 2 * t
    return pose.join(np.stack([5 * np.cos(turned), 5 * np.sin(turned), climb * t], axis=-1), rz(np.degrees(turned)))


def measured(rng, truth):
    return pose.compose(truth, pose.exp(rng.normal(0, 0.01, (*truth.shape[:-1], 6))))


def shift(a, b):
    return np.linalg.norm(a[..., :3] - b[..., :3], axis=-1)


def test_resample_treats_both_halves(rng):
    keys = pose.exp(rng.normal(0, 0.5, (6, 2, 6)))
    t = rng.uniform(0, 5, (4, 3))
    result = pose.resample(range(6), keys, t)
    same_bits(result[..., 3:], qa.resample(range(6), keys[..., 3:], t))
    close(result[..., :3], CubicSpline(range(6), keys[..., :3], bc_type="natural")(t), 1e-14)
    close(pose.resample(range(6), keys, 2.25, "slerp"), pose.interpolate(*pose.resample(range(6), keys, [2, 3]), 0.25))
    assert pose.resample(range(6), keys.astype("f4"), t).dtype == np.float32


def test_each_half_takes_its_own_velocities():
    spin = {"velocities": [[0, 0, 8], [0, 0, 0]], "frame": "world"}
    slide = [[8, 0, 0], [0, 0, 0]]
    result = pose.resample([0, 0.1], pose.identity(2), 0.05, "hermite", linear_velocities=slide, **spin)
    close(result, [0.1, 0, 0, *rz(np.degrees(0.1))])
    with pytest.raises(TypeError, match="'slerp' has no option 'linear_velocities'"):
        pose.resample([0, 1], pose.identity(2), 0.5, "slerp", linear_velocities=slide)


def test_resample_with_dask(rng):
    da = pytest.importorskip("dask.array")
    keys = pose.exp(rng.normal(0, 0.5, (6, 3, 6)))
    t = rng.uniform(0, 5, 5)
    for lazy_keys, lazy_t in [(da.from_array(keys, 2), t), (keys, da.from_array(t, 2))]:
        result = pose.resample(range(6), lazy_keys, lazy_t, "squad")
        same_bits(result.compute(scheduler="synchronous"), pose.resample(range(6), keys, t, "squad"))


@pytest.mark.parametrize("cutoff", [2, "auto"])
def test_smooth_calms_both_halves(cutoff, rng):
    noisy = measured(rng, helix(TIMES))
    smoothed = pose.smooth(TIMES, noisy, cutoff)
    same_bits(smoothed[:, 3:], qa.smooth(TIMES, noisy[:, 3:], cutoff))
    assert np.median(shift(smoothed, helix(TIMES))) < 0.4 * np.median(shift(noisy, helix(TIMES)))


@pytest.mark.parametrize("unit", [1e-3, 1e6])
def test_auto_keeps_the_path_of_a_body_that_does_not_turn(unit, rng):
    truth = pose.join(np.sin(np.outer(TIMES, [3, 5, 7])) + 4e3, qa.identity(401))
    noisy = measured(rng, truth)
    scaled = pose.smooth(TIMES, pose.join(unit * noisy[:, :3], noisy[:, 3:]), "auto")
    least = min(np.std(pose.smooth(TIMES, noisy, c)[:, :3] - truth[:, :3]) for c in np.geomspace(1, 30, 30))
    assert np.std(scaled[:, :3] / unit - truth[:, :3]) < 1.05 * least


def test_lost_and_wild_rows_are_bridged(rng):
    noisy = measured(rng, helix(TIMES))
    spoiled = noisy.copy()
    spoiled[50] = 0
    spoiled[100, 0] = np.nan
    spoiled[150, :3] += 0.3
    spoiled[150, 3:] = qa.random(rng=rng)
    spoiled[[0, 200, 300, 301, 302, 303, 304, 400], :3] += 4
    assert shift(pose.smooth(TIMES, spoiled, 3, robust=True), pose.smooth(TIMES, noisy, 3)).max() < 0.02
    weights = ~(spoiled != noisy).any(axis=1)
    same_bits(pose.smooth(TIMES, spoiled, 3, weights=weights), pose.smooth(TIMES, noisy, 3, weights=weights))


@pytest.mark.parametrize("times", [TIMES, np.arange(401) // 5 / 20 + np.arange(401) % 5 * 1e-5])
def test_wild_positions_at_the_ends_of_a_noisy_path(times, rng):
    noisy = measured(rng, pose.join(np.outer(times, [0.3, 0, 0]), qa.identity(401)))
    is_wild = (TIMES < 0.045) | (TIMES > 3.975)
    noisy[is_wild, 1] += 0.3
    close(pose.smooth(times, noisy, 3, robust=True)[:, :3], pose.smooth(times, noisy, 3, weights=~is_wild)[:, :3])


def test_robust_keeps_real_motion():
    kept = np.r_[0, 60:200, 250:340, 400]
    poses = helix(TIMES)
    poses[:, 2] = np.exp(-(((TIMES - 1) / 0.03) ** 2)) + (TIMES > 3)
    same_bits(pose.smooth(TIMES[kept], poses[kept], 20, robust=True), pose.smooth(TIMES[kept], poses[kept], 20))


def test_a_closed_track_has_no_seam(rng):
    smoothed = pose.smooth(TIMES, measured(rng, helix(TIMES, climb=0)), 2, closed=True)
    close(pose.log(pose.relative(smoothed[0], smoothed[-1])), 0, 1e-9)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("tolerance", "distance"), [(0.03, 0.05), (None, 0.05), (0.03, None), (1, 1e-5)])
def test_reduce_keys_keeps_both_limits(tolerance, distance, dtype, rng):
    poses = measured(rng, np.stack([helix(TIMES), helix(TIMES**2 / 4)], axis=1)).astype(dtype)
    kept = pose.reduce_keys(TIMES, poses, tolerance, distance)
    played = pose.resample(TIMES[kept], poses[kept], TIMES, "slerp")
    assert qa.distance(played[..., 3:], poses[..., 3:]).max() <= (tolerance or np.inf)
    assert shift(played, poses).max() <= (distance or np.inf)
    assert len(kept) < 200 or distance < 0.01


def test_a_circle_keeps_as_many_keys_as_its_sagitta_needs():
    chords = np.pi / np.arccos(1 - 0.05 / 5)
    assert chords <= len(pose.reduce_keys(TIMES, helix(TIMES), 0.01, 0.05)) - 1 <= 1.1 * chords
    assert len(pose.reduce_keys(TIMES, np.tile(helix(np.array(0.7)), (401, 1)), 0, 0)) == 2


@pytest.mark.parametrize(
    "job", [lambda x: pose.resample(range(3), x, 1), lambda x: pose.reduce_keys(range(3), x, 1, 1)]
)
@pytest.mark.parametrize("column", [0, 4])
def test_bad_rows_are_named(job, column):
    poses = pose.identity(3)
    poses[1, column] = np.nan
    with pytest.raises(ValueError, match=r"poses\[1\]"):
        job(poses)
    with pytest.raises(ValueError, match=r"poses must have shape \(..., 7\)"):
        job(qa.identity(3))


def test_reduce_keys_needs_a_limit():
    with pytest.raises(ValueError, match="give a tolerance, a distance or both"):
        pose.reduce_keys([0], pose.identity(1), None, None)
    with pytest.raises(ValueError, match="distance must be finite and not negative"):
        pose.reduce_keys([0], pose.identity(1), 1, -1)


@pytest.mark.parametrize("tracks", [(), (2,)])
def test_rows_of_weight_zero_do_not_shield_a_wild_position(tracks, rng):
    poses = measured(rng, helix(np.multiply.outer(TIMES, np.ones(tracks))))
    poses[200:231, ..., :3] = 50
    weights = np.ones(len(TIMES))
    weights[200:230] = 0
    weighted = pose.smooth(TIMES, poses, 3, weights=weights, robust=True)
    poses[200:231, ..., :3] = np.nan
    close(weighted[..., :3], pose.smooth(TIMES, poses, 3)[..., :3], 1e-9)
