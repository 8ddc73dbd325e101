"""Finds a matrix among a sheet's titles, labels and notes."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import SpecError, refusal
from corrspec.core.names import did_you_mean, name_key
from corrspec.core.places import Place
from corrspec.tables.grid import Cell, Grid, Unusable
from corrspec.tables.labels import MARGIN, Labels, label_text
from corrspec.tables.numbered import with_numbers_as_labels
from corrspec.tables.numbers import Numbers, looks_numeric, readings
from corrspec.tables.summary_words import wording

_NO_ENTRY = re.compile(r"\W+|n\W?[acdsv]\W?|k\W?a\W?|tb[acd]|x+|nan|nil|none|null|unknown", re.IGNORECASE)
Axis = dict[int, int]
"""From a row or column of the grid to the name that it stands for."""


@dataclass(frozen=True)
class Matrix:
    members: list[int] | None
    """Which of the known names each row is, or None if there are no labels."""
    values: Floats
    """Square, with NaN for an empty cell."""
    place: Callable[[int, int], Place]


def read_matrix(grid: Grid, names: Sequence[str]) -> Matrix:
    """Labels may stand above, on the left, on both sides or nowhere, and must be among `names`."""
    found = _find_matrix(grid, names)
    if (
        len(grid.rows) * grid.width > 1
        and np.isnan(found.values[~np.eye(len(found.values), dtype=bool)]).all()
    ):
        raise refusal(
            "table",
            f"There are no numbers off the diagonal in {grid.name}.",
            hint="Check the sheet and the range.",
        )
    return found


def _find_matrix(grid: Grid, names: Sequence[str]) -> Matrix:
    if grid.rows and all(len(row) == len(grid.rows) and set(map(type, row)) == {float} for row in grid.rows):
        return Matrix(None, np.array(grid.rows, dtype=float), grid.place)  # There are no labels to look for.
    labels = Labels(names)
    if ("0" in names or "1" in names) and (numbered := with_numbers_as_labels(grid, labels)):
        grid = numbered[0]
    filled = [row for row, cells in enumerate(grid.rows) if cells.count(None) < len(cells)]
    header = _header_row(grid, filled, labels)
    body = [row for row in filled if header is None or row > header]
    side = _label_column(grid, body, labels)
    if header is None and side is None:
        return _by_number(grid, labels) or _unlabelled(grid, filled, labels)
    is_flush = header is not None and side == 0 and labels.find(grid.cell(header, 0)) is not None
    if header is not None and is_flush and _lacks_corner(grid, header, body):
        grid = replace(
            grid, rows=[[None, *cells] if row == header else cells for row, cells in enumerate(grid.rows)]
        )
    return _labelled(grid, labels, header, side, body)


def _labelled(grid: Grid, labels: Labels, header: int | None, side: int | None, body: list[int]) -> Matrix:
    across = [column for column in range(grid.width) if column != side]
    if (
        header is None
        and side
        and any(looks_numeric(cell) for row in body for cell in grid.rows[row][side + 1 :])
    ):
        across = across[side:]  # What stands before the labels is then notes.
    columns: Axis = {}
    rows: Axis = {}
    if header is not None:
        places = {column: (header, column) for column in across}
        columns = _axis(grid, labels, places, lambda column: [grid.cell(row, column) for row in body])
    if side is not None:
        places = {row: (row, side) for row in body}
        rows = _axis(grid, labels, places, lambda row: [grid.cell(row, at) for at in columns or across])
    if side is None:
        numeric = [row for row in body if any(looks_numeric(grid.cell(row, column)) for column in columns)]
        rows = _in_same_order(grid, numeric, columns)
    if header is None:
        numeric = [column for column in across if any(looks_numeric(grid.cell(row, column)) for row in rows)]
        columns = _in_same_order(grid, numeric, rows)
    _refuse_lost_variable(grid, labels, header, side, rows, columns)
    return _assemble(grid, rows, columns, labelled=True)


def read_positions(grid: Grid, positions: Sequence[int]) -> Matrix:
    """These rows and columns, from 0, of a range that is known to be the matrix itself."""
    axis = {position: index for index, position in enumerate(positions)}
    return _assemble(grid, axis, axis, labelled=False)


def _by_number(grid: Grid, labels: Labels) -> Matrix | None:
    """Labels that count from 0 or 1, and name no variables, give the order of the rows."""
    if not (numbered := with_numbers_as_labels(grid, labels)):
        return None
    grid, numbers = numbered
    if numbers[0] > 1 or numbers[-1] - numbers[0] >= len(numbers):
        return None
    found = read_matrix(grid, [f"`{number}`" for number in numbers])
    order = np.argsort(found.members or []).tolist()
    return Matrix(None, found.values[np.ix_(order, order)], lambda i, j: found.place(order[i], order[j]))


def _refuse_lost_variable(
    grid: Grid, labels: Labels, header: int | None, side: int | None, rows: Axis, columns: Axis
) -> None:
    """Whatever its entries are, a line is no note if its label stands on both sides, or is nearly a variable's."""
    if header is None or side is None:
        return
    across = {
        column: label_text(cell)
        for column, cell in enumerate(grid.rows[header])
        if column not in columns and column != side
    }
    down = {
        row: label_text(grid.cell(row, side)) for row in range(header + 1, len(grid.rows)) if row not in rows
    }
    row_of = {name_key(text): row for row, text in down.items() if text}
    for column, text in across.items():
        if text and (row := row_of.get(name_key(text))) is not None:
            says, crossing = wording(text), grid.cell(row, column)
            is_margin = says and not says.rest and crossing not in (1.0, "1")
            entries = [
                crossing,
                *(grid.cell(other, column) for other in rows),
                *(grid.cell(row, other) for other in columns),
            ]
            if any(map(looks_numeric, entries)) and not is_margin:
                raise _unknown_label(grid, (header, column), labels)
    lines = [
        *(
            ((header, column), text, columns, rows, [grid.cell(row, column) for row in rows])
            for column, text in across.items()
        ),
        *(
            ((row, side), text, rows, columns, [grid.cell(row, column) for column in columns])
            for row, text in down.items()
        ),
    ]
    for place, text, own, other, entries in lines:
        if text and any(map(looks_numeric, entries)):
            lacking = [labels.names[member] for member in set(other.values()) - set(own.values())]
            if did_you_mean(text, lacking):
                raise _unknown_label(grid, place, labels)


