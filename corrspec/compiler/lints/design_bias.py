"""`lhs_mean` and `lhs_median` put each stratum at one point, which misstates a heavy tail."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from corrspec.core.diagnostics import Findings
from corrspec.core.names import join_words
from corrspec.designs.strata import HEAVY_OUTER_STRATUM, outer_lift, stratum_values
from corrspec.distributions.marginal import Marginal
from corrspec.plan import Column, Settings, Variable

_ROWS_WITH_A_P99 = 100
_LIFTED_SHARE_THAT_SHOWS = 0.003
"""Each heavy tail lifts one row. From this share of the rows on, they reach down to the P99 of a total."""
_MEAN_ERROR_THAT_SHOWS = 0.03
_MOST_STRATA_SUMMED = 20_000


def warn_of_design_bias(
    settings: Settings, variables: Sequence[Variable], columns: Sequence[Column], findings: Findings
) -> None:
    rows, tied = settings.samples, {own.key: own.marginal for own in columns if own.is_drawn_as_uniform}
    drawn = [
        replace(variable, marginal=marginal) if (marginal := tied.get(variable.key)) else variable
        for variable in variables
        if variable.takes_correlations
    ]
    if settings.sampling == "lhs_mean":
        lifts = {shape: outer_lift(shape, max(rows, _ROWS_WITH_A_P99)) for shape in _shapes(drawn)}
        heavy = [variable.name for variable in drawn if lifts[variable.marginal.shape] > HEAVY_OUTER_STRATUM]
        if len(heavy) >= _LIFTED_SHARE_THAT_SHOWS * rows:
            findings.warn(
                "tail-moved",
                f"sampling lhs_mean puts the outermost stratum of {join_words(heavy)} at its mean. With a heavy tail "
                f"that lies far beyond most of the stratum, and at {rows:,} rows it lifts the outer percentiles, such as a total's P99.",
                settings.spans["sampling"],
                "Use sampling lhs, or take more samples.",
            )
    if settings.sampling in ("lhs_mean", "lhs_median") and rows >= _ROWS_WITH_A_P99:
        at_medians = [item for item in drawn if settings.sampling == "lhs_median" or item.marginal.discrete]
        errors = {shape: _mean_error(shape, rows) for shape in _shapes(at_medians)}
        if off := [item.name for item in at_medians if errors[item.marginal.shape] > _MEAN_ERROR_THAT_SHOWS]:
            findings.warn(
                "tail-moved",
                f"sampling {settings.sampling} takes each stratum's median, and at {rows:,} rows that misstates the tail "
                f"of {join_words(off)} by enough to move the mean, whatever the seed.",
                settings.spans["sampling"],
                "Use sampling lhs, or take more samples.",
            )


def _shapes(variables: Sequence[Variable]) -> set[Marginal]:
    return {variable.marginal.shape for variable in variables}


def _mean_error(shape: Marginal, rows: int) -> float:
    """Of the strata's medians, as a share of the mean distance from the median."""
    mean = shape.moments[0]
    if not np.isfinite(mean):
        return 0.0
    # In a longer run the error is smaller still, and at worst in proportion.
    summed = min(rows, _MOST_STRATA_SUMMED)
    values = stratum_values(shape, np.full(summed, 0.5))
    spread = np.abs(values - shape.ppf(0.5)).mean()
    return float(abs(values.mean() - mean) / spread * summed / rows) if spread else 0.0
