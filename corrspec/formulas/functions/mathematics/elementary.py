"""Powers, logarithms and trigonometry."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from corrspec.formulas.compiling.declaration import Number, StrictNumber, elementwise, function
from corrspec.formulas.compiling.operators import power
from corrspec.formulas.errors import Error
from corrspec.formulas.values.arrays import failing

_LARGEST_ANGLE = 2.0**27
OfNumbers = Callable[[Any], Any]


def _plain(operation: OfNumbers) -> OfNumbers:
    def apply(number: Number) -> Any:
        return operation(number)

    return apply


def _of_angle(operation: OfNumbers) -> OfNumbers:
    def apply(angle: Number) -> Any:
        return failing(operation(angle), (np.abs(angle) >= _LARGEST_ANGLE, Error.NUM))

    return apply


def _reciprocal(operation: OfNumbers, limit: float = math.inf) -> OfNumbers:
    def apply(angle: Number) -> Any:
        divisor = operation(angle)
        return failing(1 / divisor, (np.abs(angle) >= limit, Error.NUM), (divisor == 0, Error.DIV0))

    return apply


_OF_ONE_NUMBER = {
    "ABS": _plain(np.abs),
    "SIGN": _plain(np.sign),
    "SQRT": _plain(np.sqrt),
    "EXP": _plain(np.exp),
    "LN": _plain(np.log),
    "LOG10": _plain(np.log10),
    "DEGREES": _plain(np.degrees),
    "RADIANS": _plain(np.radians),
    "SIN": _of_angle(np.sin),
    "COS": _of_angle(np.cos),
    "TAN": _of_angle(np.tan),
    "CSC": _reciprocal(np.sin, _LARGEST_ANGLE),
    "SEC": _reciprocal(np.cos, _LARGEST_ANGLE),
    "COT": _reciprocal(np.tan, _LARGEST_ANGLE),
    "ASIN": _plain(np.arcsin),
    "ACOS": _plain(np.arccos),
    "ATAN": _plain(np.arctan),
    "ACOT": _plain(lambda number: np.arctan2(1.0, number)),
    "SINH": _plain(np.sinh),
    "COSH": _plain(np.cosh),
    "TANH": _plain(np.tanh),
    "CSCH": _reciprocal(np.sinh),
    "SECH": _reciprocal(np.cosh),
    "COTH": _reciprocal(np.tanh),
    "ASINH": _plain(np.arcsinh),
    "ACOSH": _plain(np.arccosh),
    "ATANH": _plain(np.arctanh),
    "ACOTH": _plain(lambda number: np.arctanh(1 / number)),
}
for _name, _implementation in _OF_ONE_NUMBER.items():
    elementwise(_name)(_implementation)
elementwise("POWER")(power)


@function("PI")
def pi() -> float:
    return math.pi


@elementwise("SQRTPI")
def sqrt_pi(number: StrictNumber) -> Any:
    return np.sqrt(number * math.pi)


@elementwise("LOG", empty_is_blank=("base",))
def log(number: Number, base: Number | None = None) -> Any:
    if base is None:
        return np.log10(number)
    return failing(
        np.log(number) / np.log(base), ((number <= 0) | (base <= 0), Error.NUM), (base == 1, Error.DIV0)
    )


@elementwise("ATAN2")
def atan2(x: Number, y: Number) -> Any:
    # Adding 0 takes the sign off a zero, which has none in Excel.
    return failing(np.arctan2(y + 0.0, x), ((x == 0) & (y == 0), Error.DIV0))
