import numpy as np
import pytest

from quatarray import io

from ...support import close, rz, same_rotation
from .support import DEGREES, S_TIMES, S, cells, floats, is_s, read, resampled, rows_of, written

OTHER = [",".join(map(repr, key)) for key in rz(90 + DEGREES).tolist()]


def two_bodies(name="child_frame_id", first="left", second="right", lag="1"):
    row = f"{{t}},{first},{{q}},{{i}}.5\n{{t}}0{lag},{second},{{other}},-{{i}}.5"
    return rows_of(f"time_s,{name},qw,qx,qy,qz,height", row, other=OTHER)


@pytest.mark.parametrize(
    ("name", "labels", "lag"), [("child_frame_id", ("left", "right"), "1"), ("what", "ab", "0"), ("k", "73", "1")]
)
def test_bodies_in_one_set_of_columns_are_tracks(name, labels, lag, tmp_path):
    text = two_bodies(name, *labels, lag)
    clip = read(tmp_path, text)
    assert [track.name for track in clip.tracks] == list(labels)
    is_s(clip.tracks[0])
    assert written(tmp_path, clip) == text
    table = cells(tmp_path, resampled(clip, fps=20))
    assert table[name] == list(labels) * 7
    close(floats(table["height"][1::2]), -0.5 - np.arange(7) / 2, 1e-12)
    same_rotation(io.read(tmp_path / "out.csv").tracks[1].keys, rz(90 + 10 * np.arange(7)), 1e-11)


def test_bodies_one_after_the_other_keep_that_order(tmp_path):
    header, *rows = two_bodies().splitlines(keepends=True)
    text = "".join([header, *rows[::2], *rows[1::2]])
    clip = read(tmp_path, text)
    assert [track.name for track in clip.tracks] == ["left", "right"]
    assert written(tmp_path, clip) == text


@pytest.mark.parametrize("name", ["status", "label", "id", "sensor_mode"])
@pytest.mark.parametrize("period", [1, 10])
def test_labels_on_one_motion_do_not_split_it(name, period, tmp_path):
    labels = np.arange(60) // period % 2
    text = rows_of(f"time_s,{name},qw,qx,qy,qz", "{t},{v},{q}", rz(np.arange(60.0)), v=labels)
    assert len(read(tmp_path, text).tracks) == 1
    assert len(read(tmp_path, text, track_column=name).tracks) == 2


def test_splitting_can_be_turned_off(tmp_path):
    assert len(read(tmp_path, two_bodies(), track_column="none").tracks) == 1


@pytest.mark.parametrize("suffix", [".tsv", ".npz", ".npy", ".parquet"])
def test_bodies_stay_apart_in_a_new_table(suffix, tmp_path):
    clip = resampled(read(tmp_path, two_bodies()), fps=20)
    io.write(tmp_path / f"out{suffix}", clip)
    for new, old in zip(io.read(tmp_path / f"out{suffix}").tracks, clip.tracks, strict=True):
        assert new.name == old.name
        close(new.times, old.times)
        close(new.keys, old.keys, 1e-12)


def test_bodies_without_a_clock_are_reduced_apart(tmp_path):
    clip = read(tmp_path, rows_of("sensor,qw,qx,qy,qz", "a,{q}\nb,{other}", other=OTHER), input_fps=10)
    written(tmp_path, clip.reduce(tolerance=0.01))
    for track in io.read(tmp_path / "out.csv").tracks:
        close(track.times, [0, 0.3])


STK = "stk.v.11.0\nBEGIN Attitude\nNumberOfAttitudePoints 4\nScenarioEpoch 1 Jan 2026 00:00:00.000\n"


