"""From what a cell sends to what the engine takes."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from corrspec.core.diagnostics import SpecError, refusal
from corrspec.core.files import plain_line_ends
from corrspec.core.places import ArgumentPlace, Place, Span
from corrspec.language.values import checked_count
from corrspec.tables.grid import Cell, Grid, Unusable
from corrspec.tables.numbers import readings
from corrspec.tables.workbook import plain_cell

# COM sends an error value as its code. xlwings spells out only the older ones.
_ERROR_CODES = range(-2146826288, -2146826200)
_NEWER_ERRORS = {-2146826243: "#SPILL!", -2146826238: "#CALC!"}


def rows_of(value: Any) -> list[list[Cell]]:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return [[_cell(value)]]
    # VBA hands over an array constant such as {1,2} as one flat row.
    rows = value if value and isinstance(value[0], list | tuple) else [value]
    if len(rows) == len(rows[0]) == 1 and isinstance(rows[0][0], list | tuple):
        return rows_of(rows[0][0])
    return [[_cell(item) for item in row] for row in rows]


def _cell(value: Any) -> Cell:
    if isinstance(value, int) and value in _ERROR_CODES:
        return Unusable(f"the error {_NEWER_ERRORS.get(value, 'value')}")
    return plain_cell(float(value) if isinstance(value, Decimal) else value)


def single(value: Any, name: str) -> float | str | None:
    rows = rows_of(value)
    if sum(map(len, rows)) > 1:
        raise refusal("argument", f"{name} must be one cell, and is a range of several.")
    cell = rows[0][0] if rows[0] else None
    if isinstance(cell, Unusable):
        raise refusal("argument", f"{name} is {cell.what}.")
    return cell


def number(value: Any, name: str) -> float | None:
    cell = single(value, name)
    if not isinstance(cell, str):
        return cell
    if len(found := readings(cell)) != 1:
        raise refusal("argument", f'{name} must be a number, and is the text "{cell[:40]}".')
    return found[0][0]


def count(value: Any, name: str) -> int | None:
    """`n` or `seed`. None if it is blank."""
    found = number(value, name)
    return None if found is None else checked_count("samples" if name == "n" else name, found, None)


def switch(value: Any, name: str, default: bool) -> bool:
    cell = rows_of(value)
    for words, meaning in (("TRUE", True), ("FALSE", False)):
        if cell in ([[Unusable(words)]], [[float(meaning)]]) or str(cell[0][0]).upper() == words:
            return meaning
    if single(value, name) is not None:
        raise refusal("argument", f"{name} must be TRUE or FALSE.")
    return default


def grid(value: Any, name: str) -> Grid | None:
    """None if every cell is blank."""
    rows = rows_of(value)
    return (
        Grid(rows, name, has_addresses=False)
        if any(cell is not None for row in rows for cell in row)
        else None
    )


def required_grid(value: Any, name: str) -> Grid:
    if (found := grid(value, name)) is None:
        raise refusal("argument", f"{name.capitalize()} is empty.")
    return found


@dataclass(frozen=True)
class SpecText:
    text: str
    row_of_line: tuple[int, ...]
    """Empty unless the spec is a range. A cell can hold several lines."""

    def place_of(self, place: Place) -> Place:
        if isinstance(place, Span) and self.row_of_line:
            return ArgumentPlace("the spec", self.row_of_line[place.line - 1])
        return place

    @property
    def is_path(self) -> bool:
        one_line = not self.row_of_line and "\n" not in self.text and "#" not in self.text[:1]
        named_like_one = self.text.lower().strip('"').endswith((".corr", ".txt")) and "#" not in self.text
        return one_line and bool(self.text) and (named_like_one or not set("~=(") & set(self.text))


def spec_text(value: Any) -> SpecText:
    rows = rows_of(value)
    lines = [
        plain_line_ends(" ".join(_spelled(cell, index) for cell in row if cell is not None))
        for index, row in enumerate(rows)
    ]
    is_range = len(rows) > 1 or len(rows[0]) > 1
    row_of_line = tuple(index + 1 for index, line in enumerate(lines) for _ in range(line.count("\n") + 1))
    return SpecText("\n".join(lines), row_of_line if is_range else ())


def _spelled(cell: Cell, row: int) -> str:
    if isinstance(cell, Unusable):
        raise _unusable(cell, row)
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _unusable(cell: Unusable, row: int) -> SpecError:
    return refusal(
        "argument",
        f"Row {row + 1} of the spec holds {cell.what}.",
        hint="Only text and numbers can stand in a spec.",
    )
