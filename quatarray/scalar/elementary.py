"""Elementary functions as range reduction and a short polynomial, within 2 eps."""

import math
from collections.abc import Mapping

from .._compiler.floats import (
    clamp,
    copysign,
    exponent,
    has_bit,
    ldexp,
    library_sincos,
    nearest_whole,
    power_of_two,
    product_error,
    rounded,
)
from .._compiler.trace import rarely, select, target
from . import coefficients


def polynomial(table: Mapping[int, tuple[float, ...]], x: float) -> float:
    first, *rest = table[target().bits]
    # Even and odd powers run as two independent chains, which halves the latency.
    square = rounded(x * x)
    return first + x * (_horner(rest[0::2], square) + x * _horner(rest[1::2], square))


def _horner(terms: list[float], x: float) -> float:
    total = 0.0
    for term in reversed(terms):
        total = term + x * total
    return total


def _subtract_multiple(x: float, whole: float, constant: Mapping[int, tuple[float, ...]]) -> float:
    for part in constant[target().bits]:
        x = rounded(x) + whole * -part
    return x


def sincos(x: float) -> tuple[float, float]:
    quadrant = nearest_whole(x * (2 / math.pi))
    r = _subtract_multiple(x, quadrant, coefficients.HALF_PI)
    square = r * r
    sine = r + (r * square) * polynomial(coefficients.SINE, square)
    cosine = polynomial(coefficients.COSINE, square)
    sine, cosine = select(has_bit(quadrant, 0), (cosine, -sine), (sine, cosine))
    reduced = select(has_bit(quadrant, 1), (-sine, -cosine), (sine, cosine))
    return rarely(abs(x) > (1e5 if target().bits == 64 else 1e3), lambda: library_sincos(x), reduced)


def atan2_bounded(y: float, x: float) -> float:
    """atan2 for y ≥ 0 where the larger of |x| and y is neither zero nor near overflow."""
    steep = y > abs(x)
    low, high = select(steep, (abs(x), y), (y, abs(x)))
    # From a ratio of ½ up, measure from the diagonal: the difference is then exact.
    diagonal = low > 0.5 * high
    ratio = select(diagonal, low - high, low) / select(diagonal, low + high, high)
    eighths = select(diagonal, 1.0, select(steep, 2.0, 0.0))
    eighths = select(x < 0, 4 - eighths, eighths)
    ratio = select(steep ^ (x < 0), -ratio, ratio)
    square = ratio * ratio
    arc = ratio + (ratio * square) * polynomial(coefficients.ARCTANGENT, square)
    head, tail = coefficients.QUARTER_PI[target().bits]
    return (arc + eighths * tail) + eighths * head


def atan2(y: float, x: float) -> float:
    size = abs(x) + abs(y)

    def bounded() -> tuple[float, float]:
        infinite = (abs(x) == math.inf) | (abs(y) == math.inf)
        a, b = (select(abs(c) == math.inf, copysign(1, c), c * select(infinite, 0.0, 0.25)) for c in (y, x))
        return a, select(size == 0, copysign(1, x), b)

    rise, run = rarely((size == 0) | (size > target().huge), bounded, (y, x))
    return copysign(atan2_bounded(abs(rise), run), y)


def exp(x: float, doublings: float = 0.0) -> float:
    """exp(x)·2^doublings."""
    x = clamp(x, 2.0 * target().max_exponent)
    whole = nearest_whole(x * (1 / math.log(2)))
    r = _subtract_multiple(x, whole, coefficients.LN2)
    return ldexp(1 + (r + (r * r) * polynomial(coefficients.EXPONENTIAL, r)), whole + doublings)


def _split_log(x: float, x_minus_one: float) -> tuple[float, float]:
    """(k, r) with log(x) = k·log(2) + r and |r| ≤ log(2)/2, for a moderate x."""
    whole = exponent(x * math.sqrt(2))
    excess = select(whole == 0, x_minus_one, x * power_of_two(-whole) - 1)
    ratio = excess / (2 + excess)
    square = ratio * ratio
    return whole, excess - ratio * (excess - square * polynomial(coefficients.LOGARITHM, square))


def log(x: float, x_minus_one: float, doublings: float) -> float:
    """log(x·2^doublings) for x far from overflow; near 1 it is as accurate as `x_minus_one`."""
    whole, rest = _split_log(x, x_minus_one)
    head, tail = coefficients.LN2[target().bits]
    return (rest + (whole + doublings) * tail) + (whole + doublings) * head


def power(x: float, x_minus_one: float, doublings: float, t: float) -> float:
    """(x·2^doublings)^t. The binary exponent is multiplied exactly, so a huge base costs no digits."""
    whole, rest = _split_log(x, x_minus_one)
    binary = rounded((whole + doublings) * t)
    result_doublings = nearest_whole(binary)
    fraction = (binary - result_doublings) + product_error(whole + doublings, t)
    overflows = abs(binary) > 4 * target().max_exponent
    return exp(select(overflows, binary, fraction * math.log(2) + rest * t), select(overflows, 0.0, result_doublings))
