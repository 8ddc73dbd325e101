"""The part of the report that needs no random number."""

from functools import lru_cache

import numpy as np

from corrspec.core.number_format import in_full
from corrspec.core.runtime import repeatable_arithmetic
from corrspec.distributions.marginal import Marginal
from corrspec.methods.series import Series, SeriesPair
from corrspec.plan import MOST_STEPS_LISTED, Column, Plan, series_pairs
from corrspec.report.schema import (
    Correlations,
    Lag,
    Pair,
    PlanReport,
    SeriesReport,
    StatedVariable,
    Statistics,
    finite_or_none,
)

_MOST_LAGS_LISTED = 50


def plan_report(plan: Plan) -> PlanReport:
    return PlanReport(
        method=plan.method,
        settings=plan.settings,
        groups=plan.outline,
        notes=plan.notes,
        correlations=_correlations(plan),
        variables=stated_variables(plan),
        series=[_series_report(plan, series) for series in plan.series],
        series_pairs=[_pair_report(plan, pair) for pair in series_pairs(plan)],
        warnings=plan.warnings,
    )


def stated_variables(plan: Plan) -> list[StatedVariable]:
    with repeatable_arithmetic():
        return [
            variable
            for column in plan.columns
            for variable in _variables_of(column, plan.settings.reported_percents)
        ]


def _variables_of(column: Column, percents: tuple[float, ...]) -> list[StatedVariable]:
    """A long series has one entry for all its steps."""
    parameters = {
        key: finite_or_none(value) for key, value in column.parameters.items() if np.ndim(value) == 0
    }
    exact = _exact(column.marginal, percents) if column.marginal else None
    parts: list[tuple[str, int | slice]] = (
        [(column.name, column.place)]
        if column.width > MOST_STEPS_LISTED
        else [(heading, column.first + step) for step, heading in enumerate(column.headings)]
    )
    held = {f"{column.name}[{step + 1}]": in_full(value) for step, value in column.held_steps.items()}
    return [
        StatedVariable(name, column.kind, held[name], {}, None, at, column.name)
        if name in held
        else StatedVariable(name, column.kind, column.definition, parameters, exact, at, column.name)
        for name, at in parts
    ]


@lru_cache(maxsize=64)
def _exact(marginal: Marginal, percents: tuple[float, ...]) -> Statistics:
    return Statistics.of(
        *marginal.moments, *marginal.support, marginal.ppf(np.array(percents) / 100).tolist(), percents
    )


def _correlations(plan: Plan) -> Correlations:
    pairs, names = plan.pairs, [variable.name for variable in plan.variables]
    gaussian = np.where(pairs.weight > 0, 0.0, np.nan)  # A 0 stated between two groups.
    group_of, position = np.zeros((2, len(names)), dtype=int)
    for index, group in enumerate(plan.groups):
        group_of[group.members], position[group.members] = index, np.arange(len(group.members))
    within = np.where(group_of[pairs.a] == group_of[pairs.b], group_of[pairs.a], -1)
    for index in np.unique(within[within >= 0]):
        group, inside = plan.groups[index], within == index
        values = group.targets.gaussian[position[pairs.a[inside]], position[pairs.b[inside]]]
        gaussian[inside] = values if group.method.uses_copula and not group.method.anneals else np.nan
    return Correlations(names, pairs, gaussian, np.full(len(pairs), np.nan))


def _series_report(plan: Plan, series: Series) -> SeriesReport:
    lags = [
        Lag._make(
            (
                lag,
                *(finite_or_none(at[lag]) for at in (series.target, series.attainable, series.gaussian)),
                None,
            )
        )
        for lag in range(1, min(len(series.target), _MOST_LAGS_LISTED + 1))
    ]
    return SeriesReport(plan.column_of[series.key].name, len(series.target), lags)


def _pair_report(plan: Plan, pair: SeriesPair) -> Pair:
    a, b = (plan.column_of[key].name for key in (pair.a, pair.b))
    return Pair(a, b, pair.target, pair.weight, pair.fixed, pair.gaussian, None)
