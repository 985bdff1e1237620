from datetime import UTC, datetime

import numpy as np
import pytest

from quatarray import io

from ...support import close, rz
from .support import S, cells, is_s, read, resampled, rows_of, written

START = datetime(2026, 3, 14, 13, 5, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("stamp", "halfway", "start"),
    [
        ("2026/03/14 13:05:00.{i}00", "2026/03/14 13:05:00.050", START),
        ("14.03.2026 13:05:00.{i}", "14.03.2026 13:05:00.050", START),
        ("3/14/2026 1:05:00.{i}0 PM", "3/14/2026 1:05:00.05 PM", START),
        ("Mar 14 2026 13:05:00.{i}00", "Mar 14 2026 13:05:00.050", START),
        ("2026-03-14 13:05:00:{i}00", "2026-03-14 13:05:00:050", START),
        ("1 days 00:00:00.{i}00", "1 days 00:00:00.050", 86400),
        ("14 Mar 2026 13:05:00.{i}00", "14 Mar 2026 13:05:00.050", START),
        ("2026-073T13:05:00.{i}00Z", "2026-073T13:05:00.050Z", START),
        ("2026/03/14 07:35:00.{i}00-05:30", "2026/03/14 07:35:00.050-05:30", START),
        ('"2026-03-14 13:05:00,{i}00"', "2026-03-14 13:05:00,050", START),
        ("13:05:00.{i}00", "13:05:00.050", START % 86400),
        ("1773493500{i}00", "1773493500050", START),
        ("1773493500{i}00000", "1773493500050000", START),
        ("1773493500.{i}", "1773493500.05", START),
    ],
)
def test_stamps_are_read_and_written_in_their_own_style(stamp, halfway, start, tmp_path):
    clip = read(tmp_path, rows_of("timestamp,qw,qx,qy,qz", stamp + ",{q}"))
    is_s(clip.tracks[0], start)
    assert cells(tmp_path, resampled(clip, fps=20))["timestamp"][1] == halfway


def test_day_and_month_that_could_be_swapped_are_asked(tmp_path):
    text = rows_of("time,qw,qx,qy,qz", "01/02/2026 00:00:00.{i},{q}")
    with pytest.raises(ValueError, match=r"line 2: .* is ambiguous.*--date-order"):
        read(tmp_path, text)
    is_s(read(tmp_path, text, date_order="dmy").tracks[0], datetime(2026, 2, 1, tzinfo=UTC).timestamp())
    is_s(read(tmp_path, text, date_order="mdy").tracks[0], datetime(2026, 1, 2, tzinfo=UTC).timestamp())


@pytest.mark.parametrize(
    ("bad", "message"), [("2026/02/30 00:00:01", "not a date"), ("2016/12/31 23:59:60", "leap second")]
)
def test_a_faulty_date_names_its_line(bad, message, tmp_path):
    with pytest.raises(ValueError, match=f"line 6: .*{message}"):
        read(tmp_path, rows_of("time,qw,qx,qy,qz", "2016/02/28 00:00:00.{i},{q}") + f"{bad},1,0,0,0\n")


def test_a_time_of_day_passes_midnight(tmp_path):
    stamps = ["23:59:59.8", "23:59:59.9", "00:00:00.0", "00:00:00.1"]
    clip = read(tmp_path, rows_of("Time,qw,qx,qy,qz", "{s},{q}", s=stamps))
    is_s(clip.tracks[0], 86399.8)
    assert cells(tmp_path, resampled(clip, fps=20))["Time"][3:6] == ["23:59:59.950", "00:00:00.0", "00:00:00.050"]


@pytest.mark.parametrize(
    ("name", "bits", "first", "step"),
    [("time_us", 32, 2**32 - 150_000, 100_000), ("time_ms", 16, 65400, 100), ("time_us", 32, 2**31 - 5, 100_000)],
)
def test_a_counter_that_overflows_is_unwrapped(name, bits, first, step, tmp_path):
    stamps = (first + step * np.arange(4)).astype(f"{'i' if first < 2**31 and bits == 32 else 'u'}{bits // 8}")
    text = rows_of(f"{name},qw,qx,qy,qz", "{s},{q}", s=stamps)
    clip = read(tmp_path, text, relative=True)
    is_s(clip.tracks[0])
    assert any(f"{bits}-bit" in note for note in clip.notes)
    assert cells(tmp_path, clip)[name] == list(map(str, stamps))
    assert cells(tmp_path, resampled(clip, frames=2))[name] == [str(first), str(first + 3 * step)]


def test_a_restart_is_not_taken_for_an_overflow(tmp_path):
    clip = read(tmp_path, rows_of("time_ms,qw,qx,qy,qz", "{s},{q}", s=[60000, 60010, 0, 10]))
    close(clip.tracks[0].times, [60, 60.01, 0, 0.01], 1e-12)


def test_the_other_clock_is_named(tmp_path):
    text = rows_of("%time,field.header.stamp,qw,qx,qy,qz", "1500000000{i}07000000,1500000000{i}00000000,{q}")
    assert any("field.header.stamp" in note and "--time-column" in note for note in read(tmp_path, text).notes)
    is_s(read(tmp_path, text, time_column="field.header.stamp").tracks[0], 1.5e9)