@pytest.mark.parametrize(
    ("form", "row", "start"),
    [
        ("AttitudeTimeQuaternions\n", "{t} {x} {y} {z} {w}", 0),
        ("AttitudeTimeQuatScalarFirst", "{t} {w} {x} {y} {z}", 0),
        ("AttitudeTimeQuatAngVels", "{t} {x} {y} {z} {w} 0 0 200", 0),
        ("TimeFormat UTCG\nAttitudeTimeQuaternions", "1 Jan 2026 00:00:00.{i}00 {x} {y} {z} {w}", 1767225600),
    ],
)
def test_stk(form, row, start, tmp_path):
    clip = read(tmp_path, rows_of(STK + form, row) + "END Attitude\n", "in.a")
    is_s(clip.tracks[0], start)
    text = written(tmp_path, resampled(clip, fps=20), "out.a")
    assert text.startswith(STK.replace("Points 4", "Points 7"))
    assert text.endswith("\nEND Attitude\n")
    assert '"' not in text
    same_rotation(io.read(tmp_path / "out.a").tracks[0].keys, rz(10 * np.arange(7)), 1e-11)


def test_stk_segments(tmp_path):
    head = STK + "BEGIN SegmentBoundaryTimes\n0\n1\n2\nEND SegmentBoundaryTimes\nAttitudeTimeQuaternions"
    clip = read(tmp_path, rows_of(head, "{s} {x} {y} {z} {w}", s=[0, 1, 1, 2]) + "END Attitude\n", "in.a")
    written(tmp_path, resampled(clip, fps=2), "out.a")
    first, second = io.read(tmp_path / "out.a").tracks
    same_rotation([first.keys, second.keys], rz([[0, 10, 20], [40, 50, 60]]), 1e-11)
    close(second.times, [1, 1.5, 2])


def segment(second, form, row, keys=S, more=""):
    head = (
        f"META_START\nOBJECT_NAME = SAT\nTIME_SYSTEM = UTC\nSTART_TIME = 2026-001T00:00:0{second}\n"
        f"USEABLE_STOP_TIME = 2026-001T00:00:0{second}.3\nSTOP_TIME = 2026-001T00:00:0{second}.3\n"
        f"ATTITUDE_TYPE = {form}\n{more}INTERPOLATION_METHOD = LAGRANGE\nINTERPOLATION_DEGREE = 3\nMETA_STOP\n\n"
        "DATA_START\nCOMMENT 1 2 3 4"
    )
    signs = np.sign(keys[:, 0])
    return rows_of(head, f"2026-001T00:00:0{second}.{{i}} {row}", keys, sign=signs) + "DATA_STOP\n\n"


AEM = (
    "CCSDS_AEM_VERS = 1.0\nCREATION_DATE = 2026-001T00:00:00\nORIGINATOR = US\n\n"
    + segment(0, "QUATERNION", "{x} {y} {z} {w}", more="QUATERNION_TYPE = LAST\n")
    + segment(
        1,
        "QUATERNION/DERIVATIVE",
        "{w} {x} {y} {z} 0 0 0 {sign}",
        S * [[1], [1], [-1], [1]],
        "QUATERNION_TYPE = FIRST\n",
    )
)
USABLE = "USEABLE_STOP_TIME = 2026-001T00:00:{}.2"


def test_aem(tmp_path):
    clip = read(tmp_path, AEM, "in.aem")
    assert [track.name for track in clip.tracks] == ["SAT 1", "SAT 2"]
    is_s(clip.tracks[0], 1767225600)
    is_s(clip.tracks[1], 1767225601)
    assert written(tmp_path, clip, "out.aem") == AEM.rstrip() + "\n"
    times = 1767225600 + np.array([0.05, 0.25, 1.15, 1.2])
    text = written(tmp_path, resampled(clip, times=times), "out.aem")
    stated = [line.split()[-1][15:21] for line in text.splitlines() if "_TIME =" in line]
    close(np.array(stated, float), [0.05, 0.25, 0.25, 1.15, 1.2, 1.2], 1e-6)
    assert text.count("INTERPOLATION_DEGREE = 1\n") == text.count("DATA_STOP") == 2
    last_rows = np.array([line.split()[1:] for line in text.splitlines()[-3:-1]], float)
    close(last_rows[:, 7], np.sign(last_rows[:, 0]))
    same_rotation(io.read(tmp_path / "out.aem").tracks[0].keys, rz([10, 50]), 1e-5)


