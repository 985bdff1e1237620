"""Small files of our own, for every reader."""

import base64
import json

import numpy as np

import quatarray as qa

TIMES = np.arange(6) / 4
KEYS = qa.from_rotvec(np.outer(TIMES, [0.5, -0.3, 1.0]) + 0.1).round(8)


def table(header, row):
    """`row` is a format with the fields i, t, w, x, y and z."""
    rows = [
        row.format(i=i, t=t, **dict(zip("wxyz", q, strict=True)))
        for i, (t, q) in enumerate(zip(TIMES, KEYS, strict=True))
    ]
    return "".join(line + "\n" for line in [*([header] if header else []), *rows])


CSV = table("time,qw,qx,qy,qz,height,label", "{t},{w},{x},{y},{z},{i}.5,état {i}")
TUM = table("# timestamp tx ty tz qx qy qz qw", "{t} {i} 0.5 -{i}.25 {x} {y} {z} {w}")
MOTIVE = table(
    "Format Version,1.23,Capture Frame Rate,4.0,Export Frame Rate,4.0,Total Exported Frames,6,"
    "Rotation Type,Quaternion\n\n"
    ",Type" + ",Rigid Body" * 14 + "\n,Name" + ",Wand" * 7 + ",Hat" * 7 + "\n,ID" + ",1" * 7 + ",2" * 7 + "\n"
    "," + (",Rotation" * 4 + ",Position" * 3) * 2 + "\nFrame,Time (Seconds)" + ",X,Y,Z,W,X,Y,Z" * 2,
    "{i},{t},{x},{y},{z},{w},0.1,0.2,{i},0,0,0,1,1,2,3",
)
BVH = """HIERARCHY
ROOT Hips
{
  OFFSET 0 0 0
  CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
  JOINT Left Arm
  {
    OFFSET 1 2 3
    CHANNELS 4 Yrotation Xposition Zrotation Xrotation
    End Site
    {
      OFFSET 0 1 0
    }
  }
}
MOTION
Frames: 4
Frame Time: 0.5
0 1 2 150 10 20 5 0.5 80 7
1 1 2 170 10 20 5 0.5 88 7
2 1 2 -170 10 20 5 0.5 96 7
3 1 2 -150 10 20 5 0.5 104 7
"""


def gltf():
    """A LINEAR, a STEP, a CUBICSPLINE, a 16-bit and a sparse rotation, and a translation on the same times."""
    tree = {"asset": {"version": "2.0"}, "extras": {"keep": [1, "me"]}, "accessors": [], "bufferViews": []}
    data = bytearray()

    def view(array):
        tree["bufferViews"].append({"buffer": 0, "byteOffset": len(data), "byteLength": array.nbytes})
        data.extend(array.tobytes() + bytes(-array.nbytes % 4))
        return len(tree["bufferViews"]) - 1

    def accessor(array, kind, component=5126, **more):
        tree["accessors"].append(
            {"bufferView": view(array), "componentType": component, "count": len(array), "type": kind, **more}
        )
        return len(tree["accessors"]) - 1

    xyzw = qa.to_xyzw(KEYS).astype("<f4")
    times = accessor(TIMES.astype("<f4"), "SCALAR", min=[0], max=[1.25])
    cubic = np.stack([0.3 * xyzw[::-1], xyzw, -0.2 * xyzw[:, ::-1]], axis=1).reshape(-1, 4)
    sparse = {
        "count": 1,
        "indices": {"bufferView": view(np.array([2], "u1")), "componentType": 5121},
        "values": {"bufferView": view(xyzw[2])},
    }
    outputs = [
        (accessor(xyzw, "VEC4"), "LINEAR"),
        (accessor(xyzw, "VEC4"), "STEP"),
        (accessor(cubic, "VEC4"), "CUBICSPLINE"),
        (accessor(np.rint(xyzw * 32767).astype("<i2"), "VEC4", 5122, normalized=True), "LINEAR"),
        (accessor(xyzw[[0, 1, 0, 3, 4, 5]], "VEC4", sparse=sparse), "LINEAR"),
        (accessor(np.arange(18, dtype="<f4").reshape(6, 3), "VEC3"), "LINEAR"),
    ]
    tree["nodes"] = [{"name": f"bone{i}"} for i in range(6)]
    samplers = [{"input": times, "output": output, "interpolation": kind} for output, kind in outputs]
    channels = [{"sampler": i, "target": {"node": i, "path": "rotation" if i < 5 else "translation"}} for i in range(6)]
    tree["animations"] = [{"name": "wave", "samplers": samplers, "channels": channels}]
    uri = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
    return tree | {"buffers": [{"byteLength": len(data), "uri": uri}]}


def save(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    text = json.dumps(content) if isinstance(content, dict) else content
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return path
