"""COUNTIF, SUMIF and their relatives, and counting cells that are or are not blank."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np

from corrspec.core.arrays import Bools
from corrspec.formulas.addresses import whole_sheet
from corrspec.formulas.compiling.declaration import AnyScalar, Range, function
from corrspec.formulas.compiling.frame import Missing
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.functions.lookup.criteria import meeting
from corrspec.formulas.functions.lookup.gathering import entries_at
from corrspec.formulas.functions.mathematics.totals import RangeNumbers, extreme
from corrspec.formulas.values.arrays import BLANK, NUMBER, Values
from corrspec.formulas.values.reference import Reference
from corrspec.formulas.values.trials import require_room

_PAIRS = (Reference, AnyScalar)
_BLANK = Values.of(None)
_FEW_AMONG = 20


def _meeting_all(pairs: Sequence[Any]) -> Bools:
    """`pairs` holds a range and a criterion by turns."""
    ranges, criteria = pairs[::2], pairs[1::2]
    if len(pairs) % 2 or any(other.shape != ranges[0].shape for other in ranges[1:]):
        raise Failed(Error.VALUE)
    cells = [own.values() for own in ranges]
    shape = max(own.shape for own in cells)  # A range within a spill is not cut short.
    return reduce(np.logical_and, map(meeting, (_fitted(own, shape) for own in cells), criteria))


def _fitted(cells: Values, shape: tuple[int, ...]) -> Values:
    return cells if cells.shape == shape[:2] else cells.padded((shape[0], shape[1]), None)


def numbers_where(met: Bools, cells: Values) -> RangeNumbers:
    """Only the cells that are picked count, and so only their errors do."""
    cells, met = _fitted(cells, met.shape).flattened(), met.reshape(-1, 1, met.shape[2])
    if not (ever := met.any(axis=(1, 2))).all():
        cells, met = cells[ever], met[ever]
    require_room(cells.size, 1, max(cells.trials, met.shape[2]))
    errors = None
    if not cells.is_numeric:
        errors, met = Values.where(met, cells, _BLANK).first_error(), met & (cells.kinds == NUMBER)
    values = cells.numbers[:, 0] if met.shape[2] == 1 and met.all() else cells.numbers[:, 0] * met[:, 0]
    return RangeNumbers(values, np.broadcast_to(met[:, 0], values.shape), errors)


def _picked(met: Bools, summed: Reference) -> RangeNumbers:
    """The other cells need not be known, and may depend on this formula, as a task's successors do."""
    rows, columns = np.nonzero(met.any(axis=2))
    if not len(rows):
        return numbers_where(met[:1, :1], _BLANK)
    if summed.shape[0] < met.shape[0] or summed.shape[1] < met.shape[1]:  # The sheet ends.
        return numbers_where(met, summed.values())
    if _FEW_AMONG * len(rows) > met.shape[0] * met.shape[1]:
        with suppress(Missing):
            return numbers_where(met, summed.values())
    cells = entries_at(summed, rows.reshape(-1, 1, 1), columns.reshape(-1, 1, 1))
    return numbers_where(met[rows, columns][:, None], cells)


def total(numbers: RangeNumbers) -> Any:
    return numbers.answer(numbers.values.sum(axis=0))


def mean(numbers: RangeNumbers) -> Any:
    count = numbers.count
    return numbers.answer(numbers.values.sum(axis=0) / count, (count == 0, Error.DIV0))


@function("COUNTIFS", repeating=_PAIRS)
def count_ifs(cells: Reference, criterion: AnyScalar, *more: Any) -> Any:
    met = _meeting_all((cells, criterion, *more))
    count = met.sum(axis=(0, 1), dtype=np.int32).astype(float)
    if cut_off := cells.size - met.shape[0] * met.shape[1]:
        blanks_meet = reduce(np.logical_and, (meeting(_BLANK, own) for own in (criterion, *more[1::2])))
        count = count + cut_off * blanks_meet[0, 0]
    return count


@function("COUNTIF")
def count_if(cells: Reference, criterion: AnyScalar) -> Any:
    return count_ifs(cells, criterion)


@function("COUNTBLANK")
def count_blank(cells: Reference) -> Any:
    return count_ifs(cells, Values.of(""))


@function("COUNTA")
def count_all(first: Range, *others: Range) -> Any:
    count: Any = 0
    for argument in (first, *others):
        if isinstance(argument, Reference):
            count = count + sum((part.kinds != BLANK).sum(axis=(0, 1)) for part in argument.parts())
        else:
            count = count + (1 if argument.size == 1 else (argument.kinds != BLANK).sum(axis=(0, 1)))
    return count


def _with_one_criterion(summary: Callable[[RangeNumbers], Any]) -> Callable[..., Any]:
    def summarise(tested: Reference, criterion: AnyScalar, summed: Reference | None = None) -> Any:
        if summed is None:
            summed = tested
        elif summed.shape != tested.shape:
            area = summed.area.part(0, 0, *tested.shape)
            summed = summed.to(area.overlap(whole_sheet(area.sheet)) or area)
        return summary(_picked(meeting(tested.values(), criterion), summed))

    return summarise


def _with_criteria(summary: Callable[[RangeNumbers], Any]) -> Callable[..., Any]:
    def summarise(summed: Reference, tested: Reference, criterion: AnyScalar, *more: Any) -> Any:
        if summed.shape != tested.shape:
            return Error.VALUE
        return summary(_picked(_meeting_all((tested, criterion, *more)), summed))

    return summarise


function("SUMIF", stretches=2)(_with_one_criterion(total))
function("AVERAGEIF", stretches=2)(_with_one_criterion(mean))
function("SUMIFS", repeating=_PAIRS)(_with_criteria(total))
function("AVERAGEIFS", repeating=_PAIRS)(_with_criteria(mean))
function("MAXIFS", repeating=_PAIRS)(_with_criteria(lambda numbers: extreme(numbers, 1)))
function("MINIFS", repeating=_PAIRS)(_with_criteria(lambda numbers: extreme(numbers, -1)))
