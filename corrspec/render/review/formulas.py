"""Formulas over the Samples sheet, within a budget that keeps the workbook quick to open."""

from collections.abc import Sequence

from corrspec.core.number_format import decimals_for
from corrspec.render.review.figure_formulas import figure_formulas
from corrspec.report.blocks import Coefficient, Estimated, StatisticCell
from corrspec.report.sample import MeasuredSample
from corrspec.report.schema import Statistics
from corrspec.statistics.catalogue import excel_formula, reported_as
from corrspec.xlsx.names import legal_name
from corrspec.xlsx.page import Entry

MOST_FORMULAS = 2000
MOST_CELLS_READ = 30_000_000
MOST_ROWS_RANKED = 2500
"""RANK.AVG of a whole column takes the square of its length."""


def defined_names(headings: Sequence[str]) -> list[str]:
    """A legal and unique Excel name for each column, as near to its heading as can be."""
    names, taken = [], set()
    for heading in headings:
        name = stem = legal_name(heading[:200].rstrip("]"))
        copies = 1
        while name.casefold() in taken:
            name = f"{stem}_{(copies := copies + 1)}"
        taken.add(name.casefold())
        names.append(name)
    return names


def number_format(figures: Statistics, whole: bool = False) -> str:
    decimals = 0 if whole else decimals_for(figures.spread)
    largest = max(abs(figures.min or 0), abs(figures.max or 0))
    if decimals > 8 or len(f"{largest:,.{decimals}f}") > 13:
        return "0.0000E+00"
    return "#,##" + fixed_format(decimals)


def fixed_format(decimals: int) -> str:
    return "0" + ("." + "0" * decimals if decimals else "")


def has_formula(cell: StatisticCell) -> bool:
    return bool(reported_as(cell.key)[0].excel)


def _formula(key: str, name: str) -> str:
    return "=" + excel_formula(key, name)


class LiveChecks:
    def __init__(self, sample: MeasuredSample) -> None:
        self.names = dict(zip(sample.names, defined_names(sample.names), strict=True))
        self._rows, self._formulas, self._cells_read = len(sample), 0, 0
        self._figures = figure_formulas(sample, self.names)
        self.stored = 0
        """How many figures had to be written as plain values."""

    def statistic(self, cell: StatisticCell) -> Entry:
        name, shown = self.names.get(cell.column), number_format(cell.scale)
        if not has_formula(cell):
            return Entry("n/a" if cell.value is None else cell.value, "stored", shown)
        return self._entry(cell.value, _formula(cell.key, name) if name else None, shown, self._rows)

    def estimated(self, cell: Estimated) -> Entry:
        if cell.value is None:
            return Entry(cell.missing or None, "stored")
        shown = None if cell.decimals is None else "#,##" + fixed_format(cell.decimals)
        if (cell.decimals or 0) > 8 or len(f"{cell.value:,.{cell.decimals or 0}f}") > 13:
            shown = "0.0000E+00"
        if cell.statistic:
            column, key = cell.statistic
            return self._entry(cell.value, _formula(key, self.names[column]), shown, self._rows)
        if formula := self._figures.get(cell.figure):
            return self._entry(
                cell.value, formula.text, shown, formula.columns_read * self._rows, formula.is_array
            )
        return Entry(cell.value, "stored", shown)

    def correlation(self, cell: Coefficient) -> Entry:
        first, second, shown = self.names[cell.a], self.names[cell.b], fixed_format(cell.decimals)
        if cell.measure == "pearson":
            return self._entry(cell.value, f"=CORREL({first},{second})", shown, 2 * self._rows)
        ranked = f"=CORREL(_xlfn.RANK.AVG({first},{first}),_xlfn.RANK.AVG({second},{second}))"
        possible = cell.measure == "spearman" and not cell.of_uniforms and self._rows <= MOST_ROWS_RANKED
        return self._entry(cell.value, ranked if possible else None, shown, self._rows**2 // 4, array=True)

    def _entry(
        self, value: float | None, formula: str | None, shown: str | None, cells: int, array: bool = False
    ) -> Entry:
        if value is None:
            return Entry("n/a", "stored")
        if formula is None or self._formulas >= MOST_FORMULAS or self._cells_read + cells > MOST_CELLS_READ:
            self.stored += 1
            return Entry(value, "stored", shown)
        self._formulas, self._cells_read = self._formulas + 1, self._cells_read + cells
        return Entry(value, "number", shown, formula, array=array)

    def remark(self, stored_before: int) -> str:
        """For a sheet that began when `stored` was `stored_before`."""
        text = "Sample figures in black are live formulas over the Samples sheet."
        if count := self.stored - stored_before:
            text += (
                f" The {count:,} in grey italics are stored values: to stay quick, a workbook has at most {MOST_FORMULAS:,} formulas, "
                f"fewer on long runs, and none for Kendall or for ranks of over {MOST_ROWS_RANKED:,} rows. corrspec verify checks them all."
            )
        return text
