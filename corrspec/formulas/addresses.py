"""Cells and ranges of a workbook."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from corrspec.core import limits
from corrspec.tables.grid import column_letters

LAST_ROW, LAST_COLUMN = limits.SHEET_ROWS + 1, limits.SHEET_COLUMNS
Key = tuple[str, int, int]
"""An Address, or the plain tuple that equals it and is quicker to make."""


def quoted(sheet: str) -> str:
    return "'" + sheet.replace("'", "''") + "'"


def sheet_text(sheet: str) -> str:
    """Quoted where Excel would."""
    like_a_cell = re.fullmatch(r"[A-Z]{1,3}\d+|R\d*(C\d*)?|C\d*|TRUE|FALSE", sheet, re.IGNORECASE)
    return sheet if re.fullmatch(r"[^\W\d]\w*", sheet) and not like_a_cell else quoted(sheet)


class Address(NamedTuple):
    sheet: str
    row: int
    column: int

    def __str__(self) -> str:
        return f"{sheet_text(self.sheet)}!{self.cell}"

    @property
    def cell(self) -> str:
        return f"{column_letters(self.column)}{self.row}"


class Area(NamedTuple):
    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top + 1, self.right - self.left + 1

    @property
    def size(self) -> int:
        return (self.bottom - self.top + 1) * (self.right - self.left + 1)

    @property
    def first(self) -> Address:
        return Address(self.sheet, self.top, self.left)

    @property
    def last(self) -> Address:
        return Address(self.sheet, self.bottom, self.right)

    def __str__(self) -> str:
        return f"{sheet_text(self.sheet)}!{self.cells}"

    @property
    def cells(self) -> str:
        first, last = self.first.cell, self.last.cell
        if self.top == 1 and self.bottom == LAST_ROW:
            return f"{column_letters(self.left)}:{column_letters(self.right)}"
        return first if self.size == 1 else f"{first}:{last}"

    def addresses(self) -> Iterator[Address]:
        return (
            Address(self.sheet, row, column)
            for row in range(self.top, self.bottom + 1)
            for column in range(self.left, self.right + 1)
        )

    def part(self, row: int, column: int, height: int, width: int) -> "Area":
        """From this one's corner, counted from 0. It may reach outside."""
        top, left = self.top + row, self.left + column
        return Area(self.sheet, top, left, top + height - 1, left + width - 1)

    def overlap(self, other: "Area") -> "Area | None":
        top, left = max(self.top, other.top), max(self.left, other.left)
        bottom, right = min(self.bottom, other.bottom), min(self.right, other.right)
        meets = self.sheet == other.sheet and top <= bottom and left <= right
        return Area(self.sheet, top, left, bottom, right) if meets else None

    @property
    def is_on_a_sheet(self) -> bool:
        return 1 <= self.top <= self.bottom <= LAST_ROW and 1 <= self.left <= self.right <= LAST_COLUMN


def area_of(cell: Key) -> Area:
    return Area(cell[0], cell[1], cell[2], cell[1], cell[2])


def whole_sheet(sheet: str) -> Area:
    return Area(sheet, 1, 1, LAST_ROW, LAST_COLUMN)
