import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import quatarray as qa
from benchmarks.suite.motions import recording
from quatarray._engine import threads

from ..support import python, same_bits

ROWS = 2 * threads.PARALLEL_ROWS + 13


@pytest.fixture(autouse=True)
def restore_the_count(monkeypatch):
    monkeypatch.setattr(threads, "_count", None)


def test_bits_do_not_depend_on_the_count(rng):
    p, q, t = qa.random(ROWS, rng), qa.random(ROWS, rng), rng.random(ROWS)
    curve, results = qa.Spline([0, 0.3, 1], p[:9].reshape(3, 3, 4)), []
    for count in (1, 2, 3):
        qa.set_num_threads(count)
        assert qa.get_num_threads() == count
        results.append((qa.slerp(p, q, t), curve(t)))
    for pointwise, sampled in results[1:]:
        same_bits(pointwise, results[0][0])
        same_bits(sampled, results[0][1])


def test_users_threads_may_call_at_once(rng):
    qa.set_num_threads(2)
    batches = [qa.random(ROWS, rng) for _ in range(6)]
    with ThreadPoolExecutor(6) as pool:
        for got, q in zip(pool.map(qa.log, batches), batches, strict=True):
            same_bits(got, qa.log(q))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_use_threads():
    code = f"""
import os, threading, quatarray as qa
qa.set_num_threads(2)
q = qa.random({ROWS}, 0)
expected = qa.log(q)
if os.fork() == 0:
    os._exit(7 if (qa.log(q) == expected).all() and threading.active_count() == 2 else 1)
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    assert python("-c", code) == "7\n"


def test_the_environment_sets_the_default(monkeypatch):
    monkeypatch.setenv("QUATARRAY_NUM_THREADS", "5")
    assert qa.get_num_threads() == 5
    monkeypatch.setenv("QUATARRAY_NUM_THREADS", "many")
    with pytest.raises(ValueError, match="QUATARRAY_NUM_THREADS must be a positive integer"):
        qa.get_num_threads()


@pytest.mark.parametrize("count", [0, -1, 1.5, "2"])
def test_a_bad_count_is_refused(count):
    with pytest.raises((TypeError, ValueError), match="count must be"):
        qa.set_num_threads(count)


def test_a_thread_may_outlive_the_main_one():
    code = f"""
import threading, quatarray as qa
qa.set_num_threads(2)
q = qa.random({ROWS}, 0)
expected = qa.log(q)

def late():
    threading.main_thread().join()
    print((qa.log(q) == expected).all())

threading.Thread(target=late).start()
"""
    assert python("-c", code) == "True\n"


@pytest.mark.parametrize("method", ["auto", "slerp"])
def test_one_long_track_has_the_same_bits_in_any_number_of_threads(method):
    times, keys = recording(ROWS)
    results = []
    for count in (1, 3):
        qa.set_num_threads(count)
        results.append(qa.resample(times, keys, times[1:] - 0.001, method))
    same_bits(*results)
