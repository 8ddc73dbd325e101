"""How often numbers occur: modes, FREQUENCY and PROB."""

from typing import Any

import numpy as np

from corrspec.core.arrays import Bools, Floats
from corrspec.formulas.compiling.declaration import Array, Number, RangeOrArray, function
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.functions.mathematics.totals import RangeNumbers, numbers_in
from corrspec.formulas.functions.statistical.paired import pairs_in
from corrspec.formulas.functions.statistical.sorted_numbers import sorted_numbers
from corrspec.formulas.functions.statistical.spreads import total
from corrspec.formulas.values.trials import require_room, uniform


def fail_on(errors: np.ndarray | None) -> None:
    """For a function that gives an array. An error is a single value, so its trials must go apart."""
    if errors is not None and (kind := uniform(errors)):
        raise Failed(Error(kind))


def _modes(numbers: RangeNumbers) -> Bools:
    """Marks the first occurrence of each of the commonest numbers, if they occur more than once."""
    if not len(numbers.values):
        raise Failed(Error.NA)
    keys = np.where(numbers.counted, numbers.values, np.nan)
    order = np.argsort(keys, axis=0, kind="stable")
    rising, positions = np.take_along_axis(keys, order, 0), np.arange(len(keys))[:, None]
    ends_run = np.ones(keys.shape, dtype=bool)
    ends_run[:-1] = rising[1:] != rising[:-1]
    ends = np.minimum.accumulate(np.where(ends_run, positions, len(keys))[::-1], axis=0)[::-1]
    repeats = np.empty_like(order)
    np.put_along_axis(repeats, order, ends - positions, 0)
    return (repeats == repeats.max(axis=0)) & (repeats > 0)


@function("MODE.SNGL", "MODE")
def mode(first: RangeOrArray, *others: RangeOrArray) -> Any:
    marked = _modes(numbers := numbers_in((first, *others)))
    result = np.take_along_axis(numbers.values, marked.argmax(axis=0)[None], 0)[0]
    return numbers.answer(result, (~marked.any(axis=0), Error.NA))


@function("MODE.MULT", varies_in_size=True)
def modes(first: RangeOrArray, *others: RangeOrArray) -> Any:
    fail_on((numbers := numbers_in((first, *others))).errors)
    found = _picked(numbers.values, _modes(numbers))
    return found[:, None] if len(found) else Error.NA


def _picked(values: Floats, marked: Bools) -> Floats:
    """The marked entries in their order, once all trials have equally many."""
    count = uniform(np.count_nonzero(marked, axis=0))
    return values.T[marked.T].reshape(values.shape[1], count).T


@function("FREQUENCY", varies_in_size=True)
def frequency(data: RangeOrArray, bins: RangeOrArray) -> Any:
    numbers, limits = sorted_numbers(data), numbers_in([bins])
    fail_on(numbers.errors)
    fail_on(limits.errors)
    tops = _picked(limits.values, limits.counted)
    if not len(tops):
        tops = np.zeros((1, 1))
    require_room(len(tops) + 1, 1, max(tops.shape[1], len(numbers.rows)))
    order = np.argsort(tops, axis=0, kind="stable")
    reached = numbers.below(np.take_along_axis(tops, order, 0), or_equal=True)
    counts = np.empty((len(tops) + 1, reached.shape[1]))
    np.put_along_axis(counts[:-1], order, np.diff(reached, axis=0, prepend=0), 0)
    counts[-1] = numbers.count - reached[-1]
    return counts[:, None]


@function("PROB")
def probability_between(outcomes: Array, chances: Array, lower: Number, upper: Number | None = None) -> Any:
    x, weights = pairs_in(outcomes, chances)
    highest = lower if upper is None else upper
    require_room(len(x.values), 1, max(np.size(lower), np.size(highest)))
    is_inside = (x.values >= lower) & (x.values <= highest)
    is_unsound = (np.abs(total(weights.values) - 1) > 1e-7) | (weights.values < 0).any(axis=0)
    return x.answer(total(weights.values * is_inside), (x.count == 0, Error.DIV0), (is_unsound, Error.NUM))
