"""The report as typed data. `as_dict` gives the plain dictionaries of `sample.report` and the JSON."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from corrspec.core.arrays import Floats, Ints
from corrspec.core.diagnostics import Diagnostic
from corrspec.plan import Outline, Pairs, Settings
from corrspec.simulation.estimates.schema import ByKey, Interval
from corrspec.statistics.catalogue import percentile_key
from corrspec.version import __version__

PERCENTS = Settings().reported_percents
MOST_INPUTS_CHARTED = 24
CURVE_PERCENTS = np.concatenate([[0.5], np.arange(1, 100), [99.5]])


def finite_or_none(value: Any) -> float | None:
    """JSON has no NaN or infinity, so a figure that does not exist is null."""
    return float(value) if value is not None and math.isfinite(value) else None


def _bounds(interval: Interval) -> list[float] | None:
    return [*map(float, interval)] if interval and all(map(math.isfinite, interval)) else None


class Statistics(NamedTuple):
    """Of a sample, or of a distribution."""

    mean: float | None
    sd: float | None
    min: float | None
    max: float | None
    percentiles: Mapping[str, float | None]

    @classmethod
    def of(
        cls, mean: Any, sd: Any, low: Any, high: Any, percentiles: Sequence[Any], percents: Sequence[float]
    ) -> "Statistics":
        mean, sd, low, high, *percentiles = map(finite_or_none, (mean, sd, low, high, *percentiles))
        return cls(mean, sd, low, high, dict(zip(map(percentile_key, percents), percentiles, strict=True)))

    def figure(self, key: str) -> float | None:
        """`key` is mean, sd, min, max, or a percentile such as p10."""
        return self.percentiles[key] if key in self.percentiles else getattr(self, key)

    @property
    def spread(self) -> float | None:
        """The size that decides how many decimals are worth showing."""
        low, median, high = (self.percentiles[key] for key in ("p10", "p50", "p90"))
        return None if low is None or high is None else high - low or self.sd or abs(median or 0)

    def as_dict(self) -> dict[str, Any]:
        return self._asdict() | {"percentiles": dict(self.percentiles)}


class Frequencies(NamedTuple):
    """What charts show of a column's finite values. The arrays are empty if it has none."""

    edges: Floats
    counts: Ints
    """The outer bins also hold whatever lies beyond P0.5 and P99.5."""
    quantiles: Floats
    """At CURVE_PERCENTS."""
    is_whole: bool


@dataclass(frozen=True, eq=False)
class StatedVariable:
    """An input, an output, one step of a series, or all the steps of a long one."""

    name: str
    kind: str
    definition: str
    parameters: Mapping[str, float | None]
    exact: Statistics | None
    place: int | slice
    """Among the sample's columns."""
    stem: str
    """The name without its step."""

    def as_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "kind": self.kind,
            "definition": self.definition,
            "parameters": dict(self.parameters),
            "exact": self.exact.as_dict() if self.exact else None,
        }


@dataclass(frozen=True, eq=False)
class SampledVariable(StatedVariable):
    statistics: Statistics
    frequencies: Frequencies | None
    """Only of the outputs and the first inputs, since thousands of others are never charted."""

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | self.statistics.as_dict()


class Pair(NamedTuple):
    a: str
    b: str
    target: float
    weight: float
    fixed: bool
    gaussian: float | None
    achieved: float | None


@dataclass(frozen=True, eq=False)
class Correlations:
    """The stated pairs as parallel arrays, since there may be half a million. NaN is a figure that does not exist."""

    names: Sequence[str]
    """Of the variables that `stated` indexes."""
    stated: Pairs
    gaussian: Floats
    achieved: Floats

    def __len__(self) -> int:
        return len(self.stated)

    def __iter__(self) -> Iterator[Pair]:
        return map(Pair._make, self._rows())

    def first(self, most: int) -> list[Pair]:
        return self._at(np.arange(min(most, len(self))))

    def worst(self, most: int) -> list[Pair]:
        """All in their stated order if they are few enough, and else those furthest from their targets."""
        if len(self) <= most:
            return list(self)
        misses = np.abs(np.nan_to_num(self.achieved) - self.stated.target).round(9)
        return self._at(np.argsort(-misses, kind="stable")[:most])

    @property
    def misses(self) -> Floats:
        """Of the pairs that have a weight, and could be measured."""
        counted = (self.stated.weight != 0) & np.isfinite(self.achieved)
        return np.abs(self.achieved - self.stated.target)[counted]

    def as_dicts(self) -> list[dict[str, Any]]:
        return [
            {
                "a": a,
                "b": b,
                "target": target,
                "weight": weight,
                "fixed": fixed,
                "gaussian": gaussian,
                "achieved": achieved,
            }
            for a, b, target, weight, fixed, gaussian, achieved in self._rows()
        ]

    def _at(self, chosen: Ints) -> list[Pair]:
        stated = self.stated.where(chosen)
        return list(Correlations(self.names, stated, self.gaussian[chosen], self.achieved[chosen]))

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        stated, names = self.stated, np.array(self.names, dtype=object)
        columns = [names[stated.a], names[stated.b], stated.target, stated.weight, stated.fixed]
        for values in (self.gaussian, self.achieved):
            columns.append(np.where(np.isfinite(values), values, np.array(None)))
        return zip(*(column.tolist() for column in columns), strict=True)


