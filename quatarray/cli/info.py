"""What `quatarray info` reports."""

from pathlib import Path
from typing import Any

import numpy as np

from ..algebra import dot, norm
from ..io import Clip, Track
from ..io.cleaning import gap_limit, usual_interval
from ..io.track import has_rotation

_COLUMNS = {
    "keys": "d",
    "duration": ".6g",
    "rate": ".5g",
    "gaps": "d",
    "longest_interval": ".4g",
    "missing": "d",
    "repeated": "d",
    "backwards": "d",
    "flips": "d",
    "norm_drift": ".1e",
}


def _describe_track(track: Track, origin: float) -> dict[str, Any]:
    good, intervals, usual = has_rotation(track.keys), np.diff(track.times), usual_interval(track.times)
    keys, pauses = track.keys[good], np.diff(track.times[good])
    return {
        "name": track.name,
        "interpolation": track.interpolation,
        "keys": len(track.keys),
        "start": origin + float(track.times[0]),
        "duration": float(track.times[-1] - track.times[0]),
        "rate": 1 / usual if usual else None,
        "gaps": int(np.sum(pauses > (gap_limit(track) or np.inf))),
        "longest_interval": float(pauses.max(initial=0)),
        "missing": int(np.sum(~good)),
        "repeated": int(np.sum(intervals == 0)),
        "backwards": int(np.sum(intervals < 0)),
        "flips": int(np.sum(dot(keys[1:], keys[:-1]) < 0)),
        "norm_drift": float(np.nan_to_num(np.abs(norm(keys) - 1).max())),
    }


def describe(path: Path, clip: Clip) -> dict[str, Any]:
    tracks = [_describe_track(track, float(clip.origin)) for track in clip.tracks]
    return {"file": str(path), "format": clip.format, "tracks": tracks}


def as_text(report: dict[str, Any]) -> str:
    title = f"{report['file']}: {report['format']}, {len(report['tracks'])} track(s); times in s, rate in Hz"
    rows = [["track", *(name.replace("_", " ") for name in _COLUMNS)]] if report["tracks"] else []
    for track in report["tracks"]:
        rows.append([track["name"], *("-" if track[k] is None else format(track[k], f) for k, f in _COLUMNS.items())])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    return "\n".join([title, *lines])
