"""Write trajectory.txt: a synthetic camera flight in TUM format, with uneven stamps and sign flips."""

import numpy as np

import quatarray as qa


def main() -> None:
    rng = np.random.default_rng(1)
    t = np.cumsum(rng.uniform(0.03, 0.05, 400))
    angles = np.column_stack([0.6 * t, 0.4 * np.sin(0.9 * t), 0.3 * np.sin(1.7 * t)])
    q = qa.canonical(qa.from_euler(angles, "ZYX"))  # the sign flips with each lap
    position = np.column_stack([2 * np.cos(0.6 * t), 2 * np.sin(0.6 * t), 1 + 0.1 * t])
    rows = np.column_stack([1.7e9 + t, position, qa.to_xyzw(q)])
    np.savetxt("trajectory.txt", rows, fmt="%.4f", header="timestamp tx ty tz qx qy qz qw")


if __name__ == "__main__":
    main()