class Lag(NamedTuple):
    lag: int
    target: float | None
    attainable: float | None
    gaussian: float | None
    achieved: float | None


class SeriesReport(NamedTuple):
    name: str
    steps: int
    autocorrelation: Sequence[Lag]

    def as_dict(self) -> dict[str, Any]:
        return self._asdict() | {"autocorrelation": [lag._asdict() for lag in self.autocorrelation]}


class Path(NamedTuple):
    """An output that is a series."""

    name: str
    steps: int
    first_steps: Sequence[SampledVariable]


class Driver(NamedTuple):
    name: str
    share: float | None
    tail_share: float | None
    rank_correlation: float | None
    mean_when_low: float | None
    mean_when_high: float | None
    used: bool
    correlated_with: Sequence[str]

    @property
    def has_a_bar(self) -> bool:
        return None not in self and bool(self.used or self.correlated_with)

    def as_dict(self) -> dict[str, Any]:
        return self._asdict() | {"correlated_with": list(self.correlated_with)}


class AuthorsTrials(NamedTuple):
    """An output's trials as they were saved in its workbook."""

    cells: str
    trials: int
    mean: float
    sd: float
    agrees: bool
    """With the run, within sampling error."""


class Answer(NamedTuple):
    name: str
    cell: str | None
    reason: str


@dataclass(frozen=True, eq=False)
class Output:
    variable: SampledVariable
    frequencies: Frequencies
    tail_means: Mapping[str, float | None]
    """By key, such as mean_beyond_p95."""
    not_finite: int
    first_not_finite_row: int | None
    drivers: Sequence[Driver]
    is_early_step: bool
    """A step of a series before its last, which has no drivers and is left out of summaries."""
    cell: str | None
    intervals: ByKey
    doubts: Mapping[str, str]
    saved_trials: AuthorsTrials | None = None

    @property
    def name(self) -> str:
        return self.variable.name

    def estimate(self, key: str) -> "Estimate":
        return Estimate.of(self.variable.statistics.figure(key), self.intervals, self.doubts, key)

    def as_dict(self) -> dict[str, Any]:
        edges, counts = self.frequencies.edges, self.frequencies.counts
        return {
            "name": self.name,
            **self.variable.statistics.as_dict(),
            **self.tail_means,
            "cell": self.cell,
            "intervals": {
                key: _bounds(self.intervals.get(key))
                for key in ("mean", *self.variable.statistics.percentiles)
            },
            "saved_trials": self.saved_trials._asdict() if self.saved_trials else None,
            "not_finite": self.not_finite,
            "first_not_finite_row": self.first_not_finite_row,
            "histogram": {"edges": [*map(finite_or_none, edges.tolist())], "counts": counts.tolist()},
            "drivers": [driver.as_dict() for driver in self.drivers],
        }


class Estimate(NamedTuple):
    value: float | None
    interval: Interval
    is_assessed: bool = True
    """False if no interval was sought, so that its absence says nothing about the number of rows."""
    doubt: str = ""

    @classmethod
    def of(cls, value: float | None, intervals: ByKey, doubts: Mapping[str, str], key: str) -> "Estimate":
        return cls(value, intervals.get(key), key in intervals, doubts.get(key, ""))

    def as_dict(self) -> dict[str, Any]:
        return {"value": self.value, "interval": _bounds(self.interval)}


class RunFigure(NamedTuple):
    """One number for the whole run."""

    name: str
    estimate: Estimate
    cell: str | None
    saved: float | None

    def as_dict(self) -> dict[str, Any]:
        known = {
            key: value for key, value in (("cell", self.cell), ("saved", self.saved)) if value is not None
        }
        return {"name": self.name, **self.estimate.as_dict(), **known}


