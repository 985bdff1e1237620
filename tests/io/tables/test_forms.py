import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quatarray import io

from ...support import close, from_scipy, rz, same_rotation
from .support import DEGREES, S_TIMES, S, cells, floats, is_s, read, resampled, rows_of, written

TURNS = Rotation.from_rotvec(np.outer(np.arange(1, 5), [0.2, -0.1, 0.3]) + np.array([0, 0.4, 0]))
MATRICES = TURNS.as_matrix()


def joined(values, separator=","):
    return [separator.join(map(repr, row)) for row in np.reshape(values, (4, -1)).tolist()]


ZYX = TURNS.as_euler("ZYX", degrees=True)
POSES = np.concatenate([MATRICES, np.arange(12.0).reshape(4, 3, 1)], axis=2)
FORMS = {
    "yaw first": ("Yaw (deg),Pitch (deg),Roll (deg)", ZYX, {"euler": "ZYX"}),
    "roll first": ("roll,pitch,yaw", ZYX[:, ::-1], {"euler": "ZYX", "angle_unit": "deg"}),
    "by axes": ("Euler_X [rad],Euler_Y [rad],Euler_Z [rad]", TURNS.as_euler("yzx")[:, [2, 0, 1]], {"euler": "yzx"}),
    "proper": ("phi,theta,psi", TURNS.as_euler("ZXZ"), {"euler": "ZXZ", "angle_unit": "rad"}),
    "chosen": ("a,b,c", ZYX[:, [1, 0, 2]], {"euler": "ZYX", "angle_unit": "deg", "columns": "b,a,c"}),
    "vector": ("rx,ry,rz", TURNS.as_rotvec(), {"rotvec": True}),
    "vector in degrees": ("rotvec_x,rotvec_y,rotvec_z", TURNS.as_rotvec(True), {"rotvec": True, "angle_unit": "deg"}),
    "matrix": (",".join(f"r{r}{c}" for r in "123" for c in "123"), MATRICES, {}),
    "by columns": (",".join(f"Mat[{r}][{c}]" for c in "123" for r in "123"), MATRICES.swapaxes(1, 2), {}),
    "pose": (",".join(f"T_{r}_{c}" for r in "012" for c in "0123"), POSES, {}),
    "nine chosen": (",".join(f"m{i}" for i in range(9)), MATRICES, {"columns": list(range(1, 10))}),
    "in a cell": ("pose_wxyz", from_scipy(TURNS), {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_read_and_written_as_itself(form, tmp_path):
    names, values, options = FORMS[form]
    row = '{t},"[{v}]"' if form == "in a cell" else "{t},{v}"
    text = rows_of(f"time,{names}", row, v=joined(values))
    clip = read(tmp_path, text, **options)
    same_rotation(clip.tracks[0].keys, from_scipy(TURNS), 1e-14)
    assert written(tmp_path, clip) == text
    dense = resampled(clip, fps=25)
    assert written(tmp_path, dense).startswith(f"time,{names}\n")
    same_rotation(io.read(tmp_path / "out.csv", **options).tracks[0].keys, dense.tracks[0].keys, 1e-11)


@pytest.mark.parametrize(
    ("form", "options", "message"),
    [
        ("yaw first", {}, "pass --euler"),
        ("yaw first", {"order": "wxyz", "input_fps": 10}, "pass --euler"),
        ("yaw first", {"order": "wxyz", "columns": [0, 1, 2, 3]}, "not a quaternion, as their norms range"),
        ("yaw first", {"euler": "YXZ"}, "--columns"),
        ("roll first", {"euler": "ZYX"}, "--angle-unit"),
        ("vector in degrees", {}, "pass --rotvec"),
        ("chosen", {"order": "wxyz"}, "not a quaternion"),
        ("nine chosen", {}, "by rows or by columns"),
    ],
)
def test_nothing_is_guessed(form, options, message, tmp_path):
    names, values, _ = FORMS[form]
    with pytest.raises(ValueError, match=message):
        read(tmp_path, rows_of(f"time,{names}", "{t},{v}", v=joined(values)), **options)


@pytest.mark.parametrize("yaws", [[150, 170, -170, -150], [330, 350, 10, 30], [700, 720, 740, 760]])
def test_euler_angles_keep_their_range(yaws, tmp_path):
    clip = read(tmp_path, rows_of("time,yaw,pitch,roll", "{t},{v},5,0", v=yaws), euler="ZYX", angle_unit="deg")
    new = floats(cells(tmp_path, resampled(clip, times=[0.025, 0.275]))["yaw"])
    close(new, [yaws[0] + 5, yaws[-1] - 5], 1e-9)


@pytest.mark.parametrize("lead", ["{i} ", "{t} ", ""])
@pytest.mark.parametrize("last_row", ["", " 0 0 0 1"])
def test_poses_without_names(lead, last_row, tmp_path):
    options = {} if lead == "{t} " else {"input_fps": 10}
    clip = read(tmp_path, rows_of("", lead + "{v}" + last_row, v=joined(POSES, " ")), "in.txt", **options)
    (track,) = clip.tracks
    same_rotation(track.keys, from_scipy(TURNS), 1e-14)
    close(track.times, S_TIMES)
    close(track.positions, POSES[:, :, 3])
    written(tmp_path, resampled(clip, fps=20), "out.txt")
    if lead == "{i} ":
        close(np.loadtxt(tmp_path / "out.txt")[:, 0], np.arange(7))


def test_arrays_of_matrices(tmp_path):
    np.savez(tmp_path / "in.npz", t=S_TIMES, poses=POSES)
    (track,) = io.read(tmp_path / "in.npz").tracks
    same_rotation(track.keys, from_scipy(TURNS), 1e-14)
    close(track.positions, POSES[:, :, 3])


@pytest.mark.parametrize("shape", [(4, 6), (4, 2, 3)])
def test_smpl(shape, tmp_path):
    vectors = np.stack([TURNS.as_rotvec(), np.outer(np.radians(DEGREES), [0, 0, 1])], axis=1)
    arrays = {"poses": vectors.reshape(shape).astype("f4"), "trans": POSES[:, :, 3], "betas": np.arange(16.0)}
    np.savez(tmp_path / "in.npz", **arrays, mocap_framerate=10.0, gender="neutral")
    clip = io.read(tmp_path / "in.npz")
    is_s(clip.tracks[1], tolerance=1e-7)
    close(clip.tracks[0].positions, arrays["trans"])
    io.write(tmp_path / "out.npz", resampled(clip, fps=20))
    with np.load(tmp_path / "out.npz") as out:
        assert (out["poses"].dtype, out["mocap_framerate"], out["gender"]) == ("f4", 20, "neutral")
        close(out["poses"][::2], arrays["poses"], 1e-6)
        close(out["betas"], arrays["betas"])


def test_opensim(tmp_path):
    head = "DataRate=10.000000\nDataType=Quaternion\nnRows=4\nendheader\ntime\tupper_imu\tlower_imu"
    clip = read(tmp_path, rows_of(head, "{t}\t{q}\t{v}", v=joined(rz(DEGREES / 2))), "in.sto")
    assert [track.name for track in clip.tracks] == ["upper_imu", "lower_imu"]
    is_s(clip.tracks[0])
    assert written(tmp_path, resampled(clip, fps=20), "out.sto").startswith(
        "DataRate=20.0\nDataType=Quaternion\nnRows=7"
    )
    same_rotation(io.read(tmp_path / "out.sto").tracks[1].keys, rz(np.arange(7) * 5), 1e-11)


PLAIN = rows_of("time,qw,qx,qy,qz", "{t},{w:.6f},{x:.6f},{y:.6f},{z:.6f}")


@pytest.mark.parametrize(
    "rest", ["0.4", "0.4,0.7660", "0.4,0.766044,0.000000,0.000000,", "0.4,0.766044,0.000000,0.000000,0.6"]
)
def test_a_last_row_that_is_cut_short(rest, tmp_path):
    with pytest.warns(io.DataWarning, match="line 6: the last row is cut short"):
        is_s(read(tmp_path, PLAIN + rest).tracks[0], tolerance=1e-6)


def test_a_whole_last_row_needs_no_line_end(tmp_path):
    assert len(read(tmp_path, PLAIN + "0.4,1,0,0,0").tracks[0].keys) == 5


@pytest.mark.parametrize("footer", ["END\n", "Rows: 4\nRecording stopped by the user\n", "Total,4,,,\n"])
def test_a_footer_is_kept(footer, tmp_path):
    clip = read(tmp_path, PLAIN + footer)
    is_s(clip.tracks[0], tolerance=1e-6)
    assert written(tmp_path, resampled(clip, fps=20)).endswith(footer)


def test_a_comment_is_not_taken_for_names(tmp_path):
    head = "# TIME, QW, QX, QY, QZ, NAME\n# each of these rows is one"
    clip = read(tmp_path, rows_of(head, "{t} {w} {x} {y} {z} f{i}.png"), "in.txt")
    is_s(clip.tracks[0])
    assert cells(tmp_path, clip)["NAME"][1] == "f1.png"


def test_colmap_is_refused_by_name(tmp_path):
    head = "# Image list with two lines of data per image:\n# IMAGE_ID, QW, QX, QY, QZ, TX, TY, TZ, CAMERA_ID, NAME"
    with pytest.raises(ValueError, match=r"COLMAP.*not a time series"):
        read(tmp_path, rows_of(head, "{i} {w} {x} {y} {z} 0 0 0 1 f.png\n10.5 20.5 -1"), "images.txt")


def test_a_long_preamble_is_told_its_limit(tmp_path):
    with pytest.raises(ValueError, match="first 500 lines, which is the limit"):
        read(tmp_path, "# words\n" * 600 + PLAIN)


def test_named_quaternions_with_wild_norms_are_doubted(tmp_path):
    with pytest.warns(io.DataWarning, match="norms range from 2 to 8"):
        read(tmp_path, rows_of("time,qw,qx,qy,qz", "{t},{q}", S * np.arange(2, 10, 2)[:, None]))
    read(tmp_path, rows_of("time,qw,qx,qy,qz", "{t},{q}", np.rint(S * 16384)))


def test_a_table_of_many_blocks(tmp_path):
    keys = rz(np.arange(40_000) / 100)
    lines = rows_of("time_s,qw,qx,qy,qz,note", '{t},{q},"a,{i}"', keys).splitlines(keepends=True)
    lines.insert(30_000, "# late\n")
    for text in ("".join(lines), "".join(lines).replace(",", " ")):
        clip = read(tmp_path, text)
        close(clip.tracks[0].keys, keys, 0)
        assert written(tmp_path, clip) == text


@pytest.mark.parametrize(("ending", "cause"), [("0.4,0.766044443118978,0.\n", "cut short"), ("\0" * 100, "NUL")])
def test_a_logger_that_lost_power_leaves_its_whole_rows(ending, cause, tmp_path):
    with pytest.warns(io.DataWarning, match=cause):
        is_s(read(tmp_path, rows_of("time_s,qw,qx,qy,qz", "{t},{q}") + ending).tracks[0])


def test_a_damaged_first_row_is_no_header(tmp_path):
    text = rows_of("time_s,yaw,pitch,roll", "{s},1,2,3", s=["#DIV/0!", 0.1, 0.2, 0.3])
    with pytest.raises(ValueError, match="line 2: '#DIV/0!'"):
        read(tmp_path, text, euler="ZYX", angle_unit="deg")


@pytest.mark.parametrize("remark", ["# a,b,c,d,e,f", "# not,in,w,x,y,z"])
def test_a_remark_below_the_names_replaces_none(remark, tmp_path):
    clip = read(tmp_path, rows_of(f"time_s,qx,qy,qz,qw,height\n{remark}", "{t},{x},{y},{z},{w},1.5"))
    is_s(clip.tracks[0])
    assert "height" in clip.to_arrow().column_names


def test_degrees_are_not_taken_for_radians_in_silence(tmp_path):
    with pytest.warns(io.DataWarning, match="reaches 60: pass --angle-unit"):
        read(tmp_path, rows_of("time_s,rx,ry,rz", "{t},0,0,{a}", a=DEGREES), rotvec=True)


def test_uneven_frame_numbers_before_a_kitti_pose_are_its_clock(tmp_path):
    text = rows_of("", "{n} 1 0 0 0 0 1 0 0 0 0 1 0", n=[0, 5, 10, 20])
    close(read(tmp_path, text, input_fps=10).tracks[0].times, [0, 0.5, 1, 2])


def test_the_pickled_markers_of_amass_are_passed_over(tmp_path):
    vectors = np.outer(np.radians(DEGREES), [0, 0, 1, 0, 0, 0])
    np.savez(tmp_path / "a.npz", poses=vectors, trans=np.zeros((4, 3)), mocap_frame_rate=10, markers_meta={"a": 1})
    with pytest.warns(io.DataWarning, match="'markers_meta' holds pickled objects"):
        is_s(io.read(tmp_path / "a.npz").tracks[0])


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("1 1 0 0 0 0 0 0 1 a.png\n1.5 2.5 -1\n" * 3, "COLMAP"),
        ("VERTEX_SE3:QUAT 0 0 0 0 0 0 0 1\n", "g2o"),
        ('[{"t": 0, "q": [1, 0, 0, 0]}]', "JSON"),
        ("stk.v.11.0\nBEGIN Ephemeris\nEphemerisTimePosVel\n0 1 2 3 4 5 6\n", "STK ephemeris"),
    ],
)
@pytest.mark.filterwarnings("ignore::quatarray.io.DataWarning")
def test_another_format_is_refused_by_its_name(text, name, tmp_path):
    with pytest.raises(ValueError, match=f"this is .*{name}"):
        read(tmp_path, text, "in.txt")


@pytest.mark.parametrize("odd", ["0.5", "", "1_0"])
def test_a_long_table_of_plain_numbers(odd, tmp_path):
    keys = rz(np.arange(50_000) / 100)
    heights = ["1.5"] * len(keys)
    heights[40_000] = odd
    lines = rows_of("time_s,qw,qx,qy,qz,height", "{t},{q},{h}", keys, h=heights).splitlines(keepends=True)
    lines.insert(30_000, "# late\n")
    clip = read(tmp_path, "".join(lines))
    close(clip.tracks[0].keys, keys, 0)
    turned = ~np.isin(np.arange(len(keys)), [0, 7, 8, 49_999])
    clip.tracks[0].keys[turned] = rz(-1)
    new_lines = written(tmp_path, clip).splitlines(keepends=True)
    assert [new for new, old in zip(new_lines, lines, strict=True) if new == old] == [
        lines[i] for i in (0, 1, 8, 9, 30_000, 50_001)
    ]
    close(io.read(tmp_path / "out.csv").tracks[0].keys, clip.tracks[0].keys, 1e-12)
