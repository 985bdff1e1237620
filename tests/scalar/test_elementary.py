import mpmath as mp
import numpy as np
import pytest

import quatarray as qa
from quatarray._engine.kernel import Kernel
from quatarray.scalar import elementary

from ..support import python

pytestmark = pytest.mark.parametrize("dtype", [np.float64, np.float32])


def worst(got, function, *arguments):
    info = np.finfo(got.dtype)
    with mp.workdps(50):
        exact = [function(*map(mp.mpf, row)) for row in zip(*(x.tolist() for x in arguments), strict=True)]
        errors = [abs(mp.mpf(a) - b) / max(abs(b), float(info.tiny)) for a, b in zip(got.tolist(), exact, strict=True)]
    assert np.isfinite(got).all()
    return float(max(errors)) / info.eps


def any_size(rng, dtype, count):
    info = np.finfo(dtype)
    return (2.0 ** rng.uniform(info.minexp - info.nmant + 1, info.maxexp - 0.01, count)).astype(dtype)


def test_sincos(dtype, rng):
    near_zeros = np.pi / 2 * np.concatenate([np.arange(700), rng.integers(700, 70000, 300)])
    x = np.concatenate([rng.uniform(-10, 10, 3000), near_zeros, any_size(rng, dtype, 500)]).astype(dtype)
    sine, cosine = Kernel(elementary.sincos)(x).T
    assert worst(sine, mp.sin, x) <= 2
    assert worst(cosine, mp.cos, x) <= 2


def test_atan2(dtype, rng):
    y, x = (np.concatenate([rng.normal(size=4000), any_size(rng, dtype, 500)]).astype(dtype) for _ in range(2))
    assert worst(Kernel(elementary.atan2)(y, x), mp.atan2, y, x) <= 2


def test_exp(dtype, rng):
    limit = np.log(np.finfo(dtype).max) - 0.01
    x = np.concatenate([rng.uniform(-2, 2, 2000), rng.uniform(-1.2 * limit, limit, 2000)]).astype(dtype)
    assert worst(Kernel(elementary.exp, doublings=0.0)(x), mp.exp, x) <= 2


def test_log(dtype, rng):
    x = np.concatenate([rng.uniform(0.5, 2, 2000), 1 + rng.normal(size=200) * 1e-6, any_size(rng, dtype, 1000)]).astype(
        dtype
    )
    assert worst(qa.log(x[:, None] * np.eye(4, dtype=dtype)[0])[:, 0], mp.log, x) <= 2


def test_special_values_are_numpys(dtype):
    x = np.array([0.0, -0.0, 1, -1, np.inf, -np.inf, np.nan, np.finfo(dtype).max], dtype)
    with np.errstate(all="ignore"):
        pairs = [
            (Kernel(elementary.atan2)(x[:, None], x), np.arctan2(x[:, None], x)),
            (Kernel(elementary.exp, doublings=0.0)(x), np.exp(x)),
            (Kernel(elementary.sincos)(x)[:, 0], np.sin(x)),
        ]
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours, theirs, rtol=2 * np.finfo(dtype).eps)


def test_accuracy_holds_without_fused_multiply_add(dtype):
    code = f"""
import numpy as np
from tools.accuracy import worst_error
print(max(worst_error(name, np.{dtype.__name__}, 44) for name in ("distance", "slerp long way", "power", "exp")))
"""
    assert float(python("-c", code, NUMBA_CPU_NAME="generic")) <= 4