class ScenarioReport(NamedTuple):
    name: str
    outputs: Sequence[Output]
    figures: Sequence[RunFigure]
    output_differences: Mapping[str, Mapping[str, Estimate]]
    """From the first scenario, which has none itself. By name, and then by `mean` or a percentile's key."""
    figure_differences: Mapping[str, Estimate]

    def as_dict(self) -> dict[str, Any]:
        outputs, figures = ([item.as_dict() for item in items] for items in (self.outputs, self.figures))
        for entry in outputs:
            by_key = self.output_differences.get(entry["name"], {})
            entry["difference"] = {key: item.as_dict() for key, item in by_key.items()} or None
        for entry in figures:
            difference = self.figure_differences.get(entry["name"])
            entry["difference"] = difference.as_dict() if difference else None
        return {"name": self.name, "outputs": outputs, "figures": figures}


class ErrorNorms(NamedTuple):
    rho_rms: float | None
    rho_max: float | None
    rho_max_weighted: float | None


class Descent(NamedTuple):
    """The error of one block, as annealing went on."""

    names: Sequence[str]
    trials: Sequence[int]
    rho_rms: Sequence[float]

    def as_dict(self) -> dict[str, Any]:
        return {key: list(values) for key, values in self._asdict().items()}


class Approximation(NamedTuple):
    """The figures of a streamed run that come from its first rows."""

    rows: int
    figures: Sequence[str]

    def as_dict(self) -> dict[str, Any]:
        return {"rows": self.rows, "figures": list(self.figures)}


@dataclass(frozen=True, eq=False)
class PlanReport:
    """What is known before sampling."""

    method: str
    settings: Settings
    groups: Sequence[Outline]
    notes: Sequence[str]
    correlations: Correlations
    variables: Sequence[StatedVariable]
    series: Sequence[SeriesReport]
    series_pairs: Sequence[Pair]
    warnings: Sequence[Diagnostic]

    def as_dict(self) -> dict[str, Any]:
        settings = self.settings
        return {
            "version": __version__,
            "method": self.method,
            "samples": settings.samples,
            "seed": settings.seed,
            "sampling": settings.sampling,
            "measure": settings.measure_name,
            "refine": settings.refine,
            "tolerance": settings.tolerance,
            "unstated": settings.unstated,
            "generator": settings.generator,
            "normals": settings.normals,
            "groups": [
                {"names": list(group.names), "method": group.method, "reason": str(group.reason)}
                for group in self.groups
            ],
            "notes": list(self.notes),
            "correlations": [*self.correlations.as_dicts(), *(pair._asdict() for pair in self.series_pairs)],
            "variables": [variable.as_dict() for variable in self.variables],
            "series": [series.as_dict() for series in self.series],
            "warnings": [warning.as_dict() for warning in self.warnings],
        }


@dataclass(frozen=True, eq=False)
class Report(PlanReport):
    variables: Sequence[SampledVariable]
    norms: ErrorNorms
    outputs: Sequence[Output]
    paths: Sequence[Path]
    approximate: Approximation | None
    descents: Sequence[Descent]
    figures: Sequence[RunFigure]
    scenarios: Sequence[ScenarioReport]
    scenario: str | None
    """The one among them whose sample this is."""
    interval_method: str
    descriptions: Mapping[str, str]
    """The labels and the cell behind a name that says little."""
    answer: Answer | None
    leading: Sequence[str]
    """The names of the results that vary, from the answer down."""

    @cached_property
    def output_named(self) -> dict[str, Output]:
        return {output.name: output for output in self.outputs}

    @property
    def main_output(self) -> Output | None:
        return self.output_named[self.answer.name] if self.answer else None

    @cached_property
    def inputs(self) -> list[SampledVariable]:
        return [variable for variable in self.variables if variable.kind != "output"]

    @cached_property
    def results(self) -> list[Output]:
        """The outputs that a summary lists: of a series, only its last step."""
        return [output for output in self.outputs if not output.is_early_step]

    @cached_property
    def variable_named(self) -> dict[str, SampledVariable]:
        return {variable.name: variable for variable in self.variables}

    def as_dict(self) -> dict[str, Any]:
        return {
            **super().as_dict(),
            **self.norms._asdict(),
            "answer": self.answer._asdict() if self.answer else None,
            "outputs": [output.as_dict() for output in self.outputs],
            "figures": [figure.as_dict() for figure in self.figures],
            "scenarios": [scenario.as_dict() for scenario in self.scenarios],
            "approximate": self.approximate.as_dict() if self.approximate else None,
            "descent": [descent.as_dict() for descent in self.descents],
        }
