import numpy as np
import pytest
import quaternion

import quatarray as qa

from ..support import close, rz, same_bits


def test_cumprod_agrees_with_numpy_quaternion(rng):
    q = qa.random(200, rng)
    close(qa.cumprod(q), quaternion.as_float_array(np.multiply.accumulate(quaternion.as_quat_array(q))), 1e-13)


def test_unflip_steps_over_bad_rows(rng):
    q = rz(np.arange(0, 800, 40))
    flipped = q * np.append(1, rng.choice([-1, 1], len(q) - 1))[:, None]
    q[5] = flipped[5] = np.nan
    q[9] = flipped[9] = 0
    same_bits(qa.unflip(flipped), q)


@pytest.mark.parametrize("function", [qa.cumprod, qa.unflip])
def test_sequences_run_along_any_leading_axis(function, rng):
    q = qa.random((3, 5), rng, np.float32)
    for axis in (1, -2):
        same_bits(function(q, axis), np.stack([function(track) for track in q]))
    assert function(q[:0]).shape == (0, 5, 4)
    with pytest.raises(ValueError, match="axis must be a leading axis"):
        function(q, -1)
