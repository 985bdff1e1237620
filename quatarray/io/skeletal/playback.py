"""An animation beside a changed twin, played at every original key."""

import numpy as np

from ..._engine.checks import Array, Indices
from ...rotations import distance
from ..channel import Channel
from .chain import worst_shifts
from .rig import Rig, key_times, show

_SURVEYED_FRAMES = 64
_LEAST_LEVER = 1e-9  # of the longest, so that every budget shrinks to nothing in the end


class Playback:
    """`channels` move joints, and belong to one animation. The twin starts out the same."""

    def __init__(self, rig: Rig, channels: list[Channel], shell: float) -> None:
        self.channels = channels
        self.times = key_times(channels)
        self._rig = rig
        self._shell = shell
        self._order = rig.order  # which refuses a cycle
        self._original, self._layout = rig.play(channels, self.times)
        self._twin = self._original.copy()

    def change(self, index: int, channel: Channel) -> None:
        """Let the twin play `channel` in the place of number `index`."""
        show(self._twin, index, channel, self.times)

    def shifts(self, only: int | None = None) -> tuple[Array, Indices]:
        """The worst shift at each time, and its joint: among all, or those in line with channel number `only`."""
        joint = None if only is None else self.channels[only].joint
        order = self._order if joint is None else self._rig.lineage(joint)
        shifts = np.empty(len(self.times))
        joints = np.empty(len(self.times), np.int64)
        worst_shifts(self._original, self._twin, self._layout, order, self._shell, shifts, joints)
        return shifts, joints

    def angles(self, index: int) -> Array:
        """How far the twin's rotation channel number `index` is turned away at each time."""
        rows = slice(index * len(self.times), (index + 1) * len(self.times))
        return distance(self._original[rows], self._twin[rows])

    def survey(self) -> tuple[Array, float]:
        """About how far an error of 1 in each channel moves what hangs on it, and the largest coordinate."""
        stride = -(-len(self.times) // _SURVEYED_FRAMES)
        matrices = self._rig.matrices(self.channels, self.times[::stride])
        levers = np.array([self._lever(channel, matrices) for channel in self.channels])
        floor = _LEAST_LEVER * (levers.max() or 1.0)
        return np.maximum(levers, floor), float(np.abs(matrices[..., 3]).max())

    def _lever(self, channel: Channel, matrices: Array) -> float:
        joint = channel.joint or 0
        if channel.kind == "translation":
            parent = self._rig.skeleton.parents[joint]
            return float(np.linalg.norm(matrices[:, parent, :, :3], axis=1).max()) if parent >= 0 else 1.0
        arms = matrices[..., 3][:, self._rig.carried_by(joint)] - matrices[:, joint, None, :, 3]
        reach = float(np.linalg.norm(arms, axis=-1).max()) + self._shell
        if channel.kind == "rotation":
            return reach
        return reach / (float(np.abs(channel.values).max()) or 1.0)