def test_the_second_issue_of_aem_has_the_scalar_last(tmp_path):
    text = "CCSDS_AEM_VERS = 2.0\n" + segment(0, "QUATERNION", "{x} {y} {z} {w}")
    close(read(tmp_path, text, "in.txt", relative=True).tracks[0].times, S_TIMES)
    with pytest.raises(ValueError, match="QUATERNION_TYPE"):
        read(tmp_path, text.replace("2.0", "1.0", 1))


@pytest.mark.parametrize(
    "text", [AEM.replace("= QUATERNION\n", "= EULER_ANGLE\n"), STK + "AttitudeTimeEulerAngles\n0 1 2 3\n"]
)
def test_other_forms_of_attitude_are_refused(text, tmp_path):
    with pytest.raises(ValueError, match=r"(EULER_ANGLE|EulerAngles).*quaternions"):
        read(tmp_path, text)


@pytest.mark.parametrize("is_second", [np.arange(40) == 3, np.arange(40) > 20])
def test_a_body_is_apart_however_few_its_turns(is_second, tmp_path):
    keys = rz(np.arange(40) + 90 * is_second)
    text = rows_of("time_s,child_frame_id,qw,qx,qy,qz", "{t},{v},{q}", keys, v=np.where(is_second, "b", "a"))
    assert [len(track.times) for track in read(tmp_path, text).tracks] == [np.sum(~is_second), np.sum(is_second)]


def test_a_doubt_about_bodies_names_its_flag(tmp_path):
    is_second = np.arange(40) % 10 == 5
    text = rows_of("time_s,unit,qw,qx,qy,qz", "{t},{v},{q}", rz(np.arange(40) + 90 * is_second), v=1.0 * is_second)
    with pytest.warns(io.DataWarning, match="--track-column unit"):
        assert len(read(tmp_path, text).tracks) == 1


def test_stk_output_is_whole_though_its_input_was_not(tmp_path):
    clip = read(tmp_path, rows_of(STK + "InterpolationOrder 3\nAttitudeTimeQuaternions", "{t} {x} {y} {z} {w}"), "in.a")
    text = written(tmp_path, clip.reduce(0.01), "out.a")
    assert "\nInterpolationOrder 1\n" in text
    assert text.endswith("\nEND Attitude\n")


def test_the_usable_span_moves_with_the_clock(tmp_path):
    clip = read(tmp_path, AEM.replace("USEABLE_STOP_TIME = 2026-001T00:00:00.3", USABLE.format("00")), "in.aem")
    assert USABLE.format("20") in written(tmp_path, resampled(clip, fps=10, time_offset=20), "out.aem")


def test_aem_takes_no_repeated_time(tmp_path):
    with pytest.raises(ValueError, match="'SAT 1' repeats a time"):
        written(tmp_path, read(tmp_path, AEM.replace("T00:00:00.2", "T00:00:00.1"), "in.aem"), "out.aem")


@pytest.mark.parametrize("count", [2, 3])
def test_bodies_without_labels_get_a_warning(count, tmp_path):
    rows = np.arange(4 * count)
    text = rows_of("time_s,qw,qx,qy,qz", "{t},{q}", rz(rows // count + 50 * (rows % count)))
    with pytest.warns(io.DataWarning, match=f"as if {count} bodies took turns"):
        read(tmp_path, text)
    assert len(read(tmp_path, text, track_column="none").tracks) == 1


def test_a_fast_spin_is_one_body(tmp_path):
    assert len(read(tmp_path, rows_of("time_s,qw,qx,qy,qz", "{t},{q}", rz(90.0 * np.arange(30)))).tracks) == 1


@pytest.mark.parametrize(("name", "labels", "lag"), [("who", "ab", "0"), ("id", "73", "01")])
def test_bodies_with_sparse_keys_are_told_by_their_stamps(name, labels, lag, tmp_path):
    """As after a reduction, when each moves as far from key to key as it is from the other."""
    other = [",".join(map(repr, key)) for key in rz(30 + DEGREES).tolist()]
    row = f"{{t}},{labels[0]},{{q}}\n{{t}}00{lag},{labels[1]},{{other}}"
    clip = read(tmp_path, rows_of(f"time_s,{name},qw,qx,qy,qz", row, other=other))
    assert [track.name for track in clip.tracks] == list(labels)
    is_s(clip.tracks[0])
