"""Excel's operators on values. Plain numbers take a path of their own, with no test unless the processor flags one."""

import math
import operator
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from corrspec.core.digits import agree, difference, equal_to, without_residue
from corrspec.formulas.compiling.calling import caller, settled
from corrspec.formulas.compiling.concatenation import PrefixedNumbers, joined
from corrspec.formulas.compiling.declaration import Function, Number, Scalar
from corrspec.formulas.errors import Error
from corrspec.formulas.values.arrays import Flags, Result, failing
from corrspec.formulas.values.comparison import compared
from corrspec.formulas.values.conversions import number_of_text

Operator = Callable[[Result, Result], Result]
_LONGEST_SIGN = len("<=")
_ARRAY = np.ndarray
_ITEMS = (float, str, bool, Error, type(None))
_ONE_CELL = (*_ITEMS, _ARRAY, Flags)


class _Flagged(threading.local):
    raised = False


_flag = _Flagged()


def flagging_arithmetic() -> np.errstate:
    """Formulas must be calculated within this."""
    return np.errstate(all="call", under="ignore", call=lambda *_: setattr(_flag, "raised", True))


def _general(implementation: Callable[..., Any]) -> Operator:
    call = caller(Function("", implementation, is_elementwise=True), 2)
    return lambda first, second: call(None, [first, second])


def _as_plain(value: Result) -> Result:
    if (kind := type(value)) is str:
        return value if (number := number_of_text(value)) is None else number
    return (
        value.array.astype(float)
        if kind is Flags
        else float(value or 0)
        if kind is bool or value is None
        else value
    )


def _arithmetic(
    plain: Callable[[Any, Any], Any], careful: Callable[[Any, Any], Any] | None = None
) -> Operator:
    def on_numbers(first: Number, second: Number) -> Any:
        return (careful or plain)(first, second)

    general = _general(on_numbers)

    def apply(first: Result, second: Result) -> Result:
        a, b = type(first), type(second)
        if a is float and b is float:
            try:
                if math.isfinite(result := plain(first, second)):
                    return result
            except ZeroDivisionError:
                pass
        elif (a is _ARRAY or a is float) and (b is _ARRAY or b is float):
            result = plain(first, second)
            if not _flag.raised:
                return result
            _flag.raised = False
        elif a is Error and b in _ONE_CELL:
            return first
        elif b is Error and (a is float or a is _ARRAY):
            return second
        else:
            plain_first, plain_second = _as_plain(first), _as_plain(second)
            if plain_first is not first or plain_second is not second:
                return apply(plain_first, plain_second)
        return general(first, second)

    return apply


def _divided(first: Any, second: Any) -> Any:
    return failing(first / second, (second == 0, Error.DIV0))


def power(base: Number, exponent: Number) -> Any:
    result = np.power(base, exponent)
    if np.min(base) > 0:
        return result
    # Excel takes odd roots of negative numbers.
    root = 1 / exponent
    is_odd_root = (base < 0) & (np.abs(root - np.round(root)) < 1e-13) & (np.round(root) % 2 == 1)
    if np.any(is_odd_root):
        result = np.where(is_odd_root, -np.power(np.abs(base), exponent), result)
    return failing(
        result, ((base == 0) & (exponent < 0), Error.DIV0), ((base == 0) & (exponent == 0), Error.NUM)
    )


def _raised(base: Result, exponent: Result, general: Operator = _general(power)) -> Result:  # noqa: B008
    if type(exponent) is float and exponent == 2:
        return INFIX["*"](base, base)
    return general(base, exponent)


def _comparison(holds: Callable[[Any, Any], Any], against: Callable[[Any, float, float], Any]) -> Operator:
    """`against` compares numbers with the least and greatest that equal a constant."""

    def on_anything(first: Scalar, second: Scalar) -> Any:
        return holds(compared(first, second), 0)

    general = _general(on_anything)

    def apply(first: Result, second: Result) -> Result:
        a, b = type(first), type(second)
        if a is _ARRAY and b is float:
            return Flags(against(first, *equal_to(second)))
        if a is float and b is float:
            return holds(second if agree(first, second) else first, second)
        if (a is _ARRAY or a is float) and b is _ARRAY:
            return Flags(holds(difference(first, second), 0))
        if a is str and (b is _ARRAY or b is float):  # Text is above any number.
            return bool(holds(1, 0))
        if b is str and (a is _ARRAY or a is float):
            return bool(holds(0, 1))
        if (first is None and b in (_ARRAY, float)) or (second is None and a in (_ARRAY, float)):
            return apply(0.0 if first is None else first, 0.0 if second is None else second)
        return of_items(first, second) if a in _ITEMS and b in _ITEMS else general(first, second)

    of_items = lru_cache(maxsize=4096, typed=True)(general)
    return apply


def _concatenated(first: Result, second: Result, general: Operator = _general(joined)) -> Result:  # noqa: B008
    if type(first) is str and len(first) <= _LONGEST_SIGN and type(second) is _ARRAY and len(second) > 1:
        return PrefixedNumbers(first, second)
    return general(first, second)


INFIX: dict[str, Operator] = {
    "+": _arithmetic(operator.add),
    "-": _arithmetic(operator.sub),
    "*": _arithmetic(operator.mul),
    "/": _arithmetic(operator.truediv, _divided),
    "^": _raised,
    "&": _concatenated,
    "=": _comparison(operator.eq, lambda x, low, high: (x >= low) & (x <= high)),
    "<>": _comparison(operator.ne, lambda x, low, high: (x < low) | (x > high)),
    "<": _comparison(operator.lt, lambda x, low, high: x < low),
    "<=": _comparison(operator.le, lambda x, low, high: x <= high),
    ">": _comparison(operator.gt, lambda x, low, high: x > high),
    ">=": _comparison(operator.ge, lambda x, low, high: x >= low),
}
LAST_INFIX = INFIX | {
    "+": _arithmetic(lambda first, second: without_residue(first + second, second)),
    "-": _arithmetic(lambda first, second: without_residue(first - second, second)),
}
"""For the last operation of a formula, outside all brackets."""


def negated(value: Result) -> Result:
    return settled(0.0 - value) if type(value) is float else INFIX["-"](0.0, value)


def percent(value: Result) -> Result:
    return INFIX["/"](value, 100.0)
