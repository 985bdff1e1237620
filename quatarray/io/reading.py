"""Choose a file's format, and read it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from .._engine.checks import as_number, choose
from .bvh import Bvh
from .clip import Clip, as_clip
from .gltf.document import Gltf
from .suffixes import GLTF_SUFFIXES
from .tables.names import UNITS
from .tables.table import Hints, read_table
from .text import naming


def read(
    path: str | os.PathLike[str],
    *,
    order: Literal["wxyz", "xyzw"] | None = None,
    columns: str | Sequence[str | int] | None = None,
    time_column: str | int | None = None,
    time_unit: Literal["s", "ms", "us", "ns"] | None = None,
    input_fps: float | None = None,
    relative: bool = False,
) -> Clip:
    """Read a .bvh, .gltf, .glb, .npy or .npz file, or under any other suffix a text table.

    The keywords settle what a table does not say itself; `clip.notes` tells what was inferred.

    - `columns`: four for each quaternion, by name or by position from 0, in the order `order`.
    - `time_column`, `time_unit`: the clock. `input_fps`: rows a second, for a table without one.
    - `relative`: count a table's times from its first stamp, which goes to `clip.origin`. Use it for
      nanosecond stamps: as float64 seconds since 1970 they are only good to 0.2 µs.

    Raises ValueError, naming the file and the line, if the file is faulty or ambiguous.
    """
    choose(dict.fromkeys((None, "wxyz", "xyzw")), order, "order")
    choose(dict.fromkeys((None, *UNITS)), time_unit, "time_unit")
    rate = None if input_fps is None else as_number(input_fps, "input_fps", positive=True)
    hints = Hints(order, columns.split(",") if isinstance(columns, str) else columns, time_column, time_unit, rate)
    source = Path(path)
    data, suffix = source.read_bytes(), source.suffix.lower()
    with naming(source):
        if not data:
            raise ValueError("the file is empty")
        if suffix == ".bvh":
            return as_clip(Bvh(data).clip())
        if suffix in GLTF_SUFFIXES:
            return as_clip(Gltf(data, source.parent).clip())
        return as_clip(read_table(data, suffix, hints, relative))
