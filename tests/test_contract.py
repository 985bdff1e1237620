"""What every pointwise function promises. A function joins by having an `out` argument."""

import numpy as np
import pytest

from .pointwise import NAMES, arguments, function, operands, parts, twin
from .support import close, same_bits

pytestmark = pytest.mark.parametrize("name", NAMES)


def assert_same(actual, expected):
    for a, b in zip(parts(actual), parts(expected), strict=True):
        same_bits(np.asarray(a), np.asarray(b))


def rows(result, index):
    return tuple(part[index] for part in parts(result))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_row_has_the_same_bits_in_any_batch(name, dtype, rng):
    f, given = function(name), [x.astype(dtype) for x in arguments(name, (301,), rng)]
    given[0][::7] *= 1e20 if name in ("normalize", "slerp", "log", "norm") else 1  # neighbours on the rare path
    whole = f(*given)
    assert all(part.dtype == dtype and type(part) is np.ndarray for part in parts(whole))
    for index in (0, 300, slice(0, 0), slice(5, 6), slice(1, 4), slice(3, 7), slice(9, 290)):
        assert_same(f(*(x[index] for x in given)), rows(whole, index))


def test_float32_agrees_with_float64(name, rng):
    narrow = [x.astype(np.float32) for x in arguments(name, (20,), rng)]
    for a, b in zip(
        parts(function(name)(*narrow)), parts(function(name)(*(x.astype(float) for x in narrow))), strict=True
    ):
        close(a, b, 2e-5 * max(1, np.abs(b).max()))


def test_leading_axes_broadcast(name, rng):
    batches = [(5, 1, 3), (40, 1), (3,), (), (1, 1, 1), (40, 3)]
    given = [arguments(name, batch, rng)[i] for i, batch in enumerate(batches[: len(operands(name))])]
    batch = np.broadcast_shapes(*batches[: len(given)])
    full = [np.broadcast_to(x, batch + shape) for x, shape in zip(given, operands(name).values(), strict=True)]
    assert_same(function(name)(*given), function(name)(*(x.copy() for x in full)))
    assert_same(function(name)(*full), function(name)(*given))


def in_table(x):
    table = np.zeros((len(x), x[0].size + 15))
    table[:, 11:-4] = x.reshape(len(x), -1)
    table.flags.writeable = False
    return table[:, 11:-4].reshape(x.shape)


def unaligned(x):
    view = np.zeros(x.nbytes + 1, np.uint8)[1:].view(x.dtype).reshape(x.shape)
    view[...] = x
    return view


LAYOUTS = [
    in_table,
    unaligned,
    np.asfortranarray,
    lambda x: x.astype(">f8"),
    lambda x: x[::-1].copy()[::-1],
    lambda x: x[..., ::-1].copy()[..., ::-1],
    lambda x: np.repeat(x, 2, axis=-1)[..., ::2],
    lambda x: x.tolist(),
]


@pytest.mark.parametrize("batch", [(150,), (50, 3)])
def test_layout_does_not_matter_and_inputs_stay(name, batch, rng, tmp_path):
    f, given = function(name), arguments(name, batch, rng)
    originals, expected = [x.copy() for x in given], f(*given)
    for layout in LAYOUTS:
        assert_same(f(*map(layout, given)), expected)
    np.save(tmp_path / "first.npy", given[0])
    assert_same(f(np.load(tmp_path / "first.npy", mmap_mode="r"), *given[1:]), expected)
    assert_same(tuple(given), tuple(originals))


def test_out_of_any_layout_is_filled_and_returned(name, rng):
    f, given = function(name), arguments(name, (150,), rng)
    expected = parts(f(*given))
    for layout in [np.copy, *LAYOUTS[1:-1], lambda x: x.astype(np.float32)]:
        outs = tuple(layout(np.zeros_like(x)) for x in expected)
        out = outs if len(outs) > 1 else outs[0]
        assert f(*given, out=out) is out
        assert_same(outs, tuple(x.astype(o.dtype) for x, o in zip(expected, outs, strict=True)))


