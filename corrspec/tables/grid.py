"""A rectangle of cells that remembers where it came from."""

import re
from dataclasses import dataclass, replace

from corrspec.core import places
from corrspec.core.diagnostics import SpecError, refusal


@dataclass(frozen=True)
class Unusable:
    """A cell that holds something, but neither a number nor text."""

    what: str


class Aggregate(float):
    """The value of a formula that sums up its own column, or of a cell in a table's totals row."""


UNSAVED_AGGREGATE = Unusable("a summary's formula without a saved value")

Cell = float | str | Unusable | None
Bounds = tuple[int, int, int | None, int | None]
"""First row, first column, last row and last column, from 1. None is open-ended."""


@dataclass(frozen=True)
class Grid:
    rows: list[list[Cell]]
    """Text is stripped, and an empty cell is None. Rows may be of different lengths."""
    name: str
    top: int = 1
    left: int = 1
    point_may_group: bool = False
    """Whether the file looks as if it came from a country where 1.234 is a thousand and more."""
    has_addresses: bool = True
    """False for an argument, whose place on its sheet is not known."""
    labels_name: str = "a declared variable"
    """What each label of a matrix must be, for messages."""

    def cell(self, row: int, column: int) -> Cell:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else None

    @property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)

    def place(self, row: int, column: int) -> places.Place:
        if not self.has_addresses:
            return places.ArgumentPlace(self.name, row + 1, column + 1)
        row, column = row + self.top, column + self.left
        return places.Cell(self.name, f"{column_letters(column)}{row} (row {row}, column {column})")

    def refuse(self, row: int, column: int, message: str, hint: str = "") -> SpecError:
        return refusal("table", places.Message.of("In ", self.place(row, column), f": {message}"), hint=hint)

    def within(self, bounds: Bounds) -> "Grid":
        top, left, bottom, right = bounds
        return replace(
            self, rows=[row[left - 1 : right] for row in self.rows[top - 1 : bottom]], top=top, left=left
        )


ERROR_VALUE = re.compile(
    r"#(N/A|GETTING_DATA|NAME\?|(DIV/0|NULL|NUM|REF|VALUE|SPILL|CALC|FIELD|BLOCKED|BUSY|CONNECT|UNKNOWN)!)"
)


def text_cell(text: str) -> Cell:
    text = text.strip().strip("\u200b\ufeff\u200e\u200f").strip()
    if ERROR_VALUE.fullmatch(text):
        return Unusable(f"the error {text}")
    return text or None


def is_aggregate(cell: Cell) -> bool:
    return isinstance(cell, Aggregate) or (isinstance(cell, Unusable) and cell == UNSAVED_AGGREGATE)


def column_letters(number: int) -> str:
    letters = ""
    while number:
        number, last = divmod(number - 1, 26)
        letters = chr(ord("A") + last) + letters
    return letters


def parse_range(text: str) -> Bounds | None:
    """For B2:D4, $B$2 or B:D."""
    match = re.fullmatch(
        r"([A-Z]{1,3})([1-9]\d{0,6})?(?::([A-Z]{1,3})([1-9]\d{0,6})?)?", text.replace("$", "").strip().upper()
    )
    if not match or (bool(match[2]) != bool(match[4]) if match[3] else not match[2]):
        return None
    left, right = sorted(_column_number(letters) for letters in (match[1], match[3] or match[1]))
    if not match[2]:
        return 1, left, None, right
    top, bottom = sorted(int(digits) for digits in (match[2], match[4] or match[2]))
    return top, left, bottom, right


def split_reference(text: str) -> tuple[str | None, str]:
    """The sheet and the rest of 'My sheet'!B2:D4."""
    sheet, mark, rest = text.strip().removeprefix("=").rpartition("!")
    if sheet.startswith("'") and sheet.endswith("'"):
        sheet = sheet[1:-1].replace("''", "'")
    return (sheet if mark else None), rest


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
