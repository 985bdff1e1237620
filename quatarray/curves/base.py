"""The interface that all curves share."""

import copy
import pickle
from abc import ABC, abstractmethod
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._compiler.cache import SOURCES
from .._compiler.shapes import Formula
from .._engine.checks import Array, Frame, as_flag, check_operand, choose, float_type, is_body
from .._engine.lazy import is_lazy
from .._series.clock import Clock
from .._series.keys import Keys
from ..algebra import dot
from ..kinematics import advance, time_derivative
from ..scalar import pieces
from . import chunks
from .quadrature import integrate_acceleration, velocity_jumps
from .table import Pieces, Table

Extrapolate = Literal["raise", "hold", "continue", "loop"]


class Curve(ABC):
    """A rotation as a function of time, through `keys` (K, ..., 4) at increasing `times` (K,).

    Times are numbers in any unit, or datetime64 or timedelta64, which count in seconds. Keys are
    normalised and their signs aligned. Outside the times, `extrapolate` decides: "raise" a ValueError,
    "hold" the end key, "continue" at the end's angular velocity, or "loop".
    """

    _has_continuous_velocity = False

    def __init__(self, times: ArrayLike, keys: ArrayLike, extrapolate: Extrapolate = "raise") -> None:
        self._build(times, keys, extrapolate)

    def _build(self, times: ArrayLike, keys: Any, extrapolate: Extrapolate, **options: Any) -> None:
        choose(dict.fromkeys(("raise", "hold", "continue", "loop")), extrapolate, "extrapolate")
        self._extrapolate, self._chunked, self._options = extrapolate, None, copy.deepcopy(options)
        if is_lazy(keys):
            check_operand(keys, "keys", (4,))
            self._clock = Clock(times, len(keys), "keys", copy=True)
            self._tracks, self._dtype = keys.shape[1:-1], float_type([keys])
            self._chunked = chunks.TrackChunks(type(self), self._clock.times, keys, extrapolate, options)
            return
        checked = Keys(keys, closed=as_flag(options.pop("closed", False), "closed"))
        self._clock = Clock(times, len(checked.q), "keys", copy=True)
        self._tracks, self._dtype, self._keys = checked.tracks, checked.dtype, checked.restore(checked.q)
        self._lap_signs = np.where(dot(checked.q[0], checked.q[-1]) < 0, -1, 1).astype(self._dtype)
        spans = np.diff(self._clock.elapsed)[:, None, None]
        fitted = self._fit(checked, spans, **options) if len(spans) else _fit_one_key(checked, options)
        self._table = Table(self._clock.elapsed, fitted)

    @abstractmethod
    def _fit(self, keys: Keys, spans: Array, *args: Any, **options: Any) -> Pieces:
        """The control data for two or more keys. `spans` is (K − 1, 1, 1)."""

    @property
    def times(self) -> NDArray[Any]:
        """The times of the keys as given, (K,), read-only."""
        return _read_only(self._clock.times)

    @property
    def keys(self) -> Array:
        """The unit keys without sign flips, (K, ..., 4), read-only."""
        return self._chunked.keys() if self._chunked else _read_only(self._keys)

    def __call__(self, t: ArrayLike) -> Array:
        """Unit quaternions of shape `t.shape + tracks + (4,)`. `t` may be in any order."""
        return self._evaluate(pieces.orientation, t)

    def derivative(self, t: ArrayLike) -> Array:
        """dq/dt, of shape `t.shape + tracks + (4,)`. At a key, derivatives are those just after it."""
        return self._evaluate(pieces.derivative, t)

    def angular_velocity(self, t: ArrayLike, *, frame: Frame) -> Array:
        """Radians per unit of time, of shape `t.shape + tracks + (3,)`."""
        return self._evaluate(pieces.body_velocity if is_body(frame) else pieces.world_velocity, t)

    def angular_acceleration(self, t: ArrayLike, *, frame: Frame) -> Array:
        """Radians per unit of time squared, of shape `t.shape + tracks + (3,)`."""
        return self._evaluate(pieces.body_acceleration if is_body(frame) else pieces.world_acceleration, t)

    def energy(self) -> Any:
        """∫ |angular acceleration|² dt over the keys, inf if the velocity jumps: a float, or an array over tracks."""
        if self._chunked:
            return self._chunked.energy()
        total = integrate_acceleration(self._table, self._clock.elapsed)
        energies = np.where(self._jumps(), np.inf, total).reshape(self._tracks)
        return energies if self._tracks else float(energies)

    def _jumps(self) -> Any:
        eps = float(np.finfo(self._dtype).eps)
        return not self._has_continuous_velocity and velocity_jumps(self._table, self._clock.elapsed, eps)

    def __reduce__(self) -> tuple[Any, ...]:
        # The fit travels as opaque bytes, so that another release can pass over it and fit the keys anew.
        fitted = pickle.dumps(vars(self), protocol=4)
        return restore, (type(self), self.times, self.keys, self._extrapolate, self._options, SOURCES, fitted)

    def __repr__(self) -> str:
        first, last = self.times[[0, -1]]
        return f"<{type(self).__name__}: {len(self.times)} keys from {first} to {last}, tracks {self._tracks}>"

    def _evaluate(self, quantity: Formula, t: Any, name: str = "t") -> Array:
        """`name` is what errors call `t`."""
        if self._chunked or is_lazy(t):
            return chunks.evaluate(self, quantity, t, name)
        given, elapsed = self._clock.read(t, name)
        elapsed = elapsed.reshape(-1)
        values, any_outside = self._table.evaluate(quantity, elapsed, self._dtype)
        if any_outside:
            self._go_beyond(quantity, given, name, elapsed, values)
        return values.reshape(*given.shape, *self._tracks, values.shape[-1])

    def _go_beyond(self, quantity: Formula, given: NDArray[Any], name: str, elapsed: Array, values: Array) -> None:
        """Correct `values`, which hold the nearest end's for times outside the keys."""
        end, mode = self._table.end, self._extrapolate
        excess, beyond = self._clock.beyond(given, elapsed, name, mode)
        if mode == "loop" and end > 0:
            laps, within = np.divmod(elapsed[beyond], end)
            wrapped = self._table.evaluate(quantity, within, self._dtype)[0]
            if values.shape[-1] == 4:
                wrapped[laps % 2 == 1] *= self._lap_signs[:, None]
            values[beyond] = wrapped
        elif mode == "continue" and values.shape[-1] == 4:
            q, omega = (
                self._table.evaluate(x, elapsed[beyond], self._dtype)[0]
                for x in (pieces.orientation, pieces.body_velocity)
            )
            q = advance(q, omega, excess[beyond, None], frame="body")
            values[beyond] = q if quantity is pieces.orientation else time_derivative(q, omega, frame="body")
        elif quantity is not pieces.orientation:
            keeps_turning = mode == "continue" and quantity in (pieces.body_velocity, pieces.world_velocity)
            values[beyond] *= keeps_turning


def _fit_one_key(keys: Keys, options: dict[str, Any]) -> Pieces:
    if np.nan_to_num(keys.body_velocities(options.get("velocities"), options.get("frame"))).any():
        raise ValueError("a curve of one key stands still, so it cannot have velocities: add a second key")
    return Pieces(pieces.constant, keys.q)


def restore(
    family: type[Curve], times: Any, keys: Any, extrapolate: Extrapolate, options: Any, sources: str, fitted: bytes
) -> Curve:
    """Stored pickles name this function and their curve's class: neither may move."""
    curve = family.__new__(family)
    if sources == SOURCES:
        vars(curve).update(pickle.loads(fitted))
    else:
        curve._build(times, keys, extrapolate, **options)
    return curve


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.flags.writeable = False
    return view
