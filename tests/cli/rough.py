"""Seeded rough recordings of a known motion, and files of them in each format, made without quatarray."""

import base64
import json
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import numpy as np
from scipy.spatial.transform import Rotation

EPOCH = 1_767_225_600
STAMP_FAULTS = ("jittered", "bunched", "repeated", "dropout")
ROW_FAULTS = ("lost", "flips")
MOTIONS = ("hold", "spin")


@dataclass
class Recording:
    seed: int
    rate: float
    faults: set[str]
    spin: float = 0.0
    """Radians a second, on top of the sway."""
    hold: tuple[float, float] = (0.0, 0.0)
    stamps: np.ndarray = field(init=False)
    """What the clock said, from 0."""
    keys: np.ndarray = field(init=False)
    """Scalar first. Lost rows are NaN or zero."""
    positions: np.ndarray = field(init=False)
    counts: np.ndarray = field(init=False)

    def truth(self, times):
        moving = times - np.clip(times - self.hold[0], 0, self.hold[1] - self.hold[0])
        rng = np.random.default_rng(self.seed)
        sway = 0.5 * np.sin(np.outer(moving, rng.uniform(0.5, 2, 3)) + rng.uniform(0, 6, 3))
        return Rotation.from_rotvec(np.outer(self.spin * times, [0, 0, 1])) * Rotation.from_rotvec(sway)

    def path(self, times):
        return np.column_stack([2 + np.cos(times), 3 + np.sin(times), 1 + 0.1 * times])

    def errors(self, times, keys):
        """In degrees."""
        return np.degrees((self.truth(times).inv() * Rotation.from_quat(keys, scalar_first=True)).magnitude())


def _somewhere(rng, count, length):
    """A run of rows, as likely at either end as in the middle."""
    start = rng.choice([1, count - length - 1, rng.integers(1, count - length)])
    return np.arange(start, start + length)


def record(seed, allowed=(*STAMP_FAULTS, *ROW_FAULTS, *MOTIONS)):
    rng = np.random.default_rng([seed, 1])
    faults = {fault for fault in allowed if rng.random() < 0.3}
    rate = float(rng.choice([24, 30, 50, 60, 100, 120]))
    count = int(rng.integers(80, 300))
    recording = Recording(seed, rate, faults)
    if "spin" in faults:
        recording.spin = rng.uniform(0.2, 0.6) * rate
    if "hold" in faults:
        recording.hold = tuple(np.sort(rng.uniform(0, count / rate, 2)))
    counts = np.arange(count)
    taken = counts / rate
    if "jittered" in faults:
        taken = taken + np.append(0, rng.uniform(-0.2, 0.2, count - 1)) / rate
    stamps = taken
    if "bunched" in faults:  # stamped on arrival, a packet at a time
        size = int(rng.integers(2, 9))
        stamps = taken[counts - counts % size] + 0.002 * (counts % size) * size / 8 * (30 / rate) / 4
    rows = counts
    if "dropout" in faults:
        rows = np.delete(rows, _somewhere(rng, count, int(rng.integers(15, 40))))
    if "repeated" in faults:
        rows = np.sort(np.append(rows, rng.choice(rows, 3)))
    recording.stamps = stamps[rows]
    recording.counts = rows
    recording.keys = recording.truth(taken[rows]).as_quat(scalar_first=True)
    recording.positions = recording.path(taken[rows])
    if "flips" in faults:
        recording.keys *= rng.choice([-1, 1], (len(rows), 1))
    if "lost" in faults:
        lost = _somewhere(rng, len(rows), int(rng.integers(1, 4)))
        recording.keys[lost] = recording.positions[lost] = rng.choice([0, np.nan])
    return recording


def _text(header, stamps, columns, separator):
    cells = zip(stamps, *columns, strict=True)
    return "\n".join([header, *(separator.join(row) for row in cells), ""]).encode()


def _cells(values, digits=7):
    return [[f"{value:.{digits}f}" for value in column] for column in values.T]


def _csv(recording, name, stamps):
    others = [[str(count) for count in recording.counts], [f"lap {count // 50}" for count in recording.counts]]
    columns = [*_cells(recording.positions), *_cells(recording.keys), *others]
    return _text(f"{name},px,py,pz,qw,qx,qy,qz,seq,label", stamps, columns, ",")


def seconds_csv(recording):
    return _csv(recording, "time_s", [repr(t) for t in recording.stamps.tolist()])


def rounded_csv(recording):
    return _csv(recording, "time_s", [f"{12 + t:.4f}" for t in recording.stamps])


