"""SORT, SORTBY, UNIQUE and FILTER. Each trial has its own order, and only the result's size splits the trials."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from corrspec.core.arrays import Bools, Ints
from corrspec.formulas.compiling.declaration import Array, function
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.functions.lookup.gathering import entries_at
from corrspec.formulas.functions.lookup.lookups import require_no_error
from corrspec.formulas.functions.lookup.searching import RANKS, coded
from corrspec.formulas.values.arrays import BLANK, FIRST_ERROR, Result, Values
from corrspec.formulas.values.trials import uniform

_ONE = Values.of(1.0)


def turned(array: Values, wanted: bool = True) -> Values:
    return array.rearranged(lambda layer: layer.swapaxes(0, 1)) if wanted else array


def kept_rows(array: Values, kept: Bools) -> Values | None:
    """`kept` has the shape (rows, trials). None if no row is."""
    count = uniform(np.count_nonzero(kept, axis=0))
    return _rows(array, np.argsort(~kept, axis=0, kind="stable")[:count]) if count else None


def _rows(array: Values, positions: Ints) -> Values:
    return entries_at(array, positions[:, None], np.arange(array.shape[1]).reshape(1, -1, 1))


def _sort_layers(columns: Sequence[Values], signs: Sequence[int]) -> list[np.ndarray]:
    """For np.lexsort, of shape (rows, trials). Blanks come last in either direction."""
    layers = []
    for column, sign in zip(columns, signs, strict=True):
        codes = coded(column)[0]
        if not column.is_numeric:
            kinds = column.kinds
            layers.append(np.where(kinds == BLANK, RANKS[BLANK], sign * RANKS[kinds])[:, 0])
            codes = np.where(kinds >= FIRST_ERROR, kinds, codes)
        layers.append(sign * codes[:, 0])
    return list(np.broadcast_arrays(*layers[::-1]))


def _whole_numbers(values: Values) -> list[int]:
    numbers = values.as_numbers()
    if (errors := numbers.first_error()) is not None:
        raise Failed(Error(uniform(errors)))
    return [int(number) for number in uniform(np.trunc(numbers.numbers)).ravel()]


@function("SORT")
def sort(array: Array, index: Array = _ONE, order: Array = _ONE, by_column: bool = False) -> Result:
    require_no_error(array)
    array, indices, signs = turned(array, by_column), _whole_numbers(index), _whole_numbers(order)
    signs *= len(indices) if len(signs) == 1 else 1
    if (
        len(signs) != len(indices)
        or set(signs) - {1, -1}
        or min(indices) < 1
        or max(indices) > array.shape[1]
    ):
        return Error.VALUE
    layers = _sort_layers([array[:, number - 1 : number] for number in indices], signs)
    return turned(_rows(array, np.lexsort(layers, axis=0)), by_column)


@function("SORTBY")
def sort_by(array: Array, first: Array, *others: Array) -> Result:
    for given in (array, first):
        require_no_error(given)
    keys, orders = [first, *others[1::2]], [*others[::2], _ONE]
    by_column = first.shape[1] > 1
    array, keys = turned(array, by_column), [turned(key, by_column) for key in keys]
    signs = [_whole_numbers(Values.where(own.kinds == BLANK, _ONE, own))[0] for own in orders[: len(keys)]]
    if set(signs) - {1, -1} or any(key.shape != (array.shape[0], 1) for key in keys):
        return Error.VALUE
    return turned(_rows(array, np.lexsort(_sort_layers(keys, signs), axis=0)), by_column)


@function("UNIQUE", varies_in_size=True)
def unique(array: Array, by_column: bool = False, only_once: bool = False) -> Result:
    array = turned(array, by_column)
    width = array.shape[1]
    layers = _sort_layers([array[:, index : index + 1] for index in range(width)], [1] * width)
    order = np.lexsort(layers, axis=0)
    starts = np.ones((len(order) + 1, order.shape[1]), dtype=bool)
    starts[1:-1] = False
    for layer in layers:
        in_order = np.take_along_axis(layer, order, 0)
        starts[1:-1] |= in_order[1:] != in_order[:-1]
    kept = np.empty(order.shape, dtype=bool)
    np.put_along_axis(kept, order, starts[:-1] & starts[1:] if only_once else starts[:-1], 0)
    rows = kept_rows(array, kept)
    return Error.CALC if rows is None else turned(rows, by_column)


@function("FILTER", varies_in_size=True)
def filter_(array: Array, included: Array, if_empty: Array | None = None) -> Any:
    flags = included.as_logicals()
    by_column = flags.shape != (array.shape[0], 1)
    if flags.size > 1 and by_column and flags.shape != (1, array.shape[1]):
        require_no_error(array)
        return Error.VALUE
    if (errors := flags.first_error()) is not None:
        return Error(uniform(errors))
    if flags.size == 1:
        rows, by_column = array if uniform(flags.numbers[0, 0]) else None, False
    else:
        rows = kept_rows(turned(array, by_column), flags.flattened().numbers[:, 0] != 0)
    return (if_empty or Error.CALC) if rows is None else turned(rows, by_column)
