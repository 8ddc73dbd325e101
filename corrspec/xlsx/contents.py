"""What a workbook holds, as plain data. Rows and columns count from 1."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any, NamedTuple

from corrspec.core import limits
from corrspec.xlsx.package import Damage

DIGITS = "0123456789"
LAST_ROW = limits.SHEET_ROWS + 1


@dataclass(frozen=True)
class ErrorValue:
    text: str


Value = float | str | bool | ErrorValue
"""A date is its serial number, in the workbook's own date system."""

Position = tuple[int, int]
"""A row and a column."""


class Range(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


class DataTable(NamedTuple):
    """A what-if table. With two inputs, the first takes the top row's values and the second the left column's."""

    first_input: Position | None  # r1
    second_input: Position | None  # r2
    has_two_inputs: bool  # dt2D
    is_row_input: bool  # dtr
    first_is_deleted: bool  # del1
    second_is_deleted: bool  # del2


class Formula(NamedTuple):
    """All the cells of a shared formula hold one and the same object: that of the cell where it is written."""

    text: str
    """Without the equals sign. Empty for a Data Table."""
    row: int
    column: int
    fills: Range | None = None
    """The cells of an array formula or Data Table. Only the first of them holds the formula."""
    is_dynamic: bool = False
    """Whether the array spills, and was not entered over a fixed range."""
    data_table: DataTable | None = None

    def text_at(self, row: int, column: int) -> str:
        """As Excel shows it in that cell, with the equals sign."""
        if (row == self.row and column == self.column) or not self.text:
            return "=" + self.text
        shift = {"row_delta": row - self.row, "col_delta": column - self.column}
        return str(_translator(self.text).translate_formula(**shift))


@lru_cache(maxsize=limits.SHEET_COLUMNS)
def _translator(text: str) -> Any:
    from openpyxl.formula.translate import Translator

    return Translator("=" + text, "A1")


class Row(NamedTuple):
    number: int
    values: dict[int, Value]
    """By column: constants, and the saved results of formulas. One that was never saved is absent."""
    formulas: dict[int, Formula]
    dates: list[int]
    """The columns whose numbers are shown as dates or times."""
    width: int
    """Up to the last cell in the file, which may hold only a format."""
    is_hidden: bool
    emphasised: Sequence[int] = ()
    """The columns whose formulas are shown in bold, or on a colour."""


@dataclass
class Cells:
    """A whole sheet. The first four are as in a Row."""

    values: dict[Position, Value] = field(default_factory=dict)
    formulas: dict[Position, Formula] = field(default_factory=dict)
    dates: set[Position] = field(default_factory=set)
    emphasised: set[Position] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    filtered_rows: set[int] = field(default_factory=set)
    """The hidden rows that lie under a filter in use. The file does not say what hid a row."""


class TableDefinition(NamedTuple):
    name: str
    range: Range
    columns: list[str]
    header_rows: int
    totals_rows: int
    is_filtered: bool


class DefinedName(NamedTuple):
    name: str
    definition: str
    sheet: str | None
    """None for a name of the whole workbook."""
    is_hidden: bool

    @property
    def is_built_in(self) -> bool:
        """Such as a sheet's print area."""
        return self.sheet is not None and self.name.startswith("_xlnm.")


class Link(NamedTuple):
    """Another workbook that formulas refer to. It is never opened."""

    paths: list[str]
    """Excel may keep both a relative and an absolute one."""
    values: dict[str, dict[Position, Value]]
    """By sheet, as they were when last fetched."""
    names: list[DefinedName]


class CalculationSettings(NamedTuple):
    iterates: bool
    most_iterations: int
    iteration_change: float
    has_full_precision: bool
    is_due_on_load: bool
    """Programs that write formulas without calculating them ask for this, and some save 0 as each value."""


@cache
def column_number(letters: str) -> int:
    number = 0
    for letter in letters.replace("$", "").upper()[:4]:
        number = 26 * number + ord(letter) - ord("A") + 1
    if not (letters.isascii() and letters.strip("$").isalpha() and number <= limits.SHEET_COLUMNS):
        raise Damage("a cell's address is not on the sheet")
    return number


def position_of(address: str) -> Position:
    letters = address.rstrip(DIGITS)
    return int(address[len(letters) :]), column_number(letters)


def range_of(text: str) -> Range:
    first, _, last = text.partition(":")
    (top, left), (bottom, right) = position_of(first), position_of(last or first)
    return Range(min(top, bottom), min(left, right), max(top, bottom), max(left, right))


def as_seen(row: Row, most: int | None = None) -> tuple[Any, ...]:
    """A row's first cells. A whole number prints without a point, and neither an error nor a date is a number."""
    cells: list[Any] = [None] * min(row.width, most or row.width)
    dates = set(row.dates)
    for column, value in row.values.items():
        if column > len(cells) or value == "":
            continue
        if column in dates:
            cells[column - 1] = "a date or time"
        elif isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
            cells[column - 1] = int(value)
        else:
            cells[column - 1] = value.text if isinstance(value, ErrorValue) else value
    return tuple(cells)
