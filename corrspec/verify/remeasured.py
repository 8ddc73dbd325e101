"""The figures that follow from a review's own Samples, each with the slack that saving the file can need.

A spreadsheet keeps 15 digits, and adds in an order of its own.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.digits import LAST_DIGITS
from corrspec.core.names import name_key
from corrspec.language.figure_calls import figure_calls
from corrspec.report.sample import MeasuredSample, correlated_values
from corrspec.report.schema import Driver, RunFigure, Statistics, finite_or_none
from corrspec.report.summaries import summary
from corrspec.statistics.catalogue import FIGURES, reported_as
from corrspec.statistics.correlation import Measure, correlation_matrix, sorted_midranks, unit_scores
from corrspec.statistics.quantiles import finite_ascending, share_weights, sorted_percentiles
from corrspec.verify.shown import Expected, label

RELATIVE = 1e-9
_SUMMED = 1e-12
_EXACT = 1e-6
"""A distribution's own figures come from fits and integrals, which differ a little between libraries."""


class Remeasured:
    def __init__(self, own: MeasuredSample, unrounded: MeasuredSample) -> None:
        """`own` holds the file's values. `unrounded` was made again, perhaps in another arrangement."""
        self.sample, self.plan, self.report = own, own.plan, own.measured
        self.places: dict[str, int | slice] = {label(item.name): item.place for item in self.plan.columns}
        self.places |= {label(name): place for place, name in enumerate(self.plan.names)}
        self._unrounded = unrounded
        self._tied = {label(item.name) for item in self.plan.columns if item.is_drawn_as_uniform}
        self._blur = cache(self._blur_of)
        self._last: tuple[str, Floats] = ("", np.empty(0))

    def values(self, name: str) -> Floats:
        return self.sample.values[:, self.places[name]]

    def ascending(self, name: str) -> Floats:
        if self._last[0] != name:
            self._last = name, finite_ascending(self.values(name))
        return self._last[1]

    def statistic(self, name: str, key: str) -> Expected:
        """`key` is mean, sd, min, max, a percentile such as p10, or mean_beyond_p95 and the like."""
        ascending = self.ascending(name)
        if not len(ascending):
            return Expected(None)
        if key.startswith("p"):
            return self.percentile(name, float(key[1:]))
        statistic, numbers = reported_as(key)
        value = finite_or_none(statistic.measure(ascending, *numbers)[1])
        return Expected(
            value, RELATIVE * abs(value or 0) + (0 if key in ("min", "max") else _noise(ascending))
        )

    def percentile(self, name: str, percent: float) -> Expected:
        near = np.clip(percent + np.array([-RELATIVE, 0, RELATIVE]), 0, 100)
        low, value, high = sorted_percentiles(self.ascending(name), near)
        return Expected(finite_or_none(value), high - low + RELATIVE * abs(value))

    def run_figure(self, figure: RunFigure) -> Expected:
        """It may be a small difference of large sums, unless it only counts rows."""
        value, columns = figure.estimate.value, self.plan.column_of
        keys = {
            name_key(step.word)
            for item in self.plan.figures
            if item.name.text == figure.name
            for call in figure_calls(item.value)
            if FIGURES[call.steps[-1].word].kind != "chance"
            for step in call.names()
        }
        used = (finite_ascending(self.sample.values[:, columns[key].place]) for key in keys & columns.keys())
        return Expected(
            value, RELATIVE * abs(value or 0) + sum(_noise(values) for values in used if len(values))
        )

    def drivers(self, output: str) -> list[str]:
        return [
            label(driver.name)
            for item in self.report.outputs
            if label(item.name) == output
            for driver in item.drivers
        ]

    def correlation(self, a: str, b: str, measure: Measure) -> Expected:
        value = correlation_matrix([self.values(a), self.values(b)], measure)[0, 1]
        return Expected(
            finite_or_none(value), self.correlation_slack(a, measure) + self.correlation_slack(b, measure)
        )

    def achieved(self, a: str, b: str, by_rank: Sequence[bool] | None = None) -> Expected:
        """In the measure in force."""
        measure = self.plan.settings.measure
        value = correlation_matrix(
            [correlated_values(self.sample)[:, self.places[name]] for name in (a, b)], measure, by_rank
        )
        return Expected(finite_or_none(value[0, 1]), self.achieved_slack(a) + self.achieved_slack(b))

    def achieved_slack(self, name: str) -> float:
        """The uniforms of another arrangement cannot be made again, so then any correlation with them may be."""
        if name in self._tied and self.sample is not self._unrounded:
            return 2.0
        return self.correlation_slack(name, self.plan.settings.measure)

    def correlation_slack(self, name: str, measure: Measure) -> float:
        return RELATIVE + self._blur(name, measure != "pearson")

    def share(self, output: str, driver: str) -> Expected:
        blur = self._blur(output, False) + (self._blur(driver, True) if driver in self.places else 0)
        found = self._driver(output, driver)
        return Expected(found.share if found else None, 10 * blur)

    def _driver(self, output: str, name: str) -> Driver | None:
        drivers = next(item.drivers for item in self.report.outputs if label(item.name) == output)
        return next((item for item in drivers if label(item.name) == name), None)

    def swing(self, output: str, driver: str, side: str) -> Expected:
        """How far the output's mean moves in the driver's outer tenth, on the low or the high `side`."""
        finite = np.isfinite(self.values(output))
        outcomes = self.values(output)[finite]
        if not len(outcomes):
            return Expected(None)
        # Only the report knows how to rank a whole series, or draws that have no column.
        if not isinstance(self.places.get(driver), int):
            mean = getattr(self._driver(output, driver), f"mean_when_{side}", np.nan)
            return Expected(
                finite_or_none(mean - outcomes.mean()), RELATIVE * abs(mean) + 10 * _noise(outcomes)
            )
        column = self.values(driver)[finite] * (1 if side == "low" else -1)
        order = np.argsort(column)[: np.isfinite(column).sum()]  # NaN sorts last.
        if not len(order):
            return Expected(None)
        weights = share_weights(column[order], 0.1)
        value = outcomes[order[: len(weights)]] @ weights - outcomes.mean()
        slack = RELATIVE * abs(value) + 10 * _noise(outcomes)
        if self._blur(driver, True) > 0:  # Values at the tenth's edge may have been told apart, or not.
            edge = column[order[len(weights) - 1]]
            at_edge = outcomes[_are_alike(column, edge)]
            slack += np.ptp(at_edge) * min(1, 10 * len(at_edge) / len(outcomes))
        return Expected(finite_or_none(value), slack)

    def _blur_of(self, name: str, ranked: bool) -> float:
        """The most by which keeping 15 digits of a variable can move a correlation with it."""
        ascending = finite_ascending(self._unrounded.values[:, self.places[name]])
        if not ranked:
            spread = summary(ascending).sd
            return _noise(ascending) / spread if spread else 0.0
        rounded = np.concatenate([[0], np.cumsum(~_are_alike(ascending[1:], ascending[:-1]))])
        before, after = (unit_scores(sorted_midranks(values)) for values in (ascending, rounded))
        return float(np.linalg.norm(np.nan_to_num(before) - np.nan_to_num(after)))


def exact_figure(exact: Statistics, key: str) -> Expected:
    value, middle = exact.figure(key), exact.percentiles
    spread = abs((middle["p75"] or 0) - (middle["p25"] or 0))
    return Expected(value, _EXACT * (abs(value or 0) + spread / 10))


def _noise(values: Floats) -> float:
    return float(np.mean(_SUMMED * np.abs(values)))


def _are_alike(first: Floats, second: Any) -> Any:
    return np.abs(first - second) <= LAST_DIGITS * np.abs(first) + np.finfo(float).tiny