def _header_row(grid: Grid, filled: list[int], labels: Labels) -> int | None:
    def matches(row: int) -> tuple[int, int]:
        cells = grid.rows[row]
        found = [column for column, cell in enumerate(cells) if labels.find(cell) is not None]
        texts = sum(isinstance(cell, str) and not looks_numeric(cell) for cell in cells[: 2 * MARGIN])
        # One name with numbers after it is a labelled row, and one name alone is a title or such a row.
        if len(found) == 1 and (texts < 2 or any(map(looks_numeric, cells[found[0] + 1 :]))):
            return 0, 0
        return len(found), -row

    best = max(filled[:MARGIN], key=matches, default=None)
    return best if best is not None and matches(best)[0] else None


def _label_column(grid: Grid, body: list[int], labels: Labels) -> int | None:
    counts: Counter[int] = Counter()
    for row in body[: 2 * MARGIN]:
        for column, cell in enumerate(grid.rows[row]):
            if labels.find(cell) is not None:
                counts[column] += 1
            elif column and counts and looks_numeric(cell) and column > min(counts):
                break  # A name to the right of the numbers is a note.
    return min(counts, key=lambda column: (-counts[column], column), default=None)


def _lacks_corner(grid: Grid, header: int, body: list[int]) -> bool:
    """As R writes a matrix: the headings start in the first column, above the row labels."""
    return all(len(grid.rows[row]) == len(grid.rows[header]) + 1 for row in body)


def _axis(
    grid: Grid, labels: Labels, places: dict[int, tuple[int, int]], line: Callable[[int], list[Cell]]
) -> Axis:
    axis: Axis = {}
    seen = set()
    for index, place in places.items():
        member = labels.find(grid.cell(*place))
        if member in seen:
            message = f"the label {grid.cell(*place)} is repeated."
            raise grid.refuse(*place, message, "If the sheet holds several tables, give the range of one.")
        if member is not None:
            axis[index] = member
            seen.add(member)
        elif _holds_correlations(line(index)):
            raise _unknown_label(grid, place, labels)
    return axis


