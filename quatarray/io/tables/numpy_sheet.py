"""NumPy's .npy and .npz files as columns. Pickled objects are never loaded."""

import io
import math
import re
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ..._engine.checks import Indices
from ..document import Column
from .sheet import MAX_COLUMNS, Sheet

_MAX_UNPACKED = 1 << 32
_RATE_NAME = re.compile(r"fps|(sample_?|frame_?)?rate", re.IGNORECASE)
_DAMAGE = (
    *(ValueError, TypeError, EOFError, OSError, OverflowError, SyntaxError, RuntimeError, KeyError, IndexError),
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError),
)


def _load(stream: IO[bytes], size: int) -> NDArray[Any]:
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if not 0 <= math.prod(shape) * max(dtype.itemsize, 1) <= size:
        raise ValueError(f"its header promises an array of shape {shape}, which {size} bytes cannot hold")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _load_all(data: bytes, suffix: str) -> dict[str, NDArray[Any]]:
    if suffix == ".npy":
        return {"": _load(io.BytesIO(data), len(data))}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > min(_MAX_UNPACKED, 1100 * len(data)):
            raise ValueError(f"it claims to unpack to more than it can hold, or than {_MAX_UNPACKED} bytes")
        return {m.filename.removesuffix(".npy"): _load(archive.open(m), m.file_size) for m in archive.infolist()}


def _is_pose(array: NDArray[Any]) -> bool:
    if array.ndim < 3 or array.shape[-2:] not in ((3, 4), (4, 4)) or array.dtype.kind != "f":
        return False
    rotation = np.clip(array[0][..., :3, :3].astype(np.float64), -2, 2)
    return np.allclose(rotation @ rotation.swapaxes(-1, -2), np.eye(3), atol=0.01)


def _column_names(name: str, array: NDArray[Any]) -> list[str]:
    """An array (N, ..., 4) is quaternions, in the order that its name ends with or else in an unknown one."""
    shape = array.shape[1:]
    if shape[-1:] != (4,) or (_is_pose(array) and not re.search("(?i)quat|wxyz|xyzw", name)):
        return [name + "".join(f"[{i}]" for i in index) + "'" * bool(index) for index in np.ndindex(shape)]
    order = re.search(r"_?(wxyz|xyzw)$", name, re.IGNORECASE)
    stem, components = (name[: order.start()], order[1]) if order else (name, "1234")
    stems = [" ".join([stem, *map(str, index)]).strip() for index in np.ndindex(shape[:-1])]
    return [f"{track} q{component}".strip() for track in stems for component in components]


class NumpySheet(Sheet):
    def __init__(self, data: bytes, suffix: str) -> None:
        self._suffix = suffix
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # NumPy's remarks on old headers
                self._arrays = _load_all(data, suffix)
        except _DAMAGE as error:
            raise ValueError(f"this is not a readable {suffix} file: {str(error)[:200]}") from None
        first: Any = next(iter(self._arrays.values()), np.empty(()))
        self._is_record = suffix == ".npy" and first.dtype.names is not None
        if self._is_record:
            self._arrays = {name: first[name] for name in first.dtype.names or ()}
        arrays = [a for a in self._arrays.values() if a.ndim and a.size and not a.dtype.names]
        widest = max(arrays, key=lambda a: (a.ndim > 1 and a.shape[-1] == 4, len(a)), default=None)
        if widest is None:
            raise ValueError("there is no array with rows")
        self._per_row = [
            name for name, a in self._arrays.items() if any(a is b for b in arrays) and len(a) == len(widest)
        ]
        if sum(self._arrays[name][0].size for name in self._per_row) > MAX_COLUMNS:
            raise ValueError(f"there are more than {MAX_COLUMNS} columns: time must be the first axis")
        self.columns = [c for name in self._per_row for c in self._arrays[name].reshape(len(widest), -1).T]
        is_bare_table = len(self._per_row) == 1 and widest.ndim == 2 and widest.shape[1] != 4
        names = [x for name in self._per_row for x in _column_names(name, self._arrays[name])]
        self.header = [] if is_bare_table else [names]
        self.is_named = not is_bare_table
        self._rates = [
            n for n, a in self._arrays.items() if _RATE_NAME.fullmatch(n) and not a.ndim and a.dtype.kind in "fiu"
        ]
        self.preamble = "".join(f"sample rate {float(self._arrays[name])}\n" for name in self._rates)

    def place(self, row: int) -> str:
        return f"row {row}"

    def writes(self, path: Path) -> bool:
        return path.suffix.lower() == self._suffix

    def encode(self, columns: list[Column], rows: Indices, rate: float | None, added: str | None) -> Iterable[bytes]:
        if added and self._suffix == ".npy" and not self._is_record:
            raise ValueError("this array has no times, so it cannot hold these frames: write an .npz file")
        arrays, start = dict(self._arrays), 0
        for name in self._per_row:
            old = arrays[name]
            new = np.stack(columns[start : start + old[0].size], axis=1).reshape(-1, *old.shape[1:])
            # Times need float64, but rotations and measurements keep the width that they came in.
            arrays[name] = new.astype(old.dtype) if old.dtype.kind == "f" and old.shape[-1:] == (4,) else new
            start += old[0].size
        if rate:
            arrays |= dict.fromkeys(self._rates, np.array(round(rate, 9)))
        if added:
            arrays[added] = columns[-1]
        return encode_arrays(arrays, self._suffix)


def encode_arrays(arrays: dict[str, NDArray[Any]], suffix: str) -> Iterable[bytes]:
    """An .npz file, or an .npy file with a field for each name."""
    plain = {name: array.astype(str) if array.dtype == object else np.asarray(array) for name, array in arrays.items()}
    stream = io.BytesIO()
    if suffix == ".npz":
        with zipfile.ZipFile(stream, "w") as archive:
            for name, array in plain.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    npy.write_array(member, array, allow_pickle=False)
    elif "" in plain:
        np.save(stream, plain[""])
    else:
        record = np.empty(len(next(iter(plain.values()))), [(name, a.dtype, a.shape[1:]) for name, a in plain.items()])
        for name, array in plain.items():
            record[name] = array
        np.save(stream, record)
    return [stream.getvalue()]
