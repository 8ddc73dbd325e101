"""Medians, percentiles and ranks."""

from typing import Any

import numpy as np

from corrspec.formulas.compiling.declaration import Logical, Number, Range, function
from corrspec.formulas.errors import Error
from corrspec.formulas.functions.statistical.sorted_numbers import SortedNumbers, sorted_numbers
from corrspec.formulas.functions.statistical.spreads import total
from corrspec.formulas.values.reference import Reference


def _snapped(x: Any) -> Any:
    """Whole where it only misses by rounding, as 0.29 * 100 does."""
    whole = np.round(x)
    return np.where(np.abs(x - whole) <= 1e-15 * np.abs(whole), whole, x)


def _at_position(numbers: SortedNumbers, position: Any, is_refused: Any = False) -> Any:
    is_outside = (position < 0) | (position > numbers.count - 1) | (numbers.count == 0)
    return numbers.answer(numbers.between(position), (is_outside | is_refused, Error.NUM))


@function("MEDIAN")
def median(first: Range, *others: Range) -> Any:
    numbers = sorted_numbers(first, *others)
    middles = numbers.at((numbers.count - 1) // 2) + numbers.at(numbers.count // 2)
    return numbers.answer(middles / 2)


@function("SMALL")
def small(array: Range, k: Number) -> Any:
    numbers = sorted_numbers(array)
    return numbers.answer(numbers.at(k - 1), ((k < 1) | (k >= numbers.count + 1), Error.NUM))


@function("LARGE")
def large(array: Range, k: Number) -> Any:
    numbers = sorted_numbers(array)
    return numbers.answer(numbers.at(numbers.count - k), ((k < 1) | (k > numbers.count), Error.NUM))


@function("PERCENTILE.INC", "PERCENTILE")
def percentile(array: Range, k: Number) -> Any:
    numbers = sorted_numbers(array)
    return _at_position(numbers, _snapped(k * (numbers.count - 1)), (k < 0) | (k > 1))


@function("PERCENTILE.EXC")
def exclusive_percentile(array: Range, k: Number) -> Any:
    numbers = sorted_numbers(array)
    return _at_position(numbers, _snapped(k * (numbers.count + 1)) - 1)


@function("QUARTILE.INC", "QUARTILE")
def quartile(array: Range, quarter: Number) -> Any:
    return percentile(array, np.floor(quarter) / 4)


@function("QUARTILE.EXC")
def exclusive_quartile(array: Range, quarter: Number) -> Any:
    return exclusive_percentile(array, np.floor(quarter) / 4)


@function("TRIMMEAN")
def trimmed_mean(array: Range, share: Number) -> Any:
    numbers = sorted_numbers(array)
    cut = np.floor(_snapped(numbers.count * share / 2))
    positions = np.arange(numbers.rows.shape[1])[:, None]
    kept = np.where((positions >= cut) & (positions < numbers.count - cut), numbers.rows.T, 0.0)
    return numbers.answer(total(kept) / (numbers.count - 2 * cut), ((share < 0) | (share >= 1), Error.NUM))


@function("RANK.EQ", "RANK")
def rank(x: Number, cells: Reference, rising: Logical = False) -> Any:
    numbers = sorted_numbers(cells)
    # What is below the next float is at most x, so one search serves both orders.
    passed = numbers.below(np.where(rising, x, np.nextafter(x, np.inf)))
    is_absent = numbers.at(passed - 1 + rising) != x
    return numbers.answer(np.where(rising, passed, numbers.count - passed) + 1.0, (is_absent, Error.NA))


@function("RANK.AVG")
def average_rank(x: Number, cells: Reference, rising: Logical = False) -> Any:
    numbers = sorted_numbers(cells)
    below, reached = numbers.below(x), numbers.below(x, or_equal=True)
    middle = (below + reached + 1) / 2
    return numbers.answer(np.where(rising, middle, numbers.count + 1 - middle), (below == reached, Error.NA))


def _percent_rank(array: Range, x: Any, digits: Any, is_exclusive: bool) -> Any:
    numbers = sorted_numbers(array)
    count, below = numbers.count, numbers.below(x)
    lower, upper = numbers.at(below - 1), numbers.at(below)
    position = np.where(upper == x, below, below - 1 + (x - lower) / (upper - lower))
    share = (position + 1) / (count + 1) if is_exclusive else position / (count - 1)
    scale = 10.0 ** np.minimum(np.floor(digits), 17)
    result = np.floor(_snapped(np.where(count == 1, 1.0, share) * scale)) / scale
    is_outside = (x < numbers.at(0)) | (below == count)
    return numbers.answer(result, (digits < 1, Error.NUM), (is_outside, Error.NA))


@function("PERCENTRANK.INC", "PERCENTRANK")
def percent_rank(array: Range, x: Number, digits: Number = 3.0) -> Any:
    return _percent_rank(array, x, digits, is_exclusive=False)


@function("PERCENTRANK.EXC")
def exclusive_percent_rank(array: Range, x: Number, digits: Number = 3.0) -> Any:
    return _percent_rank(array, x, digits, is_exclusive=True)
