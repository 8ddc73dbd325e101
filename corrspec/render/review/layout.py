"""Lays out a report's chapters, one to a sheet."""

from collections.abc import Mapping, Sequence
from typing import Any, assert_never

from corrspec.core.names import count_of, join_words
from corrspec.render.review.charts import Charts
from corrspec.render.review.formulas import LiveChecks, fixed_format, has_formula, number_format
from corrspec.report import blocks
from corrspec.report.contents import Chapter
from corrspec.tables.grid import column_letters
from corrspec.xlsx.page import BLUE, ORANGE, Entry, Page

# In order of their claim to the budget of formulas.
_WIDTHS: dict[Chapter, list[int]] = {
    "Summary": [30] + [13] * 11,
    "Correlations": [30, 30] + [15] * 6,
    "Variables": [22, 44, 8] + [13] * 7,
    "Series": [26] + [13] * 10,
}
_STYLES: dict[blocks.Role, str] = {
    "row": "label",
    "name": "name",
    "definition": "wrapped",
    "aside": "aside",
    "exact": "exact",
    "value": "number",
}
_COLOUR_SCALES: dict[blocks.Shading, tuple[float, str, str]] = {
    "correlation": (1.5, ORANGE, BLUE),
    "miss": (0.1, "#F19999", "#F19999"),
}


def report_sheets(
    chapters: Mapping[Chapter, Sequence[blocks.Block]], title: str, live: LiveChecks, charts: Charts
) -> list[Page]:
    framed = {**chapters, "Summary": _framed(chapters["Summary"], title)}
    pages = {name: Page(name, _WIDTHS[name]) for name in chapters}
    for name in _WIDTHS:
        if name in pages:
            _Sheet(pages[name], live, charts).lay_out(framed[name])
    return list(pages.values())


def _framed(summary: Sequence[blocks.Block], title: str) -> list[blocks.Block]:
    """The workbook's own first and last words."""
    content, closing = [blocks.Paragraph(title, "title"), *summary], "corrspec verify checks this workbook."
    match content[-1]:
        case blocks.Paragraph(text, "note"):
            return [*content[:-1], blocks.Paragraph(f"{text} {closing}", "note")]
    return [*content, blocks.Paragraph(closing, "note")]


class _Sheet:
    def __init__(self, page: Page, live: LiveChecks, charts: Charts) -> None:
        self._page, self._live, self._charts = page, live, charts
        self._stored_before, self._has_tail_means, self._has_estimates = live.stored, False, False

    def lay_out(self, content: Sequence[blocks.Block]) -> None:
        page = self._page
        for block in content:
            match block:
                case blocks.Heading(text):
                    page.heading(text)
                case blocks.Paragraph(text, tone):
                    page.paragraph(text, tone)
                case blocks.Footnote(text):
                    tails = " The means beyond a percentile are stored values." * self._has_tail_means
                    tails += (
                        " Intervals, scenarios and a model's own figures are stored too."
                        * self._has_estimates
                    )
                    page.paragraph(f"{self._live.remark(self._stored_before)}{tails} {text}".strip(), "note")
                case blocks.Omitted(count, noun):
                    page.paragraph(
                        f"... and {count_of(count, 'more ' + noun)}. corrspec check lists them.", "note"
                    )
                case blocks.Table():
                    self._table(block)
                case blocks.Gallery(charts, across):
                    drawn = [self._charts.draw(chart) for chart in charts]
                    tallest = max((rows for _, rows in drawn), default=0)
                    page.chart_row([chart for chart, _ in drawn], across, tallest)
                case _:
                    assert_never(block)

    def _table(self, table: blocks.Table) -> None:
        page = self._page
        page.header(table.headings, left=table.labels)
        first = page.row
        for index, cells in enumerate(table.rows):
            if table.rows_together > 1 and index % table.rows_together == 0:
                page.keep_together[page.row] = page.row + table.rows_together
            page.line(self._row(cells))
        if names := self._without_formulas(table, first):
            page.paragraph(
                f"No formula over Samples is given for {join_words(names)}. The value is stored.", "note"
            )
        for column, shading in table.shading.items():
            page.conditions.append(((first, column, page.row - 1, column), _colour_scale(shading)))

    def _without_formulas(self, table: blocks.Table, first: int) -> list[str]:
        return [
            cell.figure
            for row, cells in enumerate(table.rows, first)
            for column, cell in enumerate(cells)
            if isinstance(cell, blocks.Estimated) and cell.figure and cell.value is not None
            if not self._page.cells[row, column].formula
        ]

    def _row(self, cells: Sequence[blocks.Cell]) -> list[Entry]:
        # From left to right, so that the measure in force is the last to lose its formula.
        in_row = dict.fromkeys(cell for cell in cells if isinstance(cell, blocks.Coefficient))
        coefficients = {cell: self._live.correlation(cell) for cell in in_row}

        def addresses(wanted: blocks.Cell) -> list[str]:
            return [self._address(column) for column, cell in enumerate(cells) if cell is wanted]

        def entry(column: int, cell: blocks.Cell) -> Entry:
            match cell:
                case blocks.Label(text, role):
                    return Entry(text or None, _STYLES[role])
                case blocks.Number(value, decimals, missing):
                    shown = None if decimals is None else fixed_format(decimals)
                    return Entry(missing or None if value is None else value, "number", shown)
                case blocks.Estimated():
                    self._has_estimates = True
                    return self._live.estimated(cell)
                case blocks.ExactFigure(value, scale, missing):
                    return Entry(missing if value is None else value, "exact", number_format(scale))
                case blocks.StatisticCell():
                    self._has_tail_means |= not has_formula(cell)
                    return self._live.statistic(cell)
                case blocks.Coefficient():
                    # One that is shown twice is worked out once, in its last place.
                    live, last = coefficients[cell], addresses(cell)[-1]
                    if live.formula and last != self._address(column):
                        return Entry(live.value, live.style, live.number_format, f"={last}")
                    return live
                case blocks.Miss(achieved, target, places):
                    if cell.value is None:
                        return Entry("n/a", "stored")
                    live = coefficients[achieved]
                    formula = f"=ROUND({addresses(achieved)[0]}-{addresses(target)[0]},{places})"
                    return Entry(
                        cell.value, live.style, fixed_format(places), formula if live.formula else None
                    )

        return [entry(column, cell) for column, cell in enumerate(cells)]

    def _address(self, column: int) -> str:
        return f"{column_letters(column + 1)}{self._page.row + 1}"


def _colour_scale(shading: blocks.Shading) -> dict[str, Any]:
    reach, low, high = _COLOUR_SCALES[shading]
    return {
        "type": "3_color_scale",
        "min_type": "num",
        "mid_type": "num",
        "max_type": "num",
        "min_value": -reach,
        "mid_value": 0,
        "max_value": reach,
        "min_color": low,
        "mid_color": "#FFFFFF",
        "max_color": high,
    }
