import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

import quatarray as qa

from ..support import ONE, python, same_bits


@given(
    hnp.mutually_broadcastable_shapes(num_shapes=2, max_dims=4, min_side=0, max_side=7),
    st.randoms(),
    st.sampled_from("fd"),
)
def test_any_strides_pair_the_right_rows(shapes, random, dtype):
    def scrambled(shape):
        shape, order = (*shape, 4), random.sample(range(len(shape) + 1), len(shape) + 1)
        steps = [random.choice((1, 1, -1, 2)) for _ in shape]
        base = np.empty([shape[i] * abs(steps[i]) for i in order], dtype).transpose(np.argsort(order))
        view = base[tuple(slice(None, None, step) for step in steps)]
        view[...] = np.arange(view.size).reshape(shape) % 101
        return view

    p, q, out = map(scrambled, (*shapes.input_shapes, shapes.result_shape))
    same_bits(qa.lerp(p, q, 0.5, out=out), (p + q) / 2)


@pytest.mark.parametrize(
    "prepare", [np.asarray, np.asfortranarray, lambda q: q.astype(">f8"), lambda q: q.astype("f4")]
)
def test_no_operand_is_copied_whole(prepare, rng):
    p, q, out = prepare(qa.random((500_000, 1), rng)), qa.random(2, rng), np.empty((500_000, 2, 4))
    expected = qa.multiply(p.astype(float), q)
    tracemalloc.start()
    qa.multiply(p, q, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6
    same_bits(out, expected)


def test_memory_mapped_output(tmp_path, rng):
    q = qa.random(1000, rng)
    qa.to_matrix(q, out=np.lib.format.open_memmap(tmp_path / "m.npy", "w+", float, (1000, 3, 3))).flush()
    same_bits(np.load(tmp_path / "m.npy"), qa.to_matrix(q))


def test_a_remembered_call_is_not_confused_with_a_similar_one():
    for _ in range(2):
        assert qa.slerp(ONE, ONE, 0.5).shape == (4,)
        assert qa.slerp(ONE, ONE, np.full(4, 0.5)).shape == (4, 4)
        assert qa.slerp(ONE.astype("f4"), ONE.astype("f4"), 0.5).dtype == np.float32
        assert isinstance(qa.norm(ONE), np.float64)
        assert qa.norm(np.array([0, 3, 0, 4])) == 5
        with pytest.raises(ValueError, match="mirror"):
            qa.from_matrix(np.eye(3)), qa.from_matrix(-np.eye(3))


def test_a_remembered_call_checks_its_output(rng):
    q = qa.random(50, rng)
    for rows in (40, 40, 1, 0, 30):
        shifted, frozen = q.copy(), q[:rows].copy()
        qa.conjugate(q[:rows], out=np.empty((rows, 4)))
        qa.conjugate(shifted[:rows], out=shifted[3 : 3 + rows])
        same_bits(shifted[3 : 3 + rows], q[:rows] * [1, -1, -1, -1])
        frozen.flags.writeable = False
        for bad in (frozen, np.empty((rows + 1, 4)), np.empty((rows, 4), int), 0.5):
            with pytest.raises((TypeError, ValueError), match="out must"):
                qa.conjugate(q[:rows], out=bad)


def test_masks_and_ragged_lists_are_refused():
    with pytest.raises(TypeError, match="q is a masked array"):
        qa.norm(np.ma.masked_equal(ONE, 1))
    with pytest.raises(ValueError, match="q must be a rectangular array"):
        qa.norm([[1, 0, 0, 0], [1, 0]])


def test_slerp_is_vector_code(tmp_path):
    code = """
import numpy as np
from quatarray import interpolation
from quatarray._compiler import cache
interpolation._slerp[True]._loop(np.dtype(float))
print(*cache._alive[0].inspect_llvm().values())
"""
    arithmetic = re.findall(r"= f(?:mul|add|div) (\S+)", python("-c", code, NUMBA_CACHE_DIR=str(tmp_path)))
    assert len(arithmetic) > 50
    assert all(kind.startswith("<") for kind in arithmetic)


def test_a_remembered_call_checks_each_of_several_outputs(rng):
    q, axis = qa.random(50, rng), np.array([0, 0, 1.0])
    swing, twist = (part.copy() for part in qa.swing_twist(q, axis))
    for rows in (40, 40, 1, 30):
        same_bits(qa.swing_twist(q[:rows], axis)[1], twist[:rows])
        for shift in (0, 3):
            memory, other = q.copy(), np.empty((rows, 4))
            out = memory[shift : shift + rows], other
            assert qa.swing_twist(memory[:rows], axis, out=out) is out
            same_bits(out[0], swing[:rows])
            same_bits(out[1], twist[:rows])
        frozen = np.empty((rows, 4))
        frozen.flags.writeable = False
        for bad in ((frozen, other), (other,), (other, 0.5), other, (np.empty((rows + 1, 4)), other)):
            with pytest.raises((TypeError, ValueError), match="out must"):
                qa.swing_twist(q[:rows], axis, out=bad)
    for _ in range(2):
        assert isinstance(qa.to_axis_angle(ONE)[1], np.float64)


def test_missing_values_of_pandas_are_nan():
    frame = pd.DataFrame([[3, 0, 4, 0], [1, pd.NA, 0, 0]], dtype="Float64")
    np.testing.assert_array_equal(qa.norm(frame), [5, np.nan])


def test_what_is_written_to_a_masked_array_is_no_longer_masked():
    out = np.ma.masked_all(2)
    assert qa.norm([[3, 0, 4, 0], [0, 2, 0, 0]], out=out).tolist() == [5, 2]
