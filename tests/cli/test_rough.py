"""Every command with its defaults, on rough recordings in every format: near the truth, or it says why not."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from quatarray import io

from ..support import same_rotation
from .rough import FORMATS, record

SEEDS = int(os.environ.get("QUATARRAY_TEST_SEEDS", "8"))
NEAR = 1.0  # degrees
CAUSES = {"bunched": ("bunched", "repeated"), "dropout": ("gap",), "lost": ("without a rotation",)}


def cases(name, allowed=None):
    """Each recording, saved under `name`. Afterwards the file must be as it was."""
    save, possible = FORMATS[name]
    first = SEEDS * list(FORMATS).index(name)
    for seed in range(first, first + SEEDS):
        recording = record(seed, [fault for fault in possible if allowed is None or fault in allowed])
        save(Path(name), recording)
        before = Path(name).read_bytes()
        yield recording
        assert Path(name).read_bytes() == before


def track_of(name):
    (track,) = io.read(name, relative=True).tracks
    return track


def allowance(recording, name):
    """What the rounding of the stamps alone costs, on top of `NEAR`."""
    return NEAR + np.degrees(recording.spin) * 1e-3 * (name == "milliseconds.csv")


def is_recorded(recording, times):
    """Which times are not in a dropout or among lost rows."""
    known = recording.stamps[np.nan_to_num(recording.keys).any(axis=1)]
    after = np.clip(np.searchsorted(known, times), 1, len(known) - 1)
    return known[after] - known[after - 1] < 1.5 / recording.rate


def check(recording, name, times, keys, messages):
    """An error is excused only where the fault is, and only by a warning that names that fault."""
    label = f"seed {recording.seed}, {sorted(recording.faults)}: {messages}"
    warnings = "".join(line for line in messages.splitlines() if "warning" in line)
    assert np.isfinite(keys).all(), label
    if "repeated" in recording.faults:
        assert "repeated" in warnings, label
    elif "lost" in recording.faults and "repeated" not in warnings:  # a repeat may stand in for a lost row
        assert "without a rotation" in warnings, label
    errors = recording.errors(times, keys)
    named = {fault for fault in recording.faults & CAUSES.keys() if any(word in warnings for word in CAUSES[fault])}
    if "bunched" in named:
        # The stamps are up to a packet early, but no curve may swing beyond that.
        assert errors[is_recorded(recording, times)].max(initial=0) < np.degrees(
            (recording.spin + 2) * 9 / recording.rate
        ), label
        return
    judged = is_recorded(recording, times) if named else slice(None)
    assert errors[judged].max() < allowance(recording, name), label


@pytest.mark.parametrize("name", FORMATS)
def test_resample(run, name):
    for recording in cases(name):
        messages = run(f"resample {name} --fps 45 -o out_{name}").err
        new = track_of(f"out_{name}")
        assert abs(len(new.times) - 45 * recording.stamps[-1] - 1) <= 1
        check(recording, name, new.times, new.keys, messages)
        if new.positions is not None and "bunched" not in recording.faults:
            errors = np.linalg.norm(new.positions - recording.path(new.times), axis=1)
            assert errors[is_recorded(recording, new.times)].max() < 2e-3
            assert errors.max() < 0.4


@pytest.mark.parametrize("name", [name for name in FORMATS if "dropout" in FORMATS[name][1]])
def test_skipping_gaps_invents_no_row(run, name):
    for recording in cases(name, {"jittered", "dropout", "repeated", "flips", "spin"}):
        messages = run(f"resample {name} --fps 45 --skip-gaps -o out_{name}").err
        new = track_of(f"out_{name}")
        assert ("left out" in messages) == ("dropout" in recording.faults)
        assert recording.errors(new.times, new.keys).max() < allowance(recording, name)


@pytest.mark.parametrize("name", FORMATS)
def test_resampling_at_the_own_rate_changes_nothing(run, name):
    for recording in cases(name, {"flips", "hold", "spin"}):
        assert "warning" not in run(f"resample {name} --fps {recording.rate} -o out_{name}").err
        old = track_of(name)
        new = track_of(f"out_{name}")
        same_rotation(new.keys, old.keys, 1e-14)
        if name.endswith((".csv", ".txt")):
            assert Path(f"out_{name}").read_bytes() == Path(name).read_bytes()
        np.testing.assert_allclose(new.times, old.times, rtol=1e-4 * name.endswith(".bvh"))  # 0.008333 is 1/120


@pytest.mark.parametrize("name", FORMATS)
def test_smooth(run, name):
    for recording in cases(name):
        messages = run(f"smooth {name} --cutoff 10 -o out_{name}").err
        new = track_of(f"out_{name}")
        check(recording, name, new.times, new.keys, messages)


@pytest.mark.parametrize("name", FORMATS)
def test_reduce(run, name):
    output = "out.csv" if name.endswith(".bvh") else f"out_{name}"
    for _ in cases(name):
        printed = run(f"reduce {name} --tolerance 0.5 -o {output}")
        old = track_of(name)
        new = track_of(output)
        is_known = np.nan_to_num(old.keys).any(axis=1)
        unit = old.keys[is_known] / np.linalg.norm(old.keys[is_known], axis=1, keepdims=True)
        errors = np.degrees(2 * np.arccos(np.minimum(np.abs(np.sum(new.sample(old.times[is_known]) * unit, 1)), 1)))
        is_last = np.append(np.diff(old.times) > 0, True)[is_known]
        assert errors[is_last].max() <= 0.5 + 1e-5
        reported = float(printed.out.split("worst error ")[1].split()[0])
        assert errors[is_last].max() <= reported * 1.001 + 1e-5
        assert is_last.all() or "repeated" in printed.err


@pytest.mark.parametrize("name", FORMATS)
def test_info_finds_the_faults(run, name):
    for recording in cases(name):
        (track,) = json.loads(run(f"info {name} --json").out)[0]["tracks"]
        faults = recording.faults
        label = f"seed {recording.seed}, {sorted(faults)}"
        assert bool(track["missing"]) == ("lost" in faults), label
        if "bunched" in faults:
            assert track["bunched"] or track["repeated"], label
            continue
        assert not track["bunched"], label
        assert bool(track["gaps"]) == ("dropout" in faults), label
        assert bool(track["repeated"]) == ("repeated" in faults), label
        assert track["rate"] == pytest.approx(recording.rate, rel=0.07), label
