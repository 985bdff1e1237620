"""A glTF 2.0 asset: its JSON and its buffers, from and to .gltf or .glb."""

import base64
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote_to_bytes

from ..document import Files
from ..text import clipped, decode
from . import glb, uris
from .tree import copied, entry, parse, whole


@dataclass(eq=False)
class Asset:
    tree: Any
    buffers: list[bytes | None]
    """None for one that an extension fills."""
    folder: Path
    other_chunks: list[glb.Chunk]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Only pickles of 1.0.0 hold an Asset."""
        self.tree = copied(state["tree"])
        self.buffers = state["buffers"]
        self.folder = state["_folder"]
        self.other_chunks = state["_other_chunks"]

    @property
    def buffer_bytes(self) -> int:
        return sum(len(buffer or b"") for buffer in self.buffers)

    def view_bytes(self, index: Any) -> memoryview:
        view = entry(self.tree, "bufferViews", index)
        entry(self.tree, "buffers", view["buffer"])
        data = self.buffers[view["buffer"]]
        if data is None or any("compression" in name for name in view.get("extensions", ())):
            raise ValueError(f"bufferViews[{index}] is compressed or has no data: export the asset uncompressed")
        start = whole(view.get("byteOffset", 0), "byteOffset")
        end = start + whole(view["byteLength"], "byteLength")
        if end > len(data):
            raise ValueError(f"bufferViews[{index}] runs past the end of its buffer")
        return memoryview(data)[start:end]

    def linked_files(self) -> list[Path]:
        return [self.folder / name for _, name in uris.linked_files(self.tree, self.folder)]

    def encode(self, tree: Any, buffers: list[bytes | None], path: Path, is_binary: bool) -> Files:
        """Buffers go inside the file, so that one atomic write replaces all and no other asset's are touched."""
        chunks = []
        for index, (buffer, data) in enumerate(zip(tree.get("buffers", []), buffers, strict=True)):
            if data is None:
                continue
            buffer["byteLength"] = len(data)
            buffer.pop("uri", None)
            if is_binary and index == 0:
                chunks.append((glb.BINARY, data))
            else:
                buffer["uri"] = uris.data_uri(data, "application/octet-stream")
        files = uris.bring_along(tree, self.folder, path.parent)
        if not is_binary:
            return files | {path: [json.dumps(tree, indent=1).encode() + b"\n"]}
        text = json.dumps(tree, separators=(",", ":")).encode()
        return files | {path: glb.join([(glb.JSON, text), *chunks, *self.other_chunks])}


def load_asset(data: bytes, folder: Path) -> Asset:
    chunks = []
    if data.startswith(glb.MAGIC):
        (_, data), *chunks = glb.split(data)
        data = data.rstrip(b"\0")
    tree = parse(decode(data)[0])
    version = tree["asset"]["version"]
    if not str(version).startswith("2."):
        raise ValueError(f"this is glTF version {clipped(version)}; only version 2 is supported")
    folder = Path(os.path.realpath(folder))
    binary = next((body for kind, body in chunks if kind == glb.BINARY), None)
    files: dict[Path, bytes] = {}  # buffers may name one file many times
    buffers: list[bytes | None] = []
    for index, buffer in enumerate(tree.get("buffers", [])):
        what = f"buffers[{index}]"
        length = whole(buffer["byteLength"], f"{what}.byteLength")
        own_chunk = binary if index == 0 else None
        content = own_chunk if buffer.get("uri") is None else _load(buffer["uri"], folder, files, f"{what}.uri")
        if content is not None and len(content) < length:
            raise ValueError(f"{what} promises {length} bytes but has {len(content)}")
        buffers.append(content and content[:length])
    return Asset(tree, buffers, folder, [chunk for chunk in chunks if chunk[0] != glb.BINARY])


def _load(uri: str, folder: Path, files: dict[Path, bytes], what: str) -> bytes:
    if uri.startswith("data:"):
        try:
            return base64.b64decode(unquote_to_bytes(uri.partition(";base64,")[2]), validate=True)
        except ValueError:
            raise ValueError(f"{what} is not valid base64") from None
    path = uris.inside(folder, uris.relative_name(folder, uri))
    if path is None:
        raise ValueError(f"{what} is {clipped(uri)}, which is outside the asset's own folder")
    if not os.path.isfile(path):
        raise ValueError(f"{what} is {clipped(uri)}, but there is no such file beside the asset")
    if path not in files:
        files[path] = path.read_bytes()
    return files[path]
