"""Spring against its rivals on the examples of Dam et al.: a table of energies and a picture. Needs SciPy."""

import numpy as np
from matplotlib import pyplot
from scipy.spatial.transform import Rotation, RotationSpline

import quatarray as qa
from quatarray import plot

from .paper_keys import DAM

FRAMES = 550


def energies(keys: np.typing.ArrayLike) -> dict[str, float]:
    """`spring_energy` of each method's frames, with the keys at the same frames for all."""
    best, frames = qa.spring(keys, FRAMES), np.arange(FRAMES)
    times = best.key_frames
    scipy_spline = RotationSpline(times, Rotation.from_quat(qa.to_xyzw(keys)))
    return {
        "`Squad`": qa.spring_energy(qa.Squad(times, keys)(frames)),
        "`Spline`": qa.spring_energy(qa.Spline(times, keys)(frames)),
        "SciPy `RotationSpline`": qa.spring_energy(qa.from_xyzw(scipy_spline(frames).as_quat())),
        "`spring_descent`": qa.spring_descent(keys, FRAMES).energy,
        "`Spring`": qa.spring_energy(qa.Spring(times, keys)(frames)),
        "minimum": best.energy,
    }


def main() -> None:
    rows = {name: energies(keys) for name, keys in DAM.items()}
    methods = list(rows["Table 5.1"])[:-1]
    print("| Keys | Minimum (`spring`) |", " | ".join(methods), "|\n" + "|---" * (len(methods) + 2) + "|")
    for name, row in rows.items():
        print(f"| {name} | {row['minimum']:.4e} |", " | ".join(f"{row[m] / row['minimum']:.4f}" for m in methods), "|")

    curves = {
        name: [family(qa.arc_times(keys), keys) for family in (qa.Squad, qa.Spring)] for name, keys in DAM.items()
    }
    plot.compare(curves.pop("Table 5.1"))
    pyplot.savefig("squad_and_spring.png", dpi=90)
    figure, axes = pyplot.subplots(2, 3, figsize=(11, 7.5), layout="constrained")
    for ax, (name, pair) in zip(axes.flat, curves.items(), strict=True):
        plot.sphere(pair, ax).set_title(name)
    figure.savefig("spring_gallery.png", dpi=80)


if __name__ == "__main__":
    main()
