"""Sums over the chunks of a streamed run, merged by the pairwise update of Chan, Golub and LeVeque."""

from dataclasses import dataclass

import numpy as np

from corrspec.core.arrays import Floats, Ints
from corrspec.plan import Plan


@dataclass
class Totals:
    """Each array has one entry for each column, over its finite values."""

    counts: Floats
    means: Floats
    squares: Floats
    lows: Floats
    highs: Floats
    first_not_finite: Floats
    products: dict[int, tuple[Ints, Floats]]
    """By a measured set's first member: its columns, and their centred cross products."""
    has_every_product: bool
    rows: int

    @classmethod
    def of(cls, plan: Plan, columns: Floats, first_row: int) -> "Totals":
        figures = np.array([_column_totals(values, first_row) for values in columns]).T
        sets, products = plan.measured_sets, {}
        for members in sets if plan.settings.measure == "pearson" else ():
            if all(plan.variables[member].marginal.has_finite_variance for member in members):
                places = np.array([plan.column_of[plan.variables[member].key].first for member in members])
                centred = columns[places] - figures[1, places, None]
                products[int(members[0])] = (places, centred @ centred.T)
        counts, means, squares, lows, highs, first = figures
        has_every_product = len(products) == len(sets)
        return cls(counts, means, squares, lows, highs, first, products, has_every_product, columns.shape[1])

    def add(self, other: "Totals") -> None:
        counts = self.counts + other.counts
        gaps, shares = other.means - self.means, other.counts / np.maximum(counts, 1)
        for key, (places, products) in self.products.items():
            products += (
                other.products[key][1] + np.outer(gaps[places], gaps[places]) * (self.counts * shares)[places]
            )
        self.squares += other.squares + gaps**2 * self.counts * shares
        self.means += gaps * shares
        self.counts, self.rows = counts, self.rows + other.rows
        self.lows, self.highs = np.fmin(self.lows, other.lows), np.fmax(self.highs, other.highs)
        self.first_not_finite = np.fmin(self.first_not_finite, other.first_not_finite)

    def correlations(self, members: Ints) -> Floats | None:
        if members[0] not in self.products:
            return None
        products = self.products[members[0]][1]
        roots = np.sqrt(products.diagonal())
        return np.clip(products / np.outer(roots, roots), -1, 1)


def _column_totals(values: Floats, first_row: int) -> tuple[float, ...]:
    first_not_finite = np.nan
    if not np.isfinite(values.sum()) and not (finite := np.isfinite(values)).all():
        values, first_not_finite = values[finite], first_row + float(np.argmin(finite)) + 1
    if not len(values):
        return 0, 0, 0, np.nan, np.nan, first_not_finite
    centred = values - (mean := values.mean())
    return len(values), mean, centred @ centred, values.min(), values.max(), first_not_finite
