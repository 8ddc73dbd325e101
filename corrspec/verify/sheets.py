"""Checks the sheets other than Samples and Spec, which a reader looks at most."""

from collections.abc import Iterator

from corrspec.core.runtime import progress
from corrspec.render.review.book import report_pages
from corrspec.render.review.record import Record
from corrspec.report.sample import MeasuredSample
from corrspec.verify.charts import chart_claims
from corrspec.verify.remeasured import RELATIVE, Remeasured
from corrspec.verify.samples import misses_among, misses_beyond_chance
from corrspec.verify.sentences import sentence_claims, states_largest_miss, warning_claims
from corrspec.verify.shown import CellClaim, Expected, ShownSheet
from corrspec.verify.tables import (
    answer_claims,
    correlation_claims,
    run_figure_claims,
    series_claims,
    summary_claims,
    variable_claims,
)
from corrspec.verify.verdict import Verdict


def check_other_sheets(
    sheets: dict[str, ShownSheet],
    truth: Remeasured,
    record: Record,
    same_maker: bool,
    is_whole: bool,
    verdict: Verdict,
) -> None:
    """Cells that a reviewer added are no concern. The truth `is_whole` if none of it was taken on trust."""
    progress("Checking the figures")
    claims = [*_figure_claims(sheets, truth)]
    if same_maker:
        checked = {claim.cell for claim in claims}
        claims += [
            item
            for item in _layout_claims(sheets, truth.sample, record, is_whole)
            if item.cell not in checked
        ]
    for fault in dict.fromkeys(claim.fault for claim in claims if claim.fault):
        verdict.differ(fault)
    needed = {claim.cell for claim in claims}
    for sheet in sheets.values():
        if blank := sorted(cell for cell in sheet.uncalculated if (sheet.name, *cell) in needed):
            others = f", nor have {len(blank) - 1:,} more formulas there" if len(blank) > 1 else ""
            verdict.differ(
                f"{sheet.place(*blank[0])} has no saved value{others}. Open the file in a spreadsheet, and save it."
            )
    verdict.remarks.append(
        "The figures, words and chart points on the other sheets were compared too."
        if same_maker
        else "The figures and chart points on the other sheets were checked against Samples."
    )
    if not same_maker and "Summary" in sheets and any(sheets["Summary"].tables("Value", "95% from")):
        verdict.remarks.append("The Summary's intervals, its scenarios and its other words were not checked.")


def _figure_claims(sheets: dict[str, ShownSheet], truth: Remeasured) -> Iterator[CellClaim]:
    if summary := sheets.get("Summary"):
        # A miss is honest where the file owns up to it.
        if (misses := misses_beyond_chance(truth.sample)) and not states_largest_miss(summary, truth):
            yield CellClaim(None, f"{misses[0]} The Summary does not say so.")
        elif not any(
            states_largest_miss(sheet, truth) for sheet in (summary, sheets.get("Correlations", summary))
        ):
            yield from (CellClaim(None, message) for message in misses_among(truth.sample.warnings))
        yield from warning_claims(summary)
    checks = {
        "Summary": (summary_claims, answer_claims, run_figure_claims, sentence_claims),
        "Variables": (variable_claims,),
        "Correlations": (correlation_claims, sentence_claims),
        **({"Series": (series_claims,)} if truth.plan.series or truth.report.paths else {}),
        "Chart data": (chart_claims,),
    }
    for name, own_checks in checks.items():
        if name not in sheets:
            yield CellClaim(None, f"The sheet {name} is missing.")
            continue
        for check in own_checks:
            yield from check(sheets[name], truth)


def _layout_claims(
    sheets: dict[str, ShownSheet], sample: MeasuredSample, record: Record, is_whole: bool
) -> Iterator[CellClaim]:
    """Every cell as this version would write it."""
    pages, chart_data, _ = report_pages(sample, record.model)
    if is_whole:  # Else a model's outputs may have been rounded, which can move a histogram's bins.
        pages.append(chart_data)
    for page in pages:
        if sheet := sheets.get(page.name):
            for (row, column), entry in sorted(page.cells.items()):
                if isinstance(entry.value, str | None):
                    yield sheet.claim(row, column, entry.value or "")
                else:
                    yield sheet.claim(row, column, Expected(entry.value, RELATIVE * abs(entry.value)))
