"""Charts as data: a title and points, and nothing of how they are drawn."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from corrspec.core.arrays import Floats, Ints
from corrspec.distributions.marginal import Marginal
from corrspec.report.schema import (
    CURVE_PERCENTS,
    Descent,
    Frequencies,
    Output,
    Path,
    SampledVariable,
    SeriesReport,
    Statistics,
)
from corrspec.report.summaries import are_whole, round_edges

_FAN_LEVELS = ("p5", "p25", "p50", "p75", "p95")


class Histogram(NamedTuple):
    name: str
    title: str
    edges: Floats
    centres: Floats
    """What each bar stands for: its middle, or the one whole number in it."""
    counts: Ints
    exact_shares: Floats | None
    is_discrete: bool


def histogram(name: str, frequencies: Frequencies, exact: Marginal | None = None) -> Histogram:
    edges = frequencies.edges
    one_number_each = edges[1] - edges[0] == 1 and frequencies.is_whole
    return Histogram(
        name,
        name if exact else f"Distribution of {name}",
        edges,
        edges[:-1] if one_number_each else (edges[:-1] + edges[1:]) / 2,
        frequencies.counts,
        np.diff([0, *exact.cdf(exact.just_below(edges[1:-1])), 1]) if exact else None,
        bool(exact and exact.discrete),
    )


class CumulativeCurve(NamedTuple):
    name: str
    title: str
    values: Floats
    probabilities: Floats
    ticks: Floats


def cumulative_curve(variable: SampledVariable, frequencies: Frequencies) -> CumulativeCurve:
    name, values, statistics = variable.name, frequencies.quantiles, variable.statistics
    low, high = values[[0, -1]] if values[-1] > values[0] else np.array([statistics.min, statistics.max])
    ticks = round_edges(low, high, frequencies.is_whole, bins=9)
    return CumulativeCurve(name, f"Chance that {name} is at most this", values, CURVE_PERCENTS / 100, ticks)


class TornadoBar(NamedTuple):
    name: str
    share: float
    tail_share: float
    mean_when_low: float
    mean_when_high: float
    moves_with: Sequence[str]
    """Empty if the output is worked out from this input."""

    @property
    def label(self) -> str:
        return self.name + " (not used)" * bool(self.moves_with)


class Tornado(NamedTuple):
    name: str
    title: str
    mean: float
    spread: float | None
    bars: Sequence[TornadoBar]
    """The largest share first."""

    def swings(self, bar: TornadoBar) -> tuple[float, float]:
        return bar.mean_when_low - self.mean, bar.mean_when_high - self.mean


def tornado(output: Output, most: int) -> Tornado | None:
    """Of the drivers that have to do with the output, if there are any."""
    fields = attrgetter("name", "share", "tail_share", "mean_when_low", "mean_when_high", "correlated_with")
    bars = [TornadoBar(*fields(item)) for item in output.drivers if item.has_a_bar]
    statistics = output.variable.statistics
    if not bars or statistics.mean is None:
        return None
    return Tornado(output.name, f"What drives {output.name}", statistics.mean, statistics.spread, bars[:most])


class ScatterAxis(NamedTuple):
    name: str
    place: int
    """The sample's column, whose first rows `values` holds."""
    values: Floats
    ticks: Floats


class Scatter(NamedTuple):
    title: str
    x: ScatterAxis
    y: ScatterAxis


def scatter(x: SampledVariable, y: SampledVariable, rows: Floats) -> Scatter:
    """`rows` are the sample's first."""
    return Scatter(f"{y.name} against {x.name}", _scatter_axis(x, rows), _scatter_axis(y, rows))


def _scatter_axis(variable: SampledVariable, rows: Floats) -> ScatterAxis:
    assert isinstance(variable.place, int)
    values = rows[:, variable.place]
    low, high = values.min(), values.max()
    ticks = round_edges(low, high, are_whole(np.array([low, high])), bins=5)
    ticks = ticks[:-1] if len(ticks) > 2 and ticks[-2] == high else ticks
    return ScatterAxis(variable.name, variable.place, values, ticks)


class DescentCurve(NamedTuple):
    title: str
    trials: Sequence[int]
    errors: Floats
    """Above 0, for a logarithmic axis."""


def descent_curve(descent: Descent) -> DescentCurve:
    return DescentCurve("The error as annealing went on", descent.trials, np.maximum(descent.rho_rms, 1e-12))


class Correlogram(NamedTuple):
    name: str
    title: str
    lags: Sequence[int]
    achieved: Sequence[float | None]
    target: Sequence[float | None]


def correlogram(series: SeriesReport) -> Correlogram:
    lags, achieved, target = zip(
        *((lag.lag, lag.achieved, lag.target) for lag in series.autocorrelation), strict=True
    )
    return Correlogram(series.name, f"Autocorrelation of {series.name}", lags, achieved, target)


class Fan(NamedTuple):
    name: str
    title: str
    levels: Floats
    """P5, P25, P50, P75 and P95, of shape (5, steps shown). NaN where a step is never defined."""
    steps: int


def fan(name: str, first_steps: Sequence[Statistics], steps: int) -> Fan:
    levels = np.array([[step.percentiles[key] for step in first_steps] for key in _FAN_LEVELS], dtype=float)
    return Fan(name, f"Paths of {name}: median, P25 to P75, P5 to P95", levels, steps)


def fan_of(path: Path) -> Fan:
    return fan(path.name, [step.statistics for step in path.first_steps], path.steps)


def spaced_steps(count: int, most: int) -> list[int]:
    """From 1: the first, the last, and round ones between."""
    every = next(gap for gap in (1, 2, 3, 5, 10, 20, 30, 50, 100, count) if count <= gap * most)
    return sorted({1, *range(every, count, every), count})


Chart = Histogram | CumulativeCurve | Tornado | Scatter | DescentCurve | Correlogram | Fan
