"""The words for what a command has found or done."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..io import Clip
from ..io.cleaning import place_of

_MOST_NAMED = 8  # tracks or rows in one line
_MOST_LINES = 3  # tracks that get a line each
_COLUMNS = {
    "keys": "d",
    "duration": ".6g",
    "rate": ".5g",
    "gaps": "d",
    "longest_interval": ".4g",
    "missing": "d",
    "repeated": "d",
    "backwards": "d",
    "bunched": "d",
    "flips": "d",
    "norm_drift": ".1e",
    "outliers": "d",
}


def summary_table(report: dict[str, Any]) -> str:
    title = f"{report['file']}: {report['format']}, {len(report['tracks'])} track(s); times in s, rate in Hz"
    rows = [["track", *(name.replace("_", " ") for name in _COLUMNS)]] if report["tracks"] else []
    for track in report["tracks"]:
        rows.append([track["name"], *("-" if track[k] is None else format(track[k], f) for k, f in _COLUMNS.items())])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    return "\n".join([title, *lines])


def _listed(items: list[str]) -> str:
    more = f" and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return ", ".join(items[:_MOST_NAMED]) + more


def of_reduction(report: dict[str, Any]) -> Iterator[str]:
    kept = f"kept {report['keys']} of {report['keys_before']} keys"
    share = report["keys"] / max(report["keys_before"], 1)
    line = f"{kept} ({share:.1%}), worst error {np.degrees(report['angle']):.4g} degrees"
    if "joint" in report:
        line += f", worst shift {report['shift']:.4g} at joint {report['joint']!r} (shell {report['shell']:.4g})"
    elif "shift" in report:
        line += f", worst shift {report['shift']:.4g}"
    yield line


def _of_cutoffs(cutoffs: dict[str, float]) -> str:
    if len(cutoffs) == 1:
        return f"chose a cutoff of {next(iter(cutoffs.values())):.3g} Hz"
    if len(cutoffs) <= _MOST_NAMED:
        return "chose cutoffs of " + ", ".join(f"{cutoff:.3g} Hz for {name!r}" for name, cutoff in cutoffs.items())
    least, median, most = np.quantile(list(cutoffs.values()), [0, 0.5, 1])
    return f"chose cutoffs from {least:.3g} to {most:.3g} Hz for {len(cutoffs)} tracks, the median {median:.3g} Hz"


def _of_rejections(clip: Clip, rejected: dict[int, list[int]]) -> Iterator[str]:
    if not rejected:
        yield "rejected 0 rows"
    elif len(rejected) <= _MOST_LINES:
        for index, rows in rejected.items():
            track = clip.tracks[index]
            places = _listed([place_of(clip, index, row) for row in rows])
            yield f"rejected {len(rows)} of {len(track.times)} rows of track {track.name!r}: {places}"
    else:
        in_order = sorted((row, index) for index, rows in rejected.items() for row in rows)
        counts = Counter(place_of(clip, index, row) for row, index in in_order)
        places = _listed([f"{place} ({count} tracks)" if count > 1 else place for place, count in counts.items()])
        yield f"rejected {len(in_order)} keys of {len(rejected)} tracks: {places}"


def of_smoothing(clip: Clip, report: dict[str, Any], is_auto: bool) -> Iterator[str]:
    """`clip` is the input."""
    cutoffs = {track.name: cutoff for track, cutoff in zip(clip.tracks, report["cutoffs"], strict=True) if cutoff}
    if is_auto and cutoffs:
        yield _of_cutoffs(cutoffs)
    if "rejected" in report:
        yield from _of_rejections(clip, {index: rows for index, rows in enumerate(report["rejected"]) if rows})
