from contextlib import nullcontext

import numpy as np
import pytest

import quatarray as qa
from quatarray import io

from ...support import close, same_bits
from ..samples import CSV, KEYS, MOTIVE, TIMES, TUM, save, table

DECIMAL_COMMA = CSV.replace(",", ";").replace(".", ",")
READABLE = {
    "plain": CSV,
    "TUM": TUM,
    "TUM without a header": TUM.split("\n", 1)[1],
    "TUM under prose": "# time, position and quaternion\n" + TUM.split("\n", 1)[1].replace(" ", " \t "),
    "TUM under eight words": "# Estimated trajectory of the left camera, run 3\n" + TUM.split("\n", 1)[1],
    "labels that look like comments": table("label,time,qw,qx,qy,qz", "#{i},{t},{w},{x},{y},{z}").replace(
        "#3", "three"
    ),
    "rate with a decimal comma": table("Sample rate;4,0\nqw;qx;qy;qz", "{w};{x};{y};{z}").replace(".", ","),
    "Motive": MOTIVE,
    "shuffled": table("Quat_Z\tQuat_W\tT [s]\tQuat_Y\tQuat_X", "{z}\t{w}\t{t}\t{y}\t{x}\t"),
    "EuRoC": table("#timestamp [ms], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z []", "{t}e3,{w},{x},{y},{z}"),
    "numbered": table("t,q[0],q[1],q[2],q[3],cov[0],cov[1],cov[2],cov[3]", "{t},{w},{x},{y},{z},1,2,3,4"),
    "elements": table("Timestamp (us),W Element,X Element,Y Element,Z Element", "{t}e6,{w},{x},{y},{z}"),
    "ROS": table(
        "%time_s,pose.position.x,pose.orientation.x,pose.orientation.y,pose.orientation.z,pose.orientation.w",
        "{t},1,{x},{y},{z},{w}",
    ),
    "bare letters twice": table("time,x,y,z,w,x,y,z", "{t},5,6,7,{w},{x},{y},{z}"),
    "units row": table("time,qw,qx,qy,qz\nms,-,-,-,-", "{t}e3,{w},{x},{y},{z}"),
    "rate in the preamble": table(
        "// Sample rate: 4.0Hz\nCounter\tQuat_w\tQuat_x\tQuat_y\tQuat_z", "{i}\t{w}\t{x}\t{y}\t{z}"
    ),
    "dates": table("time,qw,qx,qy,qz", "1970-01-01T01:00:{t:05.2f}+01:00,{w},{x},{y},{z}"),
    "quoted": table('"time","qw","qx","qy","qz","note"', '"{t}","{w}","{x}","{y}","{z}","a, ""b""\nc"'),
    "preamble": "sep=,\nDevice:,7\nA title, with 1 comma\n\n" + CSV,
    "blank rows": CSV.replace("\n", "\n\n,,,,,,\n"),
    "comments": CSV.replace("\n0.5,", "\n# a pause\n0.5,"),
    "mixed line ends": CSV.replace("\n", "\r", 2).replace("\n", "\r\n", 2),
    "tabs": CSV.replace(",", "\t"),
    "decimal comma": DECIMAL_COMMA,
    "code page": DECIMAL_COMMA.replace("\n", "\r\n").encode("cp1252"),
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
}


@pytest.mark.parametrize("form", READABLE)
def test_every_form_reads_as_the_clean_file_and_survives_resampling(form, tmp_path):
    clip = io.read(save(tmp_path, "in.csv", READABLE[form]))
    same_bits(clip.tracks[0].keys, KEYS)
    same_bits(clip.tracks[0].times, TIMES)
    for track in clip.tracks:
        track.times, track.keys = np.arange(11) / 8, track.sample(np.arange(11) / 8)
    io.write(tmp_path / "out.csv", clip)
    for new, old in zip(io.read(tmp_path / "out.csv").tracks, clip.tracks, strict=True):
        assert new.name == old.name
        close(new.keys, old.keys, 1e-12)
        close(new.times, old.times)


@pytest.mark.parametrize("form", [f for f in READABLE if f not in ("blank rows", "mixed line ends", "TUM under prose")])
def test_writing_back_changes_no_byte(form, tmp_path):
    path = save(tmp_path, "in.csv", READABLE[form])
    io.write(tmp_path / "out.csv", io.read(path))
    assert (tmp_path / "out.csv").read_bytes() == path.read_bytes()


def retimed(tmp_path, text, times, name="out.csv", **options):
    clip = io.read(save(tmp_path, "in.csv", text), **options)
    for track in clip.tracks:
        track.times, track.keys = np.array(times), qa.identity(len(times))
    io.write(tmp_path / name, clip)
    return [line.split(",") for line in (tmp_path / name).read_text("utf-8").splitlines()]


def test_numbers_are_interpolated_and_text_is_held(tmp_path):
    assert [row[-2:] for row in retimed(tmp_path, CSV, [0.1, 0.5])[1:]] == [["0.9", "état 0"], ["2.5", "état 2"]]


