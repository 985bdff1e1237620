import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import quatarray as qa
from quatarray._engine import lazy, threads

from ..support import close, same_bits

TIMES = np.array([0, 1, 2.5, 3, 5])


@pytest.fixture
def keys(rng):
    return qa.random((5, 6, 2), rng)


@pytest.mark.parametrize("method", ["slerp", "squad", "spline", "spring"])
@pytest.mark.parametrize(("lazy_keys", "lazy_times"), [(True, False), (False, True), (True, True)])
def test_resample_over_chunks(method, lazy_keys, lazy_times, keys, rng):
    t = rng.uniform(0, 5, (20, 2))
    given = da.from_array(keys, (2, 4, 1, 2)) if lazy_keys else keys, da.from_array(t, (7, 1)) if lazy_times else t
    result = qa.resample(TIMES, *given, method)
    assert result.shape == (20, 2, 6, 2, 4)
    same_bits(result.compute(), qa.resample(TIMES, keys, t, method))


def test_all_of_a_chunked_curve(keys, rng):
    options = {"velocities": rng.normal(size=(5, 6, 2, 3)), "frame": "world", "extrapolate": "continue"}
    chunked, plain = qa.Hermite(TIMES, da.from_array(keys, 4), **options), qa.Hermite(TIMES, keys, **options)
    same_bits(chunked.keys.compute(), plain.keys)
    same_bits(chunked.angular_velocity(7.0, frame="body").compute(), plain.angular_velocity(7.0, frame="body"))
    close(chunked.energy().compute() / plain.energy(), 1, 1e-10)
    same_bits(qa.Slerp(TIMES, da.from_array(keys[:, 0, 0], 2))(1.5).compute(), qa.Slerp(TIMES, keys[:, 0, 0])(1.5))


def test_errors_come_early_where_they_can():
    with pytest.raises(ValueError, match="q must have shape"):
        qa.norm(da.ones((5, 3)))
    with pytest.raises(TypeError, match="out cannot be used with Dask"):
        qa.norm(da.ones((5, 4)), out=np.empty(5))
    with pytest.raises(ValueError, match=r"m\[0\] is singular.*Dask chunk"):
        qa.from_matrix(da.ones((5, 3, 3))).compute()


def test_numbers_do_not_widen_float32():
    q = da.ones((6, 4), dtype="f4", chunks=3)
    assert qa.slerp(q, q, 0.5).dtype == qa.slerp(q, q, 0.5).compute().dtype == np.float32


def test_a_task_uses_one_thread():
    assert lazy.task(threads.in_parts, lambda *part: part, 10**6) == [(0, 10**6)]


def test_on_a_cluster_of_processes(keys, rng):
    q, t = qa.random(3000, rng), np.linspace(0, 5, 3000)
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_port": 0,
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as cluster, Client(cluster):
        pointwise, sampled = dask.compute(
            qa.slerp(da.from_array(q, (500, 4)), q[0], 0.3),
            qa.resample(TIMES, da.from_array(keys, (5, 3, 2, 4)), da.from_array(t, 1000), "squad"),
        )
    same_bits(pointwise, qa.slerp(q, q[0], 0.3))
    same_bits(sampled, qa.resample(TIMES, keys, t, "squad"))


@pytest.mark.parametrize("mode", ["allowed", "parallelized"])
def test_xarray(mode, keys):
    labelled = xr.DataArray(keys, dims=("time", "joint", "side", "wxyz")).chunk({"time": 2})
    angles = xr.apply_ufunc(qa.angle, labelled, input_core_dims=[["wxyz"]], dask=mode, output_dtypes=[float])
    same_bits(angles.values, qa.angle(keys))


@pytest.mark.parametrize("zone", [None, "Europe/Oslo"])
def test_pandas(zone, keys):
    index = pd.Timestamp("2026-01-01 00:00:00.000000001", tz=zone) + pd.to_timedelta(TIMES, "s")
    frame = pd.DataFrame(keys[:, 0, 0], index, list("wxyz"))
    same_bits(qa.to_rotvec(frame.astype("Float64")), qa.to_rotvec(keys[:, 0, 0]))
    same_bits(qa.resample(frame.index, frame, index[1:3]), qa.resample(TIMES, keys[:, 0, 0], TIMES[1:3]))
