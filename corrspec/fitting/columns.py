"""Finds the columns of a table that are worth fitting. The table reader then reads each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from corrspec.core import limits
from corrspec.core.arrays import Floats, Ints
from corrspec.core.diagnostics import Findings, SpecError
from corrspec.core.names import name_key, tidy
from corrspec.core.runtime import progress
from corrspec.tables.column import read_column
from corrspec.tables.grid import Cell, Grid, Unusable, column_letters
from corrspec.tables.labels import MARGIN, Labels, label_text
from corrspec.tables.numbers import Numbers, looks_numeric

MOST_COLUMNS = 500
_ROWS_LOOKED_AT = 300
_LONGEST_NAME = 80
_MISSING = {"na", "n/a", "n.a.", "nan", "null", "none", "missing", "-", "--", "–", "—", ".", "..", "?"}
_NOT_AVAILABLE = Unusable("the error #N/A")
_IDENTIFIER = re.compile(r"(.* )?(id|code|zip|postcode|ref|key|index|date|timestamp)|id .*|row|#")
_NUMBERED = re.compile(r"(.* )?(no|nr|number|#)")
_CALENDAR = re.compile(r"year|yr|fy|quarter|month|week|weekday|day|period")


@dataclass(frozen=True)
class History:
    name: str
    heading: str
    """As the file has it, and empty if it has none."""
    values: Floats
    rows: Ints


@dataclass
class HistoryColumns:
    read: list[History] = field(default_factory=list)
    left_out: list[tuple[str, str]] = field(default_factory=list)
    """Each name, with the reason."""


def read_columns(grid: Grid, findings: Findings) -> HistoryColumns:
    grid = replace(grid, rows=[[None if _is_missing(cell) else cell for cell in row] for row in grid.rows])
    spaced = grid.rows[:: len(grid.rows) // _ROWS_LOOKED_AT + 1]
    numeric = [column for column in range(grid.width) if _is_numeric(grid.rows, spaced, column)]
    limits.require_at_most(
        len(numeric), MOST_COLUMNS, "columns of numbers", hint="Give a range with --sheet."
    )
    found = HistoryColumns()
    if not numeric:
        return found
    top = _heading_row(grid, numeric)
    if top is None:
        message = f"{grid.name} has no row of headings, so its columns are named by their letters."
        findings.warn("no-headings", message)
        grid, top = replace(grid, rows=[[], *grid.rows], top=grid.top - 1), 0
    headings = [label_text(grid.cell(top, column)) or "" for column in range(grid.width)]
    names = list(_names(grid, top, headings, numeric))
    grid, remarks = _under_names(grid, top, headings, names, numeric), list[str]()
    for column, name in enumerate(names):
        progress("Reading", column / len(names))
        if column not in numeric:
            if headings[column]:
                is_empty = all(grid.cell(row, column) is None for row in range(1, len(grid.rows)))
                found.left_out.append((name, "empty" if is_empty else "text or dates"))
            continue
        try:
            read = read_column(grid, name)
        except SpecError as error:
            problem = error.diagnostics[0]
            findings.warn("cells-left-out", f"{name} was not fitted. {problem.message}", hint=problem.hint)
            found.left_out.append((name, "a cell that cannot be read"))
            continue
        values = np.asarray(read.values, dtype=float)
        if reason := _why_not_random(headings[column], values):
            found.left_out.append((name, reason))
            continue
        remarks += [read.remark] if read.remark else []
        found.read.append(History(name, headings[column], values, _rows_of(grid, column, values)))
    for remark in remarks:
        findings.warn("cells-left-out", remark)
    return found


def _under_names(grid: Grid, top: int, headings: list[str], names: list[str], numeric: list[int]) -> Grid:
    """The reader finds a column by its heading, so each needs one of its own."""
    named: list[Cell] = [name if headings[at] or at in numeric else None for at, name in enumerate(names)]
    rows = [
        named if row == grid.rows[top] and (row or not at) else row for at, row in enumerate(grid.rows[top:])
    ]
    if len(rows) > 1 and _holds_units(grid, top + 1, numeric):
        rows[1] = []
    return replace(grid, rows=rows, top=grid.top + top)


def _is_missing(cell: Cell) -> bool:
    if isinstance(cell, str):
        return len(cell) < 8 and cell.lower() in _MISSING
    return isinstance(cell, Unusable) and cell == _NOT_AVAILABLE


def _is_numeric(rows: list[list[Cell]], spaced: list[list[Cell]], column: int) -> bool:
    """By half of its cells from the first number on, so that one slip does not make it a column of text."""
    for among in (spaced, rows):
        cells = [row[column] for row in among if column < len(row) and row[column] is not None]
        if len(cells) >= 20:
            break
    kinds = [*map(looks_numeric, cells)]
    return any(kinds) and 2 * sum(kinds) >= len(kinds) - min(kinds.index(True), 5) + (sum(kinds) == 1)


def _texts(grid: Grid, row: int, columns: list[int]) -> int:
    cells = (grid.cell(row, column) for column in columns)
    return sum(isinstance(cell, str) and not looks_numeric(cell) for cell in cells)


def _holds_units(grid: Grid, row: int, columns: list[int]) -> bool:
    """Or further headings: words alone, and none that may be a mistyped number."""
    cells = [cell for column in columns if (cell := grid.cell(row, column)) is not None]
    return bool(cells) and all(
        isinstance(cell, str) and not looks_numeric(cell) and not re.search(r"^\W*[1-9]|\d[.,]\d", cell)
        for cell in cells
    )


def _heading_row(grid: Grid, numeric: list[int]) -> int | None:
    """The last row with the most words over the columns of numbers, before those numbers get going."""
    best, most, rows_of_numbers = None, 1, list[int]()
    filled = (row for row, cells in enumerate(grid.rows) if any(cell is not None for cell in cells))
    for row, _ in zip(filled, range(MARGIN), strict=False):
        texts = _texts(grid, row, numeric)
        has_numbers = any(looks_numeric(grid.cell(row, column)) for column in numeric)
        # A title's numbers, such as a year, stand above the headings. Once there are headings, numbers are data.
        follows_on = not rows_of_numbers and _holds_units(grid, row, numeric)
        if texts > most or (texts == most and (best is None or follows_on)):
            best, most, rows_of_numbers = row, texts, []
        elif has_numbers:
            rows_of_numbers.append(row)
            if len(rows_of_numbers) > 3:
                break
    if len(rows_of_numbers) > 1 and 2 * most <= len(numeric) + (best is None):
        first, second = (_years(grid, row, numeric) for row in rows_of_numbers[:2])
        if first > second and first >= len(numeric) - 1:
            return rows_of_numbers[0]
    return best


def _years(grid: Grid, row: int, columns: list[int]) -> int:
    labels = {label_text(grid.cell(row, column)) or "" for column in columns}
    return sum(bool(re.fullmatch(r"(19|20)\d\d", label)) for label in labels)


def _names(grid: Grid, top: int, headings: list[str], numeric: list[int]) -> Iterator[str]:
    taken: list[str] = []
    has_two_rows = top > 0 and len(numeric) > 1 and _texts(grid, top - 1, numeric) == len(numeric)
    for column, heading in enumerate(headings):
        if has_two_rows:  # As with units under the headings.
            heading = f"{label_text(grid.cell(top - 1, column)) or ''} {heading}"
        stem = tidy(re.sub("[\x00-\x1f\x7f-\x9f\ufffe\uffff]", " ", heading.replace("`", "'")))
        stem = stem[:_LONGEST_NAME].strip()
        if not stem or Labels([stem]).find(stem) is None:
            stem = f"Column {column_letters(column + grid.left)}"
        name, copies = stem, 1
        while Labels(taken).find(name) is not None:
            name = f"{stem} {(copies := copies + 1)}"
        taken.append(name)
        yield name


def _why_not_random(heading: str, values: Floats) -> str:
    steps = np.diff(values)
    if len(values) > 4 and steps[0] and np.allclose(steps, steps[0], rtol=1e-9, atol=0):
        return "it counts in equal steps"
    words = " ".join(re.findall(r"[^\W_]+|#", name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))))
    if words in ("date", "timestamp"):
        return "dates"
    if (values != np.round(values)).any():
        return ""
    low, high, in_order = values.min(), values.max(), (steps >= 0).all() or (steps <= 0).all()
    month, day = values // 100 % 100, values % 100
    is_day = (
        19000101 <= low <= high <= 21001231
        and ((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all()
    )
    is_month = 190001 <= low < high <= 210012 and ((day >= 1) & (day <= 12)).all()
    is_year = 1900 <= low < high <= 2100 and (in_order or words.endswith("year"))
    if is_day or is_month or is_year or _CALENDAR.fullmatch(words) or words.endswith(" date"):
        return "dates or periods"
    is_unique = len(np.unique(values)) == len(values)
    if (_IDENTIFIER.fullmatch(words) and (is_unique or not words.endswith(" index"))) or (
        _NUMBERED.fullmatch(words) and is_unique
    ):
        return "identifiers"
    return "row numbers" if not heading and is_unique and in_order else ""


def _rows_of(grid: Grid, column: int, values: Floats) -> Ints:
    """Where the values that the reader kept stand, so that columns with different gaps can be paired."""
    filled = [row for row in range(1, len(grid.rows)) if grid.cell(row, column) is not None]
    if len(filled) == len(values):
        return np.array(filled)
    numbers = Numbers(grid, (grid.cell(row, column) for row in filled))
    rows: list[int] = []
    for row in filled:
        if len(rows) < len(values) and numbers.if_any(row, column) == values[len(rows)]:
            rows.append(row)
    return np.array(rows)
