"""A review's sheets as a reader finds them, and the claim that one cell holds a certain value."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from corrspec.core.names import printable, tidy
from corrspec.tables.grid import column_letters
from corrspec.xlsx.contents import as_seen
from corrspec.xlsx.reader import Workbook

SHEETS = ("Summary", "Variables", "Correlations", "Series", "Chart data")
_MOST_ROWS = 5000
_MOST_COLUMNS = 1000
"""Both lie well past what a review fills, so that a reviewer's own work is not read in."""


class Expected(NamedTuple):
    """None is a figure that does not exist. `slack` is what rounding can explain."""

    value: float | None
    slack: float = 0.0


def label(text: str) -> str:
    """Users' text as it reads back from a cell."""
    return tidy(printable(text))


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


@dataclass
class ShownSheet:
    name: str
    rows: list[tuple[Any, ...]]
    uncalculated: set[tuple[int, int]]
    """Formulas without a saved value, as a program that does not calculate leaves them."""

    def value(self, row: int, column: int) -> Any:
        return self.rows[row][column] if row < len(self.rows) and column < len(self.rows[row]) else None

    def text(self, row: int, column: int = 0) -> str:
        value = self.value(row, column)
        return "" if value is None else tidy(str(value))

    def headings(self, row: int) -> dict[str, int]:
        return {self.text(row, column): column for column in reversed(range(len(self.rows[row])))}

    def tables(self, *wanted: str) -> Iterator[tuple[dict[str, int], range]]:
        """For each row that has the wanted headings: the columns by heading, and the rows up to the next."""
        tops = [row for row in range(len(self.rows)) if self.headings(row).keys() >= set(wanted)]
        for top, end in zip(tops, [*tops[1:], len(self.rows)], strict=False):
            yield self.headings(top), range(top + 1, end)

    def claim(self, row: int, column: int, expected: Expected | str) -> "CellClaim":
        if isinstance(expected, str):
            holds, should = self.text(row, column) == label(expected), expected
        elif expected.value is None:  # Any word will do.
            holds, should = not is_number(self.value(row, column)), "no number"
        else:
            found, should = self.value(row, column), f"{expected.value:.12g}"
            holds = is_number(found) and abs(found - expected.value) <= expected.slack
        if holds or (row, column) in self.uncalculated:
            return CellClaim((self.name, row, column))
        found = self.value(row, column)
        shown = "empty" if found is None else f"{found:.12g}" if is_number(found) else str(found)[:80]
        return self.fault(row, column, f"is {shown}, and should be {should[:80]}.")

    def fault(self, row: int, column: int, what: str) -> "CellClaim":
        return CellClaim((self.name, row, column), f"{self.place(row, column)} {what}")

    def lacks(self, what: str) -> "CellClaim":
        return CellClaim(None, f"The sheet {self.name} lacks {what}.")

    def place(self, row: int, column: int) -> str:
        return f"{self.name}!{column_letters(column + 1)}{row + 1}"


class CellClaim(NamedTuple):
    cell: tuple[str, int, int] | None
    """None if something was not found."""
    fault: str = ""


def read_sheets(book: Workbook) -> dict[str, ShownSheet]:
    sheets = {name: ShownSheet(name, [], set()) for name in book.worksheets if name in SHEETS}
    for name, sheet in sheets.items():
        for row in book.worksheets[name].rows(_MOST_ROWS):
            sheet.rows += [()] * (row.number - 1 - len(sheet.rows))
            sheet.rows.append(as_seen(row, _MOST_COLUMNS))
            sheet.uncalculated |= {
                (row.number - 1, column - 1) for column in row.formulas if row.values.get(column, "") == ""
            }
    return sheets
