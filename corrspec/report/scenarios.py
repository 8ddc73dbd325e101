"""A run's figures, and each scenario beside the first."""

from corrspec.engine.records import Run
from corrspec.report.schema import Estimate, RunFigure, ScenarioReport, finite_or_none
from corrspec.simulation.estimates.schema import Intervals


def figures_of(run: Run, intervals: Intervals) -> list[RunFigure]:
    return [
        RunFigure(
            item.name, _of_figure(intervals, item.name, item.value), item.cell, finite_or_none(item.saved)
        )
        for item in run.figures
    ]


def with_differences(
    scenario: ScenarioReport, base: ScenarioReport, differences: Intervals
) -> ScenarioReport:
    statistics = {output.name: output.variable.statistics for output in base.outputs}
    values = {figure.name: figure.estimate.value for figure in base.figures}
    of_outputs = {}
    for output in (output for output in scenario.outputs if output.name in statistics):
        after, before = output.variable.statistics, statistics[output.name]
        known = differences.outputs.get(output.name, {}), differences.output_doubts.get(output.name, {})
        of_outputs[output.name] = {
            key: Estimate.of(_less(after.figure(key), before.figure(key)), *known, key)
            for key in ("mean", *before.percentiles)
        }
    of_figures = {
        item.name: _of_figure(differences, item.name, _less(item.estimate.value, values.get(item.name)))
        for item in scenario.figures
    }
    return scenario._replace(output_differences=of_outputs, figure_differences=of_figures)


def _of_figure(intervals: Intervals, name: str, value: float | None) -> Estimate:
    return Estimate.of(finite_or_none(value), intervals.figures, intervals.figure_doubts, name)


def _less(value: float | None, base: float | None) -> float | None:
    return None if value is None or base is None else finite_or_none(value - base)
