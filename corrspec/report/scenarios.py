"""A run's figures, and each scenario beside the first."""

from collections.abc import Sequence

from corrspec.engine.records import Run
from corrspec.report.schema import Estimate, Output, RunFigure, ScenarioReport, finite_or_none
from corrspec.simulation.estimates.schema import Intervals


def figures_of(run: Run, intervals: Intervals) -> list[RunFigure]:
    return [
        RunFigure(
            item.name,
            Estimate.of(finite_or_none(item.value), intervals.figures, intervals.figure_doubts, item.name),
            item.cell,
            finite_or_none(item.saved),
        )
        for item in run.trace.figures
    ]


def scenario_report(
    name: str,
    outputs: Sequence[Output],
    figures: Sequence[RunFigure],
    base: ScenarioReport | None,
    differences: Intervals,
) -> ScenarioReport:
    if base is None:
        return ScenarioReport(name, outputs, figures, {}, {})
    statistics = {output.name: output.variable.statistics for output in base.outputs}
    values = {figure.name: figure.estimate.value for figure in base.figures}
    of_outputs = {
        output.name: {
            key: Estimate.of(
                _less(output.variable.statistics.figure(key), before.figure(key)),
                differences.outputs.get(output.name, {}),
                differences.output_doubts.get(output.name, {}),
                key,
            )
            for key in ("mean", *before.percentiles)
        }
        for output in outputs
        if (before := statistics.get(output.name))
    }
    of_figures = {
        item.name: Estimate.of(
            _less(item.estimate.value, values.get(item.name)),
            differences.figures,
            differences.figure_doubts,
            item.name,
        )
        for item in figures
    }
    return ScenarioReport(name, outputs, figures, of_outputs, of_figures)


def _less(value: float | None, base: float | None) -> float | None:
    return None if value is None or base is None else finite_or_none(value - base)
