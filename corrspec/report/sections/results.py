"""The outputs: their figures, their distributions, and what drives them."""

from collections.abc import Iterator, Sequence

from corrspec.core.names import join_words
from corrspec.report.blocks import Block, Cell, Footnote, Gallery, Heading, Label, Paragraph, Table, omitted
from corrspec.report.charts import cumulative_curve, fan_of, histogram, tornado
from corrspec.report.sample import MeasuredSample
from corrspec.report.schema import Frequencies, Output, Report, SampledVariable
from corrspec.report.sections.common import (
    FULL_STATISTICS,
    MOST_BRIEF_CHARTS,
    MOST_BRIEF_ROWS,
    brief_headings,
    first_listed,
    frequencies_of,
    full_headings,
    statistic_cells,
    tail_cells,
)
from corrspec.statistics.catalogue import percentile_key

_MOST_BRIEF_DRIVERS = 8
_MOST_ROWS = 100
_MOST_CHARTED = 3
MOST_DRIVERS = 10


def brief(report: Report) -> Iterator[Block]:
    if not (outputs := report.results):
        return
    yield Heading("Outputs")
    keys = ["mean", "sd", *map(percentile_key, report.settings.shown_percents)]
    rows = [_output_row(output, keys) for output in outputs[:MOST_BRIEF_ROWS]]
    yield Table(["", *brief_headings([*keys, *outputs[0].tail_means])], rows)
    yield from omitted(len(outputs), MOST_BRIEF_ROWS, "output")
    for path in report.paths[-MOST_BRIEF_CHARTS:]:
        yield Gallery([fan_of(path)])
    chosen = report.leading[:MOST_BRIEF_CHARTS]
    for output in _varying([item for item in outputs if item.name in chosen]):
        if _has_a_shape(output) and output.name == output.variable.stem:
            yield Gallery([histogram(output.name, output.frequencies)])
        if drivers := tornado(output, _MOST_BRIEF_DRIVERS):
            yield Gallery([drivers])
            for bar in drivers.bars:
                if bar.moves_with:
                    yield Paragraph(
                        f"{bar.name} is not used here. It only moves with {join_words(bar.moves_with)}."
                    )


def full(sample: MeasuredSample) -> Iterator[Block]:
    report = sample.measured
    yield from _of_outputs(report) if report.outputs else _of_variables(sample)
    yield Paragraph("A histogram's outer bars also hold the 0.5% of trials beyond them.", "note")


def approximation(report: Report) -> Iterator[Block]:
    if approximate := report.approximate:
        correlations = ", correlations" * ("correlations" in approximate.figures)
        yield Paragraph(
            f"Percentiles, tail means, charts{correlations} and drivers are approximate: they come from the first {approximate.rows:,} rows.",
            "note",
        )


def charted(report: Report) -> list[Output]:
    """In a review."""
    return _varying([report.output_named[name] for name in report.leading])[:_MOST_CHARTED]


def _of_outputs(report: Report) -> Iterator[Block]:
    outputs, paths = report.results, report.paths
    # verify finds the table by these percentiles, whichever others are shown.
    percents = sorted({5, 10, 50, 90, 95, 99, *report.settings.shown_percents})
    keys = ["mean", "sd", *map(percentile_key, percents)]
    yield Heading("Results")
    rows = [_output_row(output, keys) for output in outputs[:_MOST_ROWS]]
    yield Table(["", *full_headings([*keys, *outputs[0].tail_means])], rows)
    yield _footnote(len(outputs))
    if last := paths[-2:]:
        yield Paragraph("A series is listed by its last step. The others are under Series.", "note")
        yield Gallery([*map(fan_of, last)], across=len(last))
    for output in charted(report):
        yield _distribution(output.variable, output.frequencies)
        if drivers := tornado(output, MOST_DRIVERS):
            yield Gallery([drivers])


def _of_variables(sample: MeasuredSample) -> Iterator[Block]:
    """They stand in for the results of a spec without outputs."""
    variables = sample.measured.variables
    yield Heading("Variables")
    yield Table(
        ["", *full_headings(FULL_STATISTICS)],
        [_row(item, FULL_STATISTICS) for item in variables[:_MOST_ROWS]],
    )
    yield _footnote(len(variables))
    if varying := next((variable for variable in variables if variable.statistics.sd), None):
        yield _distribution(varying, frequencies_of(sample, varying.name, varying.place))


def _row(variable: SampledVariable, keys: Sequence[str]) -> list[Cell]:
    return [Label(variable.name), *statistic_cells(variable, keys)]


def _output_row(output: Output, keys: Sequence[str]) -> list[Cell]:
    return [*_row(output.variable, keys), *tail_cells(output)]


def _footnote(count: int) -> Footnote:
    return Footnote("P10 is the low value." + first_listed(count, _MOST_ROWS))


def _distribution(variable: SampledVariable, frequencies: Frequencies) -> Gallery:
    return Gallery([histogram(variable.name, frequencies), cumulative_curve(variable, frequencies)], across=2)


def _varying(outputs: Sequence[Output]) -> list[Output]:
    return [output for output in outputs if output.variable.statistics.sd]


def _has_a_shape(output: Output) -> bool:
    """For a yes or a no, the mean says it all."""
    return len(output.frequencies.counts) > 2
