"""The one place that says how sure a statistic is, or why that cannot be said.

An output, a figure's term, a scenario's difference and an effect in `diff` all come here.
"""

from typing import NamedTuple

import numpy as np

from corrspec.core.arrays import Bools, Floats
from corrspec.simulation.estimates import bounds
from corrspec.simulation.estimates.bounds import SLACK, Bounded
from corrspec.simulation.estimates.digest import FEWEST_BEYOND
from corrspec.simulation.estimates.evidence import Evidence
from corrspec.simulation.estimates.schema import Doubt

_HEAVIEST_TAIL, _HEAVIEST_FOR_A_SPREAD = 0.6, 0.45
"""Of Hill's index. The variance ends at 0.5 and the mean at 1, and the estimate is good to about an eighth."""
_FREAK = 20
"""How many times further out the first row lies than the fifth."""
_ALLOWANCE = 0.15
"""A rare lognormal loss can look that much heavier. The 99.9% margin of an average over runs still covers it."""


class Assessment(NamedTuple):
    """Of one statistic, or as arrays of many."""

    bounds: Floats
    """NaN where there is a doubt."""
    jumps: Bools
    doubts: np.ndarray
    """Each is a Doubt's text, or empty."""

    def at(self, *place: int) -> "Assessment":
        return Assessment(self.bounds[place], self.jumps[place], self.doubts[place])


def estimate(evidence: Evidence, base: Evidence | None = None, gaps: Evidence | None = None) -> Assessment:
    """Of each statistic, or of its difference from the `base`'s. `gaps` is then of their differences in each trial."""
    values = evidence.values - base.values if base else evidence.values
    if base and gaps:
        of_mean = bounds.mean_difference_bounds(evidence, base, gaps)
        of_percentile = bounds.percentile_difference_bounds(evidence, base)
        doubts = _doubts_of_difference(evidence, base, gaps)
    else:
        of_mean, of_percentile = bounds.mean_bounds(evidence), bounds.percentile_bounds(evidence)
        doubts = _doubts(evidence)
    found = Bounded(bounds.spread_bounds(values, evidence.size), np.zeros(values.shape[1:], dtype=bool))
    for is_own, own in (
        (evidence.is_a("mean", "chance"), of_mean),
        (evidence.is_a("percentile"), of_percentile),
    ):
        found.bounds[is_own], found.jumps[is_own] = own.bounds[is_own], own.jumps[is_own]
    doubts = np.where((doubts == "") & ~np.isfinite(found.bounds).all(axis=-1), Doubt.FEW_ROWS, doubts)
    found.bounds[doubts != ""] = np.nan
    return Assessment(*found, doubts)


def _doubts(evidence: Evidence) -> np.ndarray:
    """Apart from a percentile with too few rows beyond it, which its bounds show."""
    is_average, is_percentile = (
        evidence.is_a("mean", "chance", "tail_mean", "spread"),
        evidence.is_a("percentile"),
    )
    rows, share, index = evidence.own.counts[:, None] * SLACK, evidence.rarer_share, evidence.tail_index
    has_a_tail = is_average & np.isnan(share)
    heaviest = np.where(evidence.is_a("spread"), _HEAVIEST_FOR_A_SPREAD, _HEAVIEST_TAIL)
    heaviest += _ALLOWANCE * ((evidence.averaged > 1) & ~evidence.has_wild_input[:, None])
    # A rare event moves a chance by no more than its own.
    is_unbounded = is_average & ~evidence.is_a("chance")
    has_freaks = evidence.extremes[:, [0]] > _FREAK * evidence.extremes[:, [FEWEST_BEYOND - 1]]
    return _first(
        (evidence.is_a("extreme") | (is_percentile & (evidence.levels % 1 == 0)), Doubt.EXTREME),
        (is_unbounded & evidence.misses_rare_event[:, None], Doubt.RARE_EVENT),
        (is_unbounded & evidence.is_constant, Doubt.CONSTANT),
        (is_average & (share * rows * evidence.averaged < FEWEST_BEYOND), Doubt.FEW_ROWS),
        (
            evidence.is_a("tail_mean") & ((1 - evidence.levels) * rows * evidence.size < FEWEST_BEYOND),
            Doubt.FEW_ROWS,
        ),
        (has_a_tail & ~np.isfinite(index), Doubt.FEW_ROWS),
        (has_a_tail & (index > heaviest), Doubt.HEAVY_TAIL),
        (has_a_tail & has_freaks, Doubt.FEW_ROWS),
    )


def _doubts_of_difference(changed: Evidence, base: Evidence, gaps: Evidence) -> np.ndarray:
    """The difference of two means is the mean of the gaps. Those can be steady where neither side is, or the reverse."""
    first, second = _doubts(changed), _doubts(base)
    is_rare = (first == Doubt.RARE_EVENT) | (second == Doubt.RARE_EVENT)
    of_sides = np.where(np.isin(first, ["", Doubt.CONSTANT]) & (second != Doubt.CONSTANT), second, first)
    of_sides = np.where((of_sides == Doubt.CONSTANT) & (first != second), "", of_sides)
    is_mean, of_gaps = changed.is_a("mean", "chance"), _doubts(gaps)
    moved = gaps.stacked("nonzero")[: gaps.averaged].sum(axis=0)[:, None]
    is_wild = (changed.has_wild_input | base.has_wild_input)[:, None]
    return _first(
        (is_rare, Doubt.RARE_EVENT),
        (is_mean & (moved > 0) & (moved < FEWEST_BEYOND) & ~gaps.is_constant, Doubt.FEW_ROWS),
        (is_mean & (moved > 0) & np.isin(of_gaps, ["", Doubt.CONSTANT]), ""),
        (is_mean & (moved > 0) & is_wild & (of_sides == ""), of_gaps),
        (np.True_, of_sides),
    )


def _first(*cases: tuple[Bools | np.bool_, str | np.ndarray]) -> np.ndarray:
    return np.select([holds for holds, _ in cases], [doubt for _, doubt in cases], "")
