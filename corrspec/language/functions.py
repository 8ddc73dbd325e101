"""The operators and functions, which compare and round as Excel does. An undefined value (NaN) never turns into 0."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from corrspec.core.arrays import Numeric
from corrspec.core.digits import difference, rounded_down, rounded_up, to_places, without_residue
from corrspec.language.rate_of_return import irr


def _truth(test: Callable[..., Numeric]) -> Callable[..., Numeric]:
    def apply(*operands: Numeric) -> Numeric:
        undefined = reduce(np.logical_or, map(np.isnan, operands))
        return np.where(undefined, np.nan, test(*operands))[()]

    return apply


def _power(base: Numeric, exponent: Numeric) -> Numeric:
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, np.power(base, exponent))[()]


def _choose(condition: Numeric, if_true: Numeric, if_false: Numeric) -> Numeric:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, if_true, if_false))[()]


def _comparison(holds: np.ufunc) -> Callable[..., Numeric]:
    def test(first: Numeric, second: Numeric) -> Numeric:
        # The difference of two equal infinities is undefined.
        gaps = np.nan_to_num(difference(first, second), copy=False)
        return holds(gaps, 0).reshape(np.broadcast(first, second).shape)

    return _truth(test)


def _sum(*values: Numeric) -> Numeric:
    return without_residue(reduce(np.add, values), values[-1])


def _npv(rate: Numeric, *flows: Numeric) -> Numeric:
    """As Excel: the first flow is discounted by one period."""
    return reduce(lambda later, flow: np.divide(later + flow, 1 + rate), reversed(flows), 0.0)


def _fold(combine: Callable[..., Numeric]) -> Callable[..., Numeric]:
    return lambda *values: reduce(combine, values)


PREFIX: dict[str, Callable[..., Numeric]] = {
    "-": np.negative,
    "+": np.positive,
    "not": _truth(np.logical_not),
}
INFIX: dict[str, Callable[..., Numeric]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": _power,
    "=": _comparison(np.equal),
    "<>": _comparison(np.not_equal),
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
}
LAST_INFIX = INFIX | {
    "+": _sum,
    "-": lambda first, second: without_residue(np.subtract(first, second), second),
}
"""For the last operation of an expression, outside all brackets."""


@dataclass(frozen=True)
class SpecFunction:
    apply: Callable[..., Numeric]
    usage: str
    least: int = 1
    most: int | None = 1
    """None for a function of any number of values, which takes lists and series apart."""
    needs_series: bool = False


FUNCTIONS = {
    "if": SpecFunction(_choose, "if(condition, value if true, value if false)", 3, 3),
    "min": SpecFunction(_fold(np.minimum), "min(a, b, ...)", most=None),
    "max": SpecFunction(_fold(np.maximum), "max(a, b, ...)", most=None),
    "sum": SpecFunction(_sum, "sum(a, b, ...)", most=None),
    "mean": SpecFunction(lambda *values: reduce(np.add, values) / len(values), "mean(a, b, ...)", most=None),
    "npv": SpecFunction(_npv, "npv(rate, first flow, ...)", 2, None),
    "irr": SpecFunction(irr, "irr(first flow, later flows, ...)", 2, None),
    "cumsum": SpecFunction(partial(np.cumsum, axis=0), "cumsum(series)", needs_series=True),
    "cumprod": SpecFunction(partial(np.cumprod, axis=0), "cumprod(series)", needs_series=True),
    "at_most": SpecFunction(np.minimum, "at_most(x, cap)", 2, 2),
    "at_least": SpecFunction(np.maximum, "at_least(x, floor)", 2, 2),
    "round": SpecFunction(to_places, "round(x) or round(x, digits)", most=2),
    "abs": SpecFunction(np.abs, "abs(x)"),
    "exp": SpecFunction(np.exp, "exp(x)"),
    "ln": SpecFunction(np.log, "ln(x)"),
    "log10": SpecFunction(np.log10, "log10(x)"),
    "sqrt": SpecFunction(np.sqrt, "sqrt(x)"),
    "floor": SpecFunction(rounded_down, "floor(x)"),
    "ceil": SpecFunction(rounded_up, "ceil(x)"),
    "sin": SpecFunction(np.sin, "sin(x)"),
    "cos": SpecFunction(np.cos, "cos(x)"),
    "pi": SpecFunction(lambda: np.pi, "pi", 0, 0),
}
