"""Make a walk as a BVH file, reduce it by distance, and draw one over the other: walk.bvh and skeleton.png."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from quatarray import io, plot

FPS = 60
SECONDS = 1.5
STRIDES_A_SECOND = 0.9

# Each chain: its joints as (name, offset in cm from the joint before), and the offset of its tip.
LEG = [("Thigh", (9, -6, 0)), ("Shin", (0, -42, 0)), ("Foot", (0, -42, 0))], (0, -5, 15)
ARM = [("UpperArm", (19, 14, 0)), ("Forearm", (2, -29, 0)), ("Hand", (0, -25, 0))], (0, -9, 0)
NECK = [("Neck", (0, 19, 0)), ("Head", (0, 10, 2))], (0, 16, 0)


def joint(name: str, offset: tuple[int, ...], inside: list[str]) -> list[str]:
    channels = [] if name == "End Site" else ["CHANNELS 3 Zrotation Xrotation Yrotation"]
    if name.startswith("ROOT"):
        channels = ["CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation"]
    body = [f"OFFSET {offset[0]} {offset[1]} {offset[2]}", *channels, *inside]
    return [name, "{", *(f"  {line}" for line in body), "}"]


def chain(joints: list[tuple[str, tuple[int, int, int]]], tip: tuple[int, ...], side: str = "") -> list[str]:
    lines = joint("End Site", tip, [])
    for name, (x, y, z) in reversed(joints):
        lines = joint(f"JOINT {side}{name}", (-x if side == "Right" else x, y, z), lines)
    return lines


def hierarchy() -> list[str]:
    chest = joint("JOINT Chest", (0, 20, 0), chain(*NECK) + chain(*ARM, "Left") + chain(*ARM, "Right"))
    legs = chain(*LEG, "Left") + chain(*LEG, "Right")
    return ["HIERARCHY", *joint("ROOT Hips", (0, 0, 0), joint("JOINT Spine", (0, 12, 0), chest) + legs)]


def frames() -> np.ndarray:
    """Degrees about z, x and y for each joint, after the position of the hips. The figure walks along z."""
    time = np.arange(round(SECONDS * FPS) + 1) / FPS
    phase = 2 * np.pi * STRIDES_A_SECOND * time
    still = np.zeros_like(time)
    columns = [2 * np.cos(phase), 92 + 2.5 * np.cos(2 * phase), 125 * time]
    columns += [2 * np.cos(phase), still + 3, -6 * np.sin(phase)]  # hips
    columns += [-2 * np.cos(phase), still, 5 * np.sin(phase)]  # spine
    columns += [still, np.cos(2 * phase), 7 * np.sin(phase)]  # chest
    columns += [still, still + 4, -6 * np.sin(phase)]  # neck
    columns += [still, 2 * np.sin(2 * phase) - 6, still]  # head
    for own in (phase, phase + np.pi):
        columns += [still, 26 * np.sin(own), still]  # upper arm
        columns += [still, 16 * np.sin(own) - 28, still]  # forearm
        columns += [still, 8 * np.sin(own - 1), still]  # hand
    for own in (phase, phase + np.pi):
        columns += [still, -12 - 25 * np.sin(own), still]  # thigh
        columns += [still, 6 + 55 * ((1 + np.cos(own + 0.5)) / 2) ** 3, still]  # shin
        columns += [still, -10 * np.sin(own + 0.6), still]  # foot
    return np.column_stack(columns).round(2) + 0.0


def main() -> None:
    rows = [" ".join(f"{value:g}" for value in frame) for frame in frames()]
    header = ["MOTION", f"Frames: {len(rows)}", f"Frame Time: {1 / FPS:.6f}"]
    Path("walk.bvh").write_text("\n".join([*hierarchy(), *header, *rows, ""]))

    walk = io.read("walk.bvh")
    small = walk.reduce(distance=4)
    kept = len(small.tracks[0].times)
    times = walk.key_times()
    shifts = walk.poses(times, world=True)[..., :3] - small.poses(times, world=True)[..., :3]
    worst = np.linalg.norm(shifts, axis=-1).max()
    print(f"{kept} of {len(rows)} frames keep every joint within {worst:.2f} cm")

    figure = Figure((9, 3.4), layout="constrained")
    plot.skeleton({f"{len(rows)} frames": walk, f"{kept} frames, within 4 cm": small}, figure.add_subplot(), count=7)
    figure.savefig("skeleton.png", dpi=110)


if __name__ == "__main__":
    main()
