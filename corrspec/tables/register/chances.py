"""A register's probabilities, whether they are written as 25%, 0.25 or 25."""

from corrspec.core.diagnostics import SpecError
from corrspec.core.number_format import in_full
from corrspec.tables.grid import Grid
from corrspec.tables.numbers import Numbers, looks_numeric
from corrspec.tables.register.headings import ColumnHeading
from corrspec.tables.register.words import in_percent, is_a_score

_AS_A_PERCENTAGE = "Give each probability as a percentage, such as 25%."


def is_percentage(cell: object) -> bool:
    return isinstance(cell, str) and ("%" in cell or "％" in cell)


def read_chances(grid: Grid, rows: list[int], heading: ColumnHeading) -> tuple[list[float], str, list[str]]:
    """A probability for each row, a note on how they were read, and doubts."""
    column = heading.column
    cells = {row: grid.cell(row, column) for row in rows}
    for row, cell in cells.items():
        if cell is None:
            raise grid.refuse(row, column, "the probability is missing.", "Write 100% for what is certain.")
        if isinstance(cell, str) and not looks_numeric(cell):
            raise grid.refuse(row, column, f'"{cell[:60]}" is not a probability.', _AS_A_PERCENTAGE)
    # No probability has thousands, so a comma or a point in one is a decimal mark.
    values = {
        row: Numbers(grid, ["0,5" if "," in str(cell) else "0.5"]).read(row, column)
        for row, cell in cells.items()
    }
    bare = [row for row in rows if not is_percentage(cells[row])]
    large = [row for row in bare if values[row] > 1]
    small = [row for row in bare if 0 < values[row] <= 1]
    like_scores = len(bare) == len(rows) and set(values.values()) <= {0, 1, 2, 3, 4, 5}
    note, doubts = "", []
    if not in_percent(heading.text):
        if large or (is_a_score(heading.text) and like_scores):
            row = (large or bare)[0]
            raise _not_a_fraction(grid, row, heading, values[row], like_scores)
    elif large or small:
        fractions = [row for row in small if values[row] < 1]
        if not large:
            unclear = small if len(bare) < len(rows) or not fractions else []
        else:
            unclear = large if like_scores and len(rows) > 2 else fractions
        row = (unclear or large or small)[0]
        typed = in_full(values[row])
        if large:
            values |= {row: float(f"{values[row] / 100:.15g}") for row in bare}
        read = f"{typed} under {heading} was read as {100 * values[row]:.12g}%"
        if unclear:
            doubts.append(f"In {grid.place(row, column)}, {read}. Write % in each cell to leave no doubt.")
        else:
            note = f"{read}, and the others alike."
    for row, value in values.items():
        if not 0 <= value <= 1:
            message = f"a probability must be from 0% to 100%, and this is {100 * value:.12g}%."
            raise grid.refuse(row, column, message, "For what can happen several times, use Compound.")
    return [*values.values()], note, doubts


def _not_a_fraction(
    grid: Grid, row: int, heading: ColumnHeading, value: float, like_scores: bool
) -> SpecError:
    if like_scores or is_a_score(heading.text):
        message = f"{in_full(value)} under {heading} looks like a score, which is not a probability."
        return grid.refuse(row, heading.column, message, _AS_A_PERCENTAGE)
    message = f"{in_full(value)} is above 1, and neither it nor the heading {heading} has a % sign."
    return grid.refuse(row, heading.column, message, "If these are percentages, add % to the heading.")
