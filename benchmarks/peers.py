"""Check that quatarray and its peers agree, then time them side by side on one thread."""

import argparse
import os

import quatarray as qa

from .rivals import check, contests
from .timing import machine, print_table, race


def draw(ratios: dict[str, tuple[float, str]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure((8, 4.8), layout="constrained")
    ax, ordered = figure.add_subplot(), sorted(ratios.items(), key=lambda item: item[1][0])
    bars = ax.barh([name for name, _ in ordered], [ratio for _, (ratio, _) in ordered], color="#2b6cb0")
    ax.bar_label(bars, [f"{ratio:.1f}× {peer}" for _, (ratio, peer) in ordered], padding=4, fontsize=9)
    ax.axvline(1, color="0.4", linewidth=0.8)
    ax.set(
        xscale="log", xlim=(0.5, 1000), xlabel="times as fast as the fastest peer (float64, 10⁶ elements, one thread)"
    )
    ax.set_xticks([1, 10, 100], ["1×", "10×", "100×"])
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=10**6)
    parser.add_argument("--chart", metavar="PNG", help="also draw the lead over the fastest peer")
    arguments = parser.parse_args()
    qa.set_num_threads(1)
    if hasattr(os, "sched_setaffinity"):  # JAX has no setting for one thread
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    table = contests(arguments.size)
    seconds: list[dict[str, float]] = [{} for _ in table]
    # JAX goes last and alone: its background threads slow whatever runs after it.
    for is_jax in (False, True):
        for contest, found in zip(table, seconds, strict=True):
            rivals = [rival for rival in contest.rivals if (rival.name == "jaxlie") == is_jax]
            works = ({} if is_jax else {"quatarray": contest.ours}) | {rival.name: rival.work for rival in rivals}
            check(contest._replace(rivals=rivals))
            if works:
                found.update(zip(works, race(list(works.values()), calls=arguments.size // contest.size), strict=True))
    rows, ratios = [], {}
    for contest, found in zip(table, seconds, strict=True):
        ours, each = found.pop("quatarray"), 1e9 / contest.size
        cells = "; ".join(
            f"{peer} {t * each:.1f} (**{t / ours:.{1 if t > 2 * ours else 2}f}×**)" for peer, t in found.items()
        )
        is_full = contest.size == arguments.size
        rows.append([contest.name + f" at {contest.size:,}" * (not is_full), f"{ours * each:.1f}", cells])
        if is_full and (peers := [(found[x.name] / ours, x.name) for x in contest.rivals if x.as_ours]):
            ratios[contest.name] = min(peers)
    print(machine(), end="\n\n")
    print_table(["Work", "quatarray, ns", "Peers, ns (how many times ours)"], rows)
    if arguments.chart:
        draw(ratios, arguments.chart)


if __name__ == "__main__":
    main()
