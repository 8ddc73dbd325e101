"""Picks cells whose position differs from trial to trial, in one step."""

from typing import Any

import numpy as np

from corrspec.core.arrays import Ints
from corrspec.formulas.addresses import Area
from corrspec.formulas.compiling.frame import fetched
from corrspec.formulas.errors import Error
from corrspec.formulas.values.arrays import Flags, Result, Values
from corrspec.formulas.values.reference import Reader, Reference
from corrspec.formulas.values.trials import require_room, uniform

_MOST_CELLS_GATHERED = 64
"""A larger range is quicker to read once for each group of trials that agree on it."""


class MovingReference(Reference):
    """One size, but a corner for each trial. Its values are gathered, and only asking where it is splits the trials."""

    __slots__ = ("_shape", "lefts", "sheet", "tops")

    def __init__(self, reader: Reader, sheet: str, tops: Ints, lefts: Ints, shape: tuple[int, int]) -> None:
        self.reader, self.sheet, self.tops, self.lefts, self._shape = reader, sheet, tops, lefts, shape

    @property
    def areas(self) -> tuple[Area, ...]:  # type: ignore[override]
        top, left = int(uniform(self.tops)), int(uniform(self.lefts))
        return (Area(self.sheet, top, left, top, left).part(0, 0, *self._shape),)

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    @property
    def size(self) -> int:
        return self._shape[0] * self._shape[1]

    def values(self) -> Values:
        return entries_at(self, *_grid(self._shape))

    def parts(self) -> list[Values]:
        return [self.values()]

    def intersected(self) -> Result:
        return self.values().lightest() if self.size == 1 else super().intersected()

    def among(self, trials: Ints) -> Reference:
        reader = self.reader.among(trials)
        return MovingReference(reader, self.sheet, self.tops[trials], self.lefts[trials], self._shape)


def corner_of(reference: Reference) -> tuple[str, Any, Any]:
    """The sheet, row and column. The last two may have an entry for each trial."""
    if isinstance(reference, MovingReference):
        return reference.sheet, reference.tops, reference.lefts
    return reference.area[:3]


def part_of(source: Reference | Values, row: Any, column: Any, shape: tuple[int, int]) -> Reference | Values:
    """From a corner that is counted from 0, and that may have an entry for each trial. A range gives a range."""
    if isinstance(source, Values):
        if _varies(row) or _varies(column):
            down, across = _grid(shape)
            return entries_at(source, down + row, across + column)
        top, left = _first(row), _first(column)
        return source[top : top + shape[0], left : left + shape[1]]
    sheet, tops, lefts = corner_of(source)
    tops, lefts = tops + row, lefts + column
    if _varies(tops) or _varies(lefts):
        tops, lefts = np.broadcast_arrays(tops, lefts)
        moving = MovingReference(source.reader, sheet, tops, lefts, shape)
        return moving if moving.size <= _MOST_CELLS_GATHERED else source.to(moving.area)
    top, left = _first(tops), _first(lefts)
    return source.to(Area(sheet, top, left, top + shape[0] - 1, left + shape[1] - 1))


def entries_at(source: Reference | Values, rows: Ints, columns: Ints, wanted: Any = True) -> Values:
    """The positions count from 0, and broadcast to (rows, columns, trials). What is not `wanted` is #N/A."""
    if not np.all(wanted):
        if not np.any(wanted):
            return Values.of(Error.NA).broadcast(np.broadcast(rows, columns, wanted).shape)
        rows, columns, wanted = np.broadcast_arrays(rows, columns, wanted)
        # No further cell may be read, since it could be one that depends on this formula.
        rows, columns = (np.where(wanted, own, own.flat[wanted.argmax()]) for own in (rows, columns))
        return entries_at(source, rows, columns).failing(~wanted, Error.NA)
    height, width, trials = np.broadcast(rows, columns).shape
    if isinstance(source, Values):
        require_room(height, width, max(trials, source.trials))
        each = np.arange(source.trials).reshape(1, 1, -1)
        return source.rearranged(lambda layer: layer[rows, columns, each])
    sheet, tops, lefts = corner_of(source)
    require_room(height, width, max(trials, np.size(tops)))
    return _cells_at(source.reader, sheet, rows + tops, columns + lefts)


def _cells_at(reader: Reader, sheet: str, rows: Ints, columns: Ints) -> Values:
    top, left = int(rows.min()), int(columns.min())
    width = int(columns.max()) - left + 1
    distinct, which = _distinct((rows - top) * width + (columns - left))
    down, across = np.divmod(distinct, width)
    cells = zip([sheet] * len(distinct), (down + top).tolist(), (across + left).tolist(), strict=True)
    found = fetched(reader.values, [*cells])
    varying = {
        index: Values.of(value)
        for index, value in enumerate(found)
        if isinstance(value, np.ndarray | Flags | Values)
    }
    if not varying:
        return Values.of_items(found, (len(found), 1, 1)).rearranged(lambda layer: layer.ravel()[which])

    trials = max(which.shape[2], *(value.trials for value in varying.values()))
    require_room(which.shape[0], which.shape[1], trials)
    which = np.broadcast_to(which, (*which.shape[:2], trials))
    order = np.argsort(which.astype(np.min_scalar_type(len(found))), axis=None, kind="stable")
    edges = [0, *np.bincount(which.ravel()).cumsum().tolist()]
    in_trial = order % trials

    def filled(constants: np.ndarray, *layers: np.ndarray) -> np.ndarray:
        whole = constants.ravel()[which.ravel()]
        for index, layer in zip(varying, layers, strict=True):
            own = slice(edges[index], edges[index + 1])
            whole[order[own]] = layer[0, 0][in_trial[own] if layer.size > 1 else 0]
        return whole.reshape(which.shape)

    items = [0.0 if index in varying else value for index, value in enumerate(found)]
    return Values.combined(filled, [Values.of_items(items, (len(items), 1, 1)), *varying.values()])


def _distinct(places: Ints) -> tuple[Ints, Ints]:
    """As np.unique with its inverse, but with no sorting where the places lie close together."""
    if places.max() > 8 * places.size:
        distinct, which = np.unique(places, return_inverse=True)
        return distinct, which.reshape(places.shape)
    taken = np.bincount(places.ravel()) > 0
    return np.flatnonzero(taken), (taken.cumsum() - 1)[places]


def _grid(shape: tuple[int, int]) -> tuple[Ints, Ints]:
    return np.arange(shape[0]).reshape(-1, 1, 1), np.arange(shape[1]).reshape(1, -1, 1)


def _varies(positions: Any) -> bool:
    return isinstance(positions, np.ndarray) and positions.size > 1 and positions.min() != positions.max()


def _first(positions: Any) -> int:
    return int(positions.flat[0] if isinstance(positions, np.ndarray) else positions)
