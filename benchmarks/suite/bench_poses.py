"""asv: poses, skeletons and their tracks, on one thread."""

from functools import partial
from typing import Any

import numpy as np

import quatarray as qa
from quatarray import pose

# A human of 31 joints: hips, two legs, the spine and head, two arms.
PARENTS = [-1, 0, 1, 2, 3, 4, 0, 6, 7, 8, 9, 0, 11, 12, 13, 14, 15]
PARENTS += [13, 17, 18, 19, 20, 21, 20, 13, 24, 25, 26, 27, 28, 27]


def random_poses(shape: tuple[int, ...], dtype: str = "float64") -> Any:
    rng = np.random.default_rng(0)
    return pose.join(rng.normal(size=(*shape, 3)), qa.random(shape, rng)).astype(dtype)


class Poses:
    params = (
        ["compose", "relative", "apply", "exp", "log", "to_matrix", "to_world", "to_local"],
        [10**2, 10**6],
        ["float64", "float32"],
    )
    param_names = ("function", "size", "dtype")

    def setup(self, name: str, size: int, dtype: str) -> None:
        a, b = random_poses((2, size), dtype)
        skeletons = a[: size - size % len(PARENTS)].reshape(-1, len(PARENTS), 7)
        arguments = {
            "compose": (a, b),
            "relative": (a, b),
            "apply": (a, b[:, :3].copy()),
            "exp": (b[:, :6].copy(),),
            "to_world": (skeletons, PARENTS),
            "to_local": (skeletons, PARENTS),
        }
        self.call = partial(getattr(pose, name), *arguments.get(name, (a,)))
        qa.set_num_threads(1)
        self.call()

    def time_call(self, *_: Any) -> None:
        self.call()


class PoseTracks:
    params = ([10**2, 10**6],)
    param_names = ("keys",)

    def setup(self, count: int) -> None:
        self.times = np.arange(count) / 200
        self.poses = pose.exp(np.sin(self.times[:, None] * np.arange(1, 7)))
        qa.set_num_threads(1)
        self.time_resample()
        self.time_reduce_keys()

    def time_resample(self, *_: Any) -> None:
        pose.resample(self.times, self.poses, self.times[:-1] + 0.002)

    def time_reduce_keys(self, *_: Any) -> None:
        pose.reduce_keys(self.times, self.poses, 0.01, 0.005)
