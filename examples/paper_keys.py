"""Key frames from the literature.

Dam, Koch and Lillholm list only Table 5.1. Their chapter 7 shows its keys in pictures alone, so those
here are rebuilt from the descriptions: points on the sphere z = 0, as longitude and latitude in degrees.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

import quatarray as qa


def on_sphere(points: Sequence[tuple[float, float]]) -> NDArray[np.float64]:
    longitude, latitude = np.radians(points).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude), 0 * ring])


TABLE_5_1 = qa.from_axis_angle(
    [(1, 3, 0), (-1, 0, 0), (-2, 1, 0), (3, 4, 0), (-1, 4, 0), (1, 3, 0)], [1, 1.9, 0, -2, -1, 1]
)
KLASSEN = qa.from_axis_angle([(1, 0, 0), (0, 0, 1), (0, 1, 0), (1, 0, 0)], [0, -np.pi / 2, np.pi, np.pi / 2])
DAM = {
    "Table 5.1": TABLE_5_1,
    "7.1 semicircle": on_sphere([(-25, -25), (-25, 25), (25, 25), (25, -25)]),
    "7.2 soft curve": on_sphere([(-40, -25), (20, 10), (0, 35), (-20, 10), (40, -25)]),
    "7.3 cusp": on_sphere([(-8, -30), (0, 30), (8, -30)]),
    "7.4 pendulum": on_sphere([(0, -30), (0, 30), (0, -30)]),
    "7.5 perturbed pendulum": on_sphere([(-0.5, -30), (0, 30), (0.5, -30)]),
    "7.6 global properties": on_sphere([(-30, -35), (-14, 0), (0, 35), (14, 0), (30, -35)]),
}
