"""A batch of key frames: a noisy 60-joint capture is smoothed, resampled, thinned and saved."""

import numpy as np

import quatarray as qa
from quatarray import io


def main() -> None:
    rng = np.random.default_rng(0)
    times = np.arange(1200) / 120
    truth = qa.from_rotvec(np.sin(times[:, None, None] * rng.uniform(0.5, 3, (60, 3))))  # (1200, 60, 4)
    captured = qa.multiply(truth, qa.from_rotvec(rng.normal(0, 0.01, (1200, 60, 3))))
    captured[400:410, :5] = np.nan  # five joints drop out

    cleaned = qa.smooth(times, captured, cutoff=3)
    noise, left = (np.degrees(np.nanmean(qa.distance(q, truth))) for q in (captured, cleaned))
    print(f"mean error: {noise:.2f} degrees captured, {left:.2f} smoothed")

    film_times = np.arange(240) / 24
    film = qa.resample(times, cleaned, film_times)
    kept = qa.reduce_keys(film_times, film, np.radians(1.5))
    print(f"{len(kept)} of {len(film)} frames keep every joint within 1.5 degrees")
    io.write("capture.npz", io.Clip([io.Track(f"joint{j}", film_times[kept], film[kept, j]) for j in range(60)]))


if __name__ == "__main__":
    main()