def _holds_correlations(cells: list[Cell]) -> bool:
    """Otherwise the row or column is blank, or notes."""
    used = [
        cell
        for cell in cells
        if isinstance(cell, float) or (isinstance(cell, str) and not _NO_ENTRY.fullmatch(cell))
    ]
    sizes = [
        abs(cell)
        if isinstance(cell, float)
        else min((abs(value) for value, *_ in readings(cell)), default=np.inf)
        for cell in used
    ]
    return bool(sizes) and max(sizes) <= 1


def _unknown_label(grid: Grid, place: tuple[int, int], labels: Labels) -> SpecError:
    cell = grid.cell(*place)
    if isinstance(cell, Unusable):
        return grid.refuse(*place, f"there is {cell.what} where a label should be.")
    if (looks_numeric(cell) and label_text(cell) is None) or (
        isinstance(cell, str) and cell.lstrip("-").startswith(("0.", "0,"))
    ):
        return grid.refuse(
            *place,
            "there is a number where a label should be.",
            "A matrix is needed, with a row and a column for each variable, and not a list of pairs.",
        )
    if (text := label_text(cell)) is None:
        return grid.refuse(*place, "a label is missing.", "Add it, or give the range of the matrix alone.")
    hint = (
        did_you_mean(text, labels.names)
        or "Declare it, or give the range of the numbers alone to go by position."
    )
    return grid.refuse(*place, f"the label {text[:60]} is not {grid.labels_name}.", hint)


def _in_same_order(grid: Grid, lines: list[int], labelled: Axis) -> Axis:
    if len(lines) != len(labelled):
        message = f"{grid.name} has {len(labelled)} known labels on one side, and {len(lines)} unlabelled lines of numbers across them."
        raise refusal("table", message, hint="Label both the rows and the columns with the variables' names.")
    return dict(zip(lines, labelled.values(), strict=True))


def _unlabelled(grid: Grid, filled: list[int], labels: Labels) -> Matrix:
    def is_entry(cell: Cell) -> bool:
        return looks_numeric(cell) or (isinstance(cell, Unusable) and "date" not in cell.what)

    rows = [row for row in filled if any(map(is_entry, grid.rows[row]))]
    columns = [
        column for column in range(grid.width) if any(is_entry(grid.cell(row, column)) for row in rows)
    ]
    if not rows:
        raise refusal(
            "table",
            f"There are no numbers in {grid.name}.",
            hint="Check the sheet, the range and the separators.",
        )
    above = [(rows[0] - 1, column) for column in columns] if rows[0] else []
    beside = [(row, columns[0] - 1) for row in rows] if columns[0] else []
    for places in (above, beside):
        if len(places) > 1 and all(isinstance(grid.cell(*place), str) for place in places):
            raise _unknown_label(grid, places[0], labels)
    if len(rows) != len(columns):
        message = f"The numbers in {grid.name} fill {len(rows):,} rows and {len(columns):,} columns, which is not a square."
        raise refusal(
            "table", message, hint="Label the rows and columns, or give the range of the matrix alone."
        )
    return _assemble(
        grid,
        {row: index for index, row in enumerate(rows)},
        {column: index for index, column in enumerate(columns)},
        labelled=False,
    )


def _assemble(grid: Grid, rows: Axis, columns: Axis, labelled: bool) -> Matrix:
    members = list(dict.fromkeys(chain(rows.values(), columns.values())))
    position = {member: index for index, member in enumerate(members)}
    numbers = Numbers(grid, (grid.cell(row, column) for row in rows for column in columns))
    values = np.full((len(members), len(members)), np.nan)
    across = [position[member] for member in columns.values()]
    for row, member in rows.items():
        values[position[member], across] = [numbers.read(row, column) for column in columns]
    row_of, column_of = (
        {position[member]: line for line, member in axis.items()} for axis in (rows, columns)
    )
    return Matrix(members if labelled else None, values, lambda i, j: grid.place(row_of[i], column_of[j]))
