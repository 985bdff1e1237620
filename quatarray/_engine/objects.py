"""Read tuples, floats and arrays from compiled code, as the macros of CPython's and NumPy's C APIs do.

Passing one id() lets a single compiled driver serve every dtype, rank and layout with no cost for
dispatch. The caller keeps the objects alive. The offsets are those of the published C structures.
"""

import struct

import numpy as np
from numpy.typing import NDArray

from .._compiler.memory import integers_at, read_int32, read_int64
from .._compiler.tight import tight

_HEAD = object.__basicsize__
_ITEMS = tuple.__basicsize__
_DATA, _NDIM, _SHAPE, _STRIDES, _BASE, _DTYPE, _FLAGS = (_HEAD + 8 * i for i in range(7))
_CODE = _HEAD + 8  # in a dtype: a byte each for its kind, its letter and its byte order
_WRITEABLE = 0x400

if struct.calcsize("P") != 8:
    raise ImportError("quatarray needs a 64-bit Python")


@tight
def item(sequence: int, index: int) -> int:
    return read_int64(sequence + _ITEMS + 8 * index)


@tight
def type_of(thing: int) -> int:
    return read_int64(thing + _HEAD - 8)


@tight
def float_address(number: int) -> int:
    return number + _HEAD


@tight
def data_address(array: int) -> int:
    return read_int64(array + _DATA)


@tight
def is_writeable(array: int) -> bool:
    return read_int32(array + _FLAGS) & _WRITEABLE != 0


def layout_of(array: NDArray[np.generic], free_length: bool) -> list[int]:
    """What `has_layout` compares: dtype, rank, then each axis's length (−1 for `rows`) and stride."""
    code = int.from_bytes(f"{array.dtype.kind}{array.dtype.char}{array.dtype.byteorder}".encode(), "little")
    shape = (-1, *array.shape[1:]) if free_length else array.shape
    return [code, array.ndim, *(number for pair in zip(shape, array.strides, strict=True) for number in pair)]


@tight
def has_layout(array: int, layout: int, rows: int) -> bool:
    """`layout` is the address of the int64 that `layout_of` gave."""
    expected = integers_at(layout)
    code = read_int32(read_int64(array + _DTYPE) + _CODE) & 0xFFFFFF
    ndim = read_int32(array + _NDIM)
    if code != expected[0] or ndim != expected[1]:
        return False
    shape = integers_at(read_int64(array + _SHAPE))
    strides = integers_at(read_int64(array + _STRIDES))
    for axis in range(ndim):
        length = expected[2 * axis + 2]
        stride = expected[2 * axis + 3]
        if shape[axis] != (rows if length < 0 else length) or strides[axis] != stride:
            return False
    return True


@tight
def bounds(array: int, item_bytes: int) -> tuple[int, int]:
    """The first byte that an array uses, and the one after its last."""
    low = high = read_int64(array + _DATA)
    shape = integers_at(read_int64(array + _SHAPE))
    strides = integers_at(read_int64(array + _STRIDES))
    for axis in range(read_int32(array + _NDIM)):
        reach = (shape[axis] - 1) * strides[axis]
        if reach < 0:
            low += reach
        else:
            high += reach
    return low, high + item_bytes
