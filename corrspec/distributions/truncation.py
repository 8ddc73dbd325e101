"""A distribution kept between two limits."""

from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from corrspec.core.arrays import Floats, Numeric
from corrspec.core.number_format import in_full
from corrspec.distributions.blends import Blend, blend, leaves
from corrspec.distributions.far_tail import far_tail, normal_tail_quantile, within_limits
from corrspec.distributions.finite import Finite, constant
from corrspec.distributions.marginal import Marginal, Scaled
from corrspec.distributions.parameters import ParameterError, ordered, require
from corrspec.distributions.shapes import Normal

SMALLEST_MASS = 1e-280
_PROBES = np.array([0.001, 0.5, 0.999])


class Truncated(Marginal):
    def __init__(self, base: Marginal, low: Numeric, high: Numeric) -> None:
        self.base, self.discrete = base, base.discrete
        self._low, self._high = np.maximum(low, base.support[0]), np.minimum(high, base.support[1])
        self._cut_below, self._cut_above = base.cdf(base.just_below(low)), base.sf(high)
        # Each tail is measured from its own end, where its small probabilities are still exact.
        self._in_upper_tail = self._cut_below > 0.5
        self.mass = self._mass_up_to(high)
        if self.discrete and np.ndim(self.mass) == 0 and self.mass > 0:
            ends = self.quantile(np.array([1e-11, 1]), np.array([1, 1e-11]))
            self._low = ends[0] if low > base.support[0] else self._low
            self._high = ends[1] if high < base.support[1] else self._high

    def _mass_up_to(self, x: Numeric) -> Numeric:
        from_above = self.base.sf(self.base.just_below(self._low)) - self.base.sf(x)
        return np.where(self._in_upper_tail, from_above, self.base.cdf(x) - self._cut_below)[()]

    def quantile(self, below: Numeric, above: Numeric) -> Floats:
        if self.discrete:  # Right on a limit, the step's slack would pick the value that was cut off.
            below = np.maximum(
                below, 1e-12 * np.minimum(self._cut_below, self._cut_above + self.mass) / self.mass
            )
        below, above = self._cut_below + below * self.mass, self._cut_above + above * self.mass
        values: Numeric
        if np.ndim(self.mass):
            values = np.where(below <= above, self.base.ppf(below), self.base.isf(above))
        else:
            values = self.base.quantile(below, above)
        return np.clip(values, self._low, self._high)

    def ppf(self, below: Numeric) -> Numeric:
        return self.quantile(below, 1 - below)

    def isf(self, above: Numeric) -> Numeric:
        return self.quantile(1 - above, above)

    def cdf(self, x: Numeric) -> Numeric:
        return np.clip(self._mass_up_to(x) / self.mass, 0, 1)

    def sf(self, x: Numeric) -> Numeric:
        from_above = (self.base.sf(x) - self._cut_above) / self.mass
        return np.clip(np.where(self._cut_above > 0.5, 1 - self.cdf(x), from_above), 0, 1)

    def log_density(self, x: Numeric) -> Numeric:
        return self.base.log_density(x) - np.log(self.mass)

    def just_below(self, x: Numeric) -> Numeric:
        return self.base.just_below(x)

    @property
    def support(self) -> tuple[Numeric, Numeric]:
        return self._low, self._high

    @cached_property
    def moments(self) -> tuple[float, float]:
        return within_limits(self.base, self.support, *self.grid.moments())

    @property
    def kinks(self) -> Floats:
        inside = (ndtr(self.base.kinks) - self._cut_below) / self.mass
        return ndtri(inside[(inside > 0) & (inside < 1)])

    @property
    def corners(self) -> Floats:
        values = np.clip(np.append(self.base.corners, self.support), *self.support)
        return np.unique(values[np.isfinite(values)])

    @property
    def ties(self) -> tuple[Floats, Floats]:
        starts, ends = (np.clip((edge - self._cut_below) / self.mass, 0, 1) for edge in self.base.ties)
        return starts[ends > starts], ends[ends > starts]


class _NormalByRow(Truncated):
    """A normal whose parameters or limits vary by row, so that some rows lie too far out for plain sums."""

    base: Scaled

    def quantile(self, below: Numeric, above: Numeric) -> Floats:
        location, scale = self.base.location, self.base.scale
        low, high = (np.divide(end - location, scale) for end in self.support)
        far = np.clip(location + scale * normal_tail_quantile(low, high, below, above), *self.support)
        near = np.where(scale == 0, location, super().quantile(below, above))
        return np.where((self.mass > SMALLEST_MASS) | (scale == 0), near, far)


