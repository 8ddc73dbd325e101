"""DSUM and its relatives, which summarise a field over the records that meet a table of criteria."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from corrspec.core.arrays import Bools
from corrspec.formulas.addresses import Address
from corrspec.formulas.compiling.declaration import Context, Range, function
from corrspec.formulas.errors import Error, Failed, Unsupported
from corrspec.formulas.functions.lookup.criteria import meeting
from corrspec.formulas.functions.mathematics.conditional_totals import mean, numbers_where, total
from corrspec.formulas.functions.mathematics.products import product_of
from corrspec.formulas.functions.mathematics.totals import RangeNumbers, extreme
from corrspec.formulas.values.arrays import BLANK, LOGICAL, NUMBER, Values, failing
from corrspec.formulas.values.reference import Reference, values_of
from corrspec.formulas.values.trials import uniform_item, uniform_values

Summary = Callable[[Bools, Values], Any]
"""From the records that are picked, and the field's column."""


def _headings(table: Values) -> list[str]:
    texts = uniform_values(table[:1]).as_texts().texts
    assert texts is not None
    return [text.lower() for text in texts.ravel()]


def _column(headings: list[str], field: Values) -> int:
    item = uniform_item(field) if field.size == 1 else None
    if isinstance(item, Error):
        raise Failed(item)
    if isinstance(item, str) and item and item.lower() in headings:
        return headings.index(item.lower())
    if isinstance(item, float | bool) and 1 <= item < len(headings) + 1:
        return int(item) - 1
    raise Failed(Error.VALUE)


def _picked(frame: Any, records: Values, headings: list[str], criteria: Reference) -> Bools:
    """A record must meet all the criteria of any one row."""
    table = criteria.values()
    names, picked = _headings(table), np.zeros((records.shape[0], 1, 1), dtype=bool)
    for row in range(1, table.shape[0]):
        met = np.ones_like(picked[:, :, :1])
        for column, name in enumerate(names):
            criterion = table.at(row, column)
            if (is_empty := criterion.kinds == BLANK).all():
                continue
            if name and name in headings:
                field = headings.index(name)
                is_empty = is_empty | (
                    False if criterion.texts is None else meeting(criterion, Values.of(""))
                )
                met = met & (is_empty | meeting(records[:, field : field + 1], criterion, by_beginning=True))
            else:
                _refuse_computed(frame, criteria.area.part(row, column, 1, 1).first, criterion)
                met = met & is_empty
        picked = picked | met
    return picked


def _refuse_computed(frame: Any, cell: Address, criterion: Values) -> None:
    """Under a heading that is no field, Excel works a formula out again for each record."""
    if cell in frame.book.formulas and np.isin(criterion.kinds, (NUMBER, LOGICAL)).any():
        raise Unsupported(
            f"its criterion in {cell} is a formula to be tried on each record, which is not supported. "
            "Put that formula in a column of the list, and test the column."
        )


def _declare(name: str, summary: Summary, counts: bool = False) -> None:
    def summarise(frame: Context, database: Reference, field: Range, criteria: Reference) -> Any:
        if database.shape[0] < 2 or criteria.shape[0] < 2:
            return Error.VALUE
        table, chosen = database.values(), values_of(field)
        headings, records = _headings(table), table[1:]
        if counts and isinstance(field, Values) and field.size == 1 and uniform_item(field) is None:
            return _picked(frame, records, headings, criteria).sum(axis=(0, 1))
        column = _column(headings, chosen)
        return summary(_picked(frame, records, headings, criteria), records[:, column : column + 1])

    function(name)(summarise)


def _of_numbers(summary: Callable[[RangeNumbers], Any]) -> Summary:
    return lambda picked, cells: summary(numbers_where(picked, cells))


def _spread(numbers: RangeNumbers, lost: int, power: float) -> Any:
    """`lost` is 1 for a sample and 0 for a population."""
    count = numbers.count
    deviations = np.where(numbers.counted, numbers.values - numbers.values.sum(axis=0) / count, 0.0)
    variance = np.square(deviations).sum(axis=0) / (count - lost)
    return numbers.answer(variance**power, (count <= lost, Error.DIV0))


def _only_one(picked: Bools, cells: Values) -> Any:
    picked = picked & (cells.kinds != BLANK)
    count, first = picked.sum(axis=(0, 1)), picked.argmax(axis=0)[None]
    found = cells.rearranged(lambda layer: np.take_along_axis(layer, first, 0))
    return failing(found, (count == 0, Error.VALUE), (count > 1, Error.NUM))


_declare("DSUM", _of_numbers(total))
_declare("DAVERAGE", _of_numbers(mean))
_declare("DMAX", _of_numbers(partial(extreme, sign=1)))
_declare("DMIN", _of_numbers(partial(extreme, sign=-1)))
_declare("DPRODUCT", _of_numbers(lambda numbers: numbers.answer(product_of(numbers.values, numbers.counted))))
_declare("DVAR", _of_numbers(partial(_spread, lost=1, power=1)))
_declare("DVARP", _of_numbers(partial(_spread, lost=0, power=1)))
_declare("DSTDEV", _of_numbers(partial(_spread, lost=1, power=0.5)))
_declare("DSTDEVP", _of_numbers(partial(_spread, lost=0, power=0.5)))
_declare("DCOUNT", lambda picked, cells: (picked & (cells.kinds == NUMBER)).sum(axis=(0, 1)), counts=True)
_declare("DCOUNTA", lambda picked, cells: (picked & (cells.kinds != BLANK)).sum(axis=(0, 1)), counts=True)
_declare("DGET", _only_one)
