"""Reads ranges out of the cells' values, and keeps what the next formula is likely to read again."""

from collections.abc import Container

import numpy as np

from corrspec.formulas.addresses import Area, Key, area_of
from corrspec.formulas.compiling.frame import Frame, Missing, fetched
from corrspec.formulas.errors import Error
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.values.arrays import BLANK, Flags, Result, Values
from corrspec.formulas.values.cell_index import CellBlock
from corrspec.formulas.values.reference import Fold
from corrspec.formulas.values.trials import require_room

_ENTRIES_KEPT = 8_000_000


class Kept:
    """The last range that was read from each corner, up to a total size."""

    def __init__(self) -> None:
        self.ranges: dict[Key, Values] = {}
        self.parts: dict[Area, Values] = {}
        """Of those ranges. Handing out the same object again lets a lookup remember how it sorted it."""
        self.folds: dict[tuple[CellBlock, np.ufunc], Fold | None] = {}
        self._entries = 0

    def keep(self, area: Area, values: Values) -> None:
        self._entries += values.numbers.size
        if self._entries > _ENTRIES_KEPT:
            self.ranges, self.parts, self._entries = {}, {}, values.numbers.size
        self.ranges[area[:3]] = values


class _Either(Container[Key]):
    def __init__(self, first: Container[Key], second: Container[Key]) -> None:
        self._first, self._second = first, second

    def __contains__(self, cell: object) -> bool:
        return cell in self._first or cell in self._second


class RangeReader:
    def __init__(self, graph: FormulaGraph, varying: Container[Key], constant: Kept) -> None:
        """`constant` keeps what holds no `varying` cell, and so serves every chunk of trials."""
        self._graph, self._varying, self._constant, self._own = graph, varying, constant, Kept()

    def apart(self, changing: Container[Key]) -> "RangeReader":
        """A reader for while these cells take one value after another."""
        return RangeReader(self._graph, _Either(changing, self._varying), self._constant)

    def forget(self) -> None:
        """A varying cell that was read has another value now."""
        self._own = Kept()

    def read(self, frame: Frame, area: Area) -> Values:
        rows, columns = area.shape
        if rows == columns == 1:
            return Values.of(frame.values[area[:3]])
        if anchor := self._spill_at(area):
            spilled, row, column = frame.spill(anchor).values, area.top - anchor[1], area.left - anchor[2]
            if not (row or column) and (rows, columns) == spilled.shape:
                return spilled
            if row + rows <= spilled.shape[0] and column + columns <= spilled.shape[1]:
                return spilled[row : row + rows, column : column + columns]
        rows, columns = frame.length_read(rows, 0), frame.length_read(columns, 1)
        return self._rectangle(frame, area.part(0, 0, rows, columns))

    def _spill_at(self, area: Area) -> Key | None:
        """The array formula that fills a range's first cell."""
        book = self._graph.book
        anchor = book.anchors.get(area[:3], area[:3])
        saved = book.filled_by(anchor)
        return (
            anchor
            if saved
            and (saved.size > 1 or book.formulas[anchor].is_dynamic)
            and self._graph.is_formula(anchor)
            else None
        )

    def _rectangle(self, frame: Frame, area: Area) -> Values:
        (rows, columns), is_whole = area.shape, frame.chosen is None
        for kept in (self._constant, self._own)[: 1 + is_whole]:
            if (known := kept.ranges.get(area[:3])) is None:
                continue
            height, width = known.shape
            if rows <= height and columns <= width:
                if known.shape == area.shape:
                    return known
                return kept.parts.get(area) or kept.parts.setdefault(area, known[:rows, :columns])
            # A range that has grown by a little, as a running total's does.
            if (width == columns or height == rows) and 2 * known.size > area.size:
                axis = int(height == rows)
                rest = (
                    area.part(0, width, rows, columns - width)
                    if axis
                    else area.part(height, 0, rows - height, columns)
                )
                added, varies = self._gathered(frame, rest)
                require_room(rows, columns, max(known.trials, added.trials))
                return self._kept(
                    area, Values.stacked([known, added], axis), varies or kept is self._own, is_whole
                )
        return self._kept(area, *self._gathered(frame, area), is_whole)

    def _kept(self, area: Area, values: Values, varies: bool, is_whole: bool) -> Values:
        if is_whole or not varies:
            (self._own if varies else self._constant).keep(area, values)
        return values

    def _gathered(self, frame: Frame, area: Area) -> tuple[Values, bool]:
        """And whether any of its cells varies."""
        cells = self._graph.used.cells_in(area)
        spills = self._graph.spills_over(area) if self._graph.growth else []
        found = fetched(frame.values, [*cells, *((anchor,) for anchor in spills)])
        varies = bool(spills) or any(
            self._graph.book.anchors.get(cell, cell) in self._varying for cell in cells
        )
        found, spilled = found[: len(cells)], found[len(cells) :]
        listed = set(cells) if spills else set()
        for anchor, spill in zip(spills, spilled, strict=True):
            if covered := area_of(anchor).part(0, 0, *spill.values.shape).overlap(area):
                grown = [cell for cell in covered.addresses() if cell not in listed]
                found += [spill.cell(row - anchor[1], column - anchor[2]) for _, row, column in grown]
                cells += grown
        return _laid_out(area, cells, found, frame.trials), varies

    def fold(self, frame: Frame, area: Area, operation: np.ufunc) -> Fold | None:
        """None if it takes more than picking out the numbers."""
        if area[1:3] == area[3:]:
            return self._folded(frame, [area[:3]], operation)[0]
        if self._graph.growth and self._graph.spills_over(area):
            return None
        if self._spill_at(area):  # Its array is at hand whole.
            return None
        try:
            return self._folded(frame, self._graph.used.pieces_of(area), operation)[0]
        except Missing:
            fetched(frame.values, self._graph.used.cells_in(area))  # Which asks for all of them at once.
            raise

    def _folded(
        self, frame: Frame, pieces: list[Key | CellBlock], operation: np.ufunc
    ) -> tuple[Fold | None, bool]:
        total, count, varies, is_own = None, 0, False, False
        values, anchors = frame.values, self._graph.book.anchors
        for piece in pieces:
            if type(piece) is tuple:
                value, numbers = values[piece], 1
                varies = varies or anchors.get(piece, piece) in self._varying
                if type(value) is not float and type(value) is not np.ndarray:
                    if isinstance(value, Values | Error):
                        return None, True
                    continue
            else:
                assert isinstance(piece, CellBlock)
                inner, inner_varies = self._block(frame, piece, operation)
                varies = varies or inner_varies
                if inner is None:
                    return None, True
                if (value := inner[0]) is None:
                    continue
                numbers = inner[1]
            if total is None:
                total = value
            elif is_own:
                operation(total, value, out=total)
            else:
                total = operation(total, value)
                is_own = type(total) is np.ndarray and len(total) == frame.trials
                total = total if type(total) is np.ndarray else float(total)
            count += numbers
        return (total, count), varies

    def _block(self, frame: Frame, block: CellBlock, operation: np.ufunc) -> tuple[Fold | None, bool]:
        key, is_whole = (block, operation), frame.chosen is None
        if key in self._constant.folds:
            return self._constant.folds[key], False
        if is_whole and key in self._own.folds:
            return self._own.folds[key], True
        folded, varies = self._folded(frame, block.parts, operation)
        if is_whole or not varies:
            (self._own if varies else self._constant).folds[key] = folded
        return folded, varies


