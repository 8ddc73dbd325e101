"""How far a run's figures could lie from those of an endless one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from corrspec.core.runtime import progress, repeatable_arithmetic
from corrspec.engine.records import Run
from corrspec.engine.totals import Totals
from corrspec.model import Model
from corrspec.plan import MOST_STEPS_LISTED, Column
from corrspec.simulation.estimates.bounds import FEWEST_REPLICATES, around
from corrspec.simulation.estimates.estimate import Assessment
from corrspec.simulation.estimates.schema import Interval, Intervals
from corrspec.simulation.estimates.study import Assessments, Contrast, Observed, Study
from corrspec.simulation.replicates import REPLICATES, Design, affordable_design, designed_replicates
from corrspec.simulation.scenarios import Runs
from corrspec.statistics.catalogue import percentile_key

_BATCHES = 20


def intervals_of(model: Model, runs: Runs) -> Intervals:
    run = runs.chosen
    if not (run.figures or any(column.kind == "output" for column in run.plan.columns)):
        return Intervals()
    with repeatable_arithmetic():
        studied, method = _studied(model, runs)
        assessments = {name: study.assessments() for name, study in studied.studies.items()}
        if run.totals:  # A streamed run has no scenarios.
            _to_every_row(assessments[None].outputs, run.totals, output_places(run))
        own = {name: _intervals(found, run) for name, found in assessments.items()}
        return replace(
            own[runs.scenario],
            scenarios={name: found for name, found in own.items() if name is not None},
            differences={
                name: _intervals(contrast.assessments(), run) for name, contrast in studied.contrasts.items()
            },
            method=method,
        )


def output_places(run: Run) -> dict[str, int]:
    """The outputs that get intervals, by heading. Of a long series, those are the first steps and the last."""
    return {heading: column.first + step for heading, column, step in _output_steps(run)}


def _output_steps(run: Run) -> Iterator[tuple[str, Column, int]]:
    for column in (column for column in run.plan.columns if column.kind == "output"):
        for step in sorted({*range(min(column.width, MOST_STEPS_LISTED)), column.width - 1}):
            yield column.heading(step), column, step


def _observed(run: Run) -> Observed:
    outputs = {heading: run.columns[place] for heading, place in output_places(run).items()}
    return Observed(outputs, {figure.name: figure for figure in run.figures})


def _by_scenario(runs: Runs) -> dict[str | None, Run]:
    """With None for a run that has no scenarios. A workbook's figures are on the chosen run."""
    return dict[str | None, Run](runs.scenarios.items()) | {runs.scenario: runs.chosen}


class _Studied:
    """A run and its scenarios, each of which is also set against the first."""

    def __init__(self, runs: Runs, size: float) -> None:
        self.runs, self.studies = _by_scenario(runs), {}
        percents = runs.chosen.plan.settings.reported_percents
        for name, own in self.runs.items():
            keys = {heading: column.key for heading, column, _ in _output_steps(own)}
            self.studies[name] = Study(own.plan, _observed(own), keys, percents, size)
        self.base, *changed = [*runs.scenarios] or [""]
        self.contrasts = {name: Contrast(self.studies[name], self.studies[self.base]) for name in changed}
        self.count = 0

    def add(self, replicate: Mapping[str | None, Observed]) -> None:
        self.count += 1
        for name, study in self.studies.items():
            study.add(replicate[name])
        for name, contrast in self.contrasts.items():
            contrast.add(replicate[name], replicate[self.base])


def _studied(model: Model, runs: Runs) -> tuple[_Studied, str]:
    """With the method's sentence."""
    rows = runs.chosen.columns.shape[1]
    if design := affordable_design(model, runs.chosen):
        studied = _Studied(runs, design.rows / rows)
        progress("Working out intervals", 0)
        for twins in map(_by_scenario, designed_replicates(model, design)):
            if all(twins[name].plan.names == own.plan.names for name, own in studied.runs.items()):
                studied.add({name: _observed(twins[name]) for name in studied.runs})
            progress("Working out intervals", studied.count / REPLICATES)
        if studied.count >= FEWEST_REPLICATES:
            return studied, _described(design, studied.count, rows)
    count = min(_BATCHES, rows)
    studied = _Studied(runs, rows // count / rows)
    for index in range(count):
        studied.add({name: study.own.batch(index, count) for name, study in studied.studies.items()})
    return studied, f"The 95% intervals come from the spread among {count} batches of the run's rows."


def _intervals(assessments: Assessments, run: Run) -> Intervals:
    keys = ["mean", *map(percentile_key, run.plan.settings.reported_percents)]
    outputs = assessments.outputs
    return Intervals(
        {
            name: dict(zip(keys, map(_interval, own.bounds.tolist()), strict=True))
            for name, own in outputs.items()
        },
        {name: _interval(own.bounds.tolist()) for name, own in assessments.figures.items()},
        {name: dict(zip(keys, own.doubts.tolist(), strict=True)) for name, own in outputs.items()},
        {name: str(own.doubts) for name, own in assessments.figures.items()},
    )


def _to_every_row(outputs: Mapping[str, Assessment], totals: Totals, places: Mapping[str, int]) -> None:
    """A streamed run keeps only its first rows, but its means are of them all."""
    for heading, assessment in outputs.items():
        if not assessment.doubts[0]:
            count, squares = totals.counts[places[heading]], totals.squares[places[heading]]
            assessment.bounds[0] = around(
                totals.means[places[heading]], 1.96 * np.sqrt(squares / (count - 1) / count)
            )


def _described(design: Design, count: int, rows: int) -> str:
    words = f"The 95% intervals come from the spread among {count} runs on further seeds"
    if design.rows != rows:
        words += f", of {design.rows:,} rows each and scaled to this one"
    return words + ("." if design.is_searched else ", without refinement or annealing.")


def _interval(bounds: Sequence[float]) -> Interval:
    low, high = bounds
    return (low, high) if -np.inf < low <= high < np.inf else None
