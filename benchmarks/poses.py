"""A million poses on one thread, beside SciPy's `RigidTransform` and upc-pymotion: `python -m benchmarks.poses`."""

import numpy as np
from pymotion.ops.skeleton import fk_quat
from scipy.spatial.transform import RigidTransform, Rotation

import quatarray as qa
from quatarray import pose

from .suite.bench_poses import PARENTS, random_poses
from .timing import Work, format_ratio, machine, print_table, race

COUNT = 10**6


def _to_scipy(poses: np.ndarray) -> RigidTransform:
    position, q = pose.split(poses)
    return RigidTransform.from_components(position, Rotation.from_quat(q, scalar_first=True))


def _row(name: str, rival: str, ours: Work, theirs: Work) -> list[str]:
    own, other = race([ours, theirs])
    return [f"`{name}`", rival, f"{own / COUNT * 1e9:.1f}", f"{other / COUNT * 1e9:.1f}", format_ratio(other / own)]


def main() -> None:
    qa.set_num_threads(1)
    a, b = random_poses((2, COUNT))
    points = pose.split(b)[0].copy()
    twists = pose.log(a)
    first = _to_scipy(a)
    second = _to_scipy(b)
    local = random_poses((COUNT // len(PARENTS), len(PARENTS)))
    offsets, q = (part.copy() for part in pose.split(local))
    parents = np.array(PARENTS)
    own_parent_at_root = np.maximum(parents, 0)
    rows = [
        _row("compose", "SciPy", lambda: pose.compose(a, b), lambda: first * second),
        _row("exp", "SciPy", lambda: pose.exp(twists), lambda: RigidTransform.from_exp_coords(twists)),
        _row("log", "SciPy", lambda: pose.log(a), first.as_exp_coords),
        _row("apply", "SciPy", lambda: pose.apply(a, points), lambda: first.apply(points)),
        _row(
            "to_world",
            "upc-pymotion",
            lambda: pose.to_world(local, parents),
            lambda: fk_quat(q, offsets[:, 0], offsets, own_parent_at_root),
        ),
        _row("to_world", "our `compose`", lambda: pose.to_world(local, parents), lambda: pose.compose(a, b)),
    ]
    print(machine())
    print_table(["Work", "Against", "Our ns a pose", "Their ns", "Speed"], rows)


if __name__ == "__main__":
    main()
