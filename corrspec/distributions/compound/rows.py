"""A total whose count or claims vary by row, drawn claim by claim.

A row has one uniform. It sets the count, or the largest claim if the count is given, and it seeds the row's
other claims. So a row's total depends on no other row, and two totals that share a count share nothing else.
"""

from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from corrspec.core.arrays import Floats, Ints, Numeric
from corrspec.core.diagnostics import refusal
from corrspec.distributions.compound.claims import paid_on
from corrspec.distributions.compound.counts import require_counts, require_discrete
from corrspec.distributions.lookup import quick_from_normal
from corrspec.distributions.marginal import ByRow, Marginal, Scaled
from corrspec.distributions.parameters import ParameterError, require

MOST_CLAIMS = 500_000_000
MOST_IN_A_ROW = 1_000_000
_CLAIMS_AT_ONCE = 2**15
_LEAST_ROWS_CHARGED = 1000  # A pass over fewer rows takes about as long.
_SEED_BITS = 36  # Fewer than a uniform has, since its last bits differ between machines.
_ALMOST_ONE = 1 - 2.0**-53
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class RowTotals(Marginal):
    """`ppf` has the right distribution in each row, but does not rise with its argument."""

    def __init__(self, count: Marginal, severity: Marginal, deductible: Numeric, limit: Numeric) -> None:
        self._count, self._severity, self._deductible, self._limit = count, severity, deductible, limit
        self._is_given, self._are_equal = np.equal(*count.support), np.equal(*severity.support).all()
        self.discrete, self._is_being_drawn = severity.discrete, False
        require_discrete(count)
        if np.any(count.support[0] < 0):
            require_counts(count.ppf(np.float64(1e-9)))
        half = np.float64(0.5)
        typical, *_ = np.broadcast_arrays(count.ppf(half), severity.ppf(half), deductible, limit)
        self._rows, self.work = typical.shape, self._checked_work(typical)

    def _checked_work(self, counts: Floats) -> float:
        """How many claims it takes to draw these counts."""
        require_counts(counts)
        if self._are_equal:
            return float(counts.size)
        message = f"It has {{}} claims, and the limit is {MOST_IN_A_ROW:,} in a row."
        require(counts <= MOST_IN_A_ROW, "count", message, counts)
        work, inner = float(counts.sum()), self._severity
        if isinstance(inner, ByRow):
            while isinstance(inner, Scaled):
                inner = inner.base
            each_pass = inner.work if isinstance(inner, RowTotals) else counts.size
            work = counts.max() * max(each_pass, _LEAST_ROWS_CHARGED)
        if work > MOST_CLAIMS:
            message = (
                f"Drawing this row by row takes about {work:,.0f} claims, and the limit is {MOST_CLAIMS:,}."
            )
            hint = "Take fewer samples, or write the count inside and use constants: Compound(Poisson(1000), ...)."
            raise ParameterError("count", message, hint)
        return work

    def ppf(self, below: Numeric) -> Numeric:
        below = np.broadcast_to(np.clip(below, 2.0**-54, _ALMOST_ONE), self._rows)
        counts, self._is_being_drawn = self._count.ppf(below), True
        try:
            self._checked_work(counts)
        except ParameterError as error:  # An unusual count, which the typical ones gave no sign of.
            raise refusal("limit", f"A Compound cannot be drawn: {error.message}", hint=error.hint) from None
        if self._are_equal:
            return np.round(counts) * paid_on(self._severity.support[0], self._deductible, self._limit) + 0.0
        counts = np.asarray(np.round(counts), dtype=np.int64)
        seeds = _mixed(
            _mixed((below * 2.0**_SEED_BITS).astype(np.uint64) + _GOLDEN) + counts.astype(np.uint64)
        )
        largest = np.where(self._is_given, np.minimum(below ** (1 / np.maximum(counts, 1)), _ALMOST_ONE), 1.0)
        add_up = self._pass_by_pass if isinstance(self._severity, ByRow) else self._row_by_row
        return add_up(counts, seeds, largest)

    def isf(self, above: Numeric) -> Numeric:
        return self.ppf(1 - above)

    def _uniforms(self, seeds: Numeric, numbers: Numeric, largest: Floats) -> Floats:
        """For the claims with these numbers. `largest` is the first one's, or 1 if that is not set."""
        bits = _mixed(seeds + (numbers + 1).astype(np.uint64) * _GOLDEN) >> np.uint64(12)
        shares = (bits + 0.5) * 2.0**-52
        return largest * np.where((largest < 1) & (numbers == 0), 1.0, shares)

    def _row_by_row(self, counts: Ints, seeds: Numeric, largest: Floats) -> Floats:
        from_normal, totals = quick_from_normal(self._severity), np.empty(len(counts))
        deductible, limit, _ = np.broadcast_arrays(self._deductible, self._limit, counts)
        before = np.cumsum(counts) - counts
        batches = np.flatnonzero(np.diff(before // _CLAIMS_AT_ONCE, prepend=-1, append=-1))
        for first, last in pairwise(batches):
            rows = np.repeat(np.arange(first, last), counts[first:last])
            numbers = np.arange(len(rows)) + before[first] - before[rows]
            claims = from_normal(ndtri(self._uniforms(seeds[rows], numbers, largest[rows])))
            paid = paid_on(claims, deductible[rows], limit[rows])
            totals[first:last] = np.bincount(rows - first, paid, last - first)
        return totals

    def _pass_by_pass(self, counts: Ints, seeds: Numeric, largest: Floats) -> Floats:
        """A severity with a parameter for each row can only be asked for one claim in every row."""
        totals = np.zeros(len(counts))
        for number in range(counts.max()):
            claims = self._severity.ppf(self._uniforms(seeds, np.array([number]), largest))
            totals += np.where(number < counts, paid_on(claims, self._deductible, self._limit), 0.0)
        return totals

    def cdf(self, x: Numeric) -> Numeric:
        """Known only outside the range. At the lowest value it is 0: no one stretch of uniforms gives that."""
        low, high = self.support
        if not np.all((x <= low) | (x >= high)):
            message = (
                "A Compound that is drawn row by row has no percentiles, so it cannot be truncated or mixed."
            )
            hint = "Give it a name, and use min, max or if in an output."
            if self._is_being_drawn:  # Nothing is left to give a ParameterError its place.
                raise refusal("parameter", message, hint=hint)
            raise ParameterError(None, message, hint)
        return np.where(x >= high, 1.0, 0.0)

    @property
    def support(self) -> tuple[Numeric, Numeric]:
        """Wide enough, and no more than that is promised."""
        smallest = paid_on(self._severity.support[0], self._deductible, self._limit)
        return np.where(smallest < 0, -np.inf, 0.0), np.inf


def _mixed(bits: Numeric) -> Numeric:
    """The output function of the SplitMix64 generator."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
