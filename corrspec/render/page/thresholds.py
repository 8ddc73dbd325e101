"""What a page keeps of a column, so that it can give the chance of any threshold."""

import base64
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.digits import each_to_15_digits
from corrspec.core.number_format import decimals_for
from corrspec.report.schema import SampledVariable
from corrspec.statistics.quantiles import finite_ascending

_MOST_FINE_COLUMNS = 10


def steps_for(columns: int) -> int:
    """How many values each column keeps. A chance is a multiple of one over this."""
    return 10_000 if columns <= _MOST_FINE_COLUMNS else 1000


def ladder(ascending: Floats, steps: int) -> Floats:
    """Every value, or those at which the fraction of rows at or below, rounded to 1 / steps, goes up."""
    if len(ascending) <= steps:
        return ascending
    rows_needed = -(-(2 * np.arange(steps, dtype=np.int64) + 1) * len(ascending) // (2 * steps))
    return ascending[rows_needed - 1]


def threshold_data(variable: SampledVariable, values: Floats, steps: int) -> dict[str, Any]:
    """At least one of `values` is finite."""
    ascending = each_to_15_digits(finite_ascending(values))  # So that 3 * 0.1 is at a threshold of 0.3.
    return {
        "ladder": base64.b64encode(ladder(ascending, steps).astype("<f8").tobytes()).decode(),
        "steps": steps,
        "rows": len(ascending),
        "leftOut": len(values) - len(ascending),
        "least": float(ascending[0]),
        "most": float(ascending[-1]),
        "decimals": decimals_for(variable.statistics.spread),
    }
