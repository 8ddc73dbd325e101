"""Products, and sums of products and of squares."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.formulas.compiling.declaration import Array, Range, RangeOrArray, StrictNumber, function
from corrspec.formulas.errors import Error
from corrspec.formulas.functions.mathematics.totals import folding, numbers_in
from corrspec.formulas.values.arrays import BLANK, LOGICAL, NUMBER, Values, failing
from corrspec.formulas.values.reference import values_of
from corrspec.formulas.values.trials import require_room


def error_cases(arrays: Sequence[Values]) -> list[tuple[Any, Any]]:
    """For `failing`: the first error in any of the arrays is the result."""
    return [(errors, errors) for errors in map(Values.first_error, arrays) if errors is not None]


def product_of(values: Floats, counted: np.ndarray) -> Floats:
    """Of no numbers, it is 0."""
    return np.where(counted.any(axis=0), np.where(counted, values, 1.0).prod(axis=0), 0.0)


@function("PRODUCT", shortcut=folding(np.multiply, lambda total, _: total))
def product(first: Range, *others: Range) -> Any:
    given = [
        argument
        for argument in (first, *others)
        if not (isinstance(argument, Values) and argument.size == 1 and (argument.kinds == BLANK).all())
    ]
    numbers = numbers_in(given or [first])
    return numbers.answer(product_of(numbers.values, numbers.counted))


@function("SUMSQ")
def sum_of_squares(first: Range, *others: Range) -> Any:
    numbers = numbers_in((first, *others))
    return numbers.answer(np.square(numbers.values).sum(axis=0))


@function("PERCENTOF")
def percent_of(part: Range, whole: Range) -> Any:
    own, every = numbers_in([part]), numbers_in([whole])
    total = every.values.sum(axis=0)
    return own.answer(every.answer(own.values.sum(axis=0) / total, (total == 0, Error.DIV0)))


def _only_numbers(array: Values) -> Floats:
    """Of shape (entries, trials), with 0 for what is no number."""
    numbers = array.numbers if array.is_numeric else np.where(array.kinds == NUMBER, array.numbers, 0.0)
    return numbers.reshape(-1, array.trials)


@function("SUMPRODUCT")
def sum_product(first: Array, *others: Array) -> Any:
    arrays = (first, *others)
    if any(other.shape != first.shape for other in others):
        return failing(Error.VALUE, *error_cases([array for array in arrays if array.size == 1]))
    require_room(*first.shape, max(array.trials for array in arrays))
    # What is the same in all trials is multiplied first, and the last product is never laid out.
    *factors, last = sorted(map(_only_numbers, arrays), key=lambda numbers: numbers.shape[1])
    total = np.einsum("i...,i...->...", reduce(np.multiply, factors), last) if factors else last.sum(axis=0)
    return failing(total, *error_cases(arrays))


def _over_pairs(term: Callable[[Floats, Floats], Floats]) -> Callable[[Values, Values], Any]:
    def total(first: Array, second: Array) -> Any:
        if first.size != second.size:
            return Error.NA
        require_room(*first.shape, max(first.trials, second.trials))
        x, y = first.flattened(), second.flattened()
        paired = (x.kinds == NUMBER) & (y.kinds == NUMBER)
        return failing(
            np.where(paired, term(x.numbers, y.numbers), 0.0).sum(axis=(0, 1)),
            *error_cases((x, y)),
            (~paired.any(axis=(0, 1)), Error.DIV0),
        )

    return total


function("SUMX2MY2")(_over_pairs(lambda x, y: x * x - y * y))
function("SUMX2PY2")(_over_pairs(lambda x, y: x * x + y * y))
function("SUMXMY2")(_over_pairs(lambda x, y: np.square(x - y)))


@function("SERIESSUM")
def series_sum(
    x: StrictNumber, first_power: StrictNumber, step: StrictNumber, coefficients: RangeOrArray
) -> Any:
    given = values_of(coefficients).flattened()
    require_room(given.size, 1, max(given.trials, len(x), len(first_power), len(step)))
    read = given.failing(given.kinds == LOGICAL, Error.VALUE).as_numbers()
    powers = first_power + step * np.arange(given.size)[:, None]
    return failing(
        (read.numbers[:, 0] * x**powers).sum(axis=0),
        *error_cases([read]),
        ((x == 0) & (powers == 0).any(axis=0), Error.NUM),
    )
