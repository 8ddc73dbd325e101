"""What a rearrangement is asked to do."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from corrspec.core.arrays import Bools, Floats, Ints
from corrspec.dependence.copulas import CopulaFamily
from corrspec.dependence.factors import perfect_partners
from corrspec.statistics.correlation import Measure, kendall_matrix, sorted_midranks, unit_scores


@dataclass(frozen=True)
class Targets:
    """Symmetric (k, k) matrices."""

    stated: Floats
    weights: Floats
    """0 on the diagonal, and for a pair that may go anywhere."""
    fixed: Bools
    closest: Floats
    """The nearest that a sample might come to `stated`."""
    gaussian: Floats
    """A valid normal-space matrix whose copula comes close to `closest`."""

    def among(self, members: Ints) -> "Targets":
        part = np.ix_(members, members)
        return Targets(
            self.stated[part], self.weights[part], self.fixed[part], self.closest[part], self.gaussian[part]
        )

    def without(self, pairs: Bools) -> "Targets":
        return replace(self, weights=np.where(pairs, 0, self.weights), fixed=self.fixed & ~pairs)

    @property
    def is_compromise(self) -> bool:
        return bool((np.abs(self.stated - self.closest)[self.weights > 0] > 1e-7).any())

    def weights_holding_fixed(self, factor: float) -> Floats:
        """Scaled to at most 1, and `factor` for the fixed pairs."""
        return np.where(self.fixed, factor, self.weights / (self.weights.max() or 1))


@dataclass(frozen=True)
class Problem:
    ascending: list[Floats]
    """Each column's values, sorted. None of the columns is constant."""
    targets: Targets
    measure: Measure
    by_rank: list[bool]
    """Columns whose ranks stand in for their values."""
    left: Bools | None = None
    """Pairs of no weight that keep the correlation which chance gives them under the copula."""
    twins: int = 0
    """How many of the last columns are only the ranks of earlier ones, and no part of the sample."""
    copulas: tuple[tuple[Ints, CopulaFamily], ...] = ()
    """The columns of each copula that is not Gaussian."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.ascending), len(self.ascending[0])

    @cached_property
    def partners(self) -> tuple[Ints, Floats]:
        """Perfectly correlated columns move as one: each column's leader, and -1 if it runs the other way."""
        return perfect_partners(self.targets.gaussian)

    def scores(self, column: int) -> Floats:
        values = self.ascending[column]
        ranked = self.by_rank[column] or self.measure != "pearson"
        return unit_scores(sorted_midranks(values) if ranked else values)

    def correlations(self, arranged_scores: Floats) -> Floats:
        return (
            kendall_matrix(arranged_scores)
            if self.measure == "kendall"
            else arranged_scores @ arranged_scores.T
        )
