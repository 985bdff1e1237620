"""Correct a lidar sweep for the sensor's own motion: `python -m examples.lidar_sweep`.

Each point of a sweep is measured at its own time, so one pose for them all bends the walls of the room.
"""

import numpy as np

import quatarray as qa
from quatarray import pose

WALLS = np.array([8.0, 5.0, 3.0])  # metres from the middle of the room


def true_pose(t: np.ndarray) -> np.ndarray:
    """A sensor that drives at 4 m/s, swerves and rocks."""
    position = np.stack([4 * t, np.sin(2 * t), 0.02 * np.sin(20 * t)], axis=-1)
    angles = np.stack([1.5 * t, 0.03 * np.sin(15 * t), 0.05 * np.cos(11 * t)], axis=-1)
    return pose.join(position, qa.from_euler(angles, "ZYX"))


def scan(stamps: np.ndarray) -> np.ndarray:
    """The points, in the sensor's frame, that 32 beams hit while they spin ten times a second."""
    azimuth = 2 * np.pi * 10 * stamps
    elevation = np.resize(np.linspace(-0.4, 0.4, 32), len(stamps))
    beams = qa.rotate(qa.from_euler(np.column_stack([azimuth, elevation]), "ZY"), [1, 0, 0])
    position, q = pose.split(true_pose(stamps))
    headings = qa.rotate(q, beams)
    ranges = ((np.copysign(WALLS, headings) - position) / headings).min(axis=1)
    return beams * ranges[:, None]


def off_the_walls(points: np.ndarray) -> float:
    """The worst distance, in millimetres."""
    return 1000 * np.abs((np.abs(points) - WALLS).max(axis=1)).max()


def main() -> None:
    stamps = np.linspace(0.2, 0.3, 2**16)
    points = scan(stamps)
    odometry_times = np.arange(26) / 50
    odometry = true_pose(odometry_times)

    world_from_sensor = pose.resample(odometry_times, odometry, stamps)
    skewed = pose.apply(world_from_sensor[len(stamps) // 2], points)
    corrected = pose.apply(world_from_sensor, points)
    print(f"One pose for the sweep: {off_the_walls(skewed):.0f} mm off the walls")
    print(f"A pose for each point: {off_the_walls(corrected):.3f} mm")


if __name__ == "__main__":
    main()
