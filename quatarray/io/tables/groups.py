"""The columns that hold one rotation, in any of its forms, and the way between them and quaternions."""

from typing import Literal, NamedTuple

import numpy as np

from ..._engine.checks import Array, Indices
from ..._series.scans import unwrap_euler
from ...conversions import from_euler, from_matrix, from_rotvec, to_euler, to_matrix, to_rotvec
from ..arrow import Mask
from .sheet import EVERY_ROW, Sheet
from .wrapping import angle_circle

Form = Literal["quaternion", "matrix", "euler", "rotvec"]
_SAMPLE_ROWS = 10_000


class Group(NamedTuple):
    """`columns` are w, x, y, z; a matrix row by row; Euler angles in the order of `seq`; or a vector's x, y, z."""

    name: str
    columns: tuple[int, ...]
    form: Form = "quaternion"
    seq: str = ""
    degrees: bool = False
    positions: tuple[int, ...] = ()
    derivatives: tuple[int, ...] = ()  # of w, x, y, z, whose signs go with the quaternion's

    def describe(self) -> str:
        unit = "degrees" if self.degrees else "radians"
        return {
            "quaternion": "w, x, y, z",
            "matrix": "a rotation matrix",
            "euler": f"the Euler angles {self.seq} in {unit}",
            "rotvec": f"a rotation vector in {unit}",
        }[self.form]

    def read(self, sheet: Sheet, rows: Indices | slice = EVERY_ROW) -> Array:
        """(rows, 4), which callers must not change."""
        values = sheet.floats(self.columns, rows)
        if self.form == "quaternion":
            return values
        if self.form == "euler":
            return from_euler(values, self.seq, self.degrees)
        if self.form == "rotvec":
            return from_rotvec(np.radians(values) if self.degrees else values)
        keys = np.full((len(values), 4), np.nan)
        good = _is_filled(values)
        try:
            keys[good] = from_matrix(values[good].reshape(-1, 3, 3))
        except ValueError as error:
            index, _, fault = str(error).removeprefix("m[").partition("]")
            row = np.arange(sheet.height)[rows][good][int(index)]
            raise ValueError(f"{sheet.place(row)}: the matrix{fault}") from None
        return keys

    def values(self, keys: Array, near: Array, stored: Array) -> Array:
        """For these columns. Of the spellings of a rotation, that nearest to `near`, in the range of `stored`."""
        if self.form == "quaternion":
            return keys
        if self.form == "matrix":
            return to_matrix(keys).reshape(-1, 9)
        near = np.where(np.isfinite(near), near, 0)
        if self.form == "rotvec":
            vectors = _nearest_vectors(to_rotvec(keys), np.radians(near) if self.degrees else near)
            return np.degrees(vectors) if self.degrees else vectors
        angles = unwrap_euler(np.stack([near, to_euler(keys, self.seq, self.degrees)]), self.seq, self.degrees)[1]
        for new, old in zip(angles.T, stored[np.isfinite(stored).all(axis=1)].T, strict=True):
            if circle := angle_circle(old, self.degrees):
                new[:] = circle.wrapped(new)
        return angles

    def sample(self, sheet: Sheet) -> Array | None:
        """Some rows that are not gaps. None if the columns are not numbers."""
        try:
            columns = [sheet.numbers(k)[:: max(sheet.height // _SAMPLE_ROWS, 1)] for k in self.columns]
        except ValueError:
            return None
        with np.errstate(invalid="ignore", over="ignore"):
            values = np.stack(columns, axis=1, dtype=np.float64)
        return values[_is_filled(values)]

    def is_plausible(self, sheet: Sheet) -> bool:
        """Whether the values bear out names that could also head motor speeds, a bounding box or a covariance."""
        values = self.sample(sheet)
        if values is None or not len(values):
            return values is not None and self.form == "quaternion"
        if self.form == "quaternion":
            return bool(np.median(np.abs(norms_of(values) - 1)) < 0.05)
        matrices = np.clip(values, -2, 2).reshape(-1, 3, 3)
        return bool(np.median(np.abs(matrices @ matrices.swapaxes(1, 2) - np.eye(3)).max(axis=(1, 2))) < 0.05)


def norms_of(sample: Array) -> Array:
    """By NumPy, as no kernel is worth compiling for a sample. They are always finite."""
    return np.hypot.reduce(np.clip(sample, -1e300, 1e300), axis=1)


def _is_filled(values: Array) -> Mask:
    return np.asarray(np.isfinite(values).all(axis=1) & values.any(axis=1))


def _nearest_vectors(vectors: Array, near: Array) -> Array:
    """Whole turns may be added along the axis. Only a file that goes beyond half a turn gets them."""
    angles = np.linalg.norm(vectors, axis=1, keepdims=True)
    axes = vectors / np.where(angles > 0, angles, 1)
    with np.errstate(over="ignore", invalid="ignore"):
        turns = np.rint((np.sum(near * axes, axis=1, keepdims=True) - angles) / (2 * np.pi))
        is_beyond = np.linalg.norm(near, axis=1, keepdims=True) > np.pi
        return np.where(is_beyond, vectors + 2 * np.pi * turns * axes, vectors)


def labels_above(sheet: Sheet, row: int) -> list[tuple[str, ...]]:
    """What the header rows above say of each column. A label reaches right over empty cells.

    A row that starts with "Name", as Motive's does, comes first as well.
    """
    filled = []
    for names in sheet.header[:row]:
        last = ""
        filled.append([last := name or last for name in names])
    named = [above for above, names in zip(filled, sheet.header, strict=False) if "Name" in names[:2]]
    return list(zip(*named, *filled, strict=True)) or [()] * sheet.width


def owner_above(sheet: Sheet, row: int, labels: tuple[str, ...]) -> str | None:
    """The body that a column belongs to, if a row of the header names bodies."""
    return labels[0] if any("Name" in names[:2] for names in sheet.header[:row]) else None