def _laid_out(area: Area, cells: list[Key], found: list[Result], trials: int) -> Values:
    rows, columns = area.shape
    varying = [index for index, value in enumerate(found) if isinstance(value, np.ndarray | Flags | Values)]
    require_room(rows, columns, trials if varying else 1)
    items = list(found)
    for index in varying:
        items[index] = 0.0
    alike = Values.of_items(items, (len(items), 1, 1))
    places = np.array(
        [(row - area.top) * columns + column - area.left for _, row, column in cells], dtype=np.intp
    )
    shape = (rows * columns, trials if varying else 1)
    numbers = np.zeros(shape)
    numbers[places] = alike.numbers[:, 0]
    kinds = texts = None
    is_numeric = (
        len(cells) == len(numbers)
        and alike.is_numeric
        and all(type(found[index]) is np.ndarray for index in varying)
    )
    if not is_numeric:
        kinds = np.full(shape, BLANK, dtype=np.uint8)
        kinds[places] = alike.kinds[:, 0]
    if alike.texts is not None or any(getattr(found[index], "texts", None) is not None for index in varying):
        texts = np.full(shape, "", dtype=object)
        if alike.texts is not None:
            texts[places] = alike.texts[:, 0]
    for index in varying:
        value, place = found[index], places[index]
        if type(value) is np.ndarray:
            numbers[place] = value
            continue
        value = Values.of(value)
        assert kinds is not None
        numbers[place], kinds[place] = value.numbers[0, 0], value.kinds[0, 0]
        if texts is not None and value.texts is not None:
            texts[place] = value.texts[0, 0]
    whole = (rows, columns, -1)
    return Values(
        numbers.reshape(whole), *(None if layer is None else layer.reshape(whole) for layer in (kinds, texts))
    )
