"""Puts the reviewer workbook together. It has no macros and no links."""

from pathlib import Path

import numpy as np

from corrspec.core import limits
from corrspec.core.runtime import progress, repeatable_arithmetic
from corrspec.render.review.charts import Charts
from corrspec.render.review.formulas import LiveChecks, number_format
from corrspec.render.review.layout import report_sheets
from corrspec.render.review.record import record_page
from corrspec.report.contents import chapters
from corrspec.report.sample import MeasuredSample
from corrspec.report.sections.opening import title_of
from corrspec.report.summaries import are_whole
from corrspec.tables.grid import column_letters
from corrspec.xlsx.page import Book, Exact, Page, new_book, write_text

NOT_FINITE = "not finite"
_LARGE = 500_000
_BYTES_PER_CELL = 58  # At most, in the sheet's XML.


def report_pages(sample: MeasuredSample, model_name: str = "") -> tuple[list[Page], Page, LiveChecks]:
    """The sheets before Samples, the sheet of chart data, and the names that their formulas use."""
    live, charts = LiveChecks(sample), Charts()
    with repeatable_arithmetic():
        pages = report_sheets(chapters(sample), title_of(sample, model_name), live, charts)
    return pages, charts.data, live


def require_fits(rows: int, columns: int) -> None:
    hint = "Take fewer, or write a .csv or .parquet file."
    limits.require_fits_a_sheet(rows, columns, hint)
    limits.require_at_most(
        rows * columns,
        limits.UNZIPPED_BYTES // _BYTES_PER_CELL,
        "values for a workbook of 1 GB unzipped",
        hint=hint,
    )


def write_review(target: Path, sample: MeasuredSample, model_name: str = "") -> None:
    require_fits(*sample.values.shape)
    pages, chart_data, live = report_pages(sample, model_name)
    record = record_page(sample, model_name)
    with new_book(target, title_of(sample, model_name), large=sample.values.size > _LARGE) as book:
        for page in pages:
            book.add(page)
        _write_samples(book, sample, live)
        book.add(record)
        book.add(chart_data)
        progress("Saving the workbook")


def _write_samples(book: Book, sample: MeasuredSample, live: LiveChecks) -> None:
    sheet = book.workbook.add_worksheet("Samples")
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.set_paper(9)
    sheet.fit_to_pages(-(-sample.plan.width // 12), 0)
    formats = []
    for variable in sample.measured.variables:
        values = sample.values[:, variable.place]
        shown = number_format(variable.statistics, whole=are_whole(values[np.isfinite(values)]))
        formats += [book.format("plain", shown)] * values[0].size
    for column, heading in enumerate(sample.names):
        sheet.set_column(column, column, min(max(15, 1.2 * len(heading) + 2), 60))
        write_text(sheet, 0, column, heading, book.format("header right"))
        letters = column_letters(column + 1)
        book.workbook.define_name(live.names[heading], f"=Samples!${letters}$2:${letters}${len(sample) + 1}")
    for row, values in enumerate(sample.values, start=1):
        if row % 256 == 0:
            progress("Writing the workbook", row / len(sample))
        for column, value in enumerate(values.tolist()):
            if value - value == 0:
                sheet.write_number(row, column, Exact(value), formats[column])
            else:  # Text, which AVERAGE and PERCENTILE leave out as the report does.
                sheet.write_string(row, column, NOT_FINITE, formats[column])