@pytest.mark.parametrize("names", ["rotor0,rotor1,rotor2,rotor3", "x,y,z,w", "q0,q1,q2,q3", "q1,q2,q3,q4"])
def test_lookalike_columns_are_left_as_they_are(names, tmp_path):
    text = table(f"time,qw,qx,qy,qz,{names},subject", "{t},{w},{x},{y},{z},5000,5100,5200,{i},00{i}")
    assert retimed(tmp_path, text, [0.375])[1][5:] == ["5000", "5100", "5200", "1.5", "001"]


def test_lookalike_arrays_are_left_as_they_are(tmp_path):
    np.savez(tmp_path / "in.npz", q_wxyz=KEYS, motors=5000 + KEYS, pose=np.tile(np.eye(4), (6, 1, 1)), fps=4)
    (track,) = io.read(tmp_path / "in.npz").tracks
    same_bits(track.times, TIMES)


def test_ros_seconds_and_nanoseconds_are_one_clock(tmp_path):
    text = table("header.stamp.sec,header.stamp.nanosec,qw,qx,qy,qz", "170000000{i},900000001,{w},{x},{y},{z}")
    assert retimed(tmp_path, text, [0.25], relative=True)[1][:2] == ["1700000001", "150000001"]


def test_a_counter_shows_lost_rows(tmp_path):
    text = table("PacketCounter,qw,qx,qy,qz", "6553{i},{w},{x},{y},{z}").replace("65535,", "3,")
    close(io.read(save(tmp_path, "in.csv", text), input_fps=1).tracks[0].times, [0, 1, 2, 3, 4, 9])


def test_motive_keeps_its_header_true(tmp_path):
    assert [track.name for track in io.read(save(tmp_path, "m.csv", MOTIVE)).tracks] == ["Wand", "Hat"]
    rows = retimed(tmp_path, MOTIVE, [0, 0.1, 0.2])
    assert rows[0][3:8] == ["4.0", "Export Frame Rate", "10.0", "Total Exported Frames", "3"]
    assert [row[0] for row in rows[-3:]] == ["0", "1", "2"]


@pytest.mark.parametrize(
    ("stamp", "expected"),
    [
        ("17000000001234567{i}1", "1700000000123456704"),
        ("1700000000.1234567{i}1", "1700000000.123456704"),
        ("2023-11-14 22:13:20.1234567{i}1Z", "2023-11-14 22:13:20.123456704Z"),
    ],
)
def test_nanosecond_stamps_stay_exact(stamp, expected, tmp_path):
    text = table("stamp,qw,qx,qy,qz,sent", stamp + ",{w},{x},{y},{z},16000000001234567{i}1")
    row = retimed(tmp_path, text, [3e-9], relative=True)[1]
    assert (row[0], row[-1]) == (expected, "1600000000123456704")


def test_uneven_rows_of_a_table_without_times_get_a_time_column(tmp_path):
    retimed(tmp_path, READABLE["rate in the preamble"], [0, 0.25, 1])
    close(io.read(tmp_path / "out.csv").tracks[0].times, [0, 0.25, 1])


def test_kitti(tmp_path):
    poses = np.concatenate([qa.to_matrix(KEYS), np.arange(18.0).reshape(6, 3, 1)], axis=2)
    np.savetxt(tmp_path / "in.txt", poses.reshape(6, 12))
    clip = io.read(tmp_path / "in.txt", input_fps=4)
    close(clip.tracks[0].keys, KEYS, 1e-8)
    clip.tracks[0].times, clip.tracks[0].keys = TIMES[[0, 1, 3]], KEYS[[5, 1, 3]]
    with pytest.raises(ValueError, match="only evenly spaced"):
        io.write(tmp_path / "out.txt", clip)
    io.write(tmp_path / "out.tum", clip)
    close(np.loadtxt(tmp_path / "out.tum")[2], [0.75, 9, 10, 11, *qa.to_xyzw(KEYS[3])], 1e-12)
    poses[4, :, 0] *= -1
    np.savetxt(tmp_path / "in.txt", poses.reshape(6, 12))
    with pytest.raises(ValueError, match="line 5: the matrix is a mirror"):
        io.read(tmp_path / "in.txt", input_fps=4)


