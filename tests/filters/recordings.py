"""Motions with a known truth, and ways to spoil them."""

import numpy as np

import quatarray as qa
from quatarray import io

from ..support import real_file

REAL = [
    "trajectory/euroc_tumvi_room4.csv",
    "trajectory/tum_fr1_xyz_groundtruth.txt",
    "trajectory/tum_fr2_desk_groundtruth.txt",
    "imu/xsens_mt_manager.txt",
    "imu/ximu3/Quaternion.csv",
    "bvh/cmu_12_01_walk.bvh",
]
CLOCKS = ["even", "jittered", "uneven", "bunched", "dropouts"]


def real(name):
    """Without repeated stamps, and without the first frame, which may be a rest pose."""
    tracks = io.read(real_file(name), relative=True).tracks
    times, rows = np.unique(tracks[0].times[1:], return_index=True)
    return times, np.stack([track.keys[1:][rows] for track in tracks], axis=1)


def clock(kind, rng, count=2000):
    """About 100 Hz."""
    rows = np.arange(count)
    return {
        "even": rows / 100,
        "jittered": (rows + rng.uniform(-0.3, 0.3, count)) / 100,
        "uneven": np.cumsum(10 ** rng.uniform(-3.5, -1.3, count)),
        "bunched": rows // 5 / 20 + rows % 5 * 1e-5,
        "dropouts": (rows + 20 * (rows // 300)) / 100,
    }[kind]


def sway(t, spin=0.0):
    """A motion that does not repeat, of about two radians a second, on top of a steady spin."""
    angles = 0.3 * np.sin(np.multiply.outer(t, [3.1, 4.7, 6.9])) + 0.4 * np.sin(np.multiply.outer(t, [1.3, 0.7, 1.9]))
    return qa.multiply(qa.from_rotvec(np.multiply.outer(t, [0, 0, spin])), qa.from_rotvec(angles))


def noisy(q, degrees, rng):
    return qa.multiply(q, qa.from_rotvec(rng.normal(0, np.radians(degrees), (*q.shape[:-1], 3))))


def spoiled(q, kind, rng):
    """The rotations, and which of them are now wrong."""
    is_bad = np.zeros(q.shape[:-1], bool)
    if kind == "random rows":
        is_bad = rng.random(is_bad.shape) < 0.02
    elif kind.endswith("runs"):
        for k, start in enumerate(range(40, len(q) - 40, 97)):
            is_bad[start : start + 1 + k % 5] = True
    else:
        is_bad[:5] = is_bad[-3:] = True
    result = q.copy()
    flipped = qa.multiply(q[is_bad], [0, 0, 0.6, 0.8])
    result[is_bad] = flipped if kind.startswith("flipped") else qa.random(len(flipped), rng)
    return result, is_bad


def error(q, truth):
    """The root mean square, in degrees."""
    return np.degrees(np.sqrt(np.mean(qa.distance(q, truth) ** 2)))
