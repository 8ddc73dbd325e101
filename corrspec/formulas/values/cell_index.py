"""Finds the cells that a range holds without visiting its blanks, and groups them in blocks that ranges share.

A range that slides along a column then costs the logarithm of its length, and not its length.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import chain
from operator import itemgetter

from corrspec.formulas.addresses import Area, Key

_FAN = 8


class CellBlock:
    """Neighbouring cells of a line. Their number is a power of 8."""

    __slots__ = ("parts",)

    def __init__(self, parts: list["Key | CellBlock"]) -> None:
        self.parts = parts


class _Line:
    def __init__(self, cells: list[Key], along: int) -> None:
        self.cells = sorted(cells, key=itemgetter(along))
        self.positions = [cell[along] for cell in self.cells]
        self._blocks: dict[tuple[int, int], CellBlock] = {}

    def pieces(self, start: int, stop: int) -> Iterator[Key | CellBlock]:
        while start < stop:
            size = 1
            while start % (size * _FAN) == 0 and start + size * _FAN <= stop:
                size *= _FAN
            yield self._piece(start, size)
            start += size

    def _piece(self, start: int, size: int) -> Key | CellBlock:
        if size == 1:
            return self.cells[start]
        if (start, size) not in self._blocks:
            step = size // _FAN
            firsts = range(start, start + size, step)
            parts: list[Key | CellBlock] = (
                [self._piece(first, step) for first in firsts]
                if step > 1
                else [*self.cells[start : start + size]]
            )
            self._blocks.setdefault((start, size), CellBlock(parts))
        return self._blocks[start, size]


Lines = dict[str, tuple[list[int], list[_Line]]]
"""For each sheet, the numbers of the columns or rows that hold anything, and what they hold."""


class CellIndex:
    def __init__(self, *cells: Collection[Key]) -> None:
        self._cells = cells

    def cells_in(self, area: Area) -> list[Key]:
        return [cell for line, start, stop in self._stretches(area) for cell in line.cells[start:stop]]

    def pieces_of(self, area: Area) -> list[Key | CellBlock]:
        return [piece for line, start, stop in self._stretches(area) for piece in line.pieces(start, stop)]

    def _stretches(self, area: Area) -> Iterator[tuple[_Line, int, int]]:
        sheet, top, left, bottom, right = area
        is_tall = bottom - top >= right - left
        lines, across, along = (
            (self._columns, (left, right), (top, bottom))
            if is_tall
            else (self._rows, (top, bottom), (left, right))
        )
        numbers, own = lines.get(sheet, ((), ()))
        for line in own[bisect_left(numbers, across[0]) : bisect_right(numbers, across[1])]:
            yield line, bisect_left(line.positions, along[0]), bisect_right(line.positions, along[1])

    @cached_property
    def _columns(self) -> Lines:
        return self._lines(along=1)

    @cached_property
    def _rows(self) -> Lines:
        return self._lines(along=2)

    def _lines(self, along: int) -> Lines:
        grouped: dict[tuple[str, int], list[Key]] = {}
        for sheet, row, column in dict.fromkeys(chain(*self._cells)):  # Nearly in order, as a set is not.
            # Never an Address: readers tell a cell from a CellBlock by its exact type.
            grouped.setdefault((sheet, column if along == 1 else row), []).append((sheet, row, column))
        lines: Lines = {}
        for (sheet, number), cells in sorted(grouped.items()):
            numbers, own = lines.setdefault(sheet, ([], []))
            numbers.append(number)
            own.append(_Line(cells, along))
        return lines
