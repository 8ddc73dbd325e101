"""Finds a register's headings, which may stand under titles and run over several rows."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from corrspec.core.diagnostics import refusal
from corrspec.core.names import name_key, shortened, tidy
from corrspec.tables.grid import Grid, column_letters
from corrspec.tables.numbers import looks_numeric
from corrspec.tables.register.words import is_only_a_unit, role_of, stage_of, states_confidence, units_of

NAME_ROLES = ("name", "risk", "description", "id")
"""In the order in which they serve as a risk's name."""
_SEARCHED_ROWS = 200
_MOST_ROWS = 3


@dataclass(frozen=True)
class ColumnHeading:
    column: int
    letters: str
    parts: tuple[str, ...]
    """From the top row down."""

    @property
    def text(self) -> str:
        return " ".join(self.parts)

    @property
    def role(self) -> str:
        """The lowest part that says anything decides, except that Min under Probability is no impact."""
        roles = [role for role in map(role_of, reversed(self.parts)) if role]
        if not roles or not (role_of(self.parts[-1]) or is_only_a_unit(self.parts[-1])):
            return "probability" if "probability" in roles else ""
        return "probability" if roles[0] in ("min", "max") and "probability" in roles else roles[0]

    def __str__(self) -> str:
        return f'"{shortened(self.text, 60)}"'

    def is_repeated(self, among: Sequence["ColumnHeading"]) -> bool:
        return sum(name_key(other.text) == name_key(self.text) for other in among) > 1

    def told_from(self, among: Sequence["ColumnHeading"]) -> str:
        return f"{self} in column {self.letters}" if self.is_repeated(among) else str(self)


def find_headings(grid: Grid, chosen: Collection[str]) -> tuple[list[ColumnHeading], range]:
    """The headings and their rows. `chosen` are headings that the spec names."""
    keys = set(map(name_key, chosen))

    def evidence(row: int) -> int:
        said = (
            name_key(text) if name_key(text) in keys else role_of(text) for text in _texts(grid, row).values()
        )
        return len(set(said) - {""}) * (1 if any(map(looks_numeric, grid.rows[row])) else 2)

    main = max(range(min(len(grid.rows), _SEARCHED_ROWS)), key=evidence, default=None)
    if main is None or not evidence(main) or len(_texts(grid, main)) < 2:
        hint = "It needs a row such as Risk, Probability, Min, Most likely, Max."
        raise refusal("table", f"{grid.name} has no headings of a risk register.", hint=hint)
    rows = range(main, main + 1)
    while len(rows) < _MOST_ROWS and rows.stop < len(grid.rows) and _continues(grid, rows):
        rows = range(rows.start, rows.stop + 1)
    while len(rows) < _MOST_ROWS and rows.start and _stands_over(grid, rows):
        rows = range(rows.start - 1, rows.stop)
    return _joined(grid, rows), rows


def _texts(grid: Grid, row: int) -> dict[int, str]:
    return {column: tidy(cell) for column, cell in enumerate(grid.rows[row]) if isinstance(cell, str)}


def _is_all_words(grid: Grid, row: int) -> bool:
    return all(cell is None or (isinstance(cell, str) and not looks_numeric(cell)) for cell in grid.rows[row])


def _continues(grid: Grid, rows: range) -> bool:
    """Whether the next row holds units or lower headings, and is no risk that was rated in words."""
    texts = _texts(grid, rows.stop)
    roles = {column: role_of(text) for column, text in texts.items()}
    if not texts or not _is_all_words(grid, rows.stop):
        return False
    if "risk" not in roles.values() and any(
        heading.role in NAME_ROLES and heading.column in texts and roles[heading.column] not in NAME_ROLES
        for heading in _joined(grid, rows)
    ):
        return False
    said = [column for column, text in texts.items() if roles[column] or stage_of(text)]
    return len(said) > 1 or (min(texts) > 0 and all(map(is_only_a_unit, texts.values())))


def _stands_over(grid: Grid, rows: range) -> bool:
    """Whether the row above groups the headings, and is no title."""
    texts, below = _texts(grid, rows.start - 1), _joined(grid, rows)
    table = grid.rows[rows.start : rows.stop + _MOST_ROWS]
    edge = min(column for cells in table for column, cell in enumerate(cells) if cell is not None)
    inner = [text for column, text in texts.items() if column > edge]
    if (
        not _is_all_words(grid, rows.start - 1)
        or not inner
        or any(text[-1:] == ":" for text in texts.values())
    ):
        return False
    repeats = len({heading.text for heading in below}) < len(below)
    return repeats or any(
        says(text) for text in inner for says in (role_of, stage_of, units_of, states_confidence)
    )


def _joined(grid: Grid, rows: range) -> list[ColumnHeading]:
    """A merged cell keeps its text at the left, so an upper heading reaches to the next one."""
    parts: dict[int, list[str]] = {}
    for row in reversed(rows):
        texts, group = _texts(grid, row), ""
        ungrouped: list[list[str]] = []
        for column in sorted(texts.keys() | parts.keys()):
            below = parts.setdefault(column, [])
            if column in texts:
                group = texts[column] if below and not all(map(is_only_a_unit, below)) else ""
                below[:0] = [texts[column]] * (texts[column] not in below)
            elif below in ungrouped or not group:  # A label that is centred by eye does not mark its start.
                group = ""
                ungrouped.append(below)
            else:
                below.insert(0, group)
    return [
        ColumnHeading(column, column_letters(column + grid.left), tuple(parts[column]))
        for column in sorted(parts)
    ]
