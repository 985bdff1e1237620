from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from quatarray import io

from ...support import close, python, rz, same_rotation
from ..samples import BVH, CSV, save
from .support import S_TIMES, S, cells, is_s, resampled

START = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
COLUMNS = {f"q{c}": S[:, i] for i, c in enumerate("wxyz")}
ROTATIONS = {
    "columns": {name: pa.array(values, pa.float32()) for name, values in COLUMNS.items()},
    "list": {"pose_wxyz": pa.array(S.tolist())},
    "fixed list": {"pose_xyzw": pa.array(S[:, [1, 2, 3, 0]].tolist(), pa.list_(pa.float32(), 4))},
    "struct": {"orientation": pa.array([dict(zip("wxyz", key, strict=True)) for key in S.tolist()])},
}


def typed_table(rotation):
    table = pa.table(
        {
            "stamp": pa.array(int(START * 1000) + 100 * np.arange(4), pa.timestamp("ms", "UTC")),
            **ROTATIONS[rotation],
            "level": pa.array([10, 20, None, 40], pa.int16()),
            "price": pa.array([Decimal(i) for i in range(4)], pa.decimal128(5, 2)),
            "ok": [True, False, True, None],
            "tag": pa.array(list("abcd")).dictionary_encode(),
            "code": ["1", "2", "3", "4"],
            "blob": [b"\0", b"", None, b"x"],
            "position": [[float(i), 0, 0] for i in range(4)],
        }
    )
    schema = table.schema.set(0, table.field(0).with_metadata({"unit": "UTC"})).with_metadata({"robot": "r2"})
    return table.cast(schema)


def store(table, path):
    if path.suffix == ".parquet":
        return pq.write_table(table, path, compression="zstd")
    with pa.ipc.new_file(path, table.schema) as writer:
        return writer.write_table(table)


def load(path):
    return pq.read_table(path) if path.suffix == ".parquet" else pa.ipc.open_file(path.read_bytes()).read_all()


@pytest.mark.parametrize("suffix", [".parquet", ".feather"])
@pytest.mark.parametrize("rotation", ROTATIONS)
def test_types_and_metadata_are_kept(rotation, suffix, tmp_path):
    source = tmp_path / f"in{suffix}"
    out = tmp_path / f"out{suffix}"
    store(typed_table(rotation), source)
    clip = io.read(source)
    is_s(clip.tracks[0], START, 1e-7)
    close(clip.tracks[0].positions[:, 0], np.arange(4))
    io.write(out, clip)
    assert load(out).equals(load(source), check_metadata=True)
    io.write(out, resampled(clip, fps=30))
    new = load(out)
    assert new.schema.equals(load(source).schema, check_metadata=True)
    (track,) = io.read(out, relative=True).tracks
    close(track.times, np.round(np.arange(10) / 30, 3), 1e-12)
    same_rotation(track.keys, rz(200 * track.times), 1e-7)
    assert new.slice(1, 1).select(["level", "price", "ok", "tag", "code", "blob"]).to_pylist() == [
        {"level": 13, "price": Decimal("0.33"), "ok": True, "tag": "a", "code": "1", "blob": b"\0"}
    ]
    assert new["level"].to_pylist()[4:9] == [None] * 5


@pytest.mark.parametrize("rotation", ROTATIONS)
def test_typed_tables_become_text_and_arrays(rotation, tmp_path):
    clip = resampled(io.read(typed_table(rotation)), fps=20)
    table = cells(tmp_path, clip)
    assert [table[name][1] for name in ("level", "ok", "tag", "position[0]")] == ["15", "true", "a", "0.5"]
    io.write(tmp_path / "out.npz", clip)
    close(io.read(tmp_path / "out.npz").tracks[0].keys, clip.tracks[0].keys)


def test_a_clock_that_is_too_coarse_widens_with_a_warning():
    clip = io.read(pa.table({"time_s": np.arange(4), **COLUMNS}))
    with pytest.warns(io.DataWarning, match="time_s is int64.*written as double"):
        close(resampled(clip, fps=4).to_arrow()["time_s"].to_numpy(), np.arange(13) / 4)


