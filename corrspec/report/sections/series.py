"""Each series' autocorrelation and paths, the correlations between series, and the outputs that are series."""

from collections.abc import Iterator, Sequence

from corrspec.core.names import count_of
from corrspec.report.blocks import (
    Block,
    Cell,
    Footnote,
    Gallery,
    Heading,
    Label,
    Number,
    Paragraph,
    Table,
    omitted,
)
from corrspec.report.charts import Chart, Fan, correlogram, fan, fan_of, spaced_steps
from corrspec.report.sample import MeasuredSample
from corrspec.report.schema import Lag, Pair, Path, PlanReport, Report, SeriesReport
from corrspec.report.sections.common import (
    FULL_STATISTICS,
    MOST_BRIEF_CHARTS,
    MOST_BRIEF_ROWS,
    full_headings,
    statistic_cells,
)
from corrspec.report.summaries import summary
from corrspec.statistics.quantiles import finite_ascending

_MOST_BRIEF_LAGS = 6
_MOST_SERIES = 10
_MOST_LAGS = 10
_MOST_FAN_STEPS = 240
_MOST_STEP_ROWS = 40
_MOST_PAIRS = 500


def planned(report: PlanReport) -> Iterator[Block]:
    yield from _between(report.series_pairs, "gaussian", ("", "target", "normal-space"), MOST_BRIEF_ROWS)
    yield from _first_lags(report, "attainable")


def brief(report: Report) -> Iterator[Block]:
    yield from _between(report.series_pairs, "achieved", ("", "target", "achieved"), MOST_BRIEF_ROWS)
    yield from _first_lags(report, "achieved")


def full(sample: MeasuredSample) -> Iterator[Block]:
    report = sample.measured
    if report.series or report.paths:
        yield Paragraph("Series", "title")
    for path in report.paths[:_MOST_SERIES]:
        yield from _steps(path)
    yield from omitted(len(report.paths), _MOST_SERIES, "output")
    if not report.series:
        return
    yield from _between(
        report.series_pairs, "achieved", ("Pair of series", "Target", "Achieved"), _MOST_PAIRS
    )
    yield Paragraph(
        f"{'Correlations and a' if report.series_pairs else 'A'}utocorrelations are pooled over all paths, and are stored values. At most {_MOST_SERIES} series are shown.",
        "note",
    )
    for series in sample.measured.series[:_MOST_SERIES]:
        yield Heading(f"{series.name}, {series.steps:,} steps")
        charts: list[Chart] = [_fan(sample, series)]
        if lags := series.autocorrelation[:_MOST_LAGS]:
            yield _table("Autocorrelation at lag", ("Target", "Achieved"), lags)
            charts.append(correlogram(series))
        yield Gallery(charts, across=2)


def _steps(path: Path) -> Iterator[Block]:
    steps = [path.first_steps[step - 1] for step in spaced_steps(len(path.first_steps), _MOST_STEP_ROWS)]
    yield Heading(f"{path.name}, {path.steps:,} steps")
    rows: list[list[Cell]] = [[Label(step.name), *statistic_cells(step, FULL_STATISTICS)] for step in steps]
    yield Table(["Step", *full_headings(FULL_STATISTICS)], rows)
    yield Footnote("Each step has its own percentiles, so no one path follows a line of the chart.")
    yield Gallery([fan_of(path)])


def _between(pairs: Sequence[Pair], figure: str, headings: Sequence[str], most: int) -> Iterator[Block]:
    """`figure` is the field of a Pair that stands beside its target."""
    if pairs:
        yield Heading("Correlations between series, at the same step")
        rows: list[list[Cell]] = [
            [Label(f"{pair.a}, {pair.b}"), Number(pair.target), Number(getattr(pair, figure), 4)]
            for pair in pairs[:most]
        ]
        yield Table(headings, rows)
        yield from omitted(len(pairs), most, "pair")


def _first_lags(report: PlanReport, result: str) -> Iterator[Block]:
    for series in report.series[:MOST_BRIEF_CHARTS]:
        if lags := series.autocorrelation[:_MOST_BRIEF_LAGS]:
            yield Heading(f"Autocorrelation of {series.name}, {count_of(series.steps, 'step')}")
            yield _table("lag", ("target", result), lags)


def _table(corner: str, figures: Sequence[str], lags: Sequence[Lag]) -> Table:
    """`figures` are fields of a Lag, and label their rows."""
    rows: list[list[Cell]] = [
        [Label(figure), *(Number(getattr(lag, figure.lower()), 4) for lag in lags)] for figure in figures
    ]
    return Table([corner, *(str(lag.lag) for lag in lags)], rows)


def _fan(sample: MeasuredSample, series: SeriesReport) -> Fan:
    named, shown = sample.measured.variable_named, range(min(series.steps, _MOST_FAN_STEPS))
    if series.name in named:  # The report has a long series as a whole.
        steps = [summary(finite_ascending(sample[series.name][:, step])) for step in shown]
    else:
        steps = [named[f"{series.name}[{step + 1}]"].statistics for step in shown]
    return fan(series.name, steps, series.steps)