def truncate(base: Marginal, low: Numeric, high: Numeric) -> tuple[Marginal, Numeric]:
    """The distribution given that it lies from `low` to `high`, ends included, and the probability of that."""
    ordered(low, high)
    truncated = Truncated(base, low, high)
    if np.ndim(truncated.mass):
        return _by_row(truncated, low, high)
    if base.is_constant and low <= base.support[0] <= high:
        return base, 1.0
    if isinstance(base.shape, Blend):
        return _part_by_part(base, low, high)
    if not _is_accurate(truncated, low, high) and (found := far_tail(base, low, high)):
        tail, mass = found
        return (constant(tail.support[0]) if tail.is_constant else tail), mass
    if not truncated.mass > SMALLEST_MASS:
        raise _nothing_left(base, low, high)
    if isinstance(base, Finite):
        kept = (base.values >= low) & (base.values <= high)
        values = base.values[kept]
        endless = [np.isinf(end) for end in truncated.support]
        support = (-np.inf if endless[0] else values[0], np.inf if endless[1] else values[-1])
        moments = None if base.has_finite_variance or not any(endless) else truncated.moments
        return Finite(values, base.probabilities[kept], support, moments, base.source), truncated.mass
    return (constant(truncated.support[0]) if truncated.is_constant else truncated), truncated.mass


def _part_by_part(base: Marginal, low: float, high: float) -> tuple[Marginal, float]:
    """So the limits can fall on an atom or in a gap, and cut off the one part that had no finite mean."""
    parts, masses = [], []
    for weight, part in leaves(base):
        if low <= part.support[0] and part.support[1] <= high:
            parts.append(part)
            masses.append(weight)
            continue
        with suppress(ParameterError):
            kept, mass = truncate(part, low, high)
            parts.append(kept)
            masses.append(weight * float(mass))
    if len(parts) == 1:
        return parts[0], masses[0]
    if not sum(masses) > SMALLEST_MASS:
        raise _nothing_left(base, low, high)
    return blend(parts, masses), sum(masses)


def _by_row(truncated: Truncated, low: Numeric, high: Numeric) -> tuple[Marginal, Numeric]:
    base, kept = truncated.base, truncated.mass > SMALLEST_MASS
    if not kept.all() and isinstance(base, Scaled) and isinstance(base.base, Normal):
        truncated = _NormalByRow(base, low, high)
        kept = kept | np.where(base.scale == 0, (low <= base.location) & (base.location <= high), low < high)
    message = "Nothing is left between {} and {}: the distribution has no probability there, or too little to compute."
    require(kept, None, message, low, high)
    return truncated, np.nan_to_num(truncated.mass, nan=1.0)


def _is_accurate(truncated: Truncated, low: float, high: float) -> bool:
    """Whether the base's own probabilities still have their digits between the limits."""
    base, mass = truncated.base, truncated.mass
    if mass > 1e-6 or not mass > SMALLEST_MASS:
        return bool(mass > 1e-6)
    if isinstance(base, Finite):  # Its table may stop while the kept values still matter.
        cut_short = (base.values[[0, -1]] - [max(low, base.support[0]), min(high, base.support[1])]) * [1, -1]
        return not ((cut_short >= 1) & (base.probabilities[[0, -1]] > 1e-9 * mass)).any()
    return base.discrete or bool(np.abs(truncated.cdf(truncated.ppf(_PROBES)) - _PROBES).max() < 1e-3)


def _nothing_left(base: Marginal, low: float, high: float) -> ParameterError:
    start, end = base.support
    kept = (
        f"from {in_full(low)} up"
        if np.isinf(high)
        else f"up to {in_full(high)}"
        if np.isinf(low)
        else f"between {in_full(low)} and {in_full(high)}"
    )
    if low >= end or high <= start:
        side = f"ends at {in_full(end)}" if low >= end else f"starts at {in_full(start)}"
        reason = f"the distribution {side}"
    else:
        reason = "the distribution has no probability there, or too little to compute"
    return ParameterError(None, f"Nothing is left {kept}: {reason}.", "Check the limits and their units.")
