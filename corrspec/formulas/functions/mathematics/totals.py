"""SUM, AVERAGE, COUNT, MIN and MAX, and the rules by which any function picks the numbers out of its arguments."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from corrspec.core.arrays import Bools, Floats
from corrspec.core.digits import without_residue
from corrspec.formulas.compiling.calling import PASS, settled
from corrspec.formulas.compiling.declaration import Range, function
from corrspec.formulas.errors import Error
from corrspec.formulas.values.arrays import BLANK, FIRST_ERROR, NUMBER, Result, Values, failing
from corrspec.formulas.values.reference import Fold, Reference
from corrspec.formulas.values.trials import require_room

_PLAIN = (float, np.ndarray)
_LIKELY_RESIDUE = 1e-4
"""Rounding leaves less than this of terms below 50 billion."""


class RangeNumbers(NamedTuple):
    """Of shape (entries, trials)."""

    values: Floats
    """0 where an entry does not count."""
    counted: Bools
    errors: np.ndarray | None
    """For each trial, the first error's kind or 0."""

    @property
    def count(self) -> np.ndarray:  # type: ignore[override]
        return np.count_nonzero(self.counted, axis=0)

    def answer(self, result: Any, *cases: tuple[Any, Any]) -> Any:
        """`result`, but for an error among the arguments, and then for the `cases` of `failing`."""
        return failing(result, (self.errors, self.errors), *cases)


def numbers_in(arguments: Sequence[Reference | Values], with_text: bool = False) -> RangeNumbers:
    """In a range or an array only numbers count. A single typed value is converted.

    `with_text` counts a range's text as 0 and its logicals as 0 or 1, as AVERAGEA does.
    """
    parts, masks = [], []
    for argument in arguments:
        is_typed = isinstance(argument, Values) and argument.size == 1
        for values in argument.parts() if isinstance(argument, Reference) else [argument]:
            values = (values.as_numbers() if is_typed else values).flattened()
            kinds = values.kinds
            counted = (kinds != BLANK) & (kinds < FIRST_ERROR) if with_text else kinds == NUMBER
            kept = (counted | (kinds >= FIRST_ERROR)).any(axis=(1, 2))
            parts.append(values if kept.all() else values[kept])
            masks.append(counted if kept.all() else counted[kept])
    trials = max(part.trials for part in parts)
    require_room(sum(part.size for part in parts), 1, trials)
    whole = parts[0] if len(parts) == 1 else Values.stacked(parts, 0)
    counted = np.concatenate([np.broadcast_to(mask, (len(mask), 1, trials)) for mask in masks])[:, 0]
    numbers = whole.numbers[:, 0] if whole.is_numeric else np.where(counted, whole.numbers[:, 0], 0.0)
    return RangeNumbers(numbers, counted, whole.first_error() if whole.size else None)


def folding(operation: np.ufunc, finish: Callable[[Any, int], Result]) -> Callable[..., Result]:
    """Where all is plain numbers, cell by cell, so that no range is laid out."""

    def shortcut(*arguments: Result) -> Result:
        folds: list[Fold | None] = []
        for argument in arguments:
            if type(argument) is Reference:
                folds += [argument.reader.fold(area, operation) for area in argument.areas]
            else:
                folds.append((argument, 1) if type(argument) in _PLAIN else None)
        total, count = None, 0
        for fold in folds:
            if fold is None:
                return PASS
            if fold[1]:
                total, count = fold[0] if total is None else operation(total, fold[0]), count + fold[1]
        return settled(finish(0.0 if total is None else total, count))

    return shortcut


_plain_sum = folding(np.add, lambda total, _: total)


def _sum_shortcut(*arguments: Result) -> Result:
    total, last = _plain_sum(*arguments), arguments[-1]
    if type(total) not in _PLAIN or (total if type(total) is float else total.min()) >= _LIKELY_RESIDUE:
        return total
    if type(last) is Reference:
        area = last.areas[-1]
        last = last.reader.values[area.sheet, area.bottom, area.right]
    if type(last) in _PLAIN:
        return without_residue(total, last)
    return PASS if np.any((np.abs(total) < _LIKELY_RESIDUE) & (total != 0)) else total


@function("SUM", shortcut=_sum_shortcut)
def sum_(first: Range, *others: Range) -> Any:
    """As at the end of a formula, the last addition gives 0 if only rounding is left of it."""
    numbers = numbers_in((first, *others))
    total = numbers.values.sum(axis=0)
    if len(numbers.values) and ((np.abs(total) < _LIKELY_RESIDUE) & (total != 0)).any():
        last = np.take_along_axis(numbers.values[::-1], numbers.counted[::-1].argmax(axis=0)[None], 0)
        total = without_residue(total, last[0])
    return numbers.answer(total)


@function("AVERAGE", shortcut=folding(np.add, lambda total, count: total / count if count else Error.DIV0))
def average(first: Range, *others: Range) -> Any:
    numbers = numbers_in((first, *others))
    return numbers.answer(numbers.values.sum(axis=0) / numbers.count, (numbers.count == 0, Error.DIV0))


@function("COUNT", shortcut=folding(np.add, lambda _, count: float(count)))
def count(first: Range, *others: Range) -> Any:
    return numbers_in((first, *others)).count


def extreme(numbers: RangeNumbers, sign: int) -> Any:
    """The greatest for a sign of 1, and the least for -1. With no numbers, 0."""
    greatest = np.where(numbers.counted, sign * numbers.values, -np.inf).max(axis=0, initial=-np.inf)
    return numbers.answer(np.where(numbers.count > 0, sign * greatest, 0.0))


@function("MAX", shortcut=folding(np.maximum, lambda total, _: total))
def max_(first: Range, *others: Range) -> Any:
    return extreme(numbers_in((first, *others)), 1)


@function("MIN", shortcut=folding(np.minimum, lambda total, _: total))
def min_(first: Range, *others: Range) -> Any:
    return extreme(numbers_in((first, *others)), -1)
