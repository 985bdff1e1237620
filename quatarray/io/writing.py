"""Write a file whole or not at all."""

import os
import re
import secrets
import shutil
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._engine.checks import as_operand
from .clip import Clip
from .tables.new_table import NewTable
from .text import naming
from .track import Track

_FOREIGN = re.compile(r"\.(xlsx?|ods|json|xml|yaml|mat|h5|fbx|c3d|bag|gz|zip|png|gif|svg|pdf)")


def write(path: str | os.PathLike[str], clip: Clip) -> None:
    """Write a clip, atomically.

    In the format that it came from, all else in the file is kept, and follows if the times have changed.
    Any clip can also become a new table (.csv, .tsv, .txt, .tum, .npy, .npz) of its tracks and other columns.
    """
    if not isinstance(clip, Clip):
        raise TypeError(f"clip must be a Clip, not {type(clip).__name__}")
    target = Path(path)
    with naming(target):
        if _FOREIGN.fullmatch(target.suffix.lower()):
            raise ValueError(f"quatarray does not write {target.suffix} files: write a .csv, .tum or .npz")
        checked = replace(clip, tracks=[_checked(track) for track in clip.tracks])
        document = clip._document if clip._document and clip._document.writes(target) else NewTable(clip._document)
        for file, chunks in document.encode(checked, target).items():
            if file != target:
                file.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(file, chunks)


def _checked(track: Track) -> Track:
    times = as_operand(track.times, f"the times of track {track.name!r}").astype(np.float64)
    keys = as_operand(track.keys, f"the keys of track {track.name!r}", (4,)).astype(np.float64)
    if times.ndim != 1 or keys.shape != (len(times), 4) or not len(times) or not np.isfinite(times).all():
        raise ValueError(
            f"track {track.name!r} needs finite times (K,) and keys (K, 4), not {times.shape}, {keys.shape}"
        )
    return replace(track, times=times, keys=keys)


def write_atomically(path: Path, chunks: Iterable[bytes]) -> None:
    if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
        with path.open("wb") as stream:
            stream.writelines(chunks)
        return
    target = path.resolve()
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("xb") as stream:
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)
