import pickle

import numba
import numpy as np
import pytest

import quatarray as qa
from quatarray import scalar

from ..support import ONE, close, rz, same_bits, same_rotation
from .recordings import clock, noisy, sway

SETTINGS = (0.8, 2.0, 1.5)


def published(t, x, min_cutoff, beta, d_cutoff):
    """Casiez, Roussel and Vogel's algorithm, on numbers."""

    def alpha(cutoff, dt):
        return 1 / (1 + 1 / (2 * np.pi * cutoff * dt))

    out = [x[0]]
    rate = 0.0
    for dt, sample in zip(np.diff(t), x[1:], strict=True):
        rate += alpha(d_cutoff, dt) * ((sample - out[-1]) / dt - rate)
        out.append(out[-1] + alpha(min_cutoff + beta * abs(rate), dt) * (sample - out[-1]))
    return np.array(out)


@pytest.fixture
def stream(rng):
    t = clock("jittered", rng, 200)
    q = noisy(np.stack([sway(t), sway(t, 9)], axis=1), 1, rng) * rng.choice([-2, 1], (200, 2, 1))
    q[:3, 0] = q[50:55, 1] = np.nan
    q[90, 0] = 0
    return t, q


@pytest.mark.parametrize("settings", [(1.0, 0.0, 1.0), SETTINGS])
def test_about_one_axis_it_is_the_published_filter(settings, rng):
    t = clock("uneven", rng, 500)
    angles = 3 * t + np.sin(3 * t) + rng.normal(0, 0.02, 500)
    result = qa.one_euro(t, rz(np.degrees(angles)), *settings)
    close(result, rz(np.degrees(published(t, angles, *settings))), 1e-13)


def test_no_result_depends_on_a_later_row_or_on_the_frames(stream, rng):
    t, q = stream
    result = qa.one_euro(t, q, *SETTINGS)
    same_bits(qa.one_euro(t[:77], q[:77], *SETTINGS), result[:77])
    world, mount = qa.random(2, rng)
    moved = qa.one_euro(t, qa.multiply(qa.multiply(world, q), mount), *SETTINGS)
    same_rotation(moved[3:], qa.multiply(qa.multiply(world, result), mount)[3:], 1e-13)


def test_missing_rows_hold_the_result_and_leave_no_trace(stream):
    t, q = stream
    result = qa.one_euro(t, q, *SETTINGS)
    assert np.isnan(result[:3, 0]).all()
    same_bits(result[50:55, 1], np.tile(result[49, 1], (5, 1)))
    kept = np.r_[:50, 55:200]
    same_bits(result[kept, 1], qa.one_euro(t[kept], q[kept, 1], *SETTINGS))


@pytest.mark.parametrize("dtype", ["f8", "f4"])
@pytest.mark.parametrize("stamps", ["seconds", "nanoseconds", "dates"])
def test_live_calls_give_the_same_bits(stream, stamps, dtype):
    t, q = stream
    ticks = 1_800_000_000 * 10**9 + np.rint(1e9 * t).astype(np.int64)
    times = {"seconds": 1.8e9 + t, "nanoseconds": ticks, "dates": ticks.astype("M8[ns]")}[stamps]
    settings = (0.8e-9, 2.0, 1.5e-9) if stamps == "nanoseconds" else SETTINGS
    q = q.astype(dtype)
    live = qa.OneEuro(*settings)
    early = [live.filter(*sample) for sample in zip(times[:100], q[:100], strict=True)]
    live = pickle.loads(pickle.dumps(live))
    late = [live.filter(*sample) for sample in zip(times[100:], q[100:], strict=True)]
    same_bits(np.array(early + late), qa.one_euro(times, q, *settings))


def test_the_scalar_step_in_a_users_loop(stream):
    @numba.njit
    def last(t, q):
        state = scalar.one_euro((np.nan, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0), q[0], 0.0, *SETTINGS)
        for i in range(1, len(t)):
            state = scalar.one_euro(state[0], state[1], q[i], t[i] - t[i - 1], *SETTINGS)
        return state[0]

    t, q = stream
    close(last(t[100:], q[100:, 1]), qa.one_euro(t[100:], q[100:, 1], *SETTINGS)[-1], 1e-14)


def test_a_refused_sample_leaves_the_stream_as_it_was():
    live = qa.OneEuro()
    live.filter(1.0, ONE)
    for t, q, message in [
        (1.0, ONE, "does not come after 1.0"),
        (np.nan, ONE, "is not finite"),
        ([2.0, 3.0], ONE, "must be one time"),
        (2.0, [ONE, ONE], r"must have shape \(4,\), as before"),
    ]:
        with pytest.raises(ValueError, match=message):
            live.filter(t, q)
    same_bits(live.filter(2, rz(10)), qa.one_euro([1, 2], [ONE, rz(10)])[1])
    live.reset()
    close(live.filter(0, rz([5, 50])), rz([5, 50]))


@pytest.mark.parametrize("setting", [{"min_cutoff": 0}, {"beta": -1}, {"d_cutoff": np.nan}])
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=f"{next(iter(setting))} must be finite"):
        qa.OneEuro(**setting)
