"""A total's values against their normal scores, with straight lines between them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from corrspec.core.arrays import Floats, Numeric
from corrspec.distributions.compound.grid import RAREST, Curve
from corrspec.distributions.marginal import Marginal

_LAST_CHECKED = float(-ndtri(RAREST))
_FURTHER = np.geomspace(1e-4, 37.5 - _LAST_CHECKED, 4000)
_STEP_SLACK = 1e-12  # A score that is exactly on a step takes the lower value.
_SMALLEST_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class TotalTable(Marginal):
    """Both arrays ascend. An atom repeats a value, and a gap repeats a score."""

    scores: Floats
    values: Floats
    ends: tuple[float, float]
    mean_and_sd: tuple[float, float]

    has_quick_quantiles = True

    def from_normal(self, z: Numeric) -> Floats:
        return np.interp(z - _STEP_SLACK, self.scores, self.values)

    def ppf(self, below: Numeric) -> Numeric:
        return self.from_normal(ndtri(below))

    def isf(self, above: Numeric) -> Numeric:
        return self.from_normal(-ndtri(above))

    def _score(self, x: Numeric) -> Numeric:
        return np.where(x >= self.values[-1], np.inf, np.interp(x, self.values, self.scores, left=-np.inf))

    def cdf(self, x: Numeric) -> Numeric:
        return ndtr(self._score(x))

    def sf(self, x: Numeric) -> Numeric:
        return ndtr(-self._score(x))

    def just_below(self, x: Numeric) -> Numeric:
        return np.nextafter(x, -np.inf)

    @property
    def support(self) -> tuple[float, float]:
        return self.ends

    @property
    def moments(self) -> tuple[float, float]:
        return self.mean_and_sd

    @cached_property
    def _atoms(self) -> Floats:
        """The scores at which each starts and ends, shape (2, atoms)."""
        firsts = np.flatnonzero(np.diff(self.values, prepend=-np.inf))
        spans = self.scores[np.array([firsts, np.append(firsts[1:], len(self.values)) - 1])]
        return spans[:, ndtr(spans[1]) - ndtr(spans[0]) > _SMALLEST_TIE]

    @property
    def kinks(self) -> Floats:
        return np.unique(self._atoms[np.abs(self._atoms) < _LAST_CHECKED])

    @property
    def ties(self) -> tuple[Floats, Floats]:
        starts, ends = ndtr(self._atoms)
        return np.where(starts < 1e-300, 0.0, starts), ends

    def shifted(self, amount: Numeric) -> Marginal:
        if np.ndim(amount):
            return super().shifted(amount)
        (low, high), (mean, sd) = self.ends, self.mean_and_sd
        ends, moments = (low + amount, high + amount), (mean + amount, sd)
        return replace(self, values=self.values + amount, ends=ends, mean_and_sd=moments)


def tabulated(
    smooth: Curve,
    atoms: tuple[Floats, Floats],
    claim: Marginal,
    mean_count: float,
    support: tuple[float, float],
    moments: tuple[float, float],
) -> TotalTable:
    scores, values = _merged(smooth, *atoms)
    values = np.clip(values, *support)
    bottom, lower, upper, top = np.interp(_LAST_CHECKED * np.array([-1, -0.95, 0.95, 1]), scores, values)
    falls = _continued((lower - bottom) / (0.05 * _LAST_CHECKED), bottom - support[0])
    rises = _continued((top - upper) / (0.05 * _LAST_CHECKED), support[1] - top)
    # This far out, a heavy tail's total is one huge claim and an ordinary rest.
    largest = claim.isf(np.minimum(ndtr(-_LAST_CHECKED - np.append(0, _FURTHER)) / mean_count, 1))
    rises = np.maximum.accumulate(np.fmax(rises, np.minimum(largest[1:] - largest[0], 1e300)))
    inside = np.abs(scores) < _LAST_CHECKED
    beyond = _LAST_CHECKED + np.append(0, _FURTHER)
    values = np.concatenate([bottom - falls[::-1], [bottom], values[inside], [top], top + rises])
    scores = np.concatenate([-beyond[::-1], scores[inside], beyond])
    return TotalTable(scores, np.clip(values, *support), support, moments)


def _merged(smooth: Curve, atoms: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Scores and values, with each atom twice: before its jump, and after."""
    tails = np.append(np.cumsum(chances[::-1])[::-1], 0)
    apart = smooth.values[~np.isin(smooth.values, atoms)]
    values = np.concatenate([apart, atoms, atoms])
    above = smooth.at(values) + np.concatenate([tails[np.searchsorted(atoms, apart)], tails[:-1], tails[1:]])
    order = np.argsort(values, kind="stable")
    scores = np.clip(-ndtri(np.clip(above[order], 0, 1)), -8.0, 8.0)
    return np.maximum.accumulate(scores), values[order]


def _continued(slope: float, room: float) -> Floats:
    """Distances at the scores past the last checked one: a straight line, bent to stay within `room`."""
    return slope * _FURTHER if np.isinf(room) else -room * np.expm1(-slope * _FURTHER / max(room, 1e-300))
