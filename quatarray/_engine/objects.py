"""Read tuples, floats and arrays from compiled code, as the macros of CPython's and NumPy's C APIs do.

Passing one id() lets a single compiled driver serve every dtype, rank and layout with no cost for
dispatch. The caller keeps the objects alive. The offsets are those of the published C structures.
"""

import struct

import numpy as np
from numpy.typing import NDArray

from .._compiler.cache import helper
from .._compiler.memory import read_int32, read_int64

_HEAD, _ITEMS = object.__basicsize__, tuple.__basicsize__
_DATA, _NDIM, _SHAPE, _STRIDES, _BASE, _DTYPE, _FLAGS = (_HEAD + 8 * i for i in range(7))
_WRITEABLE = 0x400

if struct.calcsize("P") != 8:
    raise ImportError("quatarray needs a 64-bit Python")


@helper
def item(sequence: int, index: int) -> int:
    return read_int64(sequence + _ITEMS + 8 * index)


@helper
def type_of(thing: int) -> int:
    return read_int64(thing + _HEAD - 8)


@helper
def float_address(number: int) -> int:
    return number + _HEAD


@helper
def data_address(array: int) -> int:
    return read_int64(array + _DATA)


@helper
def is_writeable(array: int) -> bool:
    return read_int32(array + _FLAGS) & _WRITEABLE != 0


@helper
def _axis(array: int, axis: int) -> tuple[int, int]:
    return read_int64(read_int64(array + _SHAPE) + 8 * axis), read_int64(read_int64(array + _STRIDES) + 8 * axis)


def layout_of(array: NDArray[np.generic], free_length: bool) -> list[int]:
    """What `has_layout` compares: dtype, rank, then each axis's length (−1 for `rows`) and stride."""
    code = int.from_bytes(f"{array.dtype.kind}{array.dtype.char}{array.dtype.byteorder}".encode(), "little")
    shape = (-1, *array.shape[1:]) if free_length else array.shape
    return [code, array.ndim, *(number for pair in zip(shape, array.strides, strict=True) for number in pair)]


@helper
def has_layout(array: int, layout: int, rows: int) -> bool:
    """`layout` is the address of the int64 that `layout_of` gave."""
    code, ndim = read_int32(read_int64(array + _DTYPE) + _HEAD + 8) & 0xFFFFFF, read_int32(array + _NDIM)
    if code != read_int64(layout) or ndim != read_int64(layout + 8):
        return False
    for axis in range(ndim):
        (length, stride), expected = _axis(array, axis), read_int64(layout + 16 * axis + 16)
        if length != (rows if expected < 0 else expected) or stride != read_int64(layout + 16 * axis + 24):
            return False
    return True


@helper
def bounds(array: int, item_bytes: int) -> tuple[int, int]:
    """The first byte that an array uses, and the one after its last."""
    low = high = data_address(array)
    for axis in range(read_int32(array + _NDIM)):
        length, stride = _axis(array, axis)
        low, high = low + min(0, (length - 1) * stride), high + max(0, (length - 1) * stride)
    return low, high + item_bytes
