"""Checks the tables of a review against its own Samples, whichever version wrote it.

Figures are found by their headings and names, never by their addresses or their order.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

from corrspec.report.schema import Lag, Output, Pair, SampledVariable, SeriesReport
from corrspec.report.sections.answer import called
from corrspec.verify.remeasured import RELATIVE, Remeasured, exact_figure
from corrspec.verify.shown import CellClaim, Expected, ShownSheet, is_number, label

# What every review of format 1 has, at the least.
_SUMMARY_HEADINGS = ("Mean", "SD", "P5", "P10", "P50", "P90", "P95", "P99")
_TAIL_HEADINGS = ("Mean beyond P95", "Mean beyond P99")
_VARIABLE_HEADINGS = ("Mean", "SD", "P10", "P50", "P90", "Min", "Max")
_PAIR_HEADINGS = ("Variable", "With", "Target", "Weight", "Achieved", "Difference", "Pearson", "Spearman")
_LAG_HEADING = "Autocorrelation at lag"
_RESULTS_LISTED, _VARIABLES_LISTED, _PAIRS_LISTED, _SERIES_LISTED, _LAGS_LISTED = 100, 500, 500, 10, 10
_PERCENTILE = re.compile(r"P(?:100|[0-9]{1,2}(?:\.[0-9]+)?)")
_DIFFERENCE_ROUNDING = 1.1e-6


def summary_claims(sheet: ShownSheet, truth: Remeasured) -> Iterator[CellClaim]:
    outputs = truth.report.results
    headings = _SUMMARY_HEADINGS + _TAIL_HEADINGS * bool(outputs)
    listed = set()
    for columns, rows in sheet.tables(*headings):
        for row in rows:
            if (name := sheet.text(row)) in truth.places:
                listed.add(name)
                for heading in dict.fromkeys([*headings, *filter(_PERCENTILE.fullmatch, columns)]):
                    yield sheet.claim(row, columns[heading], truth.statistic(name, _key(heading)))
    yield from _unlisted(sheet, (outputs or truth.report.variables)[:_RESULTS_LISTED], listed, headings)


def answer_claims(sheet: ShownSheet, truth: Remeasured) -> Iterator[CellClaim]:
    """The table that leads the Summary, which 0.1.0 did not have."""
    for columns, rows in sheet.tables("Statistic", "Value"):
        title = sheet.text(rows.start - 2).removeprefix("Result: ")
        name = title if title in truth.places else title.partition(", in scenario ")[0]
        if name not in truth.places:
            yield sheet.fault(max(rows.start - 2, 0), 0, "names no output of the spec.")
            continue
        for row in rows:
            if (heading := sheet.text(row)) != "Mean" and not _PERCENTILE.fullmatch(heading):
                break
            yield sheet.claim(row, columns["Value"], truth.statistic(name, _key(heading)))


def run_figure_claims(sheet: ShownSheet, truth: Remeasured) -> Iterator[CellClaim]:
    figures = {label(called(item)): item for item in reversed(truth.report.figures)}
    for columns, rows in sheet.tables("Figure", "Value"):
        for row in rows:
            if not sheet.text(row, columns["Value"]):
                break
            if figure := figures.get(sheet.text(row)):
                yield sheet.claim(row, columns["Value"], truth.run_figure(figure))
            else:
                yield sheet.fault(row, 0, "names no figure of this run.")


def variable_claims(sheet: ShownSheet, truth: Remeasured) -> Iterator[CellClaim]:
    inputs = truth.report.inputs
    entries, listed = {label(entry.name): entry for entry in inputs}, set()
    for columns, rows in sheet.tables("Stated as", *_VARIABLE_HEADINGS):
        for row in rows:
            if not (entry := entries.get(name := sheet.text(row))):
                continue
            listed.add(name)
            yield sheet.claim(row, columns["Stated as"], entry.definition)
            yield from _parameter_claims(sheet, row + 1, columns["Stated as"], entry.parameters)
            for heading in _VARIABLE_HEADINGS:
                if entry.exact:
                    yield sheet.claim(row, columns[heading], exact_figure(entry.exact, _key(heading)))
                yield sheet.claim(row + 1, columns[heading], truth.statistic(name, _key(heading)))
    yield from _unlisted(sheet, inputs[:_VARIABLES_LISTED], listed, _VARIABLE_HEADINGS)


def _parameter_claims(
    sheet: ShownSheet, row: int, column: int, parameters: Mapping[str, float | None]
) -> Iterator[CellClaim]:
    """The cell reads like "mu 0.5, sigma 2", to six digits. A fitted 0 is only 0 beside the others."""
    stated = {name: value for name, value in parameters.items() if value is not None}
    shown = dict(re.findall(r"(\w+) ([^\s,]+)", sheet.text(row, column)))
    floor = RELATIVE * max(map(abs, stated.values()), default=0)
    for name, value in stated.items():
        try:
            same = abs(float(shown.get(name, "")) - value) <= 1e-5 * abs(value) + floor
        except ValueError:
            same = False
        if not same:
            yield sheet.fault(row, column, f"should give {name} as {value:.6g}.")


def correlation_claims(sheet: ShownSheet, truth: Remeasured) -> Iterator[CellClaim]:
    stated = {frozenset((label(pair.a), label(pair.b))): pair for pair in truth.report.correlations}
    inputs = {label(column.name) for column in truth.plan.columns if column.kind == "input"}
    listed = set()
    for columns, rows in sheet.tables(*_PAIR_HEADINGS):
        for row in rows:
            a, b = (sheet.text(row, columns[heading]) for heading in ("Variable", "With"))
            if a in inputs and b in inputs:
                listed.add(key := frozenset((a, b)))
                for heading, figure in _pair_figures(a, b, stated.get(key), truth).items():
                    yield sheet.claim(row, columns[heading], figure)
            elif (a in inputs or b in inputs) and is_number(sheet.value(row, columns["Achieved"])):
                column = columns["With" if a in inputs else "Variable"]
                yield sheet.fault(row, column, "names no variable of the spec.")
    if len(listed & stated.keys()) < min(len(stated), _PAIRS_LISTED):
        pair = next(pair for key, pair in stated.items() if key not in listed)
        yield sheet.lacks(f"a stated pair, such as {pair.a} with {pair.b}")
    elif not listed and any(is_number(value) for cells in sheet.rows for value in cells[2:8]):
        yield sheet.lacks(f"the headings {', '.join(_PAIR_HEADINGS)} above its figures")


def _pair_figures(a: str, b: str, pair: Pair | None, truth: Remeasured) -> dict[str, Expected | str]:
    free = truth.report.settings.unstated == "free"
    target = pair.target if pair else None if free else 0.0
    weight = pair.weight if pair else float(not free)
    achieved = truth.achieved(a, b)
    difference = None if achieved.value is None or target is None else achieved.value - target
    return {
        "Target": Expected(target, RELATIVE),
        "Weight": Expected(None if pair and pair.fixed else weight, RELATIVE * weight),
        "Achieved": achieved,
        "Difference": Expected(difference, achieved.slack + _DIFFERENCE_ROUNDING),
        "Pearson": truth.correlation(a, b, "pearson"),
        "Spearman": truth.correlation(a, b, "spearman"),
    }


def series_claims(sheet: ShownSheet, truth: Remeasured) -> Iterator[CellClaim]:
    tops = {sheet.text(row): row for row in range(len(sheet.rows))}
    yield from _step_claims(sheet, truth)
    yield from _series_pair_claims(sheet, truth)
    for series in truth.report.series[:_SERIES_LISTED]:
        title = label(f"{series.name}, {series.steps:,} steps")
        if title not in tops:
            yield sheet.lacks(f"the heading {title}")
        elif series.autocorrelation:
            top = tops[title] + 1
            for offset, text in enumerate((_LAG_HEADING, "Target", "Achieved")):
                yield sheet.claim(top + offset, 0, text)
            for lag in series.autocorrelation[:_LAGS_LISTED]:
                yield sheet.claim(top, lag.lag, str(lag.lag))
                for offset, key in enumerate(("target", "achieved"), start=1):
                    yield sheet.claim(top + offset, lag.lag, lag_figure(series, lag, key, truth))


def _step_claims(sheet: ShownSheet, truth: Remeasured) -> Iterator[CellClaim]:
    steps = {label(step.name) for path in truth.report.paths for step in path.first_steps}
    listed = set()
    for columns, rows in sheet.tables("Step", *_SUMMARY_HEADINGS):
        for row in (row for row in rows if sheet.text(row) in steps):
            listed.add(name := sheet.text(row))
            for heading in _SUMMARY_HEADINGS:
                yield sheet.claim(row, columns[heading], truth.statistic(name, _key(heading)))
    firsts = [path.first_steps[0] for path in truth.report.paths[:_SERIES_LISTED]]
    yield from _unlisted(sheet, firsts, listed, ("Step", *_SUMMARY_HEADINGS))


def _series_pair_claims(sheet: ShownSheet, truth: Remeasured) -> Iterator[CellClaim]:
    columns, rows = next(sheet.tables("Pair of series", "Target", "Achieved"), ({}, range(0)))
    found = {sheet.text(row): row for row in reversed(rows)}
    for pair in truth.report.series_pairs[:_PAIRS_LISTED]:
        if (row := found.get(label(f"{pair.a}, {pair.b}"))) is None:
            yield sheet.lacks(f"the correlation of {pair.a} with {pair.b}")
            continue
        slack = sum(truth.achieved_slack(label(name)) for name in (pair.a, pair.b))
        yield sheet.claim(row, columns["Target"], Expected(pair.target, RELATIVE))
        yield sheet.claim(row, columns["Achieved"], Expected(pair.achieved, 2 * slack))


def lag_figure(series: SeriesReport, lag: Lag, key: str, truth: Remeasured) -> Expected:
    return Expected(getattr(lag, key), 4 * truth.achieved_slack(label(series.name)))


def _key(heading: str) -> str:
    return heading.lower().replace(" ", "_")


def _unlisted(
    sheet: ShownSheet,
    entries: Sequence[Output | SampledVariable],
    listed: set[str],
    headings: tuple[str, ...],
) -> Iterator[CellClaim]:
    if entries and not next(sheet.tables(*headings), None):
        yield sheet.lacks(f"its table with the headings {', '.join(headings)}")
    else:
        yield from (
            sheet.lacks(f"a row for {item.name}") for item in entries if label(item.name) not in listed
        )
