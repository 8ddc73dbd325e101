"""Means, spreads and shapes of the numbers in ranges, and the forms that count text and logicals too."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.formulas.compiling.declaration import Range, function
from corrspec.formulas.errors import Error
from corrspec.formulas.functions.mathematics.totals import RangeNumbers, extreme, numbers_in


def total(terms: Floats) -> Floats:
    """Down the first axis and in order, so that a trial is rounded alike alone and among others."""
    if len(terms) and (terms[0].size == 1 or not terms.flags.c_contiguous):
        return np.cumsum(terms, axis=0)[-1]
    return terms.sum(axis=0)


def centred(numbers: RangeNumbers) -> tuple[Any, Floats, Floats]:
    """The count, the mean and the deviations from it, which are 0 where an entry does not count."""
    is_full = numbers.counted.all()
    count = np.full(1, float(len(numbers.values))) if is_full else numbers.count.astype(float)
    mean = total(numbers.values) / count
    deviations = numbers.values - mean
    return count, mean, deviations if is_full else np.where(numbers.counted, deviations, 0.0)


def variance(numbers: RangeNumbers, lost: int, is_root: bool = False) -> Any:
    """A sample has `lost` one degree of freedom, and a population none."""
    count, _, deviations = centred(numbers)
    result = total(np.square(deviations, out=deviations)) / (count - lost)
    return numbers.answer(np.sqrt(result) if is_root else result, (count <= lost, Error.DIV0))


def _mean(numbers: RangeNumbers) -> Any:
    return numbers.answer(total(numbers.values) / numbers.count, (numbers.count == 0, Error.DIV0))


def _mean_deviation(numbers: RangeNumbers) -> Any:
    count, _, deviations = centred(numbers)
    return numbers.answer(total(np.abs(deviations)) / count)


def _squared_deviations(numbers: RangeNumbers) -> Any:
    count, _, deviations = centred(numbers)
    return numbers.answer(total(deviations**2), (count == 0, Error.NUM))


def _skewness(numbers: RangeNumbers, lost: int) -> Any:
    n, _, deviations = centred(numbers)
    squares = deviations**2
    spread = total(squares) / (n - lost)
    result = total(squares * deviations) / spread**1.5 * (n / ((n - 1) * (n - 2)) if lost else 1 / n)
    return numbers.answer(result, ((n < 3) | (spread == 0), Error.DIV0))


def _kurtosis(numbers: RangeNumbers) -> Any:
    n, _, deviations = centred(numbers)
    squares = deviations**2
    spread = total(squares) / (n - 1)
    fourth = total((squares / spread) ** 2)
    result = (n * (n + 1) / (n - 1) * fourth - 3 * (n - 1) ** 2) / ((n - 2) * (n - 3))
    return numbers.answer(result, ((n < 4) | (spread == 0), Error.DIV0))


def _not_all_positive(numbers: RangeNumbers) -> Any:
    return (numbers.counted & (numbers.values <= 0)).any(axis=0)


def _geometric_mean(numbers: RangeNumbers) -> Any:
    logarithms = np.log(np.where(numbers.counted, numbers.values, 1.0))
    return numbers.answer(np.exp(total(logarithms) / numbers.count), (_not_all_positive(numbers), Error.NUM))


def _harmonic_mean(numbers: RangeNumbers) -> Any:
    result = numbers.count / total(np.where(numbers.counted, 1 / numbers.values, 0.0))
    return numbers.answer(result, (_not_all_positive(numbers), Error.NUM), (numbers.count == 0, Error.NA))


def _declare(statistic: Callable[[RangeNumbers], Any], *names: str, with_text: bool = False) -> None:
    @function(*names)
    def of_arguments(first: Range, *others: Range) -> Any:
        return statistic(numbers_in((first, *others), with_text))


_declare(partial(variance, lost=1), "VAR.S", "VAR")
_declare(partial(variance, lost=0), "VAR.P", "VARP")
_declare(partial(variance, lost=1, is_root=True), "STDEV.S", "STDEV")
_declare(partial(variance, lost=0, is_root=True), "STDEV.P", "STDEVP")
_declare(_mean_deviation, "AVEDEV")
_declare(_squared_deviations, "DEVSQ")
_declare(partial(_skewness, lost=1), "SKEW")
_declare(partial(_skewness, lost=0), "SKEW.P")
_declare(_kurtosis, "KURT")
_declare(_geometric_mean, "GEOMEAN")
_declare(_harmonic_mean, "HARMEAN")

_declare(partial(variance, lost=1), "VARA", with_text=True)
_declare(partial(variance, lost=0), "VARPA", with_text=True)
_declare(partial(variance, lost=1, is_root=True), "STDEVA", with_text=True)
_declare(partial(variance, lost=0, is_root=True), "STDEVPA", with_text=True)
_declare(_mean, "AVERAGEA", with_text=True)
_declare(partial(extreme, sign=1), "MAXA", with_text=True)
_declare(partial(extreme, sign=-1), "MINA", with_text=True)
