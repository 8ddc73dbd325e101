"""Means, spreads and shapes."""

from functools import partial

import numpy as np

from corrspec.core.arrays import Bools, Floats
from corrspec.distributions.finite import Finite
from corrspec.distributions.from_scipy import scipy_stats
from corrspec.distributions.marginal import Marginal
from corrspec.statistics.declaration import Statistic


def mean(values: Floats) -> float:
    is_constant = values[0] == values[-1] and values.min() == values.max()
    return values[0] if is_constant else values.mean()


def sd(values: Floats) -> float:
    """As STDEV.S."""
    centred = values - mean(values)
    scale = max(centred.max(), -centred.min()) or 1.0  # Keeps the squares from overflowing.
    centred /= scale
    return np.float64(scale * np.sqrt(centred @ centred / np.float64(len(values) - 1)))


def _standard_moment(values: Floats, order: int) -> float:
    return np.mean(((values - values.mean()) / values.std()) ** order)


def _shape_of_sample(values: Floats, order: int) -> float:
    """As Excel's SKEW, and as its KURT plus 3."""
    if len(values) < order or not np.ptp(values):
        return np.nan
    stats = scipy_stats()
    return stats.skew(values, bias=False) if order == 3 else stats.kurtosis(values, fisher=False, bias=False)


def _shape_of_marginal(marginal: Marginal, order: int) -> float:
    shape = marginal.shape
    mean, sd = shape.moments
    if not 0 < sd < np.inf:
        return np.nan
    if isinstance(shape, Finite):
        return float(shape.probabilities @ ((shape.values - mean) / sd) ** order)
    grid = shape.grid
    parts = (grid.weights ** (1 / order) * (grid.values - mean) / sd) ** order
    outermost = (grid.scores > grid.scores.max() - 0.5) | (grid.scores < grid.scores.min() + 0.5)
    outermost |= np.abs(grid.scores) > 16
    # Where the far tail still adds to the integral, the moment does not exist.
    return float(parts.sum()) if np.abs(parts[outermost]).sum() < 1e-4 * np.abs(parts).sum() else np.nan


MEAN = Statistic("mean", mean, lambda marginal: marginal.moments[0], "AVERAGE({0})", usage="expected(total)")
SD = Statistic("spread", sd, lambda marginal: marginal.moments[1], "_xlfn.STDEV.S({0})", usage="stdev(total)")
VARIANCE = Statistic("spread", lambda values: sd(values) ** 2, lambda marginal: marginal.moments[1] ** 2)
STANDARD_ERROR = Statistic("spread", lambda values: sd(values) / np.sqrt(len(values)))
COEFFICIENT_OF_VARIATION = Statistic("spread", lambda values: sd(values) / mean(values))
MEAN_DEVIATION = Statistic("spread", lambda values: np.abs(values - values.mean()).mean())
SKEWNESS = Statistic("spread", partial(_shape_of_sample, order=3), partial(_shape_of_marginal, order=3))
KURTOSIS = Statistic("spread", partial(_shape_of_sample, order=4), partial(_shape_of_marginal, order=4))
POPULATION_SKEWNESS = Statistic("spread", partial(_standard_moment, order=3))
POPULATION_KURTOSIS = Statistic("spread", partial(_standard_moment, order=4))
COUNT = Statistic("other", len)


def varies(values: Floats) -> Bools:
    """Along the last axis, by more than the rounding that a long sum leaves."""
    low, high = values.min(axis=-1), values.max(axis=-1)
    return np.asarray(high / 2 - low / 2 > 1e-14 * np.maximum(np.abs(low), np.abs(high)))
