"""Percentiles, extremes, the mode and the mean of a tail."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.digits import each_to_15_digits
from corrspec.distributions.finite import Finite
from corrspec.distributions.marginal import Marginal
from corrspec.statistics.declaration import Restated, Statistic


def sorted_percentiles(ascending: Floats, percents: Any) -> Floats:
    """As `np.percentile`, which would select each again from values that are sorted already."""
    position = np.asarray(percents) / 100 * (len(ascending) - 1)
    below = np.floor(position).astype(int)
    low, high = ascending[below], ascending[np.minimum(below + 1, len(ascending) - 1)]
    return low + (position - below) * (high - low)


def finite_ascending(values: Floats) -> Floats:
    ascending = np.sort(values, axis=None)
    return ascending[np.searchsorted(ascending, -np.inf, "right") : np.searchsorted(ascending, np.inf)]


def share_weights(ascending: Floats, share: float) -> Floats:
    """Weights, summing to 1, that average over the lowest `share` of the rows. Equal values count equally."""
    wanted = share * len(ascending)
    edge = ascending[min(max(math.ceil(wanted - 1e-9), 1), len(ascending)) - 1]
    first, end = np.searchsorted(ascending, edge), np.searchsorted(ascending, edge, "right")
    return np.concatenate([np.ones(first), np.full(end - first, (wanted - first) / (end - first))]) / wanted


def tail_mean(ascending: Floats, share: float) -> float:
    """The mean of the highest `share` of the rows."""
    weights = share_weights(-ascending[::-1], share)
    return float(weights @ ascending[::-1][: len(weights)])


def _exact_percentile(marginal: Marginal, p: Any) -> Any:
    inside = marginal.ppf(np.where((p > 0) & (p < 1), p, 0.5))
    return np.select([p == 0, p == 1, (p > 0) & (p < 1)], [*marginal.support, inside], np.nan)


def _mode_of_sample(values: Floats) -> float:
    """The commonest value. Where none repeats, the middle of the most crowded stretch."""
    distinct, counts = np.unique(each_to_15_digits(values), return_counts=True)
    if counts.max() > 1 or len(values) < 3:
        return distinct[counts.argmax()]
    width = int(len(values) ** 0.8 / 2) + 1
    return distinct[np.argmin(distinct[width:] - distinct[:-width]) + width // 2]


def _mode_of_marginal(marginal: Marginal) -> float:
    if isinstance(shape := marginal.shape, Finite):
        return float(marginal.ppf(shape.cdf(shape.values[shape.probabilities.argmax()]) - 1e-9))
    if marginal.discrete:
        return np.nan
    low, high = 1e-9, 1 - 1e-9
    for zoom in range(2):  # The density is highest where the quantiles are closest.
        chances = np.linspace(low, high, 1001)
        gaps = np.diff(marginal.ppf(chances))
        if not zoom and np.ptp(gaps) < 1e-9 * gaps.max():
            return np.nan
        best = int(gaps.argmin())
        low, high = chances[max(best - 1, 0)], chances[min(best + 2, 1000)]
    return float(marginal.ppf((low + high) / 2))


def _percentile_among_ties(values: Floats, p: float) -> float:
    """Where values are tied, @RISK gives one of them, and does not interpolate."""
    ordered = np.sort(values)
    if 0 <= p <= 1 and not np.diff(ordered).all():
        return ordered[max(int(np.ceil(round(p * len(values), 7))), 1) - 1]
    return _percentile(ordered, p)


def _percentile(values: Floats, level: float) -> float:
    return float(np.quantile(values, level)) if 0 <= level <= 1 else np.nan


def _mean_beyond_formula(trials: str, count: int, level: float) -> str:
    rows = (1 - level) * count
    edge = f"LARGE({trials},{math.ceil(rows)})"
    return f"({edge}+SUM(({trials}>{edge})*({trials}-{edge}))/{rows:.15g})"


def _in_trial(values: Floats, trial: float) -> float:
    return values[int(trial) - 1] if 1 <= trial <= len(values) else np.nan


def from_the_top(below: Statistic) -> Statistic:
    return Restated(
        below.kind, lambda values, q: (below, values, 1 - q), lambda of, q: below.exact(of, 1 - q), numbers=1
    )


PERCENTILE = Statistic(
    "percentile", _percentile, _exact_percentile, "_xlfn.PERCENTILE.INC({0},{1})", 1, "percentile(total, 80%)"
)
PERCENTILE_AMONG_TIES = replace(PERCENTILE, of_sample=_percentile_among_ties, usage="")
MEDIAN = Statistic("percentile", np.median, lambda marginal: marginal.ppf(0.5))
MIN = Statistic("extreme", np.min, lambda marginal: marginal.support[0], "MIN({0})")
MAX = Statistic("extreme", np.max, lambda marginal: marginal.support[1], "MAX({0})")
RANGE = Statistic("extreme", np.ptp, lambda marginal: marginal.support[1] - marginal.support[0])
IN_TRIAL = Statistic("extreme", _in_trial, numbers=1, counts_failed=True)
MODE = Statistic("other", _mode_of_sample, _mode_of_marginal)
MEAN_BEYOND = Statistic(
    "tail_mean",
    lambda values, level: tail_mean(np.sort(values), 1 - level),
    numbers=1,
    usage="mean_beyond(total, 95%)",
    array_formula=_mean_beyond_formula,
)
