"""Biovision hierarchy files: a skeleton, then a line of channel values for each frame, angles in degrees."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._engine.checks import Array
from .._series.scans import unwrap_euler
from ..conversions import from_euler, to_euler
from .document import UNEVEN, Column, Contents, Document, Files, require_tracks, shared_times
from .retiming import Retiming
from .tables.dialect import Dialect
from .tables.rows import format_rows
from .text import clipped, decode
from .track import Track, even_step, has_rotation

MAX_DEPTH = 1000
_CHANNEL = re.compile(r"[xyz](position|rotation|scale)", re.IGNORECASE)
_MOTION = re.compile(r"\s*Frames\s*:\s*(\S+)\s+Frame\s*Time\s*:\s*(\S+)[ \t]*", re.IGNORECASE)


class _Joint(NamedTuple):
    name: str
    seq: str  # intrinsic, in the order of the channels
    columns: list[int]


def _statements(hierarchy: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(hierarchy.split("\n"), 1):
        for statement in re.split(r"([{}]|(?<!\S)(?=(?:OFFSET|CHANNELS|JOINT|ROOT|End Site)(?!\S)))", line):
            if statement.strip():
                yield number, statement.split()


def _read_hierarchy(text: str) -> tuple[list[_Joint], list[str]]:
    """The joints that have three rotation channels, and the name of every channel."""
    joints: list[_Joint] = []
    channels: list[str] = []
    open_joints: list[str] = []
    name = ""
    for number, (keyword, *rest) in _statements(text):
        keyword = keyword.upper()
        if keyword in ("ROOT", "JOINT", "END"):
            name = " ".join(rest)
        elif keyword == "{":
            open_joints.append(name)
            if len(open_joints) > MAX_DEPTH:
                raise ValueError(f"line {number}: the hierarchy is more than {MAX_DEPTH} joints deep")
        elif keyword == "}" and open_joints:
            open_joints.pop()
        elif keyword == "CHANNELS" and open_joints:
            if rest[:1] != [str(len(rest) - 1)] or not all(map(_CHANNEL.fullmatch, rest[1:])):
                raise ValueError(f"line {number}: CHANNELS needs a count and as many names such as Xrotation")
            turns = {len(channels) + i: x[0].upper() for i, x in enumerate(rest[1:]) if x.lower().endswith("rotation")}
            seq = "".join(turns.values())
            if len(seq) == 3 and seq[0] != seq[1] != seq[2]:
                joints.append(_Joint(open_joints[-1], seq, list(turns)))
            channels += [f"{open_joints[-1]} {channel}" for channel in rest[1:]]
        elif keyword not in ("HIERARCHY", "OFFSET") and not keyword.startswith(("#", "//")):
            raise ValueError(f"line {number}: {clipped(keyword)} does not belong here in a BVH hierarchy")
    if open_joints:
        raise ValueError(f"the joint {clipped(open_joints[-1])} has no closing brace")
    if not joints:
        raise ValueError("no joint has three rotation channels")
    return joints, channels


def _number(text: str, line: int) -> float:
    try:
        return float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise ValueError(f"line {line}: {clipped(text)} is not a number") from None


def _read_frames(text: str, first_line: int, width: int) -> tuple[Array, list[int]]:
    """The values, and the line of each frame."""
    rows, numbers = [], []
    for number, line in enumerate(text.split("\n"), first_line):
        if cells := line.split():
            if len(cells) != width:
                raise ValueError(f"line {number}: there are {len(cells)} values for {width} channels")
            try:
                rows.append(np.array(cells, np.float64))
            except ValueError:
                rows.append(np.array([_number(cell, number) for cell in cells]))
            numbers.append(number)
    return np.array(rows).reshape(-1, width), numbers


class Bvh(Document):
    def __init__(self, data: bytes) -> None:
        text, self._encoding = decode(data)
        keyword = re.search(r"^[ \t]*MOTION\b", text, re.MULTILINE | re.IGNORECASE)
        self._hierarchy = text[: keyword.end()] if keyword else ""
        self._joints, self._channels = _read_hierarchy(text[: keyword.start()] if keyword else text)
        line = self._hierarchy.count("\n") + 1
        motion = _MOTION.match(text, keyword.end()) if keyword else None
        if motion is None:
            raise ValueError("the hierarchy must be followed by MOTION, Frames: and Frame Time:")
        count, self._step = _number(motion[1], line + 1), _number(motion[2], line + 2)
        if not 1e-9 <= self._step < 1e9:
            raise ValueError(f"line {line + 2}: Frame Time must be a positive number of seconds, not {self._step}")
        if not 1 <= count <= len(text) / len(self._channels):
            raise ValueError(f"line {line + 1}: Frames is {clipped(motion[1])}, which this file cannot hold")
        self._values, self._lines = _read_frames(
            text[motion.end() :], line + motion[0].count("\n"), len(self._channels)
        )
        if len(self._values) != count:
            raise ValueError(f"line {line + 1}: Frames is {count:.0f}, but {len(self._values)} frames follow")
        self._times = self._step * np.arange(len(self._values))
        rounding = abs(1 - self._step * round(1 / self._step))  # as of 1/120 in .008333
        self.rate_error = rounding if rounding < 1e-4 else 0.0
        turning = {k for joint in self._joints for k in joint.columns}
        self._others = [k for k in range(len(self._channels)) if k not in turning]

    def _keys(self, joint: _Joint) -> Array:
        return from_euler(self._values[:, joint.columns], joint.seq, degrees=True)

    def clip(self) -> Contents:
        tracks = [Track(joint.name, self._times.copy(), self._keys(joint)) for joint in self._joints]
        for track in tracks:
            if not has_rotation(track.keys).any():
                raise ValueError(f"the joint {clipped(track.name)} has no rotation in any frame")
        notes = [f"BVH: {len(tracks)} joints at {1 / self._step:.6g} frames a second"]
        if partial := sum(self._channels[k].lower().endswith("rotation") for k in self._others):
            notes.append(f"{partial} rotation channels of joints without three are carried along as plain numbers")
        return Contents(tracks, "BVH", notes, _document=self)

    def writes(self, path: Path) -> bool:
        return path.suffix.lower() == ".bvh"

    def expect_thinning(self) -> None:
        raise ValueError(UNEVEN.format("BVH"))

    def place(self, row: int, track: int = 0) -> str:
        return f"line {self._lines[row]}"

    def _carried(self, k: int, retiming: Retiming) -> Column:
        values = self._values[:, k]
        is_angle = self._channels[k].lower().endswith("rotation") and np.isfinite(values).all()
        return retiming.interpolate(np.unwrap(values, period=360) if is_angle else values)

    def other_columns(self, clip: Contents) -> dict[str, Column]:
        retiming = Retiming(self._times, shared_times(clip))
        return {self._channels[k]: self._carried(k, retiming) for k in self._others}

    def encode(self, clip: Contents, path: Path) -> Files:
        require_tracks(clip, len(self._joints))
        times = shared_times(clip)
        step, retiming = even_step(times) if len(times) > 1 else self._step, Retiming(self._times, times)
        if step is None:
            raise ValueError(UNEVEN.format("BVH"))
        columns = {k: self._carried(k, retiming) for k in self._others}
        for joint, track in zip(self._joints, clip.tracks, strict=True):
            old = self._values[:, joint.columns][retiming.rows]
            is_old = np.array_equal(self._keys(joint)[retiming.rows], track.keys, equal_nan=True)
            angles = old if is_old else to_euler(track.keys, joint.seq, degrees=True).round(10)
            # Starting from the file's own first angles keeps its choice among the equivalent ones.
            smooth = unwrap_euler(np.concatenate([old[:1], angles]), joint.seq, degrees=True)[1:]
            columns |= dict(zip(joint.columns, np.where(smooth == angles, smooth, smooth.round(10)).T, strict=True))
        head = (
            f"{self._hierarchy}\nFrames: {len(times)}\nFrame Time: {np.format_float_positional(step, 15, trim='0')}\n"
        )
        rows = format_rows([columns[k] for k in sorted(columns)], Dialect(None))
        return {path: self._encoding.encode(chain([head], rows))}
