"""From the spread among replicates to 95% bounds. The last axis holds low and high, and NaN stands for unknown."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from corrspec.core.arrays import Bools, Floats
from corrspec.simulation.estimates.digest import FEWEST_BEYOND
from corrspec.simulation.estimates.evidence import ROUNDING, Evidence

FEWEST_REPLICATES = 5
SLACK = 1 + 1e-9
"""For a count of rows that is a product, and may fall just short of a whole number."""
_FURTHEST_DRIFT = 5


class Bounded(NamedTuple):
    bounds: Floats
    jumps: Bools
    """Where the spread among the replicates says too little, as they may all agree and all be off."""


def half_width(values: Floats, size: float) -> Floats:
    """`values` has the run's and then each replicate's, and `size` is the ratio of their rows to the run's.

    A run counts among replicates of its own size, so that one with a freak row gets a wide interval. Smaller
    ones are scaled by the square root law, which errs on the wide side for stratified rows.
    """
    own, values = values[0], values if size == 1 else values[1:]
    known = np.isfinite(values)
    counts = known.sum(axis=0)
    gaps = values - own
    gaps = np.where(known, gaps - gaps.sum(axis=0, where=known) / counts, 0.0)
    scale = np.maximum(np.abs(gaps).max(axis=0), 1e-300)  # Keeps the squares from overflowing.
    sd = scale * np.sqrt(((gaps / scale) ** 2).sum(axis=0) / (counts - 1))
    factors = stdtrit(np.arange(-1, len(values)), 0.975)[counts]
    return np.where(counts >= FEWEST_REPLICATES, factors * sd * size**0.5, np.nan)


def around(values: Floats, half: Floats) -> Floats:
    return np.stack([values - half, values + half], axis=-1)


def spread_bounds(values: Floats, size: float) -> Floats:
    """Of anything that is known only by its values. One that moves with the number of rows cannot be scaled."""
    own, others = values[0], values[1:]
    drift = np.abs(own - others.mean(axis=0)) - ROUNDING * np.abs(own)
    drifts = (size < 1) & (
        drift > _FURTHEST_DRIFT * others.std(axis=0, ddof=1) * (size + 1 / len(others)) ** 0.5
    )
    return around(own, np.where(drifts, np.nan, half_width(values, size)))


def mean_bounds(evidence: Evidence) -> Bounded:
    own, counts, (low, high) = evidence.values[0], evidence.own.counts[:, None], evidence.ends
    half, share = half_width(evidence.values, evidence.size), evidence.rarer_share
    is_unseen = share * counts * evidence.size < 1  # By most of the replicates.
    half = np.where(is_unseen, 2 * (high - low) * np.sqrt(share * (1 - share) / counts), half)
    found = _or_one_row(own, half, np.abs(own), (high - low) / counts)
    return Bounded(np.clip(found.bounds, low[..., None], high[..., None]), found.jumps | is_unseen)


def mean_difference_bounds(changed: Evidence, base: Evidence, gaps: Evidence) -> Bounded:
    differences, (low, high) = changed.values - base.values, gaps.ends
    one_row = np.nan_to_num((high - low) / gaps.own.counts[:, None])
    size = np.abs(changed.values[0]) + np.abs(base.values[0])
    return _or_one_row(differences[0], half_width(differences, base.size), size, one_row)


def _or_one_row(values: Floats, half: Floats, size: Floats, one_row: Floats) -> Bounded:
    """Strata can give every replicate the same count of an event, although the truth lies between two counts."""
    are_alike = half <= ROUNDING * size
    return Bounded(around(values, np.where(are_alike, one_row, half)), are_alike)


def percentile_bounds(evidence: Evidence) -> Bounded:
    own, size = evidence.own, evidence.size
    half = half_width(evidence.stacked("percentiles"), size)
    bounds = np.sort(np.stack([own.percentiles, own.centred], axis=-1)) + np.stack([-half, half], axis=-1)
    neighbours = evidence.stacked("neighbours")
    low, high = np.fmin.reduce(neighbours[..., 0]), np.fmax.reduce(neighbours[..., 1])
    seen = np.stack([np.fmax(low, own.textbook[..., 0]), np.fmin(high, own.textbook[..., 1])], axis=-1)
    bounds = np.where(evidence.is_stepped[..., None], seen, bounds)
    beyond = _rows_beyond(evidence)
    is_thin = beyond * size < FEWEST_BEYOND
    bounds = np.where(is_thin[..., None], own.textbook, bounds)
    bounds = np.clip(bounds, *(end[..., None] for end in evidence.ends))
    pooled = beyond * max(1, size * len(evidence.digests))
    is_exact = (low == high) & (pooled >= FEWEST_BEYOND) & own.is_tied
    bounds[is_exact] = low[is_exact, None]
    bounds[~is_exact & ((beyond < FEWEST_BEYOND) | np.isnan(half))] = np.nan
    return Bounded(bounds, evidence.is_stepped | is_thin)


def percentile_difference_bounds(changed: Evidence, base: Evidence) -> Bounded:
    differences = changed.values - base.values
    bounds = around(differences[0], half_width(differences, base.size))
    # Where a percentile lies on a step, the truth may be at its foot or at its top.
    steps = np.concatenate(
        [differences, *np.moveaxis(changed.stacked("neighbours") - base.stacked("neighbours"), -1, 0)]
    )
    seen = np.stack([np.fmin.reduce(steps), np.fmax.reduce(steps)], axis=-1)
    wider = np.stack([np.minimum(bounds, seen)[..., 0], np.maximum(bounds, seen)[..., 1]], axis=-1)
    is_stepped = changed.is_stepped | base.is_stepped
    bounds = np.where(is_stepped[..., None], wider, bounds)
    bounds = np.where((changed.is_stepped & base.is_stepped)[..., None], seen, bounds)
    apart = percentile_bounds(changed).bounds - percentile_bounds(base).bounds[..., ::-1]
    # Replicates with too few rows beyond a percentile would understate its spread.
    is_thin = np.minimum(_rows_beyond(changed), _rows_beyond(base)) * base.size < FEWEST_BEYOND
    return Bounded(np.where(is_thin[..., None] | np.isnan(apart), apart, bounds), is_stepped | is_thin)


def _rows_beyond(evidence: Evidence) -> Floats:
    return evidence.own.counts[:, None] * np.minimum(evidence.levels, 1 - evidence.levels) * SLACK
