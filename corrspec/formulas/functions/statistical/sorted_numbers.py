"""The numbers of a range in rising order, in each trial. Formulas that read the same range share one sort."""

from typing import Any

import numpy as np

from corrspec.formulas.functions.mathematics.totals import RangeNumbers, numbers_in
from corrspec.formulas.values.arrays import Values, failing
from corrspec.formulas.values.memo import memo_of
from corrspec.formulas.values.reference import Reference, values_of


class SortedNumbers:
    def __init__(self, numbers: RangeNumbers) -> None:
        entries, trials = numbers.values.shape
        self.rows = np.full((trials, entries + 1), np.inf)
        """One for each trial. Infinity follows its numbers, at least once."""
        self.count: Any = np.full(1, entries) if numbers.counted.all() else numbers.count
        self.errors = numbers.errors
        np.copyto(self.rows[:, :entries], numbers.values.T, where=numbers.counted.T)
        self.rows.sort(axis=1)
        self._starts = np.arange(trials) * (entries + 1)

    def at(self, positions: Any) -> Any:
        """Counted from 0. The caller must discard what it gets for one that is out of bounds."""
        inside = np.fmin(np.fmax(positions, 0), self.rows.shape[1] - 1).astype(np.intp)
        return self.rows.ravel()[self._starts + inside]

    def between(self, positions: Any) -> Any:
        """By a straight line between the neighbours of a position that is not whole."""
        whole = np.floor(positions)
        lower = self.at(whole)
        return lower + (positions - whole) * (self.at(np.ceil(positions)) - lower)

    def below(self, x: Any, or_equal: bool = False) -> Any:
        """How many numbers are below `x`, whose last axis is the trials."""
        if len(self.rows) == 1:
            return np.searchsorted(self.rows[0], x, "right" if or_equal else "left")
        flat, length = self.rows.ravel(), self.rows.shape[1]
        found = self._starts + np.zeros(np.shape(x), dtype=np.intp)
        passes = np.less_equal if or_equal else np.less
        while length > 1:  # A binary search in every row at once.
            half = length // 2
            found += half * passes(flat[half - 1 :].take(found), x)
            length -= half
        return found - self._starts

    def answer(self, result: Any, *cases: tuple[Any, Any]) -> Any:
        return failing(result, (self.errors, self.errors), *cases)


def sorted_numbers(*arguments: Reference | Values) -> SortedNumbers:
    only = arguments[0]
    is_one_array = (
        len(arguments) == 1 and only.size > 1 and (isinstance(only, Values) or len(only.areas) == 1)
    )
    if not is_one_array or (values := values_of(only)).size == 1:
        return SortedNumbers(numbers_in(arguments))
    memo, kinds = memo_of(values.numbers), None if values.is_numeric else values.kinds
    known = memo.get(SortedNumbers)
    if known is None or known[0] is not kinds:  # Two arrays can share their numbers and differ in kinds.
        known = memo[SortedNumbers] = kinds, SortedNumbers(numbers_in([values]))
    return known[1]
