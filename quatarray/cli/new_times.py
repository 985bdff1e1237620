"""The times that `resample` is asked for."""

import re
from argparse import Namespace
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np

from .._engine.checks import Array, first_true
from ..io import Clip
from ..io.document import MAX_KEYS, document_of
from ..io.tables.dialect import is_comment
from ..io.tables.stamps import NANOSECOND, parse_date
from ..io.text import clipped, decode, naming
from .arguments import MAX_FRAMES

_SLACK = 1e-6  # seconds: what the rounding of stamps accounts for


def _check_size(frames: float, tracks: int) -> None:
    if frames > MAX_FRAMES or frames * tracks > MAX_KEYS:
        raise ValueError(f"that is {frames:.3g} frames; the limit is {MAX_FRAMES}, and {MAX_KEYS} keys in all tracks")


def _first_cell(line: str, decimal_comma: bool) -> str:
    text = line.strip()
    if match := re.match(r'"?([-+]?\d+),(\d+)"?( *[;\t]| |$)', text):
        if decimal_comma or match[3]:
            return f"{match[1]}.{match[2]}"
        raise ValueError(f"{clipped(text)} could be one number or two: write it with a decimal point")
    return re.split(r"[,;\t]", text)[0].strip('" ')


def _stamp(cell: str, unit: Fraction) -> Fraction | None:
    """In the file's unit."""
    if (date := parse_date(cell)) is not None:
        return date * NANOSECOND / unit
    try:
        number = Decimal(cell.split()[0])
    except (InvalidOperation, IndexError):
        return None
    return Fraction(number) if number.is_finite() and abs(number.adjusted()) < 100 else None


def _listed(path: Path, clip: Clip, start: float, end: float) -> Array:
    document = document_of(clip)
    unit = document.unit
    with naming(path):
        lines = [
            (n, x) for n, x in enumerate(decode(path.read_bytes())[0].split("\n"), 1) if x.strip() and not is_comment(x)
        ]
        stamps = [_stamp(_first_cell(line, document.decimal_comma), unit) for _, line in lines]
        if stamps and stamps[0] is None:
            del lines[0], stamps[0]  # a heading
        if not stamps:
            raise ValueError("there are no times")
        if None in stamps:
            number, line = lines[stamps.index(None)]
            raise ValueError(f"line {number}: {clipped(line)} does not start with a time")
        for scale in (unit, Fraction(1)):
            times = np.array([float(x * scale - clip.origin) for x in stamps if x is not None])
            outside = (times < start - _SLACK) | (times > end + _SLACK)
            if not outside.all():
                break
        if outside.any():
            first, last = (float((clip.origin + Fraction(t)) / unit) for t in (start, end))
            raise ValueError(
                f"line {lines[first_true(outside)[0]][0]}: the time is outside the input's, {first} to {last}"
            )
        if (np.diff(times) <= 0).any():
            raise ValueError(f"line {lines[first_true(np.diff(times) <= 0)[0] + 1][0]}: times must increase")
    return times


def _within(listed: Array, start: float, end: float) -> Array:
    """An animation must not grow to the length of a longer one beside it."""
    times = listed[(listed >= start - _SLACK) & (listed <= end + _SLACK)]
    return times if len(times) else np.unique([start, end])


def _even(clip: Clip, arguments: Namespace, start: float, end: float, keep_end: bool) -> Array:
    if arguments.frames:
        _check_size(arguments.frames, len(clip.tracks))
        return np.linspace(start, end, arguments.frames if end > start else 1)
    intervals = (end - start) * arguments.fps
    _check_size(intervals + 1, len(clip.tracks))
    slack = min(0.01, _SLACK * max(arguments.fps, 1)) + min(0.5, intervals * document_of(clip).rate_error)
    times = start + np.arange(int(intervals + slack) + 1) / arguments.fps
    return np.append(times, end) if keep_end and intervals - (len(times) - 1) > slack else times


def _snapped(clip: Clip, times: Array) -> Array:
    snapped = document_of(clip).snap(times, clip.origin)
    if (np.diff(snapped) <= 0).any():
        raise ValueError("the new times are closer together than this file's time stamps can tell apart")
    return snapped


def new_times(clip: Clip, arguments: Namespace, own_clocks: bool) -> list[Array]:
    """For each track. With `own_clocks` each keeps its own span, and a last, shorter interval reaches its end."""
    own = [(float(track.times[0]), float(track.times[-1])) for track in clip.tracks]
    whole = min(start for start, _ in own), max(end for _, end in own)
    spans = own if own_clocks else [whole] * len(own)
    if arguments.times:
        listed = _listed(Path(arguments.times), clip, *whole)
        _check_size(len(listed), len(clip.tracks))
        over = partial(_within, listed)
    else:
        over = partial(_even, clip, arguments, keep_end=own_clocks)
    by_span = {span: _snapped(clip, over(*span)) for span in dict.fromkeys(spans)}
    return [by_span[span] for span in spans]
