"""The MOTION section: the count, the time between frames, and the frames."""

import re
from typing import NamedTuple

import numpy as np

from ..._engine.checks import Array, Indices
from ..document import MAX_KEYS
from ..numbers import parse_rows
from ..repairs import warn
from ..text import clipped

_HEADER = re.compile(r"\s*Frames\s*:\s*(\S+)\s+Frame\s*Time\s*:\s*(\S+)[ \t]*", re.IGNORECASE)
_USUAL_RATES = (24, 30, 60, 90, 120, 240)
_TELEVISION = 1.001  # 29.97 frames a second are 30 / 1.001
_FLOAT32_ROUNDING = 2.0**-23


class Motion(NamedTuple):
    step: float
    """Seconds from one frame to the next."""
    values: Array
    lines: Indices
    """Of each frame."""


def number(text: str, line: int) -> float:
    try:
        return float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise ValueError(f"line {line}: {clipped(text)} is not a number") from None


def meant_rate(step: float, asked: float) -> float:
    """The rate of which `step` is the rounded or cut-off period, as 120 is for 0.008333. Else 1 / `step`.

    The fewer digits it has, the likelier a rate must be: 0.012 may well mean what it says. `asked` is a likely one.
    """
    mantissa, _, exponent = np.format_float_scientific(step).partition("e")
    digits = len(mantissa.replace(".", ""))
    last_place = max(10.0 ** (int(exponent) - digits + 1), _FLOAT32_ROUNDING * step)
    rate = 1 / step
    if abs(rate - round(rate)) < 1e-12 * rate:
        return float(round(rate))
    candidates = [asked] if digits >= 3 else []
    candidates += _USUAL_RATES if digits >= 2 else []
    if digits >= 4:
        television = round(rate * _TELEVISION) / _TELEVISION
        multiple = asked * round(television / asked)  # of 29.97, which is not quite 30 / 1.001
        candidates += [round(rate), multiple if abs(multiple / (television or 1) - 1) < 2e-6 else television]
    return next((float(each) for each in candidates if each and abs(1 / each - step) < last_place), rate)


def _read_rough_rows(text: str, first_line: int, width: int) -> tuple[Array, Indices]:
    """Cell by cell, for decimal commas and to name a fault."""
    numbered = [(line, row.split()) for line, row in enumerate(text.split("\n"), first_line) if row.strip()]
    if len(numbered) > 1 and len(numbered[-1][1]) < width:
        line, cells = numbered.pop()
        warn(f"line {line}: the last frame is cut short, with {len(cells)} of {width} values: left out")
    rows = []
    for line, cells in numbered:
        if len(cells) != width:
            raise ValueError(f"line {line}: there are {len(cells)} values for {width} channels")
        rows.append(np.array([number(cell, line) for cell in cells]))
    return np.array(rows).reshape(-1, width), np.array([line for line, _ in numbered], np.int64)


def read_motion(text: str, line: int, width: int, rate: float | None) -> Motion:
    """`text` follows the word MOTION, which is on `line`. A `rate` overrules Frame Time."""
    header = _HEADER.match(text)
    if header is None:
        raise ValueError("the hierarchy must be followed by MOTION, Frames: and Frame Time:")
    count_line = line + text.count("\n", 0, header.start(1))
    step_line = line + text.count("\n", 0, header.start(2))
    count = number(header[1], count_line)
    if not 0 <= count <= MAX_KEYS:
        raise ValueError(f"line {count_line}: Frames is {clipped(header[1])}, which this file cannot hold")
    step = number(header[2], step_line) if rate is None else 1 / rate
    if not 1e-9 <= step <= 1e9:
        raise ValueError(
            f"line {step_line}: Frame Time must be a positive number of seconds, not {step}:"
            " give the rate with input_fps (--input-fps)"
        )
    rows = text[header.end() :]
    if parsed := parse_rows(rows, width):
        values = parsed[0]
        lines = step_line + parsed[1]
    else:
        values, lines = _read_rough_rows(rows, step_line, width)
    if not len(values):
        raise ValueError(f"line {count_line}: Frames is {count:g}, but no frames follow")
    if len(values) != count:
        warn(f"line {count_line}: Frames is {count:.10g}, but {len(values)} frames follow: took those")
    return Motion(step, values, lines)
