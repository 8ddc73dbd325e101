"""Repeats the passes over a circle until each trial has settled, whatever the other trials do."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from corrspec.core.arrays import Bools, Floats
from corrspec.core.runtime import stop_requested
from corrspec.formulas.addresses import Key, area_of
from corrspec.formulas.book import ModelBook
from corrspec.formulas.errors import Error
from corrspec.formulas.graph.circular_references import Circle
from corrspec.formulas.values.arrays import TEXT, Result, Values
from corrspec.formulas.values.spills import Spill

_MOST_PASSES = 32_767
"""As in Excel."""
_NO_CHANGE = 1e-13
"""Relative to the value."""
_ROUNDING = 1e-6
"""Relative to the workbook's maximum change. A change below this that has stopped shrinking is rounding."""


def settle(
    book: ModelBook, circle: Circle, values: dict[Any, Result], trials: int, one_pass: Callable[[], None]
) -> Bools:
    """Returns which trials still changed by more than the workbook allows in its last pass.

    With iteration off, the cells start as Error.CIRCULAR. Each pass frees at least one more of them, until only
    those are left that do depend on themselves.
    """
    if book.calculation and book.iterates:
        passes = min(max(book.calculation.most_iterations, 1), _MOST_PASSES)
        allowed = book.calculation.iteration_change
    else:
        passes, allowed = 1 + sum((book.filled_by(cell) or area_of(cell)).size for cell in circle.cells), 0.0
    for cell in circle.cells:
        values.update(_start(book, cell))
    carried = _keys(circle.carried, book)
    settled, last_change = np.zeros(trials, dtype=bool), np.full(trials, np.inf)

    def changed(keys: list[Any]) -> tuple[dict[Any, Result], Floats]:
        if stop_requested.is_set():
            raise KeyboardInterrupt
        before, largest = {key: values[key] for key in keys}, np.zeros(trials)
        one_pass()
        for key, old in before.items():
            np.maximum(largest, _change(old, values[key]), out=largest)
        return before, largest

    for _ in range(passes - 1):
        before, change = changed(carried)
        settled |= (change == 0) | ((change >= last_change) & (change <= _ROUNDING * allowed))
        if settled.all():
            return ~settled
        if settled.any():  # These trials repeat their last pass, so that waiting for others changes nothing.
            values.update({key: _chosen(settled, old, values[key]) for key, old in before.items()})
        last_change = change
    return ~settled & (changed(_keys(circle.cells, book))[1] > allowed)


def still_circular(book: ModelBook, circle: Circle, values: dict[Any, Result]) -> list[Key]:
    return [
        cell
        for cell in circle.cells
        if (
            (values[(cell,)].values if _is_array(book, cell) else Values.of(values[cell])).kinds
            == Error.CIRCULAR
        ).any()
    ]


def _start(book: ModelBook, cell: Key) -> dict[Any, Result]:
    """For iteration, what was saved, but 0 for an error, which would never leave the circle."""
    fills = book.filled_by(cell)
    saved = map(book.values.get, fills.addresses() if fills else [cell])
    items = [
        Error.CIRCULAR if not book.iterates else 0.0 if isinstance(item, Error | None) else item
        for item in saved
    ]
    if fills and _is_array(book, cell):
        return {cell: items[0], (cell,): Spill.of(Values.of_items(items, (*fills.shape, 1)))}
    return {cell: items[0]}


def _is_array(book: ModelBook, cell: Key) -> bool:
    fills = book.filled_by(cell)
    return fills is not None and (fills.size > 1 or book.formulas[cell].is_dynamic)


def _keys(cells: Iterable[Key], book: ModelBook) -> list[Any]:
    return [key for cell in cells for key in ((cell, (cell,)) if _is_array(book, cell) else (cell,))]


def _change(old: Result, new: Result) -> Any:
    """In each trial. Any change of kind, text or size is infinite."""
    if _are_plain(old, new):
        return _distance(old, new)
    if isinstance(new, Spill):
        shape = np.maximum(old.values.shape, new.values.shape).tolist()
        within = _change(old.values.padded(shape, None), new.values.padded(shape, None))
        return np.where((old.sizes != new.sizes).any(axis=0), np.inf, within)
    old, new = Values.of(old), Values.of(new)
    differs = old.kinds != new.kinds
    if old.texts is not None and new.texts is not None:
        differs = differs | ((new.kinds == TEXT) & (old.texts != new.texts))
    differs = differs | ((new.kinds != 0) & (old.numbers != new.numbers))
    return np.where(differs, np.inf, _distance(old.numbers, new.numbers)).max(axis=(0, 1))


def _distance(old: Any, new: Any) -> Any:
    distance = np.abs(new - old)
    return np.where(distance <= _NO_CHANGE * np.abs(new), 0.0, distance)


def _chosen(takes_old: Bools, old: Result, new: Result) -> Result:
    if _are_plain(old, new):
        return np.where(takes_old, old, new)
    if isinstance(new, Spill):
        sizes = np.where(takes_old, old.sizes, new.sizes)
        shape = sizes.max(axis=1).tolist()
        return Spill(Values.where(takes_old, *(own.values.padded(shape, None) for own in (old, new))), sizes)
    return Values.where(takes_old, Values.of(old), Values.of(new)).lightest()


def _are_plain(old: Result, new: Result) -> bool:
    return type(old) in (float, np.ndarray) and type(new) in (float, np.ndarray)
