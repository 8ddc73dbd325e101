"""How a statistic is declared. Specs, the report, the add-ins, the review and the live copy all use the one declaration."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from corrspec.core.arrays import Floats

Kind = Literal["mean", "chance", "percentile", "tail_mean", "spread", "extreme", "other"]
"""Decides its interval. A spread is any moment past the first. An extreme rests on one or two trials."""


class Estimand(NamedTuple):
    """A statistic and its subject, such as the P90 of total."""

    kind: Kind
    subject: Floats
    """Its value in each trial. Those that are not finite do not count."""
    level: float = 0.5
    """Of a percentile, or of where a tail starts."""


class FigureTerm(NamedTuple):
    """One of the statistics that a figure is worked out from."""

    key: str
    """The same in each replicate and scenario."""
    estimand: Estimand
    value: float
    uses: frozenset[str]
    """The keys of the columns that its subject is worked out from."""


@dataclass(frozen=True)
class Statistic:
    kind: Kind
    of_sample: Callable[..., Any]
    """Takes the finite trials, in any order, and then the numbers."""
    exact: Callable[..., Any] = lambda *_: np.nan
    """Takes a Marginal, and then the numbers."""
    excel: str = ""
    """A formula that passes over text. {0} is the trials, and {1} the first number."""
    numbers: int = 0
    usage: str = ""
    """How a spec writes it, if one can. Its numbers are then from 0% to 100%."""
    array_formula: Callable[..., str] | None = None
    """For finite trials, where Excel has no function. Takes their formula, their count and the numbers."""
    counts_failed: bool = False
    """It takes every trial, since it goes by their numbers."""

    def measure(self, trials: Floats, *others: Any) -> tuple[Estimand, float]:
        """The value is NaN if no trial is finite."""
        counted = trials if self.counts_failed else trials[np.isfinite(trials)]
        with np.errstate(all="ignore"):
            value = float(self.of_sample(counted, *others)) if len(counted) else np.nan
        return Estimand(self.kind, trials, *others[: self.kind in ("percentile", "tail_mean")]), value


class Restated(Statistic):
    """Another statistic in other terms. Its `of_sample` returns that one, and then what that one takes."""

    def measure(self, trials: Floats, *others: Any) -> tuple[Estimand, float]:
        statistic, *given = self.of_sample(trials, *others)
        return statistic.measure(*given)