def test_a_list_needs_its_order_and_may_have_gaps():
    table = pa.table({"t": S_TIMES, "rotation": [S[0].tolist(), None, *S[2:].tolist()]})
    with pytest.raises(ValueError, match="--order"):
        io.read(table)
    clip = io.read(table, order="wxyz", columns="rotation")
    assert clip.to_arrow().equals(table)
    close(resampled(clip, fps=10).to_arrow()["rotation"].to_pylist(), S, 1e-12)


def test_frames():
    index = pd.Timestamp("2026-01-01", tz="Europe/Paris") + pd.to_timedelta(np.arange(4) * 100, "ms")
    frame = pd.DataFrame(COLUMNS | {"note": list("abcd")}, index)
    clip = io.read(frame)
    is_s(clip.tracks[0], START - 3600)
    pd.testing.assert_frame_equal(clip.to_arrow().to_pandas(), frame)
    assert resampled(clip, fps=20).to_arrow().to_pandas().index[1] == index[0] + pd.Timedelta(50, "ms")
    plain = resampled(io.read(pd.DataFrame(COLUMNS | {"t": S_TIMES})), fps=20)
    assert plain.to_arrow().to_pandas().shape == (7, 5)
    texts = {"note": list("abcd"), "kind": pl.Series(list("aabb"), dtype=pl.Categorical), "tags": [["a"]] * 4}
    polar = pl.DataFrame({"time": S_TIMES, "pose_wxyz": S, **texts})
    dense = pl.from_arrow(resampled(io.read(polar), fps=20).to_arrow())
    assert dense.schema == polar.schema
    assert dense["note"].to_list() == list("aabbccd")


def test_any_clip_is_an_arrow_table(tmp_path):
    table = io.read(save(tmp_path, "in.csv", CSV)).to_arrow()
    assert table.column_names == ["time_s", "height", "label", "qw", "qx", "qy", "qz"]
    assert table.slice(1, 1).select([0, 1, 2]).to_pylist() == [{"time_s": 0.25, "height": 1.5, "label": "état 1"}]
    assert len(io.read(io.read(save(tmp_path, "in.bvh", BVH)).to_arrow()).tracks) == 2


def test_faults_are_told_in_our_words(tmp_path):
    store(typed_table("list"), tmp_path / "in.parquet")
    with pytest.raises(ValueError, match=r"cut\.parquet: this is not a readable Parquet file"):
        io.read(save(tmp_path, "cut.parquet", (tmp_path / "in.parquet").read_bytes()[:-20]))
    with pytest.raises(ValueError, match="the frame: row 1: the time is missing"):
        io.read(pa.table({"time_s": [0, None, 2, 3], **COLUMNS}))


def test_pyarrow_is_imported_only_when_needed_and_pandas_never(tmp_path):
    store(typed_table("list"), tmp_path / "a.parquet")
    save(tmp_path, "a.csv", CSV)
    code = (
        "import sys; from quatarray import io; print('pyarrow' in sys.modules)\n"
        "for name in 'a.csv', 'a.parquet':\n"
        "    clip = io.read(name).resample(fps=7, method='slerp')\n"
        "    io.write('b.csv', clip); io.write('b.parquet', clip)\n"
        "print('pandas' in sys.modules)"
    )
    assert python("-c", code, cwd=tmp_path) == "False\nFalse\n"


def test_a_named_range_index_is_a_clock():
    is_s(io.read(pd.DataFrame(COLUMNS, index=pd.RangeIndex(0, 400, 100, name="time_ms"))).tracks[0])


def test_a_column_of_mixed_types_is_named():
    with pytest.raises(ValueError, match=r"one type of value in each column: see the column note$"):
        io.read(pd.DataFrame({"t": S_TIMES, **COLUMNS, "note": [1, "a", None, 2.5]}))
