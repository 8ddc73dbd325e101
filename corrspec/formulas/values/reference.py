"""A range as a value: where it is, and reading it."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from corrspec.core.arrays import Ints
from corrspec.formulas.addresses import Area, Key
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.values.arrays import Result, Values

Fold = tuple[Any, int]
"""What a ufunc makes of the numbers in a range, as a float or one for each trial, and how many they are."""


class Reader(Protocol):
    """The cells of a workbook, in the trials at hand."""

    values: dict[Key, Result]
    cell: Key

    def read(self, area: Area) -> Values: ...

    def fold(self, area: Area, operation: np.ufunc) -> Fold | None: ...

    def length_read(self, length: int, axis: int) -> int: ...
    def among(self, trials: Ints) -> "Reader": ...


class Reference:
    __slots__ = ("areas", "reader")

    def __init__(self, areas: tuple[Area, ...], reader: Reader) -> None:
        """There are several areas for a union, or for the same cells of several sheets."""
        self.areas, self.reader = areas, reader

    @property
    def area(self) -> Area:
        if len(self.areas) > 1:
            raise Failed(Error.VALUE)
        return self.areas[0]

    @property
    def shape(self) -> tuple[int, int]:
        return self.area.shape

    @property
    def size(self) -> int:
        return sum(area.size for area in self.areas)

    def to(self, area: Area) -> "Reference":
        if not area.is_on_a_sheet:
            raise Failed(Error.REF)
        return Reference((area,), self.reader)

    def among(self, trials: Ints) -> "Reference":
        return Reference(self.areas, self.reader.among(trials))

    def values(self) -> Values:
        """A very long range, such as a whole column, stops a little after the last row that the workbook uses.

        Ranges of one length are cut alike, and what is cut off is blank.
        """
        return self.reader.read(self.area)

    def parts(self) -> list[Values]:
        return [*map(self.reader.read, self.areas)]

    def cell_in_line(self) -> Key | None:
        """The cell in the formula's own row or column, for where one value is wanted."""
        sheet, top, left, bottom, right = self.area
        if top == bottom and left == right:
            return sheet, top, left
        _, row, column = self.reader.cell
        row, column = top if top == bottom else row, left if left == right else column
        return (sheet, row, column) if top <= row <= bottom and left <= column <= right else None

    def intersected(self) -> Result:
        cell = self.cell_in_line()
        return Error.VALUE if cell is None else self.reader.values[cell]


class References(Values):
    """An array of ranges, as OFFSET and INDIRECT give for an array. Read as values, it has the first cell of each."""

    __slots__ = ("entry",)

    def __init__(self, first_cells: Values, entry: Callable[[int, int], Result]) -> None:
        """`entry` gives the range, or the error, at a row and a column."""
        super().__init__(first_cells.numbers, first_cells.kinds, first_cells.texts)
        self.entry = entry


def values_of(result: Result) -> Values:
    """Of a range, an array or a single value."""
    return result.values() if isinstance(result, Reference) else Values.of(result)
