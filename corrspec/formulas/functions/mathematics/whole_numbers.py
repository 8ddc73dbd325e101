"""Factorials, combinations, and common divisors and multiples."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from corrspec.formulas.compiling.declaration import Number, RangeOrArray, StrictNumber, elementwise, function
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.functions.mathematics.totals import RangeNumbers
from corrspec.formulas.values.arrays import BLANK, LOGICAL, Values, failing
from corrspec.formulas.values.reference import Reference, values_of
from corrspec.formulas.values.trials import require_room, uniform

_LARGEST_EXACT = 2.0**53
_FACTORIALS = np.array([*(float(math.factorial(n)) for n in range(171)), np.inf])
_DOUBLE_FACTORIALS = np.array([*(float(math.prod(range(n, 0, -2))) for n in range(301)), np.inf])
_MOST_FACTORS = 520
"""A number of combinations with more factors than this is too large to hold."""


def _from_table(table: np.ndarray, number: Any) -> Any:
    return table[np.clip(number, 0, len(table) - 1).astype(int)]


@elementwise("FACT")
def fact(number: Number) -> Any:
    return failing(_from_table(_FACTORIALS, number), (number < 0, Error.NUM))


@elementwise("FACTDOUBLE")
def fact_double(number: StrictNumber) -> Any:
    return failing(_from_table(_DOUBLE_FACTORIALS, number), (number < -1, Error.NUM))


def _combinations(total: Any, chosen: Any) -> Any:
    """Factor by factor, which is exact for as long as the products are."""
    fewer = np.minimum(chosen, total - chosen)
    ways = np.where(fewer > _MOST_FACTORS, np.inf, 1.0)
    for factor in range(1, int(min(np.max(fewer), _MOST_FACTORS)) + 1):
        top = total - fewer + factor
        grown = np.where(ways < _LARGEST_EXACT, np.rint(ways * top / factor), ways * (top / factor))
        ways = np.where(factor <= fewer, grown, ways)
    return ways


@elementwise("COMBIN")
def combin(total: Number, chosen: Number) -> Any:
    whole, part = np.trunc(total), np.trunc(chosen)
    return failing(_combinations(whole, part), ((total < 0) | (chosen < 0) | (whole < part), Error.NUM))


@elementwise("COMBINA")
def combina(total: Number, chosen: Number) -> Any:
    whole, part = np.trunc(total), np.trunc(chosen)
    is_invalid = (total < 0) | (chosen < 0) | ((whole == 0) & (part > 0))
    return failing(_combinations(whole + part - 1, part), (is_invalid, Error.NUM))


def _whole_numbers(arguments: Sequence[Reference | Values]) -> RangeNumbers:
    """As the Analysis ToolPak reads them: text is converted, even in a range, and a logical is #VALUE!.

    A blank cell on its own is passed over, but one in a larger range is 0.
    """
    parts = [values_of(argument).flattened() for argument in arguments]
    require_room(sum(part.size for part in parts), 1, max(part.trials for part in parts))
    if isinstance(arguments[0], Values) and parts[0].size == 1 and uniform(parts[0].kinds == BLANK).all():
        raise Failed(Error.NA)
    given = Values.stacked(parts, 0)
    read = given.failing(given.kinds == LOGICAL, Error.VALUE).as_numbers()
    read = read.failing((read.numbers < 0) | (read.numbers > _LARGEST_EXACT), Error.NUM)
    in_range = np.repeat([part.size > 1 for part in parts], [part.size for part in parts])
    counted = (given.kinds[:, 0] != BLANK) | in_range[:, None]
    errors = read.failing(~counted.any(axis=0), Error.VALUE).first_error()
    return RangeNumbers(np.trunc(read.numbers[:, 0]), counted, errors)


@function("GCD")
def gcd(first: RangeOrArray, *others: RangeOrArray) -> Any:
    numbers = _whole_numbers((first, *others))
    return numbers.answer(np.gcd.reduce(numbers.values.astype(np.int64), axis=0, initial=0))


@function("LCM")
def lcm(first: RangeOrArray, *others: RangeOrArray) -> Any:
    numbers = _whole_numbers((first, *others))
    multiple = np.ones(numbers.values.shape[1])
    for row in np.where(numbers.counted, numbers.values, 1.0):
        shared = np.maximum(np.gcd(multiple.astype(np.int64), row.astype(np.int64)), 1)
        multiple = np.where(
            (multiple < _LARGEST_EXACT) | (row == 0),
            np.minimum(multiple / shared * row, _LARGEST_EXACT),
            multiple,
        )
    return numbers.answer(multiple, (multiple >= _LARGEST_EXACT, Error.NUM))


@function("MULTINOMIAL")
def multinomial(first: RangeOrArray, *others: RangeOrArray) -> Any:
    numbers = _whole_numbers((first, *others))
    logarithm = special.gammaln(numbers.values.sum(axis=0) + 1) - special.gammaln(numbers.values + 1).sum(
        axis=0
    )
    return numbers.answer(np.rint(np.exp(logarithm)))
