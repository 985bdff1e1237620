"""Dates and durations, from whichever library, as NumPy's own types and as seconds."""

from datetime import UTC, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.checks import Array, as_number, as_operand, to_array

_SECOND = np.timedelta64(1, "s")
_SAFE_TICKS = 0.999 * 2.0**63  # NumPy's dates wrap around in silence beyond int64


def _has_zone(moment: Any) -> bool:
    return getattr(moment, "tzinfo", None) is not None


def _column_has_zone(column: Any) -> bool | None:
    """None for a bare datetime64, which cannot say. pandas, Polars and Arrow each tell in their own way."""
    if type(column).__module__.partition(".")[0] not in ("pandas", "polars", "pyarrow"):
        return None
    kind = column.dtype if hasattr(column, "dtype") else getattr(column, "type", None)
    return (getattr(kind, "tz", None) or getattr(kind, "time_zone", None)) is not None


def _to_numpy(item: Any) -> Any:
    if hasattr(item, "to_numpy"):  # pandas' would lose their nanoseconds through NumPy's conversion
        return item.to_numpy()
    return item.astimezone(UTC).replace(tzinfo=None) if _has_zone(item) else item


def _from_objects(objects: NDArray[Any], name: str) -> tuple[NDArray[Any], bool | None]:
    items = [_to_numpy(item) for item in objects.flat]
    if not hasattr(objects.flat[0], "year"):
        return np.array(items, "m8").reshape(objects.shape), None
    zoned = {_has_zone(item) for item in objects.flat if item == item}  # NaT has no zone
    if len(zoned) > 1:
        raise TypeError(f"{name} mixes dates with and without a time zone: give them all one")
    return np.array(items, "M8").reshape(objects.shape), next(iter(zoned), None)


def as_times(value: Any, name: str) -> tuple[NDArray[Any], bool | None]:
    """Numbers, datetime64 in UTC or timedelta64; and whether they were dates with a time zone, if they can tell."""
    if type(value) is np.ndarray and value.dtype.char == "d":
        return value, None
    array = to_array(value, name)
    if array.dtype.kind == "O" and (hasattr(array.flat[0], "year") or hasattr(array.flat[0], "days")):
        return _from_objects(array, name)
    if array.dtype.kind == "M":
        has_fixed_length = np.datetime_data(array.dtype)[0] not in "YM"
        return array if has_fixed_length else array.astype("M8[D]"), _column_has_zone(value)
    return array if array.dtype.kind == "m" else as_operand(array, name), None


def _tick(kind: np.dtype[Any]) -> float:
    unit, count = np.datetime_data(kind)
    return float(np.timedelta64(count, unit) / _SECOND)  # type: ignore[call-overload, unused-ignore]


def seconds_since(t: NDArray[Any], origin: Any) -> Array:
    """Exact wherever NumPy's subtraction is, and to float64's precision where that would overflow."""
    reach = _SAFE_TICKS * _tick(np.promote_types(t.dtype, origin.dtype))
    start = float(origin.astype(np.int64)) * _tick(origin.dtype)
    seconds = np.where(np.isnat(t), np.nan, t.astype(np.int64) * _tick(t.dtype))
    rough = seconds - start
    if abs(start) >= reach:
        return rough
    is_safe = (np.abs(seconds) < reach) & (np.abs(rough) < reach)
    exact = (np.where(is_safe, t, np.zeros((), np.int64).view(t.dtype)) - origin) / _SECOND
    return np.where(is_safe, exact, rough)


def as_duration(value: Any, name: str, times: NDArray[Any]) -> float:
    """A positive length of time on the clock of `times`."""
    if isinstance(value, timedelta | np.timedelta64):
        if times.dtype.kind not in "mM":
            raise TypeError(f"{name} must be a number in the unit of the times, which are numbers too")
        value = np.timedelta64(_to_numpy(value)) / _SECOND
    return as_number(value, name, positive=True)
