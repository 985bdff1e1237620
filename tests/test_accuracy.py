import numpy as np
import pytest

from tools import accuracy


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("label", accuracy.CASES)
def test_error_against_mpmath(label, dtype):
    assert accuracy.worst_error(label, dtype, 44) <= accuracy.CASES[label].limit
