import numpy as np
import pytest

import quatarray as qa

from ..support import ONE, close, rz, same_bits, same_rotation


def jittered(rng, count=3000):
    intervals = 10 ** rng.uniform(np.log10(3e-5), -1.7, count)
    intervals[::500] = 0.3
    return np.cumsum(intervals)


@pytest.mark.parametrize(("rate", "cutoff"), [(200, 2), (1000, 0.05)])
@pytest.mark.parametrize("ratio", [0.5, 1, 2])
def test_gain_and_no_lag(rate, cutoff, ratio):
    t = np.arange(0, 12 / cutoff, 1 / rate)
    wave, middle = 0.1 * np.sin(2 * np.pi * ratio * cutoff * t), slice(len(t) // 3, -len(t) // 3)
    close(qa.smooth(t, rz(wave), cutoff)[middle], rz(wave / (1 + ratio**4))[middle], 2e-7)


def test_gain_on_jittered_stamps(rng):
    t = np.cumsum(10 ** rng.uniform(np.log10(3e-5), -1.7, 6000))
    wave = np.sin(2 * np.pi * t)
    close(qa.smooth(t, rz(wave), 1)[2000:4000], rz(wave / 2)[2000:4000], 2e-5)


def test_steady_rotation_is_unchanged_and_gaps_are_filled(rng):
    t = jittered(rng)
    truth = qa.advance(qa.random(rng=rng), [3, -4, 5], t, frame="world")
    measured = truth * rng.choice([-1, 2], (len(t), 1))
    measured[:5] = measured[1100:1130] = measured[-3:] = np.nan
    measured[77] = 0
    result = qa.smooth(t, measured, 0.5)
    same_rotation(result, truth, 1e-10)
    assert qa.dot(result[1:], result[:-1]).min() > 0


def test_noise_goes_on_many_turns_and_tracks(rng):
    t = jittered(rng)
    truth = qa.from_euler(np.stack([4 * t, 0.5 * np.sin(t), np.cos(t)], axis=1), "ZYX")
    measured = qa.multiply(truth[:, None], qa.from_rotvec(rng.normal(0, 0.02, (len(t), 3, 3))))
    result = qa.smooth(t, measured, 3)
    same_bits(result[:, 1], qa.smooth(t, measured[:, 1], 3))
    assert qa.distance(result, truth[:, None]).mean() < 0.5 * qa.distance(measured, truth[:, None]).mean()


def test_a_burst_of_garbage_does_not_become_a_spin(rng):
    t, q = np.arange(600) / 100, qa.identity((600, 20))
    q[300:304] = qa.random((4, 20), rng)
    assert qa.angle(qa.smooth(t, q, 0.5)).max() < 0.2


def test_the_cutoff_holds_for_a_slow_sensor_and_after_a_change_of_rate():
    t = np.concatenate([np.arange(0, 20, 0.001), np.arange(20, 40, 0.02)])
    wave = 0.1 * np.sin(2 * np.pi * t)
    q = rz(wave)
    q[:20_000][np.arange(20_000) % 10 > 0] = np.nan
    rows = (np.abs(t - 10) < 4) | (np.abs(t - 30) < 4)
    close(qa.smooth(t, q, 1)[rows], rz(wave / 2)[rows], 2e-6)


@pytest.mark.parametrize("rows", [60, 230])
def test_a_spin_carries_across_a_gap(rows):
    t = np.arange(700) / 100
    truth, gap = qa.advance([1, 2, 3, 4], [1, -2, 6], t, frame="world"), np.s_[200 : 200 + rows]
    q = truth.copy()
    q[gap] = np.nan
    same_rotation(qa.smooth(t, q, 2), truth, 1e-10)
    same_rotation(qa.smooth(np.delete(t, gap), np.delete(q, gap, 0), 2), np.delete(truth, gap, 0), 1e-10)


def test_few_samples():
    close(qa.smooth([0], [rz(20)], 1), [rz(20)])
    close(qa.smooth([0, 1], rz([0, 20]), 1), rz([0, 20]))
    close(qa.smooth([0, 1, 2], rz([np.nan, 20, np.nan]), 1), rz([20] * 3))
    assert qa.smooth([0, 1], rz([0, 20]).astype("f4"), 1).dtype == np.float32


def test_bad_input():
    with pytest.raises(ValueError, match="cutoff must be finite and positive"):
        qa.smooth([0, 1], [ONE, ONE], 0)
    with pytest.raises(ValueError, match=r"no rotation to smooth in track \[1\]"):
        qa.smooth([0, 1], [[ONE, 0 * ONE]] * 2, 1)
