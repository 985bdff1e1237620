"""A glTF 2.0 asset: its JSON and its buffers, from and to .gltf or .glb."""

import base64
import binascii
import json
import re
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from ..._engine.checks import Array
from ..document import Files
from ..text import clipped, decode

FLOAT = 5126
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", FLOAT: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
_JSON, _BIN = b"JSON", b"BIN\0"


def whole(value: Any, what: str) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is not int or value < 0:
        raise ValueError(f"{what} must be a whole number that is not negative, not {clipped(value)}")
    return value


def entry(parent: Any, key: str, index: Any) -> Any:
    items = parent.get(key, [])
    if whole(index, f"an index into {key}") >= len(items):
        raise ValueError(f"{key}[{index}] does not exist")
    return items[int(index)]


def row_bytes(accessor: Any) -> int | None:
    """None for matrices, whose columns may be padded."""
    width = _WIDTHS.get(accessor["type"])
    return width and width * np.dtype(_COMPONENTS[accessor["componentType"]]).itemsize


def padded(data: bytes, filler: bytes = b"\0") -> bytes:
    return data + filler * (-len(data) % 4)


def _chunks(data: bytes) -> list[tuple[bytes, bytes]]:
    if len(data) < 20 or struct.unpack_from("<I", data, 4)[0] != 2:
        raise ValueError("this is not a complete GLB file of version 2")
    (length,) = struct.unpack_from("<I", data, 8)
    if length > len(data):
        raise ValueError(f"the GLB header promises {length} bytes, but the file has {len(data)}")
    chunks, at = [], 12
    while at + 8 <= length:
        size, kind = struct.unpack_from("<I4s", data, at)
        if at + 8 + size > length:
            raise ValueError(f"the GLB chunk at byte {at} runs past the end of the file")
        chunks.append((kind, data[at + 8 : at + 8 + size]))
        at += 8 + size
    if not chunks or chunks[0][0] != _JSON:
        raise ValueError("a GLB file must start with a JSON chunk")
    return chunks


def _local_file(folder: Path, uri: str) -> Path | None:
    """The path, if it stays inside the folder, through links too."""
    relative = unquote(uri)
    if re.match(r"[a-zA-Z][\w+.-]*:|[/\\]", relative) or "\0" in relative or len(relative) > 1000:
        return None
    path = (folder / relative).resolve()
    return path if path.is_relative_to(folder.resolve()) else None


def _data_uri(data: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"


class Asset:
    def __init__(self, data: bytes, folder: Path) -> None:
        chunks = _chunks(data) if data.startswith(b"glTF") else [(_JSON, data)]
        try:
            self.tree: Any = json.loads(decode(chunks[0][1].rstrip(b"\0") if chunks[0][1] is not data else data)[0])
        except json.JSONDecodeError as error:
            raise ValueError(f"line {error.lineno}: this is not valid JSON: {error.msg}") from None
        version = self.tree["asset"]["version"]
        if not str(version).startswith("2."):
            raise ValueError(f"this is glTF version {clipped(version)}; only version 2 is supported")
        self._folder = folder.resolve()
        self._binary = next((body for kind, body in chunks if kind == _BIN), None)
        self._other_chunks = [chunk for chunk in chunks[1:] if chunk[0] != _BIN]
        self._files: dict[Path, bytes] = {}
        self.buffers = [self._load_buffer(i, buffer) for i, buffer in enumerate(self.tree.get("buffers", []))]
        self.buffer_bytes = sum(len(buffer or b"") for buffer in self.buffers)

    def _load_buffer(self, index: int, buffer: Any) -> bytes | None:
        """None for a buffer that an extension fills."""
        uri, length = buffer.get("uri"), whole(buffer["byteLength"], f"buffers[{index}].byteLength")
        if uri is None:
            if index or self._binary is None:
                return None
            data = self._binary
        elif uri.startswith("data:"):
            try:
                data = base64.b64decode(uri.partition(";base64,")[2], validate=True)
            except (binascii.Error, ValueError):
                raise ValueError(f"buffers[{index}].uri is not valid base64") from None
        else:
            path = _local_file(self._folder, uri)
            if path is None:
                raise ValueError(f"buffers[{index}].uri is {clipped(uri)}, which is outside the asset's own folder")
            if not path.is_file():
                raise ValueError(f"buffers[{index}].uri is {clipped(uri)}, but there is no such file beside the asset")
            data = self._files[path] = self._files.get(path) or path.read_bytes()
        if len(data) < length:
            raise ValueError(f"buffers[{index}] promises {length} bytes but has {len(data)}")
        return data[:length]

    def view_bytes(self, index: Any) -> memoryview:
        view = entry(self.tree, "bufferViews", index)
        entry(self.tree, "buffers", view["buffer"])
        data, start = self.buffers[int(view["buffer"])], whole(view.get("byteOffset", 0), "byteOffset")
        if data is None or any("compression" in name for name in view.get("extensions", ())):
            raise ValueError(f"bufferViews[{index}] is compressed or has no data: export the asset uncompressed")
        if start + whole(view["byteLength"], "byteLength") > len(data):
            raise ValueError(f"bufferViews[{index}] runs past the end of its buffer")
        return memoryview(data)[start : start + int(view["byteLength"])]

    def _elements(self, source: Any, component: Any, count: int, width: int, what: str) -> NDArray[Any]:
        dtype, data = np.dtype(_COMPONENTS[component]), self.view_bytes(source["bufferView"])
        size, start = width * dtype.itemsize, whole(source.get("byteOffset", 0), "byteOffset")
        stride = whole(entry(self.tree, "bufferViews", source["bufferView"]).get("byteStride", size), "byteStride")
        if not size <= stride <= 252 or count < 1 or start + (count - 1) * stride + size > len(data):
            raise ValueError(f"{what} has {count} elements, which its buffer view cannot hold")
        return np.ndarray((count, width), dtype, data, start, (stride, dtype.itemsize)).copy()

    def read(self, index: Any, kind: str) -> Array:
        """An accessor's values as floats, (count, width)."""
        accessor, what = entry(self.tree, "accessors", index), f"accessors[{index}]"
        component, count, width = accessor["componentType"], whole(accessor["count"], f"{what}.count"), _WIDTHS[kind]
        allowed = component == FLOAT or (kind == "VEC4" and component in (5120, 5121, 5122, 5123))
        if accessor["type"] != kind or not allowed or (component != FLOAT and not accessor.get("normalized")):
            raise ValueError(f"{what} must be {kind} of floats{' or normalised integers' * (kind == 'VEC4')}")
        if "bufferView" in accessor:
            values = self._elements(accessor, component, count, width, what)
        elif 1 <= count <= self.buffer_bytes:
            values = np.zeros((count, width), _COMPONENTS[component])
        else:
            raise ValueError(f"{what} has {count} elements, which this file cannot hold")
        if sparse := accessor.get("sparse"):
            changed, indices = whole(sparse["count"], f"{what}.sparse.count"), sparse["indices"]
            rows = self._elements(indices, indices["componentType"], changed, 1, f"{what}.sparse")[:, 0]
            if rows.dtype.kind != "u" or rows.max() >= count:
                raise ValueError(f"{what}.sparse has indices that are not unsigned and below {count}")
            values[rows] = self._elements(sparse["values"], component, changed, width, f"{what}.sparse")
        with np.errstate(invalid="ignore"):
            return (
                values.astype(np.float64) if component == FLOAT else np.maximum(values / np.iinfo(values.dtype).max, -1)
            )

    def _bring_images(self, tree: Any, folder: Path) -> Files:
        """Copy images to the new folder. One whose name is taken there is embedded instead."""
        files: Files = {}
        for image in tree.get("images", []):
            source, target = (_local_file(base, image.get("uri", "data:")) for base in (self._folder, folder))
            if source is None or source == target or not source.is_file():
                continue
            data = source.read_bytes()
            if target is not None and not target.exists():
                files[target] = [data]
            elif target is None or not target.is_file() or target.read_bytes() != data:
                subtype = source.suffix[1:].lower().replace("jpg", "jpeg")
                image["uri"] = _data_uri(data, image.get("mimeType", f"image/{subtype}"))
        return files

    def encode(self, tree: Any, buffers: list[bytes | None], path: Path) -> Files:
        """Buffers go inside the file, so that one atomic write replaces all and no other asset's are touched."""
        is_binary, chunks = path.suffix.lower() == ".glb", []
        for index, (buffer, data) in enumerate(zip(tree.get("buffers", []), buffers, strict=True)):
            if data is not None:
                buffer["byteLength"] = len(data)
                buffer.pop("uri", None)
                if is_binary and index == 0:
                    chunks.append((_BIN, padded(data)))
                else:
                    buffer["uri"] = _data_uri(data, "application/octet-stream")
        files = self._bring_images(tree, path.parent)
        if not is_binary:
            return files | {path: [json.dumps(tree, indent=1).encode() + b"\n"]}
        text = json.dumps(tree, separators=(",", ":")).encode()
        chunks = [(_JSON, padded(text, b" ")), *chunks, *self._other_chunks]
        body = b"".join(struct.pack("<I4s", len(data), kind) + data for kind, data in chunks)
        return files | {path: [struct.pack("<4sII", b"glTF", 2, 12 + len(body)), body]}
