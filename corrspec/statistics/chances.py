"""How often something holds."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.digits import difference, equal_to
from corrspec.distributions.marginal import Marginal
from corrspec.statistics.declaration import Restated, Statistic
from corrspec.statistics.moments import mean

PROBABILITY = Statistic("chance", mean, excel="AVERAGE({0})", usage="probability(total > 1500)")


def _limit(marginal: Marginal, x: Floats) -> Floats:
    """The greatest number that counts as `x`, where a value may fall on it."""
    return np.array([equal_to(own)[1] for own in x.tolist()]) if marginal.has_ties else x


def _chance(holds: Callable[[Any, int], Any], exact: Callable[..., Any]) -> Statistic:
    return Restated(
        "chance", lambda values, x: (PROBABILITY, 1.0 * holds(difference(values, x), 0)), exact, numbers=1
    )


CHANCE_BELOW = _chance(operator.le, lambda marginal, x: marginal.cdf(_limit(marginal, x)))
CHANCE_ABOVE = _chance(operator.gt, lambda marginal, x: marginal.sf(_limit(marginal, x)))
