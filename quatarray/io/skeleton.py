"""The joints of a file, and how they hang together."""

from dataclasses import dataclass

from .._engine.checks import Indices


@dataclass(frozen=True, eq=False)
class Skeleton:
    """All joints, those that never move too, in the order of `clip.poses()`."""

    names: list[str]
    parents: Indices
    """(J,): the index of each joint's parent, or -1 for a root."""
