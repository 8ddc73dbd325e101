"""Measures the report of a run. One sort of a column gives its statistics, its frequencies and its tail means."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Diagnostic, warning
from corrspec.core.names import count_of, join_words, name_key
from corrspec.core.runtime import in_threads, progress, repeatable_arithmetic
from corrspec.engine.records import Run
from corrspec.plan import MOST_STEPS_LISTED, Column, Plan
from corrspec.report.achieved import achieved_correlations
from corrspec.report.drivers import find_drivers
from corrspec.report.leading import leading
from corrspec.report.planned import plan_report, stated_variables
from corrspec.report.saved_trials import compared, disagreement
from corrspec.report.scenarios import figures_of, with_differences
from corrspec.report.schema import (
    MOST_INPUTS_CHARTED,
    Descent,
    Output,
    Pair,
    Path,
    Report,
    SampledVariable,
    ScenarioReport,
    SeriesReport,
    StatedVariable,
    finite_or_none,
)
from corrspec.report.streamed import approximation, whole_run_not_finite, whole_run_statistics
from corrspec.report.summaries import frequencies, summary
from corrspec.simulation.estimates.schema import Intervals
from corrspec.simulation.result import Result
from corrspec.statistics.correlation import Measure, correlation_matrix, kendall_matrix, midranks, unit_scores
from corrspec.statistics.quantiles import finite_ascending, tail_mean

_TAILS = {"mean_beyond_p95": 0.05, "mean_beyond_p99": 0.01}
_MOST_DESCENT_POINTS = 200
_MOST_KENDALL_PAIRS = 100_000
_MOST_NOT_FINITE_WARNINGS = 3


def measure(result: Result) -> Report:
    run, intervals = result.runs.chosen, result.intervals
    plan, totals, planned = run.plan, run.totals, plan_report(run.plan)
    with repeatable_arithmetic():
        variables, outputs, paths = _variables_and_outputs(run, planned.variables, intervals)
        scenarios = _scenarios(result)
        answer, order, on_answer, on_constants = leading(run, outputs, scenarios)
        outputs, on_drivers = _with_drivers(run, outputs, order)
        scenarios = [
            item._replace(outputs=_with_drivers(own, item.outputs, order)[0])
            for item, own in zip(scenarios, result.runs.scenarios.values(), strict=True)
        ]
        correlated = run.correlated_columns()
        achieved = achieved_correlations(plan, correlated, totals.correlations if totals else None)
        series = [_with_autocorrelation(item, plan, correlated) for item in planned.series]
        pairs = [_with_correlation(pair, plan, correlated) for pair in planned.series_pairs]
    on_answer += disagreement(sorted(outputs, key=lambda output: output.name not in order[:1]))
    described = {key: text for key, text in plan.cells.descriptions.items() if key in plan.column_of}
    return Report(
        method=plan.method,
        settings=plan.settings,
        groups=plan.outline,
        notes=[*plan.notes, *on_constants, *on_drivers],
        correlations=replace(planned.correlations, achieved=achieved.by_pair),
        variables=variables,
        series=series,
        series_pairs=pairs,
        warnings=[*plan.warnings, *run.warnings, *achieved.warnings, *_not_finite(plan, outputs), *on_answer],
        norms=achieved.norms,
        outputs=outputs,
        paths=paths,
        approximate=approximation(totals, run.columns.shape[1], bool(pairs)) if totals else None,
        descents=[_descent(names, points) for names, points in run.descents],
        figures=figures_of(run, intervals),
        scenarios=scenarios,
        scenario=result.runs.scenario,
        interval_method=intervals.method,
        descriptions={plan.column_of[key].name: text for key, text in described.items()},
        answer=answer,
        leading=order,
    )


def _scenarios(result: Result) -> list[ScenarioReport]:
    scenarios: list[ScenarioReport] = []
    for name, own in result.runs.scenarios.items():
        known = result.intervals.scenarios.get(name, Intervals())
        _, results, _ = _variables_and_outputs(own, stated_variables(own.plan), known)
        scenario = ScenarioReport(name, results, figures_of(own, known), {}, {})
        differences = result.intervals.differences.get(name, Intervals())
        scenarios.append(with_differences(scenario, scenarios[0], differences) if scenarios else scenario)
    return scenarios


def _with_drivers(
    run: Run, outputs: Sequence[Output], order: Sequence[str]
) -> tuple[list[Output], list[str]]:
    key_of = {output.name: name_key(output.variable.stem) for output in outputs}
    by_key, notes = find_drivers(run, [key_of[name] for name in order if name in key_of])
    return [
        own if own.is_early_step else replace(own, drivers=by_key[key_of[own.name]]) for own in outputs
    ], notes


def _variables_and_outputs(
    run: Run, listed: Sequence[StatedVariable], intervals: Intervals
) -> tuple[list[SampledVariable], list[Output], list[Path]]:
    plan = run.plan
    results = [column for column in plan.columns if column.kind == "output"]
    stated = [*listed, *(step for column in results for step in _steps_of_long(run, column))]
    last_steps = {column.first + column.width - 1 for column in results}
    inputs = [column for column in plan.columns if column.kind != "output"]
    charted = {column.name for column in inputs[:MOST_INPUTS_CHARTED]}

    def measured(index: int) -> tuple[SampledVariable, Output | None]:
        progress("Measuring", index / len(stated))
        place = stated[index].place
        is_output = stated[index].kind == "output" and isinstance(place, int)
        ascending = finite_ascending(run.columns[place])
        statistics = summary(ascending, plan.settings.reported_percents)
        variable = SampledVariable(
            **vars(stated[index]),
            statistics=whole_run_statistics(run.totals, place, statistics) if run.totals else statistics,
            frequencies=frequencies(ascending) if is_output or stated[index].name in charted else None,
        )
        return variable, _output(
            run, variable, ascending, place not in last_steps, intervals
        ) if is_output else None

    found = in_threads(measured, range(len(stated)), run.columns.size)
    by_place = {output.variable.place: output for _, output in found if output}
    outputs = [by_place[place] for place in sorted(key for key in by_place if isinstance(key, int))]
    paths = []
    for column in (column for column in results if column.steps):
        places = range(column.first, column.first + min(column.width, MOST_STEPS_LISTED))
        paths.append(Path(column.name, column.width, [by_place[place].variable for place in places]))
    return [variable for variable, _ in found[: len(listed)]], outputs, paths


def _steps_of_long(run: Run, column: Column) -> list[StatedVariable]:
    """An output that is listed whole still has figures for its first steps, its last, and one that fails most."""
    if column.width <= MOST_STEPS_LISTED:
        return []
    counts = (
        run.totals.counts[column.place] if run.totals else np.isfinite(run.columns[column.place]).sum(axis=1)
    )
    whole = StatedVariable(column.name, "output", column.definition, {}, None, column.place, column.name)
    steps = sorted({*range(MOST_STEPS_LISTED), int(np.argmin(counts)), column.width - 1})
    return [replace(whole, name=f"{column.name}[{step + 1}]", place=column.first + step) for step in steps]


def _output(
    run: Run,
    variable: SampledVariable,
    ascending: Floats,
    is_early_step: bool,
    intervals: Intervals,
) -> Output:
    assert isinstance(variable.place, int) and variable.frequencies
    if run.totals:
        not_finite, first_row = whole_run_not_finite(run.totals, variable.place)
    else:
        values = run.columns[variable.place]
        not_finite = len(values) - len(ascending)
        first_row = int(np.argmin(np.isfinite(values))) + 1 if not_finite else None
    tail_means = {
        key: finite_or_none(tail_mean(ascending, share)) if len(ascending) else None
        for key, share in _TAILS.items()
    }
    saved = run.plan.cells.saved_trials.get(name_key(variable.name))
    return Output(
        variable,
        variable.frequencies,
        tail_means,
        not_finite,
        first_row,
        [],
        is_early_step,
        run.plan.cells.addresses.get(variable.name),
        intervals.outputs.get(variable.name, {}),
        intervals.output_doubts.get(variable.name, {}),
        compared(saved, ascending) if saved else None,
    )


def _not_finite(plan: Plan, outputs: Sequence[Output]) -> list[Diagnostic]:
    """One warning for a series, about the step that fails most."""
    failing: dict[str, list[Output]] = {}
    for output in outputs:
        if output.not_finite:
            failing.setdefault(output.variable.stem, []).append(output)
    if len(failing) > _MOST_NOT_FINITE_WARNINGS:
        worst = max(failing, key=lambda name: max(step.not_finite for step in failing[name]))
        others = [name for name in failing if name != worst]
        also = f" {count_of(len(others), 'other output')} have such rows too: {join_words(others)}."
        return [
            _not_finite_warning(plan.column_of[name_key(worst)], failing[worst], plan.settings.samples, also)
        ]
    return [
        _not_finite_warning(column, failing[column.name], plan.settings.samples)
        for column in plan.columns
        if column.name in failing
    ]


def _not_finite_warning(column: Column, steps: Sequence[Output], rows: int, also: str = "") -> Diagnostic:
    output, definition = max(steps, key=lambda step: step.not_finite), column.definition.lower()
    what = "an error, or no number," if re.match(r"cell\s*\(", definition) else "not a finite number"
    message = f"{output.name} is {what} in {output.not_finite:,} of {rows:,} rows. The first is row {output.first_not_finite_row:,}."
    if len(steps) > 1:
        message += f" Other steps have such rows too, from {steps[0].name} on."
    hint = "Its statistics leave those rows out."
    if re.search(r"\birr\s*\(", definition):
        hint += " irr is undefined where the flows have no rate of return, or several. npv is always defined."
    return warning("output-not-finite", message + also, column.span, hint)


def _descent(names: list[str], points: list[tuple[int, float]]) -> Descent:
    kept = np.unique(np.linspace(0, len(points) - 1, _MOST_DESCENT_POINTS).round().astype(int))
    trials, errors = zip(*(points[index] for index in kept), strict=True)
    return Descent(names, trials, errors)


def _with_autocorrelation(series: SeriesReport, plan: Plan, columns: Floats) -> SeriesReport:
    by_step, lags = columns[plan.column_of[name_key(series.name)].place], series.autocorrelation
    achieved = map(finite_or_none, _autocorrelation(by_step, len(lags), plan.settings.measure))
    return series._replace(autocorrelation=[lag._replace(achieved=next(achieved)) for lag in lags])


def _with_correlation(pair: Pair, plan: Plan, columns: Floats) -> Pair:
    """Pooled over all steps and paths."""
    both = [columns[plan.column_of[name_key(name)].place].ravel() for name in (pair.a, pair.b)]
    every = max(1, len(both[0]) // _MOST_KENDALL_PAIRS) if plan.settings.measure == "kendall" else 1
    achieved = correlation_matrix([values[::every] for values in both], plan.settings.measure)[0, 1]
    return pair._replace(achieved=finite_or_none(achieved))


def _autocorrelation(by_step: Floats, lags: int, measure: Measure) -> list[float]:
    """Pooled over all paths: the correlation of every value with the one `lag` steps later."""
    paths, values = by_step.shape[1], by_step.ravel()
    if measure == "kendall":
        every = max(1, len(values) // _MOST_KENDALL_PAIRS)
        return [
            kendall_matrix([values[: -lag * paths : every], values[lag * paths :: every]])[0, 1]
            for lag in range(1, lags + 1)
        ]
    scores = unit_scores(midranks(values) if measure == "spearman" else values)
    found = []
    for lag in range(1, lags + 1):
        early, late = scores[: -lag * paths], scores[lag * paths :]
        a, b = early.sum() / np.sqrt(len(early)), late.sum() / np.sqrt(len(late))
        found.append(
            np.clip((early @ late - a * b) / np.sqrt((early @ early - a * a) * (late @ late - b * b)), -1, 1)
        )
    return found
