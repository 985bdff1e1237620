"""Rotation maths and key-frame curves on plain NumPy arrays of shape (..., 4), scalar first."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "1.0.0"

if TYPE_CHECKING:
    from ._engine.threads import get_num_threads, set_num_threads
    from .algebra import (
        conjugate,
        cumprod,
        divide,
        dot,
        exp,
        identity,
        inverse,
        left_matrix,
        log,
        multiply,
        norm,
        normalize,
        power,
        right_matrix,
        sqrt,
    )
    from .calculus import (
        dexp,
        dlog,
        exp_map,
        left_jacobian,
        left_jacobian_inv,
        log_map,
        right_jacobian,
        right_jacobian_inv,
        slerp_derivative,
    )
    from .conversions import (
        from_axis_angle,
        from_euler,
        from_matrix,
        from_mrp,
        from_rotvec,
        from_xyzw,
        to_axis_angle,
        to_euler,
        to_matrix,
        to_mrp,
        to_rotvec,
        to_xyzw,
        unwrap_euler,
    )
    from .curves.base import Curve
    from .curves.bezier import Bezier
    from .curves.circular_blend import CircularBlend
    from .curves.cubics import Hermite, Spline
    from .curves.great_arcs import Lerp, LinMat, Slerp
    from .curves.lin_euler import LinEuler
    from .curves.spring import Spring
    from .curves.squad import Squad
    from .curves.step import Step
    from .four_dimensions import from_so4, reflect, to_so4
    from .interpolation import bezier, lerp, nlerp, slerp, squad, squad_controls
    from .keyframes import arc_times, reduce_keys, resample
    from .kinematics import advance, angular_velocity, differentiate, integrate, time_derivative
    from .optimize.descent import spring_descent
    from .optimize.frames import SpringResult
    from .optimize.smoothing import smooth
    from .optimize.spring import spring, spring_energy
    from .rotations import (
        align,
        angle,
        between,
        canonical,
        distance,
        mean,
        random,
        rotate,
        swing_twist,
        unflip,
    )

__all__ = [
    "Bezier",
    "CircularBlend",
    "Curve",
    "Hermite",
    "Lerp",
    "LinEuler",
    "LinMat",
    "Slerp",
    "Spline",
    "Spring",
    "SpringResult",
    "Squad",
    "Step",
    "advance",
    "align",
    "angle",
    "angular_velocity",
    "arc_times",
    "between",
    "bezier",
    "canonical",
    "conjugate",
    "cumprod",
    "dexp",
    "differentiate",
    "distance",
    "divide",
    "dlog",
    "dot",
    "exp",
    "exp_map",
    "from_axis_angle",
    "from_euler",
    "from_matrix",
    "from_mrp",
    "from_rotvec",
    "from_so4",
    "from_xyzw",
    "get_num_threads",
    "identity",
    "integrate",
    "inverse",
    "left_jacobian",
    "left_jacobian_inv",
    "left_matrix",
    "lerp",
    "log",
    "log_map",
    "mean",
    "multiply",
    "nlerp",
    "norm",
    "normalize",
    "power",
    "random",
    "reduce_keys",
    "reflect",
    "resample",
    "right_jacobian",
    "right_jacobian_inv",
    "right_matrix",
    "rotate",
    "set_num_threads",
    "slerp",
    "slerp_derivative",
    "smooth",
    "spring",
    "spring_descent",
    "spring_energy",
    "sqrt",
    "squad",
    "squad_controls",
    "swing_twist",
    "time_derivative",
    "to_axis_angle",
    "to_euler",
    "to_matrix",
    "to_mrp",
    "to_rotvec",
    "to_so4",
    "to_xyzw",
    "unflip",
    "unwrap_euler",
]

_MODULES = (
    *("algebra", "rotations", "four_dimensions", "conversions", "calculus", "kinematics", "interpolation"),
    *("_engine.threads", "keyframes", "optimize.spring", "optimize.descent", "optimize.smoothing"),
)

if not TYPE_CHECKING:
    # Loaded on first use, so that `quatarray --help` does not wait for NumPy and Numba.
    def __getattr__(name: str) -> object:
        if name in ("io", "plot", "scalar"):
            return import_module(f".{name}", __name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        modules = (vars(import_module(f".{module}", __name__)) for module in _MODULES)
        return globals().setdefault(name, next(module[name] for module in modules if name in module))

    def __dir__() -> list[str]:
        return [*__all__, "io", "plot", "scalar"]
