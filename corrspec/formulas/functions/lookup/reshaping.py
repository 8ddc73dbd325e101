"""Functions that make an array, or cut, join or fold arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from corrspec.formulas.addresses import LAST_ROW
from corrspec.formulas.compiling.declaration import AnyScalar, Array, Number, RangeOrArray, function
from corrspec.formulas.errors import Error
from corrspec.formulas.functions.lookup.gathering import entries_at, part_of
from corrspec.formulas.functions.lookup.lookups import errors_in, require_no_error
from corrspec.formulas.functions.lookup.sorting import kept_rows, turned
from corrspec.formulas.values.arrays import BLANK, FIRST_ERROR, Result, Values, failing
from corrspec.formulas.values.trials import require_room, uniform

_MISSING = Values.of(Error.NA)


@function("TRANSPOSE")
def transpose(array: Array) -> Result:
    return turned(array)


@function("SEQUENCE", varies_in_size=True)
def sequence(rows: int = 1, columns: int = 1, start: Number = 1.0, step: Number = 1.0) -> Any:
    if min(rows, columns) < 0 or max(rows, columns) > LAST_ROW:
        return Error.VALUE
    if not rows or not columns:
        return Error.CALC
    require_room(rows, columns, max(np.size(start), np.size(step)))
    return start + step * np.arange(rows * columns, dtype=float).reshape(rows, columns, 1)


def _cutting(span: Callable[[int, int], range]) -> Callable[..., Result]:
    """`span` gives the positions that stay, from how many there are and the count that is asked for."""

    def cut(source: RangeOrArray, rows: int | None = None, columns: int | None = None) -> Result:
        require_no_error(source)
        down, across = (
            range(length) if count is None else span(length, count)
            for length, count in zip(source.shape, (rows, columns), strict=True)
        )
        return (
            part_of(source, down[0], across[0], (len(down), len(across))) if down and across else Error.CALC
        )

    return cut


function("TAKE", varies_in_size=True)(
    _cutting(lambda length, count: range(length)[:count] if count >= 0 else range(length)[count:])
)
function("DROP", varies_in_size=True)(
    _cutting(lambda length, count: range(length)[count:] if count >= 0 else range(length)[:count])
)


def _stacked(arrays: tuple[Values, ...]) -> Values:
    width = max(array.shape[1] for array in arrays)
    require_room(sum(array.shape[0] for array in arrays), width, max(array.trials for array in arrays))
    return Values.stacked([array.padded((array.shape[0], width)) for array in arrays], 0)


@function("VSTACK")
def vstack(first: Array, *others: Array) -> Result:
    return _stacked((first, *others))


@function("HSTACK")
def hstack(first: Array, *others: Array) -> Result:
    return turned(_stacked(tuple(map(turned, (first, *others)))))


@function("CHOOSEROWS")
def choose_rows(array: Array, first: Array, *others: Array) -> Result:
    require_no_error(array)
    if any(min(own.shape) > 1 for own in (first, *others)):
        return Error.VALUE
    chosen, (height, width) = (
        _stacked(tuple(own.as_numbers().flattened() for own in (first, *others))),
        array.shape,
    )
    numbers = np.trunc(chosen.numbers)
    checked = failing(chosen, errors_in(chosen), ((numbers == 0) | (np.abs(numbers) > height), Error.VALUE))
    if (errors := checked.first_error()) is not None:
        return Error(uniform(errors))
    rows = np.where(numbers > 0, numbers - 1, numbers + height).astype(int)
    return entries_at(array, rows, np.arange(width).reshape(1, -1, 1))


@function("CHOOSECOLS")
def choose_columns(array: Array, first: Array, *others: Array) -> Result:
    chosen = choose_rows(turned(array), first, *others)
    return turned(chosen) if isinstance(chosen, Values) else chosen


@function("EXPAND", varies_in_size=True)
def expand(
    array: Array, rows: int | None = None, columns: int | None = None, filler: AnyScalar = _MISSING
) -> Result:
    height, width = array.shape
    shape = height if rows is None else rows, width if columns is None else columns
    if shape[0] < height or shape[1] < width:
        return Error.VALUE
    if max(shape) > LAST_ROW:
        return Error.NUM
    require_room(*shape, max(array.trials, filler.trials))
    return array.padded(shape, filler)


@function("TOCOL", varies_in_size=True)
def to_column(array: Array, ignored: int = 0, by_column: bool = False) -> Result:
    """`ignored` is 1 for blanks, 2 for errors and 3 for both."""
    if not 0 <= ignored <= 3:
        return Error.VALUE
    column = (turned(array) if by_column else array).flattened()
    if not ignored or column.is_numeric:
        return column
    kinds = column.kinds[:, 0]
    dropped = (kinds == BLANK) & bool(ignored & 1) | (kinds >= FIRST_ERROR) & bool(ignored & 2)
    return kept_rows(column, ~dropped) or Error.CALC


@function("TOROW", varies_in_size=True)
def to_row(array: Array, ignored: int = 0, by_column: bool = False) -> Result:
    column = to_column(array, ignored, by_column)
    return turned(column) if isinstance(column, Values) else column


@function("WRAPROWS", varies_in_size=True)
def wrap_rows(vector: Array, width: int, filler: AnyScalar = _MISSING) -> Result:
    require_no_error(vector)
    if min(vector.shape) > 1:
        return Error.VALUE
    if width < 1:
        return Error.NUM
    if vector.size == 1:  # Excel does not pad a single value.
        return vector
    height = -(-vector.size // width)
    require_room(height, width, max(vector.trials, filler.trials))
    padded = vector.flattened().padded((height * width, 1), filler)
    return padded.rearranged(lambda layer: layer.reshape(height, width, -1))


@function("WRAPCOLS", varies_in_size=True)
def wrap_columns(vector: Array, height: int, filler: AnyScalar = _MISSING) -> Result:
    rows = wrap_rows(vector, height, filler)
    return turned(rows) if isinstance(rows, Values) else rows
