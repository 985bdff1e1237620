import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("QUATARRAY_TEST_DATA", ROOT.parent / "shared" / "data"))
EPS = np.finfo(float).eps
ONE = np.array([1.0, 0, 0, 0])
R = np.sqrt(0.5)


def real_file(name):
    if not (DATA / name).exists():
        pytest.skip("the real recordings are absent: point QUATARRAY_TEST_DATA at them")
    return DATA / name


def about(axis, degrees):
    half = np.radians(np.asarray(degrees, float))[..., None] / 2
    return np.concatenate([np.cos(half), np.sin(half) * np.eye(3)["xyz".index(axis)]], axis=-1)


def rz(degrees):
    return about("z", degrees)


def close(actual, expected, tolerance=8 * EPS):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance, equal_nan=False)


def same_rotation(actual, expected, tolerance=8 * EPS):
    actual, expected = np.broadcast_arrays(actual, expected)
    close(actual * np.where(np.sum(actual * expected, axis=-1, keepdims=True) < 0, -1, 1), expected, tolerance)


def same_bits(actual, expected):
    np.testing.assert_array_equal(actual, expected, strict=True)


def to_scipy(q):
    return Rotation.from_quat(q, scalar_first=True)


def from_scipy(rotation):
    return rotation.as_quat(scalar_first=True)


def slope(function, x=0.0, h=1e-4):
    """A fourth-order central difference."""
    return (8 * (function(x + h) - function(x - h)) - (function(x + 2 * h) - function(x - 2 * h))) / (12 * h)


def python(*arguments, cwd=ROOT, **environment):
    """Run a new interpreter that must succeed, and return what it prints."""
    env = {**os.environ, "PYTHONPATH": str(ROOT), **environment}
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, env=env, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout
