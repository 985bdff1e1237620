"""The binary container: a header, a chunk of JSON, and a chunk for the first buffer."""

import struct

MAGIC = b"glTF"
JSON = b"JSON"
BINARY = b"BIN\0"

Chunk = tuple[bytes, bytes]  # its kind and its data

_HEADER = struct.Struct("<4sII")  # magic, version, length
_CHUNK_HEADER = struct.Struct("<I4s")  # length, kind


def padded(data: bytes, filler: bytes = b"\0") -> bytes:
    return data + filler * (-len(data) % 4)


def split(data: bytes) -> list[Chunk]:
    if len(data) < _HEADER.size + _CHUNK_HEADER.size or _HEADER.unpack_from(data)[1] != 2:
        raise ValueError("this is not a complete GLB file of version 2")
    length = _HEADER.unpack_from(data)[2]
    if length > len(data):
        raise ValueError(f"the GLB header promises {length} bytes, but the file has {len(data)}")
    chunks = []
    at = _HEADER.size
    while at + _CHUNK_HEADER.size <= length:
        size, kind = _CHUNK_HEADER.unpack_from(data, at)
        start = at + _CHUNK_HEADER.size
        if start + size > length:
            raise ValueError(f"the GLB chunk at byte {at} runs past the end of the file")
        chunks.append((kind, data[start : start + size]))
        at = start + size
    if not chunks or chunks[0][0] != JSON:
        raise ValueError("a GLB file must start with a JSON chunk")
    return chunks


def join(chunks: list[Chunk]) -> list[bytes]:
    parts = []
    for kind, data in chunks:
        body = padded(data, b" " if kind == JSON else b"\0")
        parts += [_CHUNK_HEADER.pack(len(body), kind), body]
    length = _HEADER.size + sum(map(len, parts))
    if length >= 2**32:
        raise ValueError("a GLB file cannot hold 4 GiB or more: write a .gltf file")
    return [_HEADER.pack(MAGIC, 2, length), *parts]
