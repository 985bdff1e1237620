"""The files that an asset names: finding them, and keeping them found from another folder.

Only files inside the asset's own folder are ever opened, or an asset could put any file of its reader into the output.
"""

import base64
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote_to_bytes

from ..document import Files
from ..repairs import warn
from ..text import clipped
from .tree import objects_in

_ABSOLUTE = re.compile(r"[a-zA-Z][\w+.-]*:|[/\\]")


def data_uri(data: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"


def _spellings(uri: str) -> list[str]:
    """The paths that a relative URI may mean: as the specification reads it, then as careless exporters write it."""
    if _ABSOLUTE.match(uri) or len(uri) > 4000:
        return []
    decoded = os.fsdecode(unquote_to_bytes(uri.encode(errors="replace")))
    return [name for name in (decoded, uri, decoded.replace("\\", "/")) if "\0" not in name]


def relative_name(folder: Path, uri: str) -> str | None:
    """None unless the URI is relative."""
    names = _spellings(uri)
    return next((name for name in names if os.path.isfile(folder / name)), names[0] if names else None)


def inside(folder: Path, name: str | None) -> Path | None:
    """The path, if it stays inside the folder, through links too."""
    if name is None:
        return None
    path = Path(os.path.realpath(folder / name))
    return path if path.is_relative_to(os.path.realpath(folder)) else None


def linked_files(tree: Any, folder: Path) -> Iterator[tuple[dict[str, Any], str]]:
    """Each object that has a relative URI, with the path that this means."""
    for holder in objects_in([tree.get(key) for key in ("buffers", "images", "extensions")]):
        if isinstance(holder.get("uri"), str) and (name := relative_name(folder, holder["uri"])):
            yield holder, name


def bring_along(tree: Any, old_folder: Path, new_folder: Path) -> Files:
    """Make every URI of `tree` resolve from the new folder. Returns the copies needed, which replace nothing."""
    files: Files = {}
    new_folder = Path(os.path.realpath(new_folder))
    if new_folder == old_folder:
        return files
    for holder, name in linked_files(tree, old_folder):
        if not os.path.isfile(old_folder / name):
            warn(f"the asset names the file {clipped(name)}, which is missing")
            continue
        source = inside(old_folder, name)
        if source is None or inside(new_folder, name) is None:
            holder["uri"] = _uri_from(new_folder, old_folder / name)
            continue
        data = source.read_bytes()
        target = Path(os.path.normpath(new_folder / name))
        if _is_free(target):
            files[target] = [data]
        elif not target.is_file() or target.read_bytes() != data:
            subtype = source.suffix[1:].lower().replace("jpg", "jpeg")
            holder["uri"] = data_uri(data, holder.get("mimeType", f"image/{subtype}"))
    return files


def _is_free(path: Path) -> bool:
    return not os.path.lexists(path) and not any(parent.is_file() for parent in path.parents)


def _uri_from(folder: Path, file: Path) -> str:
    path = Path(os.path.realpath(file.parent), file.name)
    if path.anchor != folder.anchor:  # on another drive
        return path.as_uri()
    return quote(os.fsencode(Path(os.path.relpath(path, folder)).as_posix()))
