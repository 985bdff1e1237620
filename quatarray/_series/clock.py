"""Times of any type as float64 counted from the first, so that large stamps lose no digits."""

from datetime import UTC
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.checks import Array, as_operand, contiguous, first_true, to_array


def _without_zone(moment: Any) -> Any:
    return moment.astimezone(UTC).replace(tzinfo=None) if getattr(moment, "tzinfo", None) else moment


def as_times(value: Any, name: str) -> NDArray[Any]:
    """Numbers, datetime64 or timedelta64."""
    array = to_array(value, name)
    if array.dtype == object and array.size:
        # Python's and pandas' own date types; pandas' would lose their nanoseconds through NumPy's conversion.
        items = [x.to_numpy() if hasattr(x, "to_numpy") else _without_zone(x) for x in array.flat]
        kind = "M8" if hasattr(array.flat[0], "year") else "m8" if hasattr(array.flat[0], "days") else None
        if kind:
            return np.array(items, dtype=kind).reshape(array.shape)
    if array.dtype in ("M8[Y]", "M8[M]"):  # these have no fixed length in seconds
        return array.astype("M8[D]")
    return array if array.dtype.kind in "mM" else as_operand(array, name)


class Clock:
    """Checked key times. Numbers keep their own unit; dates and durations count in seconds."""

    def __init__(self, times: ArrayLike, count: int, counted: str) -> None:
        given = as_times(times, "times")
        if given.ndim != 1:
            raise ValueError(f"times must have shape (K,), not {given.shape}")
        if len(given) != count:
            raise ValueError(f"times has {len(given)} entries but {counted} has {count}: give one time for each")
        if count == 0:
            raise ValueError(f"times and {counted} are empty: give at least one")
        if not np.isfinite(given).all():
            (i,) = first_true(~np.isfinite(given))
            raise ValueError(f"times[{i}] is {given[i]}: times must be finite, so drop or repair that row")
        self.times: NDArray[Any] = given.astype(np.float64 if given.dtype.kind == "f" else given.dtype)
        self._given_type = given.dtype
        self.times.flags.writeable = False
        self.elapsed = self.since_start(self.times, "times")
        stalls = (given[1:] <= given[:-1]) | (self.elapsed[1:] <= self.elapsed[:-1])
        if stalls.any():
            i = first_true(stalls)[0] + 1
            fault, remedy = ("is before", "sort by time") if given[i] < given[i - 1] else ("repeats", "drop one")
            raise ValueError(f"times[{i}] = {given[i]} {fault} times[{i - 1}]: times must increase, so {remedy}")

    def since_start(self, t: NDArray[Any], name: str) -> Array:
        origin = self.times[0]
        kinds = {t.dtype.kind, origin.dtype.kind}
        if len(kinds) > 1 and kinds & set("mM"):
            expected = origin.dtype.name.split("[")[0] if origin.dtype.kind in "mM" else "numbers"
            raise TypeError(f"{name} must be {expected}, as the times are, not {t.dtype}")
        if kinds & set("mM"):
            return contiguous((t - origin) / np.timedelta64(1, "s"))
        if "f" not in kinds:
            # Unsigned subtraction is exact whatever the width and sign of the two.
            a, b = t.astype(np.uint64), np.array(origin).astype(np.uint64)
            return contiguous(np.where(t >= origin, np.subtract(a, b), -np.subtract(b, a).astype(np.float64)))
        rounding = int(origin) - int(float(origin)) if origin.dtype.kind != "f" else 0
        elapsed = np.subtract(t, float(origin), dtype=np.float64) if origin else t
        return contiguous(elapsed - rounding if rounding else elapsed)

    def slack(self, t: NDArray[Any]) -> float:
        """How far rounding alone may have put `t` outside the keys."""
        duration, floats = float(self.elapsed[-1]), [x for x in (t.dtype, self._given_type) if x.kind == "f"]
        if not floats:
            return 4 * float(np.finfo(np.float64).eps) * duration
        size = max(abs(float(self.times[0])), abs(float(self.times[-1])))
        own_rounding = 4 * max(float(np.finfo(x).eps) for x in floats) * size
        # np.arange and running sums gather more than one rounding; float32 stamps can be coarser than the curve.
        return min(max(own_rounding, 1e-12 * duration), 1e-3 * duration)
