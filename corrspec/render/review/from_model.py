"""What a review shows that only its workbook model can give. The Spec sheet keeps it for `verify`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pydantic import ConfigDict

from corrspec.core.diagnostics import Diagnostic
from corrspec.core.places import Message, Span
from corrspec.language.expression import Frozen
from corrspec.report.schema import (
    Answer,
    AuthorsTrials,
    Driver,
    Estimate,
    Output,
    Report,
    RunFigure,
    ScenarioReport,
)
from corrspec.report.sections import answer, results
from corrspec.simulation.estimates.schema import Interval


class Warned(NamedTuple):
    code: str
    text: str
    line: int | None


class Case(NamedTuple):
    """A scenario's leading output, by key, and its figures."""

    name: str
    estimates: Mapping[str, Estimate]
    differences: Mapping[str, Estimate]
    figures: Sequence[RunFigure]
    figure_differences: Mapping[str, Estimate]


class FromModel(Frozen):
    model_config = ConfigDict(extra="ignore", allow_inf_nan=False)

    warnings: Sequence[Warned]
    notes: Sequence[str]
    reasons: Sequence[str]
    descriptions: Mapping[str, str]
    interval_method: str
    intervals: Mapping[str, Interval]
    """Of the leading output."""
    doubts: Mapping[str, str] = {}
    figures: Sequence[RunFigure]
    scenarios: Sequence[Case]
    drivers: Mapping[str, Sequence[Driver]]
    """The bars of each tornado."""
    answer: Answer | None = None
    leading: Sequence[str] = ()
    saved_trials: AuthorsTrials | None = None
    """Of the leading output."""

    @classmethod
    def of(cls, report: Report) -> "FromModel":
        main = report.main_output
        return cls(
            warnings=[
                Warned(item.code, item.text, item.span.line if item.span else None)
                for item in report.warnings
            ],
            notes=report.notes,
            reasons=[str(group.reason) for group in report.groups if group.is_coupled],
            descriptions=answer.described(report),
            interval_method=report.interval_method,
            intervals=main.intervals if main else {},
            doubts={key: doubt for key, doubt in main.doubts.items() if doubt} if main else {},
            figures=report.figures,
            scenarios=[_case(report, scenario, main) for scenario in report.scenarios],
            drivers={
                output.name: [item for item in output.drivers if item.has_a_bar][: results.MOST_DRIVERS]
                for output in results.charted(report)
            },
            answer=report.answer,
            leading=[output.name for output in results.charted(report)],
            saved_trials=main.saved_trials if main else None,
        )

    def with_words(self, report: Report, *, cite_cells: bool) -> Report:
        """The reasons of an imported spec `cite_cells`, where its text would give lines."""
        reasons = iter(self.reasons if cite_cells else ())
        return replace(
            report,
            warnings=[
                Diagnostic(code, text, Span(line, 1, line, 1) if line else None, severity="warning")
                for code, text, line in self.warnings
            ],
            notes=self.notes,
            groups=[
                replace(group, reason=Message.of(next(reasons, group.reason))) if group.is_coupled else group
                for group in report.groups
            ],
            descriptions=self.descriptions,
        )

    def with_numbers(self, report: Report, scenario: str | None) -> Report:
        """Whatever `report` has measured from the sample stays."""
        if self.answer and {self.answer.name, *self.leading} <= {item.name for item in report.results}:
            report = replace(report, answer=self.answer, leading=self.leading)
        main, own = report.main_output, {item.name: item.estimate.value for item in report.figures}
        figures = [
            item._replace(estimate=item.estimate._replace(value=own.pop(item.name)))
            if item.cell is None and item.name in own
            else item
            for item in self.figures
        ]
        return replace(
            report,
            interval_method=self.interval_method,
            outputs=[self._output(item, is_main=item is main) for item in report.outputs],
            figures=figures + [item for item in report.figures if item.name in own],
            scenarios=[_scenario(case, main) for case in self.scenarios],
            scenario=scenario,
        )

    def _output(self, output: Output, is_main: bool) -> Output:
        own = {item.name: item for item in output.drivers}
        drivers = [
            own.get(item.name, item)._replace(used=item.used, correlated_with=item.correlated_with)
            for item in self.drivers.get(output.name, output.drivers)
        ]
        return replace(
            output,
            intervals=self.intervals if is_main else {},
            doubts=self.doubts,
            drivers=drivers,
            saved_trials=self.saved_trials if is_main else None,
        )


def _case(report: Report, scenario: ScenarioReport, main: Output | None) -> Case:
    output = next((item for item in scenario.outputs if main and item.name == main.name), None)
    keys, differences = (
        answer.keys(report),
        scenario.output_differences.get(output.name, {}) if output else {},
    )
    return Case(
        scenario.name,
        {key: output.estimate(key) for key in keys} if output else {},
        {key: differences[key] for key in keys if key in differences},
        scenario.figures,
        scenario.figure_differences,
    )


def _scenario(case: Case, main: Output | None) -> ScenarioReport:
    if not (main and case.estimates):
        return ScenarioReport(case.name, [], case.figures, {}, case.figure_differences)
    values, like = {key: item.value for key, item in case.estimates.items()}, main.variable.statistics
    statistics = like._replace(
        mean=values.get("mean"), percentiles={key: values.get(key) for key in like.percentiles}
    )
    output = replace(
        main,
        variable=replace(main.variable, statistics=statistics),
        intervals={key: item.interval for key, item in case.estimates.items() if item.is_assessed},
        doubts={key: item.doubt for key, item in case.estimates.items()},
    )
    return ScenarioReport(
        case.name, [output], case.figures, {main.name: case.differences}, case.figure_differences
    )
