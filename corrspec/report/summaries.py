"""What the report holds of one column: its statistics and its histogram."""

from collections.abc import Sequence

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.report.schema import CURVE_PERCENTS, PERCENTS, Frequencies, Statistics
from corrspec.statistics.moments import mean, sd
from corrspec.statistics.quantiles import sorted_percentiles

_BINS = 20


def summary(ascending: Floats, percents: Sequence[float] = PERCENTS) -> Statistics:
    if not len(ascending):
        return Statistics.of(None, None, None, None, [None] * len(percents), percents)
    levels = sorted_percentiles(ascending, percents).tolist()
    return Statistics.of(mean(ascending), sd(ascending), ascending[0], ascending[-1], levels, percents)


def frequencies(ascending: Floats) -> Frequencies:
    if not len(ascending):
        return Frequencies(np.empty(0), np.empty(0, dtype=int), np.empty(0), is_whole=True)
    quantiles = sorted_percentiles(ascending, CURVE_PERCENTS)
    bulk = quantiles if quantiles[-1] > quantiles[0] else ascending
    looks_whole = are_whole(ascending[:: max(1, len(ascending) // 1000)])
    edges = round_edges(bulk[0], bulk[-1], looks_whole, _BINS)
    below = ascending.searchsorted(edges)
    below[0], below[-1] = 0, len(ascending)
    return Frequencies(edges, below[1:] - below[:-1], quantiles, looks_whole and are_whole(ascending))


def are_whole(values: Floats) -> bool:
    return bool((np.floor(values) == values).all())


def round_edges(low: float, high: float, whole: bool, bins: int) -> Floats:
    """Round numbers that cover the range in about so many equal steps."""
    width = _round_step(max((high - low) / bins, 1e-12 * abs(high)) or 1.0)
    width = max(np.ceil(width), 1.0) if whole else width
    first = np.floor(low / width)
    return (first + np.arange(int(np.floor(high / width) - first) + 2)) * width


def _round_step(least: float) -> float:
    power = 10.0 ** np.floor(np.log10(least))  # 0 among the very smallest floats.
    return next((power * step for step in (1, 2, 2.5, 5, 10, 20) if power * step >= least), least)