@pytest.mark.parametrize(
    ("header", "row", "flag", "answer"),
    [
        ("time,q1,q2,q3,q4", "{t},{x},{y},{z},{w}", "--order", {"order": "xyzw"}),
        ("", "{w} {x} {y} {z}", "--order", {"order": "wxyz", "input_fps": 4}),
        ("time,a,b,c,d", "{t},{w},{x},{y},{z}", "--columns", {"columns": "a,b,c,d", "order": "wxyz"}),
        ("", "{t},{x},{y},{z},{w}", "--columns", {"columns": [4, 1, 2, 3], "order": "wxyz", "time_column": 0}),
        ("qw,qx,qy,qz", "{w},{x},{y},{z}", "--input-fps", {"input_fps": 4}),
        ("when,qw,qx,qy,qz", "{t},{w},{x},{y},{z}", "--time-column", {"time_column": "when"}),
        ("# columns: t tx ty tz qw qx qy qz", "{t} 0 0 0 {w} {x} {y} {z}", "--order", {"order": "wxyz"}),
        ("Time (min),qw,qx,qy,qz", "{t},{w},{x},{y},{z}", "--time-unit", {"time_unit": "s"}),
        ("Time,qw,qx,qy,qz", "noon+{i},{w},{x},{y},{z}", "--input-fps", {"input_fps": 4}),
        ("Sample rate: 4,000 Hz\nqw,qx,qy,qz", "{w},{x},{y},{z}", "--input-fps", {"input_fps": 4}),
        ("time,qw,qx,qy,qz", "{t}e3,{w},{x},{y},{z}", "--time-unit", {"time_unit": "ms"}),
    ],
)
def test_what_cannot_be_known_is_asked(header, row, flag, answer, tmp_path):
    path = save(tmp_path, "in.csv", table(header, row))
    with pytest.raises(ValueError, match=flag):
        io.read(path)
    (track,) = io.read(path, **answer).tracks
    same_bits(track.keys, KEYS)
    same_bits(track.times, TIMES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("time,qw,qx,qy,qz\n", "no rows"),
        (CSV + "2.0,1,0\n", "line 8: there are 3 cells where 7 are expected"),
        (CSV + "2.0,1,0,0,0,1,a,b\n", "line 8: there are 8 cells"),
        (CSV + "\n2.0,1,oops,0,0,1,a\n", "line 9: 'oops' in qx is not a number"),
        (CSV + "#DIV/0!,1,0,0,0,1,a\n", "line 8: '#DIV/0!' in time is not a number"),
        (CSV + ",1,0,0,0,1,a\n", "line 8: the time is missing"),
        (table("time,qw,qx,qy,qz", "{t},0,0,0,0"), "track 'q' has no rotation in any row"),
        (CSV + "\0" * 5, "line 8: there are NUL bytes"),
    ],
)
def test_faults_name_the_file_and_the_line(text, message, tmp_path):
    with pytest.raises(ValueError, match=rf"in\.csv: .*{message}"):
        io.read(save(tmp_path, "in.csv", text))


def test_gaps_come_as_stored(tmp_path):
    keys = io.read(save(tmp_path, "in.csv", CSV + "2,,,,,1,a\n3,NaN,nan,NA,nan,1,a\n4,0,0,0,0,1,a\n")).tracks[0].keys
    assert np.isnan(keys[6:8]).all()
    assert not keys[8].any()


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".txt", ".tum", ".npz", ".npy", ".parquet", ".feather"])
def test_a_new_clip_can_be_any_table(suffix, tmp_path):
    times = 1.7e9 + TIMES * 100.1
    with pytest.warns(io.DataWarning, match="holds one track") if suffix == ".tum" else nullcontext():
        io.write(tmp_path / f"new{suffix}", io.Clip([io.Track("left arm", times, KEYS), io.Track("x", times, -KEYS)]))
    left, other = io.read(tmp_path / f"new{suffix}").tracks
    assert (left.name, other.name) == ("left arm", "x")
    same_bits(left.times, times)
    close([left.keys, other.keys], [KEYS, -KEYS], 1e-12)


def test_numpy_files_keep_their_other_arrays(tmp_path):
    arrays = {
        "t": TIMES,
        "joints_xyzw": qa.to_xyzw(np.stack([KEYS, -KEYS], 1)).astype("f4"),
        "xyz": KEYS[:, 1:],
        "id": np.array(7),
    }
    np.savez(tmp_path / "in.npz", **arrays)
    clip = io.read(tmp_path / "in.npz")
    close(clip.tracks[1].keys, -KEYS, 1e-7)
    for track in clip.tracks:
        track.times, track.keys = track.times[::2], track.keys[::2]
    io.write(tmp_path / "out.npz", clip)
    with np.load(tmp_path / "out.npz") as written:
        for name, array in arrays.items():
            same_bits(written[name], array[::2] if array.ndim else array)


def test_bare_and_pickled_arrays(tmp_path):
    np.save(tmp_path / "keys.npy", KEYS)
    with pytest.raises(ValueError, match="--order"):
        io.read(tmp_path / "keys.npy", input_fps=4)
    same_bits(io.read(tmp_path / "keys.npy", input_fps=4, order="wxyz").tracks[0].keys, KEYS)
    np.save(tmp_path / "tum.npy", np.loadtxt(TUM.splitlines()))
    same_bits(io.read(tmp_path / "tum.npy").tracks[0].keys, KEYS)
    np.save(tmp_path / "objects.npy", KEYS.astype(object))
    with pytest.raises(ValueError, match=r"not a readable \.npy file"):
        io.read(tmp_path / "objects.npy")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = save(tmp_path, "in.csv", CSV)

    def chunks():
        yield b"half"
        raise OSError(28, "No space left on device")

    with pytest.raises(OSError, match="No space"):
        io.saving.save({path: chunks()})
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [CSV.encode()]
