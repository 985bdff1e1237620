"""Key frames, checked and prepared once for whatever is built on them."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.checks import FLOAT64, Array, Frame, as_operand, as_sequence, first_true, float_type, is_body, place
from ..algebra import conjugate, dot, normalize
from ..interpolation import step
from ..rotations import distance, rotate
from .scans import as_tracks, unflip

_SEAM_TOLERANCE = 1e-5  # radians: what float32 or six decimals lose


class Keys:
    """`q` is (K, T, 4) in float64, unit and without sign flips, however many track axes were given."""

    def __init__(self, keys: ArrayLike, name: str = "keys", closed: bool = False) -> None:
        given = as_sequence(keys, name, 4)
        if len(given) == 0:
            raise ValueError(f"{name} is empty: give at least one")
        self.tracks, self.dtype, self.closed = given.shape[1:-1], float_type([given]), closed
        unit = normalize(as_tracks(given, FLOAT64))
        if np.isnan(unit[..., 0]).any():
            index = first_true(np.isnan(unit[..., 0]).reshape(given.shape[:-1]))
            raise ValueError(f"{name}{place(index)} is {given[index]}, which is no rotation: drop or repair it")
        self.q = unflip(unit)
        if closed:
            self._close(name)

    def _close(self, name: str) -> None:
        first, last = self.q[0], self.q[-1]
        apart = distance(first, last).reshape(self.tracks)
        if (apart > _SEAM_TOLERANCE).any():
            track = first_true(apart > _SEAM_TOLERANCE)
            raise ValueError(
                f"closed=True needs {name}{place((len(self.q) - 1, *track))} to be the same rotation as the first,"
                f" but they are {np.degrees(apart[track]):.3g}° apart: append the first key and a time for it"
            )
        self.q[-1] = first * np.sign(dot(first, last))[:, None]

    @cached_property
    def steps(self) -> Array:
        """The rotation vector from each key to the next, (K − 1, T, 3), in the body frame of either."""
        return step(self.q[:-1], self.q[1:])

    def restore(self, rows: Array) -> Array:
        """(N, T, n) in the keys' own track shape and dtype."""
        return rows.reshape(len(rows), *self.tracks, rows.shape[-1]).astype(self.dtype, copy=False)

    def around(self, per_segment: Array) -> tuple[Array, Array]:
        """The entries before and after each key. An open end sees its only segment on both sides."""
        first, last = per_segment[:1], per_segment[-1:]
        before, after = (last, first) if self.closed else (first, last)
        return np.concatenate([before, per_segment]), np.concatenate([per_segment, after])

    def central_velocities(self, spans: Array) -> Array:
        """Catmull-Rom body velocities: the turn across both neighbours over the time across both.

        Unlike a mean of the two slopes, this cannot fling a long segment around after a very short one.
        """
        return np.add(*self.around(self.steps)) / np.add(*self.around(spans))

    def body_velocities(self, velocities: ArrayLike | None, frame: Frame | None, *, ends: bool = False) -> Array:
        """A user's velocities as (K, T, 3), NaN where free. With `ends`, two rows may stand for the two ends."""
        count, shape = len(self.q), (len(self.q), *self.tracks, 3)
        if velocities is None:
            if frame is not None:
                is_body(frame)
            return np.full((*self.q.shape[:2], 3), np.nan)
        if frame is None:
            raise TypeError('velocities need frame="world" or frame="body"')
        given: Any = as_operand(velocities, "velocities")
        if ends and given.shape == (2, *shape[1:]) and count > 2:
            given = np.concatenate([given[:1], np.full((count - 2, *shape[1:]), np.nan), given[1:]])
        if given.shape != shape:
            either = f" or {(2, *shape[1:])}" if ends else ""
            raise ValueError(f"velocities must have shape {shape}{either}, not {given.shape}")
        bad = ~(np.isfinite(given).all(axis=-1) | np.isnan(given).all(axis=-1))
        if bad.any():
            index = first_true(bad)
            raise ValueError(f"velocities{place(index)} is {given[index]}: make it all finite, or all NaN if free")
        rows = as_tracks(given, FLOAT64)
        body = rows.copy() if is_body(frame) else rotate(conjugate(self.q), rows)
        if self.closed:
            if (np.abs(body[0] - body[-1]) > _SEAM_TOLERANCE * np.abs(body[0]).sum(axis=-1, keepdims=True)).any():
                raise ValueError(f"closed=True needs velocities[0] and velocities[{count - 1}] equal, or one NaN")
            body[0] = body[-1] = np.where(np.isnan(body[0]), body[-1], body[0])
        return body

    def arc_times(self) -> Array:
        lengths = np.linalg.norm(self.steps, axis=-1).sum(axis=1)
        if not lengths.any():
            return np.linspace(0.0, 1.0, len(self.q))
        travelled = np.concatenate([[0.0], np.cumsum(lengths)])
        return travelled / travelled[-1]
