"""A batch of key frames: a folder of rough 60-joint captures is smoothed, resampled, thinned and saved."""

import warnings
from pathlib import Path

import numpy as np

import quatarray as qa
from quatarray import io


def record(path: Path, seed: int) -> None:
    """Ten seconds at 120 Hz, with noise, and five joints that drop out."""
    rng = np.random.default_rng(seed)
    times = np.arange(1200) / 120
    truth = qa.from_rotvec(np.sin(times[:, None, None] * rng.uniform(0.5, 3, (60, 3))))  # (1200, 60, 4)
    captured = qa.multiply(truth, qa.from_rotvec(rng.normal(0, 0.01, (1200, 60, 3))))
    captured[400:410, :5] = np.nan
    io.write(path, io.Clip([io.Track(f"joint{j}", times, captured[:, j]) for j in range(60)]))


def main() -> None:
    captures = Path("captures")
    results = Path("keys")
    captures.mkdir(exist_ok=True)
    results.mkdir(exist_ok=True)
    for take in range(3):
        record(captures / f"take{take}.npz", seed=take)

    for path in sorted(captures.glob("*.npz")):
        with warnings.catch_warnings(record=True, action="always", category=io.DataWarning) as repairs:
            small = io.read(path).smooth(cutoff=3).resample(fps=24).reduce(tolerance=np.radians(1.5))
        io.write(results / path.name, small)
        report = small.report or {}
        kept = f"{report['keys']} of {report['keys_before']} keys"
        worst = np.degrees(report["angle"])
        print(f"{path.name}: {len(repairs)} repairs, {kept} kept, within {worst:.2f} degrees")


if __name__ == "__main__":
    main()
