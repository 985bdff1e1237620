"""The HIERARCHY section: joints, their offsets, and what each column of a frame means."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..._engine.checks import Array
from ..skeletal.rig import UNMOVED, Rig
from ..skeleton import Skeleton
from ..text import clipped
from .motion import number

MAX_DEPTH = 1000
_CHANNEL = re.compile(r"[xyz](position|rotation|scale)", re.IGNORECASE)
_STATEMENT_START = re.compile(r"([{}]|(?<!\S)(?=(?:OFFSET|CHANNELS|JOINT|ROOT|End Site)(?!\S)))")


@dataclass
class Joint:
    name: str
    parent: int
    line: int
    offset: list[str] = field(default_factory=lambda: ["0", "0", "0"])
    columns: dict[str, dict[int, str]] = field(default_factory=lambda: {"position": {}, "rotation": {}, "scale": {}})
    """For each kind of channel, the axis ("X", "Y" or "Z") of each of its columns."""

    @property
    def sequence(self) -> str:
        """The axes of its rotation channels, which turn intrinsically in this order."""
        return "".join(self.columns["rotation"].values())

    @property
    def is_track(self) -> bool:
        """Whether its channels can hold any rotation."""
        axes = self.sequence
        return len(axes) == 3 and axes[0] != axes[1] != axes[2]

    def rest_position(self) -> Array:
        if len(self.offset) != 3:
            raise ValueError(f"line {self.line}: OFFSET needs three numbers")
        position = np.array([number(cell, self.line) for cell in self.offset])
        if not np.isfinite(position).all():
            raise ValueError(f"line {self.line}: OFFSET needs finite numbers")
        return position


@dataclass
class Hierarchy:
    joints: list[Joint]
    """End sites too, parents first."""
    column_names: list[str]

    def rig(self) -> Rig:
        rest = np.tile(UNMOVED, (len(self.joints), 1))
        rest[:, :3] = [joint.rest_position() for joint in self.joints]
        parents = np.array([joint.parent for joint in self.joints], np.int64)
        return Rig(Skeleton([joint.name for joint in self.joints], parents), rest)


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    """The line and the words of each, also where several share a line."""
    for line_number, line in enumerate(text.split("\n"), 1):
        for statement in _STATEMENT_START.split(line.strip()):
            if words := statement.split():
                yield line_number, words


def _add_channels(joint: Joint, words: list[str], column_names: list[str], line: int) -> None:
    channels = words[1:]
    if words[:1] != [str(len(channels))] or not all(map(_CHANNEL.fullmatch, channels)):
        raise ValueError(f"line {line}: CHANNELS needs a count and as many names such as Xrotation")
    for channel in channels:
        joint.columns[channel[1:].lower()][len(column_names)] = channel[0].upper()
        column_names.append(f"{joint.name} {channel}")


def read_hierarchy(text: str) -> Hierarchy:
    joints: list[Joint] = []
    column_names: list[str] = []
    open_joints: list[int] = []
    name = ""
    for line, (keyword, *words) in _statements(text):
        keyword = keyword.upper()
        if keyword in ("ROOT", "JOINT"):
            name = " ".join(words)
        elif keyword == "END":
            name = f"{joints[open_joints[-1]].name} End Site" if open_joints else "End Site"
        elif keyword == "{":
            joints.append(Joint(name, open_joints[-1] if open_joints else -1, line))
            open_joints.append(len(joints) - 1)
            if len(open_joints) > MAX_DEPTH:
                raise ValueError(f"line {line}: the hierarchy is more than {MAX_DEPTH} joints deep")
        elif keyword == "}" and open_joints:
            open_joints.pop()
        elif keyword == "OFFSET" and open_joints:
            joints[open_joints[-1]].offset = words
            joints[open_joints[-1]].line = line
        elif keyword == "CHANNELS" and open_joints:
            _add_channels(joints[open_joints[-1]], words, column_names, line)
        elif keyword not in ("HIERARCHY", "OFFSET") and not keyword.startswith(("#", "//")):
            raise ValueError(f"line {line}: {clipped(keyword)} does not belong here in a BVH hierarchy")
    if open_joints:
        raise ValueError(f"the joint {clipped(joints[open_joints[-1]].name)} has no closing brace")
    if not any(joint.is_track for joint in joints):
        raise ValueError("no joint has three rotation channels")
    return Hierarchy(joints, column_names)
