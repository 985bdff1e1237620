"""NumPy's ufuncs as formulas, under their own names. True and False are 1 and 0."""

import math
from collections.abc import Callable

from .._compiler.floats import copysign, exponent, ldexp, library, root
from .._compiler.trace import negate, rarely, select
from ..scalar import elementary
from ..scalar.vectors import length


def _truth(condition: bool) -> float:
    return select(condition, 1.0, 0.0)


def _is_true(x: float) -> bool:
    return negate(x == 0)


def _log(x: float) -> float:
    def extreme() -> float:
        doublings = exponent(x)
        scaled = ldexp(x, -doublings)
        finite = elementary.log(scaled, scaled - 1, doublings)
        return select((x > 0) & (x < math.inf), finite, select(x == 0, -math.inf, root(x)))

    return rarely(negate((x > 2.0**-100) & (x < 2.0**100)), extreme, elementary.log(x, x - 1, 0.0))


def _tan(x: float) -> float:
    sine, cosine = elementary.sincos(x)
    return sine / cosine


def _other_leg(x: float) -> float:
    return root((1 - x) * (1 + x))


def _remainder(x: float, y: float) -> float:
    rest = library("fmod", x, y)
    return select(rest == 0, copysign(0.0, y), select((rest < 0) ^ (y < 0), rest + y, rest))


def _one(like: float) -> float:
    """As a stand-in, which the elementary functions need."""
    return select(like == like, 1.0, 1.0)


PREDICATES: dict[str, Callable[..., float]] = {
    "less": lambda a, b: _truth(a < b),
    "less_equal": lambda a, b: _truth(a <= b),
    "greater": lambda a, b: _truth(a > b),
    "greater_equal": lambda a, b: _truth(a >= b),
    "equal": lambda a, b: _truth(a == b),
    "not_equal": lambda a, b: _truth(negate(a == b)),
    "isnan": lambda x: _truth(negate(x == x)),
    "isfinite": lambda x: _truth(abs(x) < math.inf),
    "logical_and": lambda a, b: _truth(_is_true(a) & _is_true(b)),
    "logical_or": lambda a, b: _truth(_is_true(a) | _is_true(b)),
    "logical_xor": lambda a, b: _truth(_is_true(a) ^ _is_true(b)),
    "logical_not": lambda x: _truth(x == 0),
}

OPERATIONS: dict[str, Callable[..., float]] = PREDICATES | {
    "where": lambda condition, a, b: select(_is_true(condition), a, b),
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "divide": lambda a, b: a / b,
    "remainder": _remainder,
    "negative": lambda x: -x,
    "positive": lambda x: x,
    "absolute": abs,
    "fabs": abs,
    "sign": lambda x: select(x > 0, 1.0, select(x < 0, -1.0, abs(x))),
    "copysign": copysign,
    "floor": lambda x: library("floor", x),
    "ceil": lambda x: library("ceil", x),
    "minimum": lambda a, b: select((a < b) | negate(a == a), a, b),
    "maximum": lambda a, b: select((a > b) | negate(a == a), a, b),
    "square": lambda x: x * x,
    "sqrt": root,
    "power": lambda a, b: library("pow", a, b),
    "hypot": lambda a, b: length((a, b)),
    "exp": elementary.exp,
    "log": _log,
    "sin": lambda x: elementary.sincos(x)[0],
    "cos": lambda x: elementary.sincos(x)[1],
    "tan": _tan,
    "arctan2": elementary.atan2,
    "arctan": lambda x: elementary.atan2(x, _one(x)),
    "arcsin": lambda x: elementary.atan2(x, _other_leg(x)),
    "arccos": lambda x: elementary.atan2(_other_leg(x), x),
    **dict.fromkeys(("radians", "deg2rad"), lambda x: x * (math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda x: x * (180 / math.pi)),
}