@pytest.mark.parametrize("shift", [0, 1, 4, 40])
def test_out_may_overlap_an_input(name, shift, rng):
    f, given = function(name), arguments(name, (150,), rng)
    expected = parts(f(*given))
    for k, x in enumerate(given):
        memory = np.zeros(5000)
        shared = memory[: x.size].reshape(x.shape)
        shared[...] = x
        outs = (memory[shift : shift + expected[0].size].reshape(expected[0].shape), *map(np.empty_like, expected[1:]))
        assert_same(f(*given[:k], shared, *given[k + 1 :], out=outs if len(outs) > 1 else outs[0]), expected)


def test_result_types(name, rng):
    f, given, shapes = function(name), arguments(name, (3,), rng), list(operands(name).values())
    narrow = [x.astype(np.float32) for x in given]
    with_numbers = [x if shape else 0.5 for x, shape in zip(narrow, shapes, strict=True)]
    assert parts(f(*with_numbers))[0].dtype == np.float32
    assert parts(f(*narrow[:-1], given[-1]))[0].dtype == np.float64
    whole = [
        np.eye(s[0], dtype=np.int32) if len(s) == 2 else np.arange(1, 1 + np.prod(s, dtype=int)).reshape(s)
        for s in shapes
    ]
    assert_same(f(*whole), f(*(x.astype(float) for x in whole)))


def test_nan_stays_in_its_row(name, rng):
    f, given = function(name), arguments(name, (40,), rng)
    expected, others = f(*given), np.arange(40) != 17
    for k in range(len(given)):
        spoiled = [x.copy() for x in given]
        spoiled[k][17] = np.nan
        if name.endswith("from_matrix") or list(operands(name))[k] == "axes":
            with pytest.raises(ValueError, match=r"m\[17\] is not finite|axes\[17, 0\] .* no direction"):
                f(*spoiled)
            continue
        result = f(*spoiled)
        assert all(np.isnan(part[17]).any() for part in parts(result))
        assert_same(rows(result, others), rows(expected, others))


def test_bad_arguments_are_named(name, rng):
    f, given = function(name), arguments(name, (5,), rng)
    for k, (argument, shape) in enumerate(operands(name).items()):
        for bad in (given[k].astype(complex), given[k].astype(str), given[k] > 0):
            with pytest.raises(TypeError, match=f"^{argument} must hold real numbers"):
                f(*given[:k], bad, *given[k + 1 :])
        if shape:
            with pytest.raises(ValueError, match=f"^{argument} must have shape"):
                f(*given[:k], np.ones((5, 9)), *given[k + 1 :])
    if len(given) > 1:
        with pytest.raises(ValueError, match="do not broadcast"):
            f(given[0][:2], *given[1:])


def test_bad_out_is_refused(name, rng):
    f, given = function(name), arguments(name, (5,), rng)
    good = parts(f(*given))
    for bad in (good[0][:4], good[0].astype(int), good[0].tolist(), np.broadcast_to(good[0], good[0].shape)):
        with pytest.raises((TypeError, ValueError), match=r"^out must"):
            f(*given, out=(bad, *good[1:]) if len(good) > 1 else bad)


def test_dask_arrays_give_the_same_bits_lazily(name, rng):
    da = pytest.importorskip("dask.array")
    f, given = function(name), arguments(name, (10, 3), rng)
    lazy = parts(f(da.from_array(given[0], chunks=2), *(x[0] for x in given[1:])))
    expected = parts(f(given[0], *(x[0] for x in given[1:])))
    assert all(
        isinstance(x, da.Array) and (x.shape, x.dtype) == (y.shape, y.dtype)
        for x, y in zip(lazy, expected, strict=True)
    )
    assert_same(tuple(x.compute(scheduler="synchronous") for x in lazy), expected)


def test_the_scalar_function_gives_the_same_bits(name, rng):
    one = twin(name)
    given = [x[0] for x in arguments(name, (1,), rng)]
    expected = function(name)(*given)
    result = one(np.stack([given[0]] * 2), given[1]) if name == "bezier" else one(*given)
    assert_same(result if isinstance(expected, tuple) else np.array(result), expected)
