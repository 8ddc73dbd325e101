"""SUBTOTAL and AGGREGATE, which pass over other subtotals, and over hidden rows as the file was saved."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from corrspec.core.arrays import Bools, Ints
from corrspec.formulas.addresses import Area
from corrspec.formulas.book import ModelBook
from corrspec.formulas.compiling.calling import assembled, settled
from corrspec.formulas.compiling.declaration import FUNCTIONS, Context, RangeOrArray, function
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.functions.mathematics.totals import numbers_in
from corrspec.formulas.values.arrays import BLANK, FIRST_ERROR, Values, failing
from corrspec.formulas.values.cell_index import CellIndex
from corrspec.formulas.values.memo import memo_of
from corrspec.formulas.values.reference import Reference, values_of
from corrspec.formulas.values.trials import require_room

_OF_RANGES = (
    "AVERAGE", "COUNT", "COUNTA", "MAX", "MIN", "PRODUCT", "STDEV.S", "STDEV.P", "SUM", "VAR.S", "VAR.P",
    "MEDIAN", "MODE.SNGL",
)  # fmt: skip
_OF_A_PLACE = ("LARGE", "SMALL", "PERCENTILE.INC", "QUARTILE.INC", "PERCENTILE.EXC", "QUARTILE.EXC")
_NAMES = dict(enumerate(_OF_RANGES + _OF_A_PLACE, start=1))
_NOTHING = Values.of(None)


@function("SUBTOTAL")
def subtotal(frame: Context, code: int, first: Reference, *others: Reference) -> Any:
    if not (1 <= code <= 11 or 101 <= code <= 111):
        raise Failed(Error.VALUE)
    rows = "hidden_rows" if code > 100 else "filtered_rows"
    return _statistic(code % 100)(_column(frame.book, (first, *others), rows, skips_nested=True))


@function("AGGREGATE")
def aggregate(frame: Context, code: int, options: int, first: RangeOrArray, *others: RangeOrArray) -> Any:
    takes_place = code > len(_OF_RANGES)
    if code not in _NAMES or not 0 <= options <= 7 or (takes_place and len(others) != 1):
        raise Failed(Error.VALUE)
    ranges = (first,) if takes_place else (first, *others)
    if not takes_place and not all(isinstance(item, Reference) for item in ranges):
        raise Failed(Error.VALUE)
    column = _column(frame.book, ranges, "hidden_rows" if options & 1 else None, skips_nested=options < 4)
    if options & 2:
        column = _without(column, column.kinds >= FIRST_ERROR)
    if not takes_place:
        return _statistic(code)(column)
    places, entries = values_of(others[0]).as_numbers(), []
    for row, across in np.ndindex(places.shape):
        errors = (place := places.at(row, across)).first_error()
        entries.append(
            Values.of(settled(failing(_statistic(code)(column, place.numbers[0, 0]), (errors, errors))))
        )
    return assembled(entries, places.shape)


def _statistic(code: int) -> Callable[..., Any]:
    own = {"COUNTA": _filled, "PRODUCT": _product}
    return own.get(_NAMES[code]) or FUNCTIONS[_NAMES[code]].implementation


def _filled(column: Values) -> Any:
    return np.count_nonzero(column.kinds != BLANK, axis=(0, 1))


def _product(column: Values) -> Any:
    numbers = numbers_in([column])
    return numbers.answer(numbers.values.prod(axis=0, where=numbers.counted) * (numbers.count > 0))


def _column(
    book: ModelBook, ranges: tuple[Reference | Values, ...], rows: str | None, skips_nested: bool
) -> Values:
    """All the cells, with blanks for those passed over. `rows` names the book's field of rows to pass over."""
    parts = []
    for item in ranges:
        if isinstance(item, Values):
            parts.append(item.flattened())
            continue
        if len({area.sheet for area in item.areas}) > 1:
            raise Failed(Error.VALUE)
        for area, values in zip(item.areas, item.parts(), strict=True):
            skipped = _skipped(book, area.part(0, 0, *values.shape), rows, skips_nested)
            parts.append(_without(values, skipped).flattened())
    if len(parts) == 1 and parts[0].size > 1:
        return parts[0]
    require_room(sum(part.size for part in parts), 1, max(part.trials for part in parts))
    return Values.stacked([*parts, _NOTHING], 0)  # A single cell would be taken for a typed value.


def _without(values: Values, skipped: Bools) -> Values:
    return Values.where(skipped, _NOTHING, values) if skipped.any() else values


def _skipped(book: ModelBook, area: Area, rows: str | None, skips_nested: bool) -> Bools:
    skipped = np.zeros((*area.shape, 1), dtype=bool)
    if rows:
        unseen = _sorted_rows(book, rows, area.sheet)
        skipped[unseen[slice(*np.searchsorted(unseen, [area.top, area.bottom + 1]))] - area.top] = True
    for _, row, column in _subtotal_cells(book).cells_in(area) if skips_nested else ():
        skipped[row - area.top, column - area.left] = True
    return skipped


def _sorted_rows(book: ModelBook, rows: str, sheet: str) -> Ints:
    if (rows, sheet) not in (memo := memo_of(book)):
        memo[rows, sheet] = np.array(sorted(getattr(book, rows).get(sheet, ())), dtype=np.int64)
    return memo[rows, sheet]


def _subtotal_cells(book: ModelBook) -> CellIndex:
    if "subtotals" not in (memo := memo_of(book)):
        cells = {cell for cell, formula in book.formulas.items() if _is_subtotal(formula.text)}
        memo["subtotals"] = CellIndex(
            cells, [cell for cell, anchor in book.anchors.items() if anchor in cells]
        )
    return memo["subtotals"]


@lru_cache(maxsize=256)
def _is_subtotal(formula: str) -> bool:
    unquoted = re.sub(r"\"[^\"]*\"|'[^']*'", "", formula)
    return bool(re.search(r"(?<![\w.])(_xlfn\.)?(SUBTOTAL|AGGREGATE)\(", unquoted, re.IGNORECASE))