def milliseconds_csv(recording):
    return _csv(recording, "time_ms", [str(round(1000 * t)) for t in recording.stamps])


def nanoseconds_csv(recording):
    return _csv(recording, "time_ns", [str(EPOCH * 10**9 + 123 + round(1e9 * t)) for t in recording.stamps])


def dates_csv(recording):
    start = datetime.fromtimestamp(EPOCH, UTC)
    stamps = [(start + timedelta(seconds=t)).isoformat(timespec="microseconds") for t in recording.stamps]
    return _csv(recording, "time", stamps)


def epoch_tum(recording):
    columns = [*_cells(recording.positions), *_cells(np.roll(recording.keys, -1, axis=1))]
    return _text("# timestamp tx ty tz qx qy qz qw", [f"{EPOCH + t:.6f}" for t in recording.stamps], columns, " ")


def _float32_npz(path, recording):
    np.savez(path, time_s=(100 + recording.stamps).astype(np.float32), q_wxyz=recording.keys.astype(np.float32))


def _parquet(path, recording):
    import pyarrow
    import pyarrow.parquet

    values = np.column_stack([recording.stamps, recording.positions, recording.keys])
    columns = dict(zip(["time_s", "px", "py", "pz", "qw", "qx", "qy", "qz"], values.T, strict=True))
    pyarrow.parquet.write_table(pyarrow.table(columns | {"seq": recording.counts}), path)


def bvh(recording):
    angles = Rotation.from_quat(recording.keys, scalar_first=True).as_euler("ZXY", degrees=True)
    head = (
        "HIERARCHY\nROOT body\n{\nOFFSET 0 0 0\nCHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation"
        f"\nEnd Site\n{{\nOFFSET 0 1 0\n}}\n}}\nMOTION\nFrames: {len(angles)}\nFrame Time: {1 / recording.rate:.6f}"
    )
    first, *others = _cells(np.hstack([recording.positions, angles]), 5)
    return _text(head, first, others, " ")


def gltf_of(*channels):
    """Each channel is a path, an interpolation, times and values, and all move one node."""
    data = b""
    tree = {"asset": {"version": "2.0"}, "nodes": [{"name": "body"}], "accessors": [], "bufferViews": []}
    animation = {"samplers": [], "channels": []}
    for i, (path, interpolation, times, values) in enumerate(channels):
        stored = np.roll(values, -1, axis=1) if path == "rotation" else values
        for array in (np.asarray(times, "<f4")[:, None], np.asarray(stored, "<f4")):
            kind = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}[array.shape[1]]
            accessor = {"bufferView": len(tree["bufferViews"]), "componentType": 5126, "count": len(array)}
            tree["accessors"].append(
                accessor | {"type": kind, "min": array.min(0).tolist(), "max": array.max(0).tolist()}
            )
            tree["bufferViews"].append({"buffer": 0, "byteOffset": len(data), "byteLength": array.nbytes})
            data += array.tobytes()
        animation["samplers"].append({"input": 2 * i, "output": 2 * i + 1, "interpolation": interpolation})
        animation["channels"].append({"sampler": i, "target": {"node": 0, "path": path}})
    uri = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
    return tree | {"animations": [animation], "buffers": [{"byteLength": len(data), "uri": uri}]}


def _gltf(recording):
    rotation = ("rotation", "LINEAR", recording.stamps, recording.keys)
    return json.dumps(gltf_of(rotation, ("translation", "LINEAR", recording.stamps, recording.positions))).encode()


def _saving(encode):
    return lambda path, recording: path.write_bytes(encode(recording))


_ALL = (*STAMP_FAULTS, *ROW_FAULTS, *MOTIONS)

# For each name: how to save it, and the faults that it can hold.
FORMATS = {
    "seconds.csv": (_saving(seconds_csv), _ALL),
    "rounded.csv": (_saving(rounded_csv), _ALL),
    "milliseconds.csv": (_saving(milliseconds_csv), _ALL),
    "nanoseconds.csv": (_saving(nanoseconds_csv), _ALL),
    "dates.csv": (_saving(dates_csv), _ALL),
    "epoch.txt": (_saving(epoch_tum), _ALL),
    "float32.npz": (_float32_npz, _ALL),
    "columns.parquet": (_parquet, _ALL),
    "frames.bvh": (_saving(bvh), MOTIONS),
    "keys.gltf": (_saving(_gltf), ("jittered", "repeated", "flips", *MOTIONS)),
}
