"""What is paid on one claim, and the transform of that on a grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import fft
from scipy.special import ndtri

from corrspec.core.arrays import Floats, Numeric
from corrspec.distributions.compound.counts import NEGLIGIBLE
from corrspec.distributions.finite import Finite, constant
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.truncation import SMALLEST_MASS, Truncated

_NODES, _WEIGHTS = (leggauss(4)[0] + 1) / 2, leggauss(4)[1] / 2
_SCORES = np.arange(-9.25, 10.5, 1 / 16)


def paid_on(claims: Numeric, deductible: Numeric, limit: Numeric) -> Numeric:
    """Without a deductible, a negative claim stays negative."""
    return np.clip(claims - deductible, np.where(deductible > 0, 0.0, -np.inf), limit)


def layered(severity: Marginal, deductible: float, limit: float) -> Marginal:
    if deductible == 0 and limit >= severity.support[1]:
        return severity
    low, high = (float(paid_on(end, deductible, limit)) for end in severity.support)
    if low == high:
        return constant(low)
    if isinstance(severity, Finite):
        return Finite(paid_on(severity.values, deductible, limit), severity.probabilities, (low, high))
    return Layer(severity, deductible, limit, (low, high))


class Layer(Marginal):
    """The part of a claim above the deductible, up to the limit."""

    def __init__(self, base: Marginal, deductible: float, limit: float, support: tuple[float, float]) -> None:
        self._base, self._deductible, self._limit, self._support = base, deductible, limit, support
        self._floor = deductible or -np.inf
        self._unpaid = float(base.cdf(deductible)) if deductible else 0.0
        self._capped = float(base.sf(deductible + limit)) if np.isfinite(limit) else 0.0

    def ppf(self, below: Numeric) -> Numeric:
        return paid_on(self._base.ppf(below), self._deductible, self._limit)

    def isf(self, above: Numeric) -> Numeric:
        return paid_on(self._base.isf(above), self._deductible, self._limit)

    def cdf(self, x: Numeric) -> Numeric:
        inside = self._base.cdf(x + self._deductible)
        return np.where(x >= self._limit, 1.0, np.where(x < self._support[0], 0.0, inside))

    def sf(self, x: Numeric) -> Numeric:
        inside = self._base.sf(x + self._deductible)
        return np.where(x >= self._limit, 0.0, np.where(x < self._support[0], 1.0, inside))

    @property
    def support(self) -> tuple[float, float]:
        return self._support

    @cached_property
    def moments(self) -> tuple[float, float]:
        inside = Truncated(self._base, self._floor, self._deductible + self._limit)
        mass = float(inside.mass) if inside.mass > SMALLEST_MASS else 0.0
        centre, sd = inside.moments if mass else (0.0, 0.0)
        if not np.isfinite(centre):
            return centre, np.inf
        chances = np.array([max(0.0, 1 - mass - self._capped), mass, self._capped])
        values = np.array([0.0, centre - self._deductible, self._limit if self._capped else 0.0])
        mean = chances @ values
        return float(mean), float(np.sqrt(chances @ (values - mean) ** 2 + mass * sd**2))

    @property
    def kinks(self) -> Floats:
        ends = np.array([ndtri(self._unpaid), -ndtri(self._capped)])
        return np.append(self._base.kinks, ends[np.isfinite(ends)])

    @property
    def steps(self) -> tuple[Floats, Floats]:
        values, chances = atoms_of(self._base)
        inside = (values > self._floor) & (values <= self._deductible + self._limit)
        return (
            np.append(paid_on(values[inside], self._deductible, self._limit), [0, self._limit]),
            np.append(chances[inside], [self._unpaid, self._capped]),
        )


def atoms_of(marginal: Marginal) -> tuple[Floats, Floats]:
    """The values that have a chance of their own, and those chances."""
    if isinstance(marginal, Finite):
        values, chances = marginal.values, marginal.probabilities
    elif isinstance(marginal, Layer):
        values, chances = marginal.steps
    else:
        starts, ends = (edge[marginal.ties[1] - marginal.ties[0] > 1e-14] for edge in marginal.ties)
        values, chances = marginal.quantile((starts + ends) / 2, 1 - (starts + ends) / 2), ends - starts
    return values[chances > NEGLIGIBLE], chances[chances > NEGLIGIBLE]


@dataclass(frozen=True)
class Claim:
    """A claim's distribution, or a part of it that has the chance `share`."""

    marginal: Marginal
    share: float = 1.0

    def shifted(self, amount: float) -> "Claim":
        return Claim(self.marginal.shifted(amount), self.share)

    @cached_property
    def points(self) -> tuple[Floats, Floats]:
        """Values and weights for taking means."""
        if isinstance(self.marginal, Finite):
            return atoms_of(self.marginal)
        return self.marginal.grid.values, self.marginal.grid.weights

    @cached_property
    def edges(self) -> Floats:
        """Values between which the distribution function is smooth. Nothing that matters lies outside them."""
        if isinstance(self.marginal, Finite):
            return self.points[0]
        kinks, rough = self.marginal.kinks, self.marginal.grid.edges
        scores = np.concatenate([_SCORES, rough, kinks - 1e-9, kinks + 1e-9])
        values = self.marginal.from_normal(np.clip(scores, _SCORES[0], _SCORES[-1]))
        return np.unique(values[np.isfinite(values)])

    def transform(self, step: float, log_z: Numeric, cap: float) -> Numeric:
        """E[z^(claim / step)] - 1 around the circle `log_z`, with claims held to `cap`.

        A claim is shared among four grid points by Lagrange's cubic. That keeps three moments, so a step
        may be far wider than a claim. The sum is taken by parts, which keeps the digits of a small result.
        """
        low, high = min(self.edges[0], 0) / step, max(min(self.edges[-1], cap), 0) / step
        whole = np.arange(np.ceil(low), high)
        edges = np.unique(np.concatenate([np.clip(self.edges / step, low, high), whole, [0.0]]))
        cells, widths = np.floor(edges[:-1]), np.diff(edges)[:, None]
        within = (edges[:-1] - cells)[:, None] + widths * _NODES
        x, negative = step * (cells[:, None] + within), int((cells < 0).sum())
        beyond = [-self.marginal.cdf(x[:negative].ravel()), self.marginal.sf(x[negative:].ravel())]
        areas = np.concatenate(beyond).reshape(x.shape) * widths
        total, first, second = areas @ _WEIGHTS, (areas * within) @ _WEIGHTS, (areas * within**2) @ _WEIGHTS
        before, after = second / 2 - first + total / 3, second / 2 - total / 6
        places = np.concatenate([cells - 1, cells, cells + 1])
        tails = np.concatenate([before, total - before - after, after]) * np.exp(log_z[0].real * places)
        size = 2 * (len(log_z) - 1)
        spectrum = fft.rfft(np.bincount(places.astype(int) % size, tails, size))
        return self.share * np.expm1(log_z) * spectrum + (self.share - 1)
