"""What the distributions share: arguments that are out of bounds, and the choice of a density or a probability."""

from collections.abc import Callable
from typing import Any

import numpy as np


def provided(result: Any, *conditions: Any) -> Any:
    """`result`, or #NUM! wherever a condition fails."""
    for holds in conditions:
        if holds is not np.True_ and not np.all(holds):
            result = np.where(holds, result, np.nan)
    return result


def either(cumulative: Any, probability: Callable[[], Any], density: Callable[[], Any]) -> Any:
    """Works out only the one that is wanted, unless both are."""
    if np.size(cumulative) == 1:
        return probability() if cumulative else density()
    return np.where(cumulative, probability(), density())
