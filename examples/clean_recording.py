"""A made-up recording with noise, outliers and a dropout, before and after `smooth`: its errors and a picture."""

import numpy as np
from matplotlib import pyplot

import quatarray as qa

rng = np.random.default_rng(4)
times = (np.arange(600) + rng.uniform(-0.2, 0.2, 600)) / 100
angles = 35 * np.sin(np.outer(times, [1.3, 2.1, 3.4])) + 8 * np.sin(np.outer(times, [7, 5, 9])) + [60, 0, -60]
truth = qa.from_euler(np.radians(angles), "ZYX")

measured = qa.multiply(truth, qa.from_rotvec(rng.normal(0, np.radians(2), (600, 3))))
is_wild = rng.random(600) < 0.02
measured[is_wild] = qa.random(is_wild.sum(), rng)
measured[200:205] = qa.multiply(measured[200:205], [0, 1, 0, 0])  # a pose estimate that flips
measured[400:415] = np.nan

cutoff = qa.best_cutoff(times, measured, robust=True)
cleaned = qa.smooth(times, measured, "auto", robust=True)
rejected = qa.outliers(times, measured)


def error(q: np.typing.ArrayLike) -> float:
    return float(np.degrees(np.sqrt(np.nanmean(qa.distance(q, truth) ** 2))))


print(f"{error(measured):.1f} degrees off before, {error(cleaned):.1f} after")
print(f"cutoff {cutoff:.1f} Hz, {rejected.sum()} rows rejected")

figure, (before, after) = pyplot.subplots(1, 2, figsize=(11, 3.8), sharey=True, layout="constrained")
seen = np.degrees(qa.to_euler(measured, "ZYX"))
before.plot(times, seen, ".", markersize=2.5)
before.plot(np.repeat(times[rejected], 3), seen[rejected].ravel(), "x", color="crimson", markersize=4, label="outliers")
before.set(title=f"Measured: {error(measured):.1f}° off", xlabel="seconds", ylabel="degrees")
after.plot(times, np.degrees(qa.to_euler(cleaned, "ZYX")), linewidth=2, label=["yaw", "pitch", "roll"])
after.plot(times, angles, "k:", linewidth=1, label=["truth", None, None])
after.set(title=f'smooth(times, q, "auto", robust=True): {error(cleaned):.1f}° off', xlabel="seconds")
figure.legend(loc="outside right center")
figure.savefig("cleaning.png", dpi=90)
