"""Lays out a report's sections in a terminal."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, assert_never

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from corrspec.core.diagnostics import Diagnostic, Source
from corrspec.core.names import count_of, printable
from corrspec.core.number_format import decimals_for, shown
from corrspec.plan import Plan
from corrspec.render.terminal.charts import fan_rows, histogram_lines, tornado_rows
from corrspec.report import blocks
from corrspec.report.charts import Chart, Fan, Histogram, Tornado
from corrspec.report.contents import brief_blocks, planned_blocks
from corrspec.report.planned import plan_report
from corrspec.report.sample import MeasuredSample
from corrspec.report.schema import Report

if TYPE_CHECKING:
    from corrspec.workbook.inspection import Inspection

_MOST_WARNINGS = 20


class TerminalPage:
    """Every cell is a `Text`, so that rich never reads a user's name as markup."""

    def __init__(self, stderr: bool = True) -> None:
        self.console = Console(stderr=stderr, highlight=False, emoji=False, markup=False)
        if not self.console.is_terminal:
            self.console.width = 120

    def heading(self, text: str) -> None:
        self.console.print(Text("\n" + printable(text), style="bold"))

    def line(self, text: str, indent: int = 2) -> None:
        for part in Text(printable(text)).wrap(self.console, self.console.width - indent):
            self.console.print(" " * indent + part.plain.rstrip())

    def table(
        self,
        headings: Sequence[str],
        rows: Iterable[Sequence[str]],
        left: Sequence[int] = (0,),
        drawn: int | None = None,
    ) -> None:
        """The column `drawn` holds bars, which justifying would trim and push off their axis."""
        table = Table(box=None, pad_edge=False, show_header=any(headings), header_style="dim")
        for index, heading in enumerate(headings):
            # A number is folded, never cut short: a clipped one would look right and be wrong.
            table.add_column(
                Text(printable(heading)),
                justify="left" if index in left or index == drawn else "right",
                no_wrap=index not in left,
                overflow="fold",
            )
        for row in rows:
            table.add_row(*(Text(printable(cell)) for cell in row))
        needed = sum(
            min(column_width, 12) if index in left else column_width
            for index, column_width in enumerate(_widths(table))
        ) + 2 * len(headings)
        self.console.print(
            Padding(table, (0, 0, 0, 2), expand=False), width=max(self.console.width, needed), crop=False
        )

    def lay_out(self, content: Iterable[blocks.Block]) -> None:
        for index, block in enumerate(content):
            match block:
                case blocks.Heading(text) | blocks.Paragraph(text, "title"):
                    self.heading(text)
                case blocks.Paragraph(text, "note"):
                    self.line("\n" * bool(index) + text, 0)
                case blocks.Paragraph() | blocks.Footnote():
                    self.line(block.text)
                case blocks.Omitted(count, noun):
                    self.line(f"... and {count_of(count, 'more ' + noun)}, in the JSON report.")
                case blocks.Table():
                    self.table(
                        block.headings, ([*map(cell_text, row)] for row in block.rows), range(block.labels)
                    )
                case blocks.Gallery():
                    for chart in block.charts:
                        self._draw(chart)
                case _:
                    assert_never(block)

    def _draw(self, chart: Chart) -> None:
        """Only these kinds can be read in text."""
        plain = not self.console.encoding.startswith("utf")
        if isinstance(chart, Histogram):
            self.heading(chart.title)
            self.console.print(
                "\n".join("  " + line for line in histogram_lines(chart, plain)), soft_wrap=True
            )
        elif isinstance(chart, Tornado):
            self.heading(chart.title)
            self.line(
                "Each input's share of the variance and of the tail, and the mean over its lowest and highest tenth."
            )
            self.table(("", "variance", "tail", "lowest", "", "highest"), tornado_rows(chart, plain), drawn=4)
        elif isinstance(chart, Fan):
            self.heading(chart.title)
            self.table(("step", "P5", "P50", "P95", ""), fan_rows(chart, plain), left=(), drawn=4)
            if chart.levels.shape[1] < chart.steps:
                self.line(f"These are from the first {chart.levels.shape[1]:,} of {chart.steps:,} steps.")


def cell_text(cell: blocks.Cell) -> str:
    match cell:
        case blocks.Label():
            return cell.text
        case blocks.Number():
            return shown(cell.value, cell.decimals, cell.missing or "-")
        case blocks.Estimated():
            return shown(cell.value, cell.decimals, cell.missing)
        case blocks.StatisticCell():
            return shown(cell.value, decimals_for(cell.scale.spread))
        case blocks.ExactFigure():
            return shown(cell.value, decimals_for(cell.scale.spread), cell.missing)
        case blocks.Coefficient() | blocks.Miss():
            return shown(cell.value, cell.decimals)


def _widths(table: Table) -> list[int]:
    return [
        max(len(cell) for cell in (column.header, *column.cells) if isinstance(cell, Text))
        for column in table.columns
    ]


def show_blocks(content: Iterable[blocks.Block], stderr: bool) -> None:
    TerminalPage(stderr).lay_out(content)


def show_plan(plan: Plan) -> None:
    TerminalPage(stderr=False).lay_out(planned_blocks(plan_report(plan)))


def show_inspection(found: "Inspection") -> None:
    from corrspec.render.terminal.model_check import inspection_blocks

    TerminalPage(stderr=False).lay_out(inspection_blocks(found))


def show_run(report: Report) -> None:
    TerminalPage().lay_out(brief_blocks(report))


def show_first_rows(sample: MeasuredSample, rows: int = 5) -> None:
    page = TerminalPage(stderr=False)
    width = min(sample.plan.width, max(1, page.console.width // 13))
    page.heading("First rows" + (f", first {width} columns" if width < sample.plan.width else ""))
    page.table(
        [name[:12] for name in sample.plan.names[:width]],
        ([*map(shown, row)] for row in sample.values[:rows, :width]),
        left=(),
    )


def show_warnings(warnings: Sequence[Diagnostic], source: Source) -> None:
    console = TerminalPage().console
    for warning in warnings[:_MOST_WARNINGS]:
        text = Text("\n" + warning.render(source))
        text.highlight_regex(r"\A\n[^\n]*?warning:", "bold yellow")
        console.print(text, soft_wrap=True)
    if len(warnings) > _MOST_WARNINGS:
        console.print(
            f"\n... and {count_of(len(warnings) - _MOST_WARNINGS, 'more warning')}, in the JSON report."
        )
