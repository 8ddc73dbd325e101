"""The variables, as stated and as sampled."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from corrspec.plan import Column
from corrspec.report.blocks import (
    Block,
    Cell,
    ExactFigure,
    Footnote,
    Gallery,
    Heading,
    Label,
    Paragraph,
    Table,
    omitted,
)
from corrspec.report.charts import Histogram, histogram
from corrspec.report.sample import MeasuredSample
from corrspec.report.schema import (
    MOST_INPUTS_CHARTED,
    PlanReport,
    Report,
    SampledVariable,
    StatedVariable,
    Statistics,
)
from corrspec.report.sections.common import (
    KEY_STATISTICS,
    MOST_BRIEF_ROWS,
    brief_headings,
    first_listed,
    frequencies_of,
    full_headings,
    statistic_cells,
)

_WITH_RANGE = (*KEY_STATISTICS, "min", "max")
_UNBOUNDED = {"min": "-inf", "max": "inf"}
_MOST_LISTED = 500


def planned(report: PlanReport) -> Iterator[Block]:
    stated = _with_series_whole(report.variables)
    variables = stated[:MOST_BRIEF_ROWS]
    yield Heading("Variables")
    yield Table(("", "stated", "parameters"), [*map(_stated_row, variables)], labels=3)
    if rows := [_exact_row(item.name, item.exact) for item in variables if item.exact]:
        yield Heading("Exact figures")
        yield Table(["", *brief_headings(_WITH_RANGE)], rows)
    yield from omitted(len(stated), MOST_BRIEF_ROWS, "variable")


def brief(report: Report) -> Iterator[Block]:
    if report.inputs:
        yield Heading("Variables")
        rows = [*map(_sampled_row, report.inputs[:MOST_BRIEF_ROWS])]
        yield Table(["", *brief_headings(KEY_STATISTICS), "exact mean"], rows)
        yield from omitted(len(report.inputs), MOST_BRIEF_ROWS, "variable")


def full(sample: MeasuredSample) -> Iterator[Block]:
    inputs = sample.measured.inputs
    yield Paragraph("Variables: as stated, and as sampled", "title")
    rows = [row for variable in inputs[:_MOST_LISTED] for row in _exact_and_sampled_rows(variable)]
    yield Table(["Variable", "Stated as", "", *full_headings(_WITH_RANGE)], rows, labels=3, rows_together=2)
    yield Footnote(
        "Exact figures, in blue, are the distribution's own." + first_listed(len(inputs), _MOST_LISTED)
    )
    columns = [column for column in sample.plan.columns if column.kind != "output"]
    yield Heading(
        "Sampled shares (bars) and exact ones (orange)"
        + (f", for the first {MOST_INPUTS_CHARTED} variables" if len(columns) > MOST_INPUTS_CHARTED else "")
    )
    yield Gallery([_histogram(sample, column) for column in columns[:MOST_INPUTS_CHARTED]], across=3)


def _with_series_whole(variables: Sequence[StatedVariable]) -> list[StatedVariable]:
    """Before sampling, all the steps of a series read the same."""
    groups = [[*steps] for _, steps in groupby(variables, key=lambda variable: variable.stem)]
    return [
        replace(first, name=f"{first.name} to [{len(rest) + 1}]") if rest else first
        for first, *rest in groups
    ]


def _parameters(variable: StatedVariable, form: str) -> str:
    return ", ".join(form.format(*item) for item in variable.parameters.items() if item[1] is not None)


def _stated_row(variable: StatedVariable) -> list[Cell]:
    parameters = _parameters(variable, "{}={:.7g}") or ("" if variable.exact else variable.kind)
    return [Label(variable.name), Label(variable.definition, "definition"), Label(parameters, "aside")]


def _exact_row(name: str, exact: Statistics) -> list[Cell]:
    figures = (ExactFigure(exact.figure(key), exact, _UNBOUNDED.get(key, "none")) for key in _WITH_RANGE)
    return [Label(name), *figures]


def _sampled_row(variable: SampledVariable) -> list[Cell]:
    exact_mean = ExactFigure(variable.exact.mean if variable.exact else None, variable.statistics, "-")
    return [Label(variable.name), *statistic_cells(variable, KEY_STATISTICS), exact_mean]


def _exact_and_sampled_rows(variable: SampledVariable) -> Iterator[list[Cell]]:
    stated: list[Cell] = [Label(variable.name, "name"), Label(variable.definition, "definition")]
    if exact := variable.exact:
        stated.append(Label("exact", "exact"))
        stated += [ExactFigure(exact.figure(key), variable.statistics) for key in _WITH_RANGE]
    yield stated
    parameters = Label(_parameters(variable, "{} {:.6g}"), "aside")
    yield [Label(""), parameters, Label("sample", "value"), *statistic_cells(variable, _WITH_RANGE)]


def _histogram(sample: MeasuredSample, column: Column) -> Histogram:
    return histogram(column.name, frequencies_of(sample, column.name, column.place), column.marginal)
