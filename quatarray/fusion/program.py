"""What a user's function did to one row, as a list of steps. It is a formula like any other."""

import hashlib
import inspect
from functools import cached_property
from itertools import islice
from math import prod
from typing import Any, NamedTuple

from .._compiler.shapes import Shape, nest, row_type
from .._compiler.trace import Real, leaves, target
from .._engine.kernel import Kernel
from .operations import OPERATIONS

Source = int | float  # the index of an earlier number, or a constant


class Step(NamedTuple):
    """An entry of OPERATIONS, or a kernel. Its results take the next indices."""

    operation: str | Kernel
    sources: tuple[Source, ...]


class Parameter(NamedTuple):
    name: str
    shape: Shape
    default: Any  # nested tuples of floats, or `inspect.Parameter.empty`


def _split(numbers: list[Any], shapes: list[Shape]) -> list[Any]:
    remaining = iter(numbers)
    return [nest(islice(remaining, prod(shape)), shape) for shape in shapes]


def _run(step: Step, numbers: list[Any]) -> list[Any]:
    if isinstance(step.operation, str):
        return [OPERATIONS[step.operation](*numbers)]
    rows = _split(numbers, [operand.shape for operand in step.operation.inputs])
    return leaves(step.operation.formula(*rows))


class Program:
    """The numbers of the parameters come first. Its name tells it from every other program, for the disk cache."""

    def __init__(
        self, name: str, parameters: list[Parameter], steps: list[Step], results: list[Source], shapes: list[Shape]
    ) -> None:
        self._name = name
        self._parameters = parameters
        self._steps = steps
        self._results = results
        self._shapes = shapes
        spelled = [(getattr(step.operation, "name", step.operation), step.sources) for step in steps]
        text = repr(([parameter.shape for parameter in parameters], spelled, results, shapes))
        self.__name__ = f"{name}_{hashlib.sha256(text.encode()).hexdigest()[:24]}"

    def __reduce__(self) -> tuple[Any, ...]:
        return Program, (self._name, self._parameters, self._steps, self._results, self._shapes)

    @cached_property
    def __signature__(self) -> inspect.Signature:
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        parameters = [
            inspect.Parameter(name, kind, default=default, annotation=row_type(shape))
            for name, shape, default in self._parameters
        ]
        fields = [(f"result_{k}", row_type(shape)) for k, shape in enumerate(self._shapes)]
        result = NamedTuple("Results", fields) if len(fields) > 1 else fields[0][1]
        return inspect.Signature(parameters, return_annotation=result)

    def __call__(self, *rows: Any, **named: Any) -> Any:
        bound = self.__signature__.bind(*rows, **named)
        bound.apply_defaults()
        numbers: list[Any] = leaves(bound.args)

        def fetch(source: Source) -> Any:
            # Nothing is folded or fused from step to step, so each rounds as the plain function's does.
            number = numbers[source] if isinstance(source, int) else source
            return Real(target().code(number))

        for step in self._steps:
            numbers += _run(step, [fetch(source) for source in step.sources])
        results = _split([fetch(source) for source in self._results], self._shapes)
        return results[0] if len(results) == 1 else tuple(results)
