"""The value that a user's function gets in place of a row: it acts as a small array, and records what is done to it."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any, NoReturn, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from .._engine.recording import state
from .operations import OPERATIONS, PREDICATES

_ON_TRUTHS = {
    "bitwise_and": "logical_and",
    "bitwise_or": "logical_or",
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
    "add": "logical_or",
    "multiply": "logical_and",
}
_POWERS = {2.0: "square", 0.5: "sqrt", 1.0: "positive"}
_SUPPORTED = (
    "a fused function can use quatarray's pointwise functions, arithmetic, comparisons, indexing, and NumPy's where,"
    " sqrt, sin, cos, arctan2, exp, log, abs, minimum, maximum, clip, cross, dot, sum, stack and linalg.norm"
)


def unsupported(what: str) -> TypeError:
    return TypeError(f"{what} cannot be fused: {_SUPPORTED}")


class StandIn(NDArrayOperatorsMixin):
    """`sources` holds, for each number, its index in the program that `recorder` is writing, or a constant."""

    dtype = np.dtype(np.float64)

    def __init__(self, sources: Any, recorder: Any, is_truth: bool = False) -> None:
        self.sources: NDArray[Any] = np.asarray(sources, object)
        self.recorder = recorder
        self.is_truth = is_truth
        self.shape = self.sources.shape
        self.ndim = self.sources.ndim
        self.size = self.sources.size

    def rearranged(self, sources: Any) -> "StandIn":
        return StandIn(sources, self.recorder, self.is_truth)

    def __len__(self) -> int:
        return len(self.sources)

    def __iter__(self) -> Iterator["StandIn"]:
        return map(self.rearranged, self.sources)

    def __getitem__(self, index: Any) -> "StandIn":
        if holds_stand_in(index):
            raise TypeError("a fused function cannot index by a value: write np.where(condition, a, b)")
        return self.rearranged(self.sources[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        target = self[index]
        lifted = lift(value)
        if self.is_truth:
            lifted = _apply("not_equal", lifted, 0.0)
        self.sources[index] = lifted.sources if target.ndim else lifted.sources.item()

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a fused function cannot branch on a value: write np.where(condition, a, b) for `if`, & | ~ for"
            " `and`, `or`, `not`, and np.minimum or np.maximum for min or max"
        )

    def __float__(self) -> NoReturn:
        raise TypeError(
            "a value of a fused function cannot become a plain number or go into an array of them: write np.sin for"
            " math.sin, and gather values in a tuple. Functions along time, such as cumprod, cannot be fused"
        )

    __int__ = __index__ = __round__ = __float__

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """NumPy's functions as methods, which is also how an array of objects applies a ufunc to them."""
        if name in OPERATIONS or getattr(np, name, None) in _FUNCTIONS:
            return partial(getattr(np, name), self)
        raise AttributeError(name, name=name, obj=self)

    @property
    def T(self) -> "StandIn":
        return self.rearranged(self.sources.T)

    def reshape(self, *shape: Any) -> "StandIn":
        return self.rearranged(self.sources.reshape(*shape))

    def conjugate(self) -> "StandIn":
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        out = options.pop("out", (None,))[0]
        if method != "__call__" or options:
            raise unsupported(f"np.{ufunc.__name__} with options" if options else f"np.{ufunc.__name__}.{method}")
        if out is not None and not isinstance(out, StandIn):
            raise TypeError("a fused function cannot write into an array: write a = a + b for a += b, and drop out=")
        result = _dot(*inputs) if ufunc is np.matmul else _apply(ufunc.__name__, *inputs)
        if out is None or not out.ndim:  # a number is not changed in place
            return result
        out.sources[...] = result.sources
        return out

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: dict[str, Any]) -> Any:
        if function not in _FUNCTIONS:
            raise unsupported(f"np.{function.__name__}")
        return _FUNCTIONS[function](*arguments, **options)


def holds_stand_in(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(holds_stand_in, value.flat))
    return isinstance(value, StandIn) or (isinstance(value, tuple | list) and any(map(holds_stand_in, value)))


def lift(value: Any) -> StandIn:
    """Stand-ins and constants, nested in any way, as one stand-in."""
    if isinstance(value, StandIn):
        if value.recorder is not state.recorder:
            raise TypeError("a value of a fused function cannot be used outside it: pass it as an argument or result")
        return value
    if holds_stand_in(value):
        return lift(value[()]) if getattr(value, "ndim", 1) == 0 else _joined(np.stack, value)
    constant = np.asarray(value)
    if constant.dtype.kind not in "fiub":
        raise TypeError(f"a fused function computes with real numbers, not with {value!r}")
    return StandIn(constant.astype(float).astype(object), state.recorder, constant.dtype.kind == "b")


