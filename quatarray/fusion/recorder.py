"""Run a user's function on stand-ins, and write down what it does."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._compiler.shapes import Shape
from .._engine.checks import check_operand
from .._engine.kernel import Kernel
from .._engine.recording import state
from .namespace import with_gathering
from .program import Parameter, Program, Source, Step
from .stand_in import StandIn, holds_stand_in, lift, unsupported


class _Recorder:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._count = 0

    def new(self, count: int) -> range:
        self._count += count
        return range(self._count - count, self._count)

    def add(self, operation: str | Kernel, sources: Sequence[Source], results: int) -> range:
        self.steps.append(Step(operation, tuple(sources)))
        return self.new(results)

    def stand_in(self, value: Any) -> StandIn | None:
        return lift(value) if holds_stand_in(value) else None

    def call(self, kernel: Kernel, arguments: Sequence[Any], out: Any) -> Any:
        if out is not None:
            raise TypeError("a fused function cannot pass out=: use the result")
        operands = [lift(argument) for argument in arguments]
        for operand, (name, shape, *_) in zip(operands, kernel.inputs, strict=True):
            check_operand(operand, name, shape)
        batch = kernel.batch(operands)
        pairs = zip(operands, kernel.inputs, strict=True)
        rows = [np.broadcast_to(x.sources, batch + expected.shape).reshape(*batch, -1) for x, expected in pairs]
        sources = np.concatenate(rows, axis=-1)
        sizes = [math.prod(shape) for shape in kernel.outputs]
        numbers = np.empty((*batch, sum(sizes)), object)
        for index in np.ndindex(batch):
            numbers[index] = list(self.add(kernel, sources[index].tolist(), sum(sizes)))
        parts = zip(np.split(numbers, np.cumsum(sizes)[:-1], axis=-1), kernel.outputs, strict=True)
        results = tuple(StandIn(part.reshape(batch + shape), self) for part, shape in parts)
        return results if len(results) > 1 else results[0]


def _result_sources(name: str, returned: Any, shapes: list[Shape]) -> list[Source]:
    if returned is None:
        raise TypeError(f"{name} returns nothing: return its result")
    if len(shapes) > 1 and not (isinstance(returned, tuple | list) and len(returned) == len(shapes)):
        raise TypeError(f"{name} must return a tuple of {len(shapes)} results, as its annotation says")
    sources: list[Source] = []
    for part, shape in zip(returned if len(shapes) > 1 else [returned], shapes, strict=True):
        result = lift(part)
        if result.shape != shape:
            raise TypeError(f"{name} returns the shape {result.shape} where its annotation says {shape}")
        sources += result.sources.ravel().tolist()
    return sources


def record(function: Callable[..., Any], name: str, parameters: list[Parameter], shapes: list[Shape]) -> Program:
    """`shapes` are those of the results."""
    recorder = _Recorder()
    rows = [np.array(recorder.new(math.prod(shape)), object).reshape(shape) for _, shape, _ in parameters]
    arguments = [StandIn(row, recorder) for row in rows]
    outer = state.recorder
    state.recorder = recorder
    try:
        results = _result_sources(name, with_gathering(function)(*arguments), shapes)
    except AttributeError as error:
        if isinstance(error.obj, StandIn):
            raise unsupported(f"the attribute {error.name}") from error
        raise
    except ValueError as error:
        if "with a sequence" in str(error):  # NumPy's words for a stand-in that goes into an array of floats
            raise TypeError(
                "a fused function cannot put values into an array of floats: gather them in a tuple or with np.array."
                " Curves and functions along time, such as mean, cannot be fused"
            ) from error
        raise
    finally:
        state.recorder = outer
    return Program(name, parameters, recorder.steps, results, shapes)
