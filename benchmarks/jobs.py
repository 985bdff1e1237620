"""Whole jobs, with about as many keys as samples, done by quatarray and by its peers. Set-up is included."""

from functools import partial
from typing import Any

import numpy as np
import quaternion
from scipy.signal import butter, sosfiltfilt
from scipy.spatial.transform import Rotation, RotationSpline, Slerp

import quatarray as qa
from quatarray._engine.checks import Array

from .contests import Contest, Rival, numpy_quaternion, scipy
from .rivals import key_frames
from .suite.motions import clip, recording
from .timing import Work

_CUTOFF = 5.0
_ALIKE = 5e-3  # where the peer's formula is another one: a few times the noise
_ENDS = 30


def _rotations(keys: Array) -> Any:
    return Rotation.from_quat(keys, scalar_first=True)


def _even(times: Array, count: int) -> Array:
    return np.linspace(times[0], times[-1], count)


def _by_slerp(name: str, times: Array, keys: Array, count: int) -> Contest:
    new = _even(times, count)
    rotations = _rotations(keys)
    peer = scipy(lambda: Slerp(times, rotations)(new), "SciPy `Slerp`")
    return Contest(name, len(times), partial(qa.resample, times, keys, new, "slerp"), [peer])


def _by_default(name: str, times: Array, keys: Array, count: int) -> Contest:
    new = _even(times, count)
    rotations = _rotations(keys)
    peer = scipy(lambda: RotationSpline(times, rotations)(new), "SciPy `RotationSpline`")
    return Contest(name, len(times), partial(qa.resample, times, keys, new), [peer], margin=_ENDS)


def _by_squad(name: str, times: Array, keys: Array) -> Contest:
    new = _even(times, len(times))
    quaternions = quaternion.as_quat_array(keys)
    peer = numpy_quaternion(lambda: quaternion.squad(quaternions, times, new))
    return Contest(name, len(times), partial(qa.resample, times, keys, new, "squad"), [peer], _ALIKE)


def _by_joint(name: str, times: Array, keys: Array, count: int) -> Contest:
    new = _even(times, count)
    joints = [_rotations(keys[:, joint]) for joint in range(keys.shape[1])]
    peer = Rival(
        "SciPy `RotationSpline`",
        lambda: [RotationSpline(times, rotations)(new) for rotations in joints],
        lambda results: np.stack([result.as_quat(scalar_first=True) for result in results], axis=1),
    )
    return Contest(name, keys[..., 0].size, partial(qa.resample, times, keys, new), [peer], margin=_ENDS)


def _smoothing(name: str, times: Array, keys: Array) -> Contest:
    sections = butter(2, _CUTOFF, fs=1 / np.mean(np.diff(times)), output="sos")

    def filtered() -> Array:
        flat = sosfiltfilt(sections, keys, axis=0)
        return flat / np.linalg.norm(flat, axis=-1, keepdims=True)

    peer = Rival("SciPy `sosfiltfilt`", filtered)
    return Contest(name, keys[..., 0].size, partial(qa.smooth, times, keys, _CUTOFF), [peer], _ALIKE, _ENDS)


def _along_time(times: Array, keys: Array) -> list[Contest]:
    """No peer has these, so they are measured in passes of our own slerp."""
    slerp_pass = Rival("a slerp pass", lambda: qa.slerp(keys[:-1], keys[1:], 0.5), None)
    omega = qa.differentiate(times, keys, frame="body")
    works: dict[str, Work] = {
        "`reduce_keys` at 0.5°": partial(qa.reduce_keys, times, keys, np.radians(0.5)),
        "`integrate`": partial(qa.integrate, times, omega, keys[0], frame="body"),
        "`differentiate`": partial(qa.differentiate, times, keys, frame="body"),
    }
    return [Contest(name, len(times), work, [slerp_pass]) for name, work in works.items()]


def _small() -> list[Contest]:
    times, keys = key_frames(10)
    ends = qa.Slerp(times, keys).angular_velocity(times[[0, -1]], frame="body")  # as SciPy has them
    curve = qa.Spline(times, keys, velocities=ends, frame="body")
    spline = RotationSpline(times, _rotations(keys))
    middle = float(times.mean())
    return [
        _by_slerp("10 keys to 100 samples, slerp", times, keys, 100),
        _by_default("10 keys to 100 samples, default", times, keys, 100)._replace(agreement=_ALIKE),
        Contest(
            "One time on a spline", 1, lambda: curve(middle), [scipy(lambda: spline(middle), "SciPy `RotationSpline`")]
        ),
    ]


def jobs(size: int) -> list[Contest]:
    times, keys = recording(size)
    rotations = _rotations(keys)
    return [
        _by_default("Resample a recording, default", times, keys, size),
        _by_slerp("Resample a recording, slerp", times, keys, size),
        _by_slerp("Downsample a recording 20-fold, slerp", times, keys, size // 20),
        _by_squad("Resample a recording, squad", times, keys),
        _by_joint("Resample a clip, default", *clip(), 150),
        _smoothing("Smooth a recording", times, keys),
        _smoothing("Smooth a clip", *clip()),
        Contest("`mean` of a recording", size, partial(qa.mean, keys), [scipy(rotations.mean)]),
        *_along_time(times, keys),
        *_small(),
    ]