def _joined(function: Any, parts: Any, *arguments: Any, **options: Any) -> StandIn:
    lifted = [lift(part) for part in parts]
    sources = function([part.sources for part in lifted], *arguments, **options)
    return StandIn(sources, state.recorder, all(part.is_truth for part in lifted))


def _moved(function: Any, value: Any, *arguments: Any, **options: Any) -> StandIn:
    lifted = lift(value)
    return lifted.rearranged(function(lifted.sources, *arguments, **options))


def _apply(name: str, *values: Any) -> StandIn:
    operands = [lift(value) for value in values]
    if all(operand.is_truth for operand in operands):
        name = _ON_TRUTHS.get(name, name)
    if name == "power" and not holds_stand_in(values[1]) and not operands[1].ndim and float(values[1]) in _POWERS:
        return _apply(_POWERS[float(values[1])], operands[0])
    if name not in OPERATIONS:
        raise unsupported(f"np.{name}")
    recorder = operands[0].recorder
    record = np.frompyfunc(lambda *sources: recorder.add(name, sources, 1)[0], len(operands), 1)
    chooses_truths = name in ("where", "minimum", "maximum", "absolute") and all(x.is_truth for x in operands[-2:])
    return StandIn(record(*(x.sources for x in operands)), recorder, name in PREDICATES or chooses_truths)


def _reduced(name: str, value: Any, axis: int | None = None, *, keepdims: bool = False) -> StandIn:
    lifted = lift(value)
    terms = lifted.sources.ravel() if axis is None else np.moveaxis(lifted.sources, axis, 0)
    total = reduce(partial(_apply, name), StandIn(terms, lifted.recorder, lifted.is_truth and name != "add"))
    if name.startswith("logical"):
        total = _apply("not_equal", total, 0.0)
    return total.reshape(np.zeros(lifted.shape).sum(axis, keepdims=keepdims).shape)


def _dot(a: Any, b: Any) -> StandIn:
    left, right = lift(a), lift(b)
    if not (left.ndim and right.ndim):
        return _apply("multiply", left, right)
    if max(left.ndim, right.ndim) > 2 or left.shape[-1] != right.shape[0]:
        raise ValueError(f"shapes {left.shape} and {right.shape} are not those of a product of vectors or matrices")
    add = "logical_or" if left.is_truth and right.is_truth else "add"
    return _reduced(add, left * right, -1) if right.ndim == 1 else _reduced(add, left[..., None] * right, -2)


def _cross(a: Any, b: Any) -> StandIn:
    u, v = lift(a), lift(b)
    if u.shape[-1:] != (3,) or v.shape[-1:] != (3,):
        raise ValueError(f"np.cross needs vectors of three numbers, not the shapes {u.shape} and {v.shape}")
    ahead, behind = (..., [1, 2, 0]), (..., [2, 0, 1])
    return cast(StandIn, u[ahead] * v[behind] - u[behind] * v[ahead])


def _norm(x: Any, ord: Any = None, axis: int | None = None, keepdims: bool = False) -> StandIn:
    if ord is not None and (ord != 2 or (axis is None and lift(x).ndim > 1)):
        raise unsupported(f"np.linalg.norm with ord={ord!r}")
    return _apply("sqrt", _reduced("add", _apply("square", x), axis, keepdims=keepdims))


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> StandIn:
    result = lift(a)
    for name, bound in (("maximum", a_min), ("maximum", min), ("minimum", a_max), ("minimum", max)):
        if bound is not None:
            result = _apply(name, result, bound)
    return result


def _where(condition: Any, a: Any, b: Any) -> StandIn:
    return _apply("where", condition, a, b)


_REDUCTIONS = {np.sum: "add", np.min: "minimum", np.max: "maximum", np.any: "logical_or", np.all: "logical_and"}
_MOVES = np.copy, np.flip, np.moveaxis, np.ravel, np.reshape, np.roll, np.swapaxes, np.transpose
ON_ARRAYS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.clip: _clip,
    np.cross: _cross,
    np.dot: _dot,
    np.outer: lambda a, b: _apply("multiply", lift(a).reshape(-1, 1), lift(b).reshape(-1)),
    np.linalg.norm: _norm,
    np.zeros_like: lambda x: np.zeros(x.shape),
    np.ones_like: lambda x: np.ones(x.shape),
    **{function: partial(_reduced, name) for function, name in _REDUCTIONS.items()},
    **{function: partial(_moved, function) for function in _MOVES},
}
_FUNCTIONS = ON_ARRAYS | {function: partial(_joined, function) for function in (np.stack, np.concatenate, np.hstack)}
