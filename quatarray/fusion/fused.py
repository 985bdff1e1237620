"""`fuse`, and the function that it returns."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, get_args, get_origin

import numpy as np

from .._compiler import shapes as rows
from .._compiler.expose import expose
from .._compiler.shapes import Shape, nest, shape_of
from .._engine.checks import as_operand
from .._engine.kernel import Kernel
from .program import Parameter, Program
from .recorder import record
from .surroundings import Surroundings

_ROW_TYPES = float, rows.Quat, rows.Vec, rows.Mat3, rows.Pose, rows.Mat4, rows.Six, rows.Dual
_CHOICES = "qa.Quat, qa.Vec, qa.Mat3, qa.Pose or float"


def _is_row(annotation: Any) -> bool:
    # By identity: tuple[float, float, float] equals Vec, but means three results.
    return any(annotation is kind for kind in _ROW_TYPES)


def _parameter(name: str, parameter: inspect.Parameter) -> Parameter:
    if parameter.kind not in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD) or parameter.name == "out":
        raise TypeError(
            f"{name} cannot take {parameter.name} like that: write plain parameters, none of them named out"
        )
    if not _is_row(parameter.annotation):
        raise TypeError(f"annotate the parameter {parameter.name} of {name} with {_CHOICES}")
    shape = shape_of(parameter.annotation)
    default = parameter.default
    if default is not parameter.empty:
        numbers = as_operand(default, f"the default of {parameter.name}", shape)
        default = nest(np.reshape(numbers, shape).astype(float).ravel().tolist(), shape)
    return Parameter(parameter.name, shape, default)


def _result_shapes(name: str, annotation: Any) -> list[Shape]:
    parts = annotation if isinstance(annotation, tuple) else [annotation]
    if get_origin(annotation) is tuple and not _is_row(annotation):
        parts = get_args(annotation)
    if not parts or not all(map(_is_row, parts)):
        raise TypeError(f"annotate the result of {name} with {_CHOICES}, or with a tuple[...] of those")
    return [shape_of(part) for part in parts]


class Fused:
    """A user's function as a pointwise one. A pickle holds its program, so that any process can run it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__name__ = "fused"
        functools.update_wrapper(self, function)
        signature = inspect.signature(function, eval_str=True)
        self._function: Callable[..., Any] | None = function
        self._parameters = [_parameter(self.__name__, parameter) for parameter in signature.parameters.values()]
        self._shapes = _result_shapes(self.__name__, signature.return_annotation)
        self._surroundings: Surroundings | None = None
        if not self._parameters:
            raise TypeError(f"{self.__name__} has no parameters, so there are no rows to apply it to")

    def _use(self, program: Program) -> None:
        self._program = program
        self._kernel = Kernel(program)
        self._twin: Any = None

    def _current(self) -> Kernel:
        if self._function and (self._surroundings is None or self._surroundings.have_changed()):
            program = record(self._function, self.__name__, self._parameters, self._shapes)
            if self._surroundings is None or program.__name__ != self._program.__name__:
                self._use(program)
            self._surroundings = Surroundings(self._function)
        return self._kernel

    def __call__(self, *arguments: Any, out: Any = None, **named: Any) -> Any:
        kernel = self._current()
        if named or len(arguments) != len(self._parameters):
            arguments = self._in_order(arguments, named)
        return kernel(*arguments, out=out)

    def _in_order(self, arguments: tuple[Any, ...], named: dict[str, Any]) -> tuple[Any, ...]:
        try:
            given = self._program.__signature__.bind(*arguments, **named).arguments
        except TypeError as error:
            raise TypeError(f"{self.__name__}: {error}") from None
        # A default widens nothing, like any other constant of the function.
        is_narrow = all(type(x) in (int, float) or getattr(x, "dtype", None) == np.float32 for x in given.values())
        has_arrays = any(hasattr(x, "dtype") for x in given.values())
        dtype = np.float32 if is_narrow and has_arrays else np.float64
        return tuple(
            given[name] if name in given else np.array(default, dtype) for name, _, default in self._parameters
        )

    @property
    def _numba_type_(self) -> Any:
        """What Numba takes this for: the function of one row."""
        self._current()
        self._twin = self._twin or expose(self._program, "fused")
        return self._twin._numba_type_

    def __getstate__(self) -> dict[str, Any]:
        self._current()
        return {name: getattr(self, name) for name in ("__name__", "__doc__", "_parameters", "_program")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _function=None)
        self._use(self._program)

    def __repr__(self) -> str:
        return f"<fused {self.__name__}>"


def fuse(function: Callable[..., Any]) -> Fused:
    """Compile a function of one row into one SIMD loop, which then behaves like any pointwise function.

    Annotate each parameter, and the result, with `Quat`, `Vec`, `Mat3`, `Pose` or `float`; a `tuple[...]` of
    those gives several results. Inside, use the pointwise functions of `quatarray` and `quatarray.pose`, other fused
    functions, arithmetic, comparisons, indexing and NumPy's everyday functions; choose with `np.where`, not `if`.
    The result broadcasts, takes `out=`, float32 and Dask arrays, pickles, and takes one row in `njit` code.

    >>> import quatarray as qa
    >>> @fuse
    ... def height(q: qa.Quat, reach: float) -> float:
    ...     return reach * qa.rotate(q, (0, 0, 1))[2]
    >>> height([[1, 0, 0, 0], [0, 1, 0, 0]], 2.0)
    array([ 2., -2.])
    """
    if not callable(function):
        raise TypeError(f"fuse takes a function, not {type(function).__name__}: write @qa.fuse without brackets")
    return Fused(function)
