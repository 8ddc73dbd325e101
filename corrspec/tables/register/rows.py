"""Tells a register's open risks from its closed ones, its totals and its section headings."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.names import join_words, shortened, tidy
from corrspec.tables.arithmetic import is_sum, last_place
from corrspec.tables.grid import Cell, Grid, Unusable, is_aggregate
from corrspec.tables.numbers import Numbers, looks_numeric
from corrspec.tables.register.columns import RegisterColumns
from corrspec.tables.register.parents import Parents, find_parents
from corrspec.tables.register.words import state_of, words_of
from corrspec.tables.summary_words import Strength, names_a_total, wording

CLOSED, TOTALS, TEXT = "closed", "totals", "headings or notes"
_PARENTS = "sums of their parts"
_OPPORTUNITY = {"opportunity", "opportunities", "opp"}
_YES, _NO = {"y", "yes", "true", "1", "x"}, {"n", "no", "false", "0"}


@dataclass
class Rows:
    risks: list[int] = field(default_factory=list)
    opportunities: set[int] = field(default_factory=set)
    """Those that the register calls so."""
    left_out: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    """By reason."""
    doubts: list[str] = field(default_factory=list)


def text_of(cell: Cell) -> str:
    if isinstance(cell, Unusable):
        return cell.what if cell.what in ("TRUE", "FALSE") else ""
    return f"{cell:.15g}" if isinstance(cell, float) else tidy(cell or "")


def name_in(grid: Grid, columns: RegisterColumns, row: int) -> str:
    return next(filter(None, (text_of(grid.cell(row, item.column)) for item in columns.names)), "")


def listed_rows(grid: Grid, columns: RegisterColumns, rows: list[int], most: int = 8) -> str:
    def described(row: int) -> str:
        label = name_in(grid, columns, row) or next(filter(None, map(text_of, grid.rows[row])), "")
        return f"row {row + grid.top}" + f" ({shortened(label, 40)})" * (
            bool(label) and not looks_numeric(label)
        )

    return join_words([*map(described, rows)], most=most)


def sort_rows(grid: Grid, columns: RegisterColumns, numbers: Numbers, bases: Mapping[int, float]) -> Rows:
    """Where the ranges apply to `bases`, it is those that a parent adds up."""
    sorter = _Sorter(grid, columns, numbers, set())
    rows = sorter.sort()
    parents = sorter.parents(bases)
    if parents.plain:  # The totals below must add up without the parents.
        sorter = _Sorter(grid, columns, numbers, parents.plain)
        rows = sorter.sort()
    sorter.doubt_parents(parents)
    return rows


class _Sorter:
    def __init__(self, grid: Grid, columns: RegisterColumns, numbers: Numbers, parents: set[int]) -> None:
        self._grid, self._columns, self._numbers, self._parents = grid, columns, numbers, parents
        self._impacts = [item.column for item in columns.impacts.values()]
        self._words = {item.column: set(words_of(item.parts[-1])) for item in columns.headings}
        # A template's spare rows have their IDs filled in already.
        self._worded = [item for item in columns.names if item != columns.id] or columns.names
        self._found = Rows()
        self._section: list[str] = []
        self._above: list[int] = []
        """Rows with figures that are not totals."""
        self._group_starts = [0]
        self._unquantified: list[int] = []
        self._unclear: list[int] = []
        self._last_sum: int | None = None

    def sort(self) -> Rows:
        grid, found = self._grid, self._found
        headings = [_filled(grid.rows[row]) for row in self._columns.heading_rows]
        for row in range(self._columns.heading_rows.stop, len(grid.rows)):
            if (cells := _filled(grid.rows[row])) and cells not in headings:
                self._sort_row(row, cells)
        if self._unquantified:
            self._doubt(self._unquantified, "these risks have no figures, and were left out")
        if self._unclear and (status := self._columns.status):
            words = dict.fromkeys(f'"{text_of(grid.cell(row, status.column))[:40]}"' for row in self._unclear)
            what = f"the status {join_words([*words], 'or')} says neither Open nor Closed, and these risks were kept"
            self._doubt(self._unclear, what)
        totals = found.left_out.get(TOTALS, [])
        below = [row for row in found.risks if totals and row > totals[-1] > found.risks[0]]
        if below:
            self._doubt(below, "these rows stand below the last total, and were read as risks")
        if len(self._above) > 3 and self._above[-1] in found.risks and not totals:
            last = self._above.pop()
            if self._adds_up(last, fewest=3):
                self._doubt([last], "this row is the sum of those above, and was read as a risk")
                self._last_sum = last
        return found

    def parents(self, bases: Mapping[int, float]) -> Parents:
        """After `sort`."""
        grid, columns, found = self._grid, self._columns, self._found
        rows = sorted([*found.risks, *found.left_out.get(CLOSED, ())])
        chance, figures = columns.probability, {row: self._numbers_in(row) for row in rows}
        return find_parents(
            {row: np.nan_to_num([bases[row]]) for row in rows} if bases else figures,
            (
                {row: text_of(grid.cell(row, item.column)) for row in sorted(rows + self._unquantified)}
                for item in columns.may_hold_codes
            ),
            {row for row in rows if chance and grid.cell(row, chance.column) is not None},
            {row for row in rows if names_a_total(name_in(grid, columns, row))},
            {row for row in rows if len({*figures[row]} - {0}) > 1},
        )

    def doubt_parents(self, parents: Parents) -> None:
        if parents.differing:
            what = "these rows differ from the sum of their parts, in amount or in range. They were left out, and their parts were read"
            self._doubt(sorted(parents.differing), what)
        if kept := sorted((parents.likely - {self._last_sum}) & {*self._found.risks}):
            what = "these rows are the sum of their neighbours, and were read as risks too"
            self._doubt(kept, what, " If they are sums, call them Subtotal.")

    def _doubt(self, rows: list[int], what: str, advice: str = "") -> None:
        listed = listed_rows(self._grid, self._columns, rows)
        self._found.doubts.append(f"In {self._grid.name}, {what}: {listed}.{advice}")

    def _sort_row(self, row: int, cells: dict[int, Cell]) -> None:
        found, probability = self._found, self._columns.probability
        has_chance = probability is not None and probability.column in cells
        has_figures = any(column in cells for column in self._impacts)
        label = next(
            (cell for cell in cells.values() if isinstance(cell, str) and not looks_numeric(cell)), ""
        )
        if (
            self._columns.id not in self._worded
            and self._columns.id
            and _is_spare(cells, self._columns.id.column)
        ):
            return
        if row in self._parents:
            found.left_out[_PARENTS].append(row)
            self._group_starts.append(len(self._above))
        elif len(cells) == 1 and label and not has_figures and not has_chance:
            self._section = words_of(label) if len(label) < 60 else self._section
            self._group_starts.append(len(self._above))
            found.left_out[TOTALS if _is_just_total(label) else TEXT].append(row)
        elif self._is_total(row, label, has_figures):
            found.left_out[TOTALS].append(row)
            self._group_starts.append(len(self._above))
        elif self._is_closed(row, cells):
            found.left_out[CLOSED].append(row)
            self._above.append(row)
        elif has_figures or has_chance:
            if name_in(self._grid, self._columns, row) or self._numbers_in(row).any() or label:
                self._above.append(row)
                found.risks.append(row)
                if self._is_opportunity(cells):
                    found.opportunities.add(row)
        elif label.endswith(":"):
            found.left_out[TEXT].append(row)
        elif any(item.column in cells for item in self._worded):
            self._unquantified.append(row)

    def _is_total(self, row: int, label: str, has_figures: bool) -> bool:
        grid, probability = self._grid, self._columns.probability
        name = name_in(grid, self._columns, row)
        if any(is_aggregate(grid.cell(row, column)) for column in self._impacts) or _is_just_total(
            name or label
        ):
            return True
        if not name and not label:
            return self._adds_up(row, fewest=2)
        text = name or label
        if not (says := wording(text)) or says.statistic != "sum":
            return False
        has_chance = probability is not None and looks_numeric(grid.cell(row, probability.column))
        if self._adds_up(row, fewest=2 if has_chance else 1):
            return True
        if has_chance or not names_a_total(text):  # Total loss of a vessel is a risk.
            return False
        is_left_out = probability is not None or not has_figures
        if has_figures:
            outcome = "left out" if is_left_out else "read as a risk"
            self._doubt(
                [row], f"this row is called a total, but is not the sum of those above. It was {outcome}"
            )
        return is_left_out

    def _numbers_in(self, row: int) -> Floats:
        return np.nan_to_num([self._numbers.if_any(row, column) for column in self._impacts])

    def _adds_up(self, row: int, fewest: int) -> bool:
        """To all the rows above or to the last group of them, with or without closed risks."""
        values, closed = self._numbers_in(row), set(self._found.left_out.get(CLOSED, ()))
        for start in {0, *self._group_starts[-3:]} if values.any() else ():
            group = self._above[start:]
            for rows in (group, [other for other in group if other not in closed]):
                if len(rows) >= fewest:
                    above = np.array([*map(self._numbers_in, rows)])
                    place = last_place(above.ravel())
                    if all(
                        is_sum(value, math.fsum(terms), len(rows), place)
                        for value, terms in zip(values, above.T, strict=True)
                        if value
                    ):
                        return True
        return False

    def _is_closed(self, row: int, cells: dict[int, Cell]) -> bool:
        for column, cell in cells.items():
            words, answer = (
                self._words.get(column, set()) - {"risk", "is", "in", "model", "y", "n"},
                text_of(cell).lower(),
            )
            if words in ({"active"}, {"include"}, {"included"}, {"open"}) and answer in _NO:
                return True
            if words in ({"closed"}, {"exclude"}, {"excluded"}) and answer in _YES:
                return True
            is_date = (isinstance(cell, Unusable) and "date" in cell.what) or any(
                map(str.isdigit, answer.lstrip("0"))
            )
            if (
                words in ({"closed"}, {"date", "closed"}, {"closed", "on"})
                and is_date
                and not self._status(row)
            ):
                return True
        if not (status := self._status(row)):
            rest = [word for word in self._section if word not in ("risks", "items")]
            return len(rest) == 1 and state_of(rest[0]) == "closed"
        if (state := state_of(status)) == "unclear":
            self._unclear.append(row)
        return state == "closed"

    def _status(self, row: int) -> str:
        return text_of(self._grid.cell(row, self._columns.status.column)) if self._columns.status else ""

    def _is_opportunity(self, cells: dict[int, Cell]) -> bool:
        names = [item.column for item in self._columns.names]
        for column, cell in cells.items():
            words = self._words.get(column, set())
            marks_it = bool(words & _OPPORTUNITY) or words in ({"t", "o"}, {"r", "o"})
            text = text_of(cell).lower()
            if (text in _OPPORTUNITY and column != names[0]) or (marks_it and text == "o"):
                return True
            if text in ("threat", "risk"):
                return False
        return bool(self._section) and self._section[-1] in _OPPORTUNITY and "and" not in self._section


def _filled(cells: list[Cell]) -> dict[int, Cell]:
    return {column: cell for column, cell in enumerate(cells) if cell is not None}


def _is_spare(cells: dict[int, Cell], id_column: int) -> bool:
    """An ID such as R-12, and nothing but the zeros of formulas."""
    text = text_of(cells.get(id_column))
    is_id = text[-1:].isdigit() and " " not in text
    return is_id and all(text_of(cell) == "0" for column, cell in cells.items() if column != id_column)


def _is_just_total(label: str) -> bool:
    says = wording(label) if label else None
    return says is not None and not says.rest and says.strength > Strength.LIKELY
