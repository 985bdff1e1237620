"""Each kernel's work, done by quatarray and by its peers. The peers' objects are built beforehand."""

import importlib.util
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import quaternion
from scipy.spatial.transform import Rotation, RotationSpline, Slerp

import quatarray as qa

from .contests import Contest, Rival, numpy_quaternion, scipy
from .timing import Work


def _optional(general: Any, p: Any, q: Any, v: Any, t: Any, m: Any) -> dict[str, list[Rival]]:
    rivals: dict[str, list[Rival]] = {}
    if importlib.util.find_spec("quaternionic"):
        import quaternionic

        a = quaternionic.array(general)
        rivals = {f.__name__: [Rival("quaternionic", partial(f, a))] for f in (np.exp, np.log)}
    if importlib.util.find_spec("jaxlie"):
        import jax
        from jaxlie import SO3

        jax.config.update("jax_enable_x64", True)
        formulas: dict[str, tuple[Callable[..., Any], tuple[Any, ...]]] = {
            "multiply": (lambda a, b: (SO3(a) @ SO3(b)).wxyz, (p, q)),
            "from_rotvec": (lambda x: SO3.exp(x).wxyz, (v,)),
            "to_rotvec": (lambda a: SO3(a).log(), (p,)),
            "rotate": (lambda a, x: SO3(a) @ x, (p, v)),
            "to_matrix": (lambda a: SO3(a).as_matrix(), (p,)),
            "from_matrix": (lambda x: SO3.from_matrix(x).wxyz, (m,)),
            "slerp": (
                lambda a, b, u: (SO3(a) @ SO3.exp(u[:, None] * (SO3(a).inverse() @ SO3(b)).log())).wxyz,
                (p, q, t),
            ),
        }
        for name, (formula, arguments) in formulas.items():
            call = partial(jax.jit(formula), *map(jax.numpy.asarray, arguments))
            rivals.setdefault(name, []).append(Rival("jaxlie", partial(lambda f: f().block_until_ready(), call)))
    return rivals


def key_frames(count: int, tracks: tuple[int, ...] = ()) -> tuple[Any, Any]:
    """Uneven times, and keys about 30° apart. From 110° on, numpy-quaternion's squad jumps."""
    rng = np.random.default_rng(1)
    return np.cumsum(rng.uniform(0.5, 1.5, count)), qa.cumprod(qa.from_rotvec(rng.normal(0, 0.3, (count, *tracks, 3))))


def contests(size: int, optional: bool = True) -> list[Contest]:
    rng = np.random.default_rng(0)
    p = qa.random(size, rng)
    q = qa.random(size, rng)
    t = rng.random(size)
    general = rng.normal(size=(size, 4))
    v = qa.to_rotvec(q)
    m = qa.to_matrix(p)
    angles = qa.to_euler(p, "xyz")
    a = quaternion.as_quat_array(p)
    b = quaternion.as_quat_array(q)
    r = Rotation.from_quat(p, scalar_first=True)
    c = quaternion.as_quat_array(general)
    few = size // 100
    times, keys = key_frames(few)
    new, even = np.linspace(times[0], times[-1], size), np.linspace(times[0], times[-1], few)
    rotations = Rotation.from_quat(keys, scalar_first=True)
    quaternions = quaternion.as_quat_array(keys)
    # SciPy's spline ends at the slopes of its end segments.
    ends = qa.Slerp(times, keys).angular_velocity(times[[0, -1]], frame="body")
    spline = partial(qa.resample, times, keys, new, velocities=ends, frame="body")
    half = v / 2
    from_vector = quaternion.from_rotation_vector
    to_vector = quaternion.as_rotation_vector
    table: list[tuple[str, Work, list[Rival]]] = [
        (
            "multiply",
            lambda: qa.multiply(p, q),
            [numpy_quaternion(lambda: a * b), Rival("`np.add`", lambda: p + q, None)],
        ),
        ("exp", lambda: qa.exp(general), [numpy_quaternion(lambda: np.exp(c))]),
        ("log", lambda: qa.log(general), [numpy_quaternion(lambda: np.log(c))]),
        (
            "from_rotvec",
            lambda: qa.from_rotvec(v),
            [scipy(lambda: Rotation.from_rotvec(v)), numpy_quaternion(lambda: from_vector(v))],
        ),
        (
            "to_rotvec",
            lambda: qa.to_rotvec(p),
            [scipy(r.as_rotvec), numpy_quaternion(partial(to_vector, quaternion.as_quat_array(qa.canonical(p))))],
        ),
        ("rotate", lambda: qa.rotate(p, v), [scipy(lambda: r.apply(v))]),
        ("to_matrix", lambda: qa.to_matrix(p), [scipy(r.as_matrix)]),
        ("from_matrix", lambda: qa.from_matrix(m), [scipy(lambda: Rotation.from_matrix(m, assume_valid=True))]),
        ("to_euler", lambda: qa.to_euler(p, "xyz"), [scipy(lambda: r.as_euler("xyz"))]),
        ("from_euler", lambda: qa.from_euler(angles, "xyz"), [scipy(lambda: Rotation.from_euler("xyz", angles))]),
        ("slerp", lambda: qa.slerp(p, q, t), [numpy_quaternion(lambda: np.slerp_vectorized(a, b, t))]),  # type: ignore[attr-defined]
        (
            "upsample 100-fold by slerp",
            lambda: qa.resample(times, keys, new, "slerp"),
            [scipy(lambda: Slerp(times, rotations)(new))],
        ),
        (
            "upsample 100-fold by squad",
            lambda: qa.resample(even, keys, new, "squad"),
            [numpy_quaternion(lambda: quaternion.squad(quaternions, even, new))],
        ),
        ("upsample 100-fold by spline", spline, [scipy(lambda: RotationSpline(times, rotations)(new))]),
        ("dexp", lambda: qa.dexp(half), [Rival("`np.full`", lambda: np.full((size, 4, 3), 1.0), None)]),
    ]
    more = _optional(general, p, q, v, t, m) if optional else {}
    result = [Contest(name, size, ours, rivals + more.get(name, [])) for name, ours, rivals in table]
    small = Contest(
        "multiply",
        few,
        partial(qa.multiply, p[:few], q[:few]),
        [numpy_quaternion(partial(np.multiply, a[:few], b[:few]))],
    )
    return [result[0], small, *result[1:]]
