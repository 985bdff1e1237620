"""What a file holds, and what can be done with it."""

from dataclasses import dataclass, fields

from numpy.typing import ArrayLike

from .._engine.checks import Array, as_operand
from .document import Contents, document_of, source_of
from .skeleton import Skeleton
from .track import Track

__all__ = ["Clip", "Track"]  # stored clips name both by this module


@dataclass(eq=False)
class Clip(Contents):
    """A file's rotation tracks, and all else that it held.

    Change a track's `keys`, or its `times` and `keys`, and `write` carries the rest along.
    """

    @property
    def skeleton(self) -> Skeleton | None:
        """The `names` and `parents` of a BVH or glTF file's joints."""
        document = source_of(self)
        return document.skeleton() if document else None

    def poses(self, times: ArrayLike | None = None, *, world: bool = False, animation: int | str = 0) -> Array:
        """(K, J, 7): each joint's position and rotation at `times`, by default those of the keys."""
        at = None if times is None else as_operand(times, "times")
        return document_of(self).poses(self.tracks, at, world, animation)


def as_clip(contents: Contents) -> Clip:
    return Clip(**{field.name: getattr(contents, field.name) for field in fields(Contents)})