@pytest.mark.parametrize("ruined", [["1.77E+18"] * 4, ["1.77E+18"] * 3 + ["1.78E+18"]])
def test_a_ruined_clock_yields_to_a_good_one(ruined, tmp_path):
    keys = rz(np.arange(8.0))
    text = rows_of("rosbagTimestamp,secs,nsecs,qw,qx,qy,qz", "{s},9,{i}00000000,{q}", keys, s=ruined[:1] * 4 + ruined)
    close(read(tmp_path, text).tracks[0].times, 9 + np.arange(8) / 10, 1e-12)


def test_whole_stamps_far_apart_speak_against_tum(tmp_path):
    text = rows_of("", "50{i}0,0.1,0.2,9.8,{q}")
    with pytest.warns(io.DataWarning, match="--time-unit.*--order"):
        read(tmp_path, text)
    close(read(tmp_path, text, time_unit="ms", order="wxyz").tracks[0].times, 5 + np.arange(4) / 100)


@pytest.mark.parametrize("start", [100.8, 0.7, 1700000000.123456])
def test_no_time_shows_the_rounding_of_its_sum(start, tmp_path):
    text = rows_of("t,qw,qx,qy,qz", "{s:.6f},{q}", s=start + np.arange(4) / 10)
    times = cells(tmp_path, resampled(read(tmp_path, text), fps=200))["t"]
    assert max(len(cell.partition(".")[2]) for cell in times) <= 6
    close(np.array(times, float), start + np.arange(61) / 200, 3e-7)


def test_a_timecode_is_not_taken_for_hundredths(tmp_path):
    with pytest.raises(ValueError, match=r"line 2: '12:00:00:00' .* --input-fps"):
        read(tmp_path, rows_of("time,qw,qx,qy,qz", "12:00:00:0{i},{q}"))


def test_a_date_and_a_time_of_day_are_one_clock(tmp_path):
    clip = read(tmp_path, rows_of("Date,Time,qw,qx,qy,qz", "2026-03-1{d},13:05:00,{q}", d=[4, 5, 6, 7]))
    close(clip.tracks[0].times, START + 86400 * np.arange(4))
    table = cells(tmp_path, resampled(clip, frames=7))
    assert (table["Date"][1], table["Time"][1]) == ("2026-03-15", "01:05:00")


def test_a_date_that_never_changes_is_that_of_the_start(tmp_path):
    stamps = ["23:59:59.8", "23:59:59.9", "00:00:00.0", "00:00:00.1"]
    is_s(read(tmp_path, rows_of("Date,Time,qw,qx,qy,qz", "2026-03-14,{s},{q}", s=stamps)).tracks[0], 86399.8)


@pytest.mark.parametrize(
    ("name", "spell", "start"),
    [
        ("time_s", "{:.9f}".format, 1.7e9),
        ("time_ns", lambda t: int(t * 1e9), 1403636579.758555),
        ("time_s", lambda t: str(np.float32(t)), 100),
        ("time_s", lambda t: f"{np.float32(t):.7f}", 300),
    ],
)
def test_stamps_that_have_been_through_a_float_keep_their_rate(name, spell, start, tmp_path):
    stamps = [spell(start + frame / 60) for frame in range(300)]
    text = rows_of(f"{name},qw,qx,qy,qz,label", "{s},{q},a{i}", rz(np.arange(300.0)), s=stamps)
    assert written(tmp_path, read(tmp_path, text).resample(fps=60)) == text


def test_slow_steady_stamps_are_doubted_but_sparse_keys_are_not(tmp_path):
    row = "{s} 0 0 0 {x} {y} {z} {w}"
    with pytest.warns(io.DataWarning, match="--time-unit"):
        read(tmp_path, rows_of("", row, s=1000 + 16.67 * np.arange(4)))
    close(read(tmp_path, rows_of("", row, s=[0, 10, 13, 40])).tracks[0].times, [0, 10, 13, 40])


@pytest.mark.parametrize(("name", "stamps"), [("time_s", [0, 0.05, 0, 0.05]), ("time_s", [1.0, 31.0, 61.0, 1.0])])
def test_a_restart_near_the_range_of_a_counter_is_no_wrap(name, stamps, tmp_path):
    clip = read(tmp_path, rows_of(f"{name},qw,qx,qy,qz", "{stamp},{q}", stamp=stamps))
    with pytest.raises(ValueError, match="restarts"):
        clip.resample(fps=10)


@pytest.mark.parametrize(
    ("names", "stamps"),
    [
        ("millis", ["65500", "64"]),
        ("timestamp,stamp_ms", ["1.77E+18,0", "1.77E+18,100"]),
        ("timestamp,elapsed_s", ["1.77E+18,0", "1.77E+18,0.1"]),
    ],
)
def test_two_rows_show_a_wrap_and_a_ruined_clock(names, stamps, tmp_path):
    (track,) = read(tmp_path, rows_of(f"{names},qw,qx,qy,qz", "{stamp},{q}", S[:2], stamp=stamps)).tracks
    close(np.diff(track.times), [0.1], 1e-12)


def test_two_whole_stamps_far_apart_are_hardly_tum(tmp_path):
    with pytest.warns(io.DataWarning, match="hardly seconds"):
        read(tmp_path, rows_of("", "{i}0,1,2,3,{q}", S[:2]))
