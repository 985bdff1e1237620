"""S, the track of most of these tests, and ways to put it through a file."""

import csv
import warnings

import numpy as np

from quatarray import io

from ...support import close, rz, same_rotation
from ..samples import save

DEGREES = np.array([0.0, 20, 40, 60])
S = rz(DEGREES)
S_TIMES = np.arange(4) / 10


def rows_of(header, row, keys=S, **columns):
    """`row` is a format with the fields i, t, q (w, x, y, z with commas), w, x, y, z, and each of `columns`."""
    lines = [header] if header else []
    for i, key in enumerate(keys.tolist()):
        fields = dict(zip("wxyz", key, strict=True)) | {name: values[i] for name, values in columns.items()}
        lines.append(row.format(**{"i": i, "t": i / 10, "q": ",".join(map(repr, key))} | fields))
    return "\n".join(lines) + "\n"


def read(folder, text, name="in.csv", **options):
    return io.read(save(folder, name, text), **options)


def is_s(track, start=0.0, tolerance=1e-9):
    close(track.times, start + S_TIMES, 1e-6)
    same_rotation(track.keys, S, tolerance)


def resampled(clip, **options):
    """Without the warnings of bridged rows, which are the edits' to test."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", io.DataWarning)
        return clip.resample(method="slerp", **options)


def written(folder, clip, name="out.csv"):
    io.write(folder / name, clip)
    return (folder / name).read_text("utf-8")


def cells(folder, clip, name="out.csv"):
    """Each column's cells, by its name."""
    header, *rows = csv.reader(written(folder, clip, name).splitlines(keepends=True))
    return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))


def floats(column):
    return np.array([float(cell or "nan") for cell in column])
