"""Every pointwise function, with arguments that suit it. The contract suites run on this table."""

import inspect
from functools import partial

import quatarray as qa

SHAPES = {"v": (3,), "u": (3,), "axis": (3,), "omega": (3,), "angles": (3,), "t": (), "dt": (), "angle": ()}
NAMES = [
    name
    for name in qa.__all__
    if inspect.isfunction(getattr(qa, name)) and "out" in inspect.signature(getattr(qa, name)).parameters
]


def _constant_bezier(controls, t, out=None):
    """Bézier with its control axis added, so that it takes rows as the others do."""
    return qa.bezier(controls[None].repeat(2, axis=0) if hasattr(controls, "ndim") else [controls] * 2, t, out=out)


def function(name):
    if name == "bezier":
        return _constant_bezier
    parameters = inspect.signature(getattr(qa, name)).parameters
    options = {key: value for key, value in (("frame", "body"), ("seq", "ZYX")) if key in parameters}
    return partial(getattr(qa, name), **options)


def operands(name):
    """The shape of one row of each array argument."""
    parameters = inspect.signature(getattr(qa, name)).parameters
    matrix = (4, 4) if name == "from_so4" else (3, 3)
    names = [x for x in parameters if x not in ("out", "frame", "seq", "degrees", "shortest")]
    return {x: matrix if x == "m" else SHAPES.get(x, (4,)) for x in names}


def arguments(name, batch, rng):
    def make(shape):
        if shape == (3, 3):
            return qa.to_matrix(qa.random(batch, rng))
        return (
            qa.to_so4(qa.random(batch, rng), qa.random(batch, rng))
            if shape == (4, 4)
            else rng.normal(size=batch + shape)
        )

    return [make(shape) for shape in operands(name).values()]


def parts(result):
    return result if isinstance(result, tuple) else (result,)
