"""Control variates: means that are corrected by the inputs' exact means, so that a linear output's is exact."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.engine.records import Run

_MOST_CONTROLS = 600


class Corrected(NamedTuple):
    means: Floats
    """Two for each subject: by the inputs that have a variance, and by all that have a mean.

    The second is right only for a linear subject. The sample's mean of a wild input is nearly always too low, and
    so would push any other the same way in every replicate.
    """
    residuals: list[Floats]
    """What the first leaves of each subject, where a wild input may show that the rest had hidden. Empty without one."""


def corrected(done: Run, subjects: Sequence[Floats]) -> Corrected:
    moments = {
        column.first + step: column.marginal.moments
        for column in done.plan.columns
        if column.marginal
        for step in range(column.width)
        if np.ptp(done.columns[column.first + step])
    }
    tame = _Controls(done.columns, {place: mean for place, (mean, sd) in moments.items() if np.isfinite(sd)})
    if all(np.isfinite(sd) for _, sd in moments.values()):
        return Corrected(np.reshape([[tame.mean(values)] * 2 for values in subjects], (-1, 2)), [])
    every = _Controls(
        done.columns, {place: mean for place, (mean, _) in moments.items() if np.isfinite(mean)}
    )
    means = [[tame.mean(values), every.mean(values)] for values in subjects]
    return Corrected(np.reshape(means, (-1, 2)), [*map(tame.residuals, subjects)])


class _Controls:
    def __init__(self, columns: Floats, exact_means: dict[int, float]) -> None:
        if len(exact_means) > min(_MOST_CONTROLS, columns.shape[1] * 0.6):
            exact_means = {}
        inputs = self._inputs = columns[[*exact_means]]
        means = inputs.mean(axis=1)
        inputs -= means[:, None]
        scales = np.abs(inputs).max(axis=1)
        inputs /= scales[:, None]
        self._products = inputs @ inputs.T
        self._products[np.diag_indices(len(inputs))] *= 1 + 1e-11  # Perfect partners would make it singular.
        gaps = (np.array([*exact_means.values()]) - means) / scales
        self._weights = np.linalg.solve(self._products, gaps) @ inputs
        """What to add to each row's weight so that every control has its exact mean."""

    def mean(self, values: Floats) -> float:
        finite = values[np.isfinite(values)]
        mean = finite.mean() if len(finite) else np.nan
        return float(mean + self._weights @ (values - mean) if len(finite) == len(self._weights) else mean)

    def residuals(self, values: Floats) -> Floats:
        if np.isfinite(values).sum() != len(self._weights):
            return values
        return values - self._inverse @ (self._inputs @ values) @ self._inputs

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(self._products)
