"""A file's format, by its first bytes and only then by its suffix."""

from .bvh import is_bvh
from .gltf import is_gltf
from .suffixes import ARROW_SUFFIXES, GLTF_SUFFIXES, PARQUET_SUFFIXES

_MAGIC = {
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "npz",
    b"PAR1\x15": "Parquet",
    b"ARROW1\0\0": "Feather",
    b"FEA1\0": "Feather",
    b"\xff\xff\xff\xff": "Feather",  # Arrow's stream
}
_FOREIGN = {
    b"\x1f\x8b": "compressed with gzip: unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it first",
    b"\xfd7zXZ": "compressed with xz: unpack it first",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save it as CSV",
    b"\x89HDF": "HDF5: export a table from it",
    b"MATLAB 5.0": "a MATLAB file: export a table from it",
    b"#ROSBAG V": "a ROS bag: export the topic as CSV",
    b"\x89MCAP": "an MCAP recording: export the topic as CSV",
    b"SQLite format 3": "an SQLite database: export a table from it",
    b"ULog\x01": "a PX4 ULog: export the topic as CSV",
    b"Kaydara FBX": "FBX: export it as glTF or BVH",
}
_BY_SUFFIX = {
    ".bvh": "BVH",
    ".npy": "npy",
    ".npz": "npz",
    **dict.fromkeys(GLTF_SUFFIXES, "glTF"),
    **dict.fromkeys(ARROW_SUFFIXES, "Feather"),
    **dict.fromkeys(PARQUET_SUFFIXES, "Parquet"),
}


def format_of(data: bytes, suffix: str) -> str:
    """One of "BVH", "glTF", "npy", "npz", "Parquet", "Feather" and "text"."""
    if not data:
        raise ValueError("the file is empty")
    for magic, what in _FOREIGN.items():
        if data.startswith(magic):
            raise ValueError(f"this is {what}")
    if data.startswith(b"PK\x03\x04") and (b"[Content_Types].xml" in data[-20_000:] or data[30:38] == b"mimetype"):
        raise ValueError("this is a spreadsheet's workbook: save it as CSV")
    for magic, kind in _MAGIC.items():
        if data.startswith(magic):
            return kind
    if is_gltf(data):
        return "glTF"
    return "BVH" if is_bvh(data) else _BY_SUFFIX.get(suffix, "text")
