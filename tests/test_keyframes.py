import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quatarray as qa
from quatarray import io
from quatarray.curves import METHODS
from quatarray.keyframes import family_of

from .support import close, real_file, rz, same_bits


def test_methods_are_the_curves_in_snake_case():
    assert all(getattr(qa, name.title().replace("_", "")) is family_of(name) for name in METHODS)


def test_resample_defaults_to_spline_and_passes_options(rng):
    keys = qa.random(4, rng)
    same_bits(qa.resample(range(4), keys, [0.5, 9], extrapolate="hold"), qa.Spline(range(4), keys)([0.5, 3]))
    with pytest.raises(ValueError, match="method must be one of 'step'"):
        qa.resample(range(4), keys, [0.5], "cubic")
    with pytest.raises(TypeError, match="'slerp' has no option 'closed': it takes extrapolate"):
        qa.resample(range(4), keys, [0.5], "slerp", closed=True)


@pytest.mark.parametrize("max_gap", [None, 5])
@pytest.mark.parametrize(("bad", "message"), [(9, r"new_times\[1\] = 9"), (np.nan, r"new_times\[1\] is nan")])
def test_resample_names_its_own_argument(bad, message, max_gap):
    with pytest.raises(ValueError, match=message):
        qa.resample(range(3), qa.identity(3), [1, bad], max_gap=max_gap)


def test_a_gap_is_bridged_by_slerp(rng):
    times, keys = np.array([0, 1, 2, 3, 50, 51, 52, 90]), qa.random((8, 2), rng)
    result = qa.resample(times, keys, [51.5, 20, 0.5, 70], max_gap=10)
    close(result[[1, 3]], qa.Slerp(times, keys)([20, 70]))
    aligned = qa.unflip(keys)
    close(result[[2, 0]], [qa.Spline(times[:4], aligned[:4])(0.5), qa.Spline(times[4:7], aligned[4:7])(51.5)])


def test_arc_times():
    close(qa.arc_times(rz([0, 10, 40, 0]) * [[1], [-1], [2], [1]]), [0, 1 / 8, 4 / 8, 1])
    close(qa.arc_times(rz([[0, 0], [10, 30], [20, 30]])), [0, 0.8, 1])
    close(qa.arc_times(rz([3, 3, 3])), [0, 0.5, 1])


def worst_error(times, keys, kept):
    return qa.distance(qa.Slerp(times[kept], keys[kept])(times), keys).max()


@given(
    st.integers(0, 10**6), st.integers(1, 400), st.sampled_from([1e-9, 1e-3, 0.03, 0.5, 3]), st.sampled_from([(), (3,)])
)
def test_the_tolerance_is_guaranteed(seed, count, tolerance, tracks):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.uniform(0.1, 1, count))
    keys = qa.cumprod(qa.from_rotvec(np.cumsum(rng.normal(0, 10 ** rng.uniform(-5, -1), (count, *tracks, 3)), axis=0)))
    kept = qa.reduce_keys(times, keys, tolerance)
    assert (kept[0], kept[-1]) == (0, count - 1)
    assert worst_error(times, keys, kept) <= tolerance


def test_long_still_and_steady_tracks():
    times = np.arange(10**6)
    assert qa.reduce_keys(times, qa.identity(10**6), 1e-3).tolist() == [0, 10**6 - 1]
    turning = rz(times * 0.01)
    kept = qa.reduce_keys(times, turning, 1e-3)
    assert len(kept) <= 10_000 / 180 + 4
    assert worst_error(times, turning, kept) <= 1e-3


def test_few_keys_on_a_real_walk():
    total = 0
    for track in io.read(real_file("bvh/cmu_12_01_walk.bvh")).tracks:
        times, keys = track.times[1:], track.keys[1:]
        kept = qa.reduce_keys(times, keys, np.radians(0.5))
        assert worst_error(times, keys, kept) <= np.radians(0.5)
        total += len(kept)
    assert total <= 2550
