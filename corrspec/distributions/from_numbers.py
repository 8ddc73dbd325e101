"""The families that are drawn from lists of numbers."""

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from corrspec.core.arrays import Floats, Numeric
from corrspec.core.number_format import in_full
from corrspec.distributions.finite import Finite
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.parameters import Family, ParameterError, not_negative, require


class Piecewise(Marginal):
    """A density that is straight between `edges`. A piece of no width is a point with that mass."""

    def __init__(self, edges: Floats, masses: Floats, tilts: Floats | None = None) -> None:
        """A tilt runs from -1 (falling to 0) through 0 (flat) to 1 (rising from 0)."""
        kept = masses > 0
        self._starts, self._ends = edges[:-1][kept], edges[1:][kept]
        self._masses = masses[kept] / masses.sum()
        self._tilts = np.zeros(kept.sum()) if tilts is None else tilts[kept]
        self._before = np.append(0, np.minimum(np.cumsum(self._masses)[:-1], 1))

    @cached_property
    def _mirror(self) -> "Piecewise":
        mirror = Piecewise(np.arange(len(self._masses) + 1.0), self._masses[::-1], -self._tilts[::-1])
        mirror._starts, mirror._ends = -self._ends[::-1], -self._starts[::-1]
        return mirror

    def ppf(self, below: Numeric) -> Numeric:
        return self._ppf(below, "left")

    def isf(self, above: Numeric) -> Numeric:
        return -self._mirror._ppf(above, "right")

    def _ppf(self, below: Numeric, side: Numeric) -> Numeric:
        piece = np.maximum(np.searchsorted(self._before, below, side) - 1, 0)
        share, tilt = np.clip((below - self._before[piece]) / self._masses[piece], 0, 1), self._tilts[piece]
        # The root of share = (1 - tilt) t + tilt t^2, in the form that is safe for a flat piece.
        root = np.sqrt(np.maximum((1 - tilt) ** 2 + 4 * tilt * share, 0))
        across = 2 * share / np.maximum(1 - tilt + root, 1e-300)
        start, end = self._starts[piece], self._ends[piece]
        return np.minimum(start + across * (end - start), end)

    def cdf(self, x: Numeric) -> Numeric:
        piece = np.maximum(np.searchsorted(self._starts, x, "right") - 1, 0)
        start, end, tilt = self._starts[piece], self._ends[piece], self._tilts[piece]
        across = np.where(x >= end, 1, np.clip(np.divide(x - start, end - start), 0, 1))
        return np.minimum(self._before[piece] + self._masses[piece] * across * (1 - tilt + tilt * across), 1)

    def sf(self, x: Numeric) -> Numeric:
        return self._mirror.cdf(self.just_below(-x))

    def just_below(self, x: Numeric) -> Numeric:
        return np.nextafter(x, -np.inf)

    @property
    def support(self) -> tuple[float, float]:
        return self._starts[0], self._ends[-1]

    @cached_property
    def moments(self) -> tuple[float, float]:
        widths = self._ends - self._starts
        means = self._starts + widths * (1 / 2 + self._tilts / 6)
        mean = self._masses @ means
        variance = self._masses @ ((means - mean) ** 2 + widths**2 * (1 / 12 - self._tilts**2 / 36))
        return float(mean), float(np.sqrt(variance))

    @property
    def kinks(self) -> Floats:
        return ndtri(self._before[1:])

    @property
    def corners(self) -> Floats:
        return np.union1d(self._starts, self._ends)

    @property
    def ties(self) -> tuple[Floats, Floats]:
        points = self._starts == self._ends
        _, first, inverse = np.unique(self._starts[points], return_index=True, return_inverse=True)
        starts = self._before[points][first]
        return starts, np.minimum(starts + np.bincount(inverse, self._masses[points]), 1)


def _require_lengths(first: str, values: Floats, second: str, others: Floats, extra: int = 0) -> None:
    if len(values) != len(others) + extra:
        hint = f"Give one more of {first} than of {second}." if extra else "Give one of each for every point."
        raise ParameterError(
            second, f"{first} has {len(values)} entries, and {second} has {len(others)}.", hint
        )


def _require_ascending(name: str, values: Floats) -> None:
    if len(values) < 2:
        raise ParameterError(name, f"{name} needs at least two entries.")
    if (falls := np.flatnonzero(np.diff(values) < 0)).size:
        first, second = values[falls[0] : falls[0] + 2]
        raise ParameterError(
            name, f"{name} must ascend, but {in_full(first)} is followed by {in_full(second)}."
        )


def _weights(name: str, weights: Floats) -> Floats:
    if (weights < 0).any():
        raise ParameterError(name, f"{name} cannot be negative, and one is {in_full(weights.min())}.")
    if not (weights > 0).any():
        raise ParameterError(name, f"At least one of {name} must be above 0.")
    return weights / weights.max()


def _discrete(values: Floats, weights: Floats) -> Marginal:
    _require_lengths("values", values, "weights", weights)
    return Finite(values, _weights("weights", weights))


def _empirical(data: Floats) -> Marginal:
    if not len(data):
        raise ParameterError("data", "The list of data is empty.")
    return Finite(data, np.ones(len(data)))


def _cumulative(x: Floats, p: Floats) -> Marginal:
    _require_lengths("x", x, "p", p)
    _require_ascending("x", x)
    _require_ascending("p", p)
    if abs(p[0]) > 1e-12 or abs(p[-1] - 1) > 1e-12:
        message = f"p must run from 0 to 1, and it runs from {in_full(p[0])} to {in_full(p[-1])}."
        raise ParameterError(
            "p", message, "Give the minimum with p of 0, and the maximum with p of 1 or 100%."
        )
    return Piecewise(x, np.diff(p))


def _histogram(edges: Floats, weights: Floats) -> Marginal:
    _require_lengths("edges", edges, "weights", weights, extra=1)
    _require_ascending("edges", edges)
    return Piecewise(edges, _weights("weights", weights))


def _density(x: Floats, heights: Floats) -> Marginal:
    _require_lengths("x", x, "heights", heights)
    _require_ascending("x", x)
    heights = _weights("heights", heights)
    sums = heights[:-1] + heights[1:]
    if not (np.diff(x) * sums).any():
        raise ParameterError("x", "There is no area under these points.")
    return Piecewise(x, np.diff(x) * sums, np.diff(heights) / np.maximum(sums, 1e-300))


def _quick_discrete(below: Floats, values: Floats, weights: Floats) -> Floats | None:
    if len(values) != len(weights) or not len(values):
        return None
    values, weights = (
        np.broadcast_to(item.reshape(len(item), -1), (len(item), len(below))) for item in (values, weights)
    )
    not_negative(weights=weights.min(axis=0))
    require(weights.max(axis=0) > 0, "weights", "The weights are all 0.")
    order = np.argsort(values, axis=0, kind="stable")
    totals = np.cumsum(np.take_along_axis(weights, order, 0), axis=0)
    trials = np.arange(len(below))
    return values[order[(totals < below * totals[-1]).sum(axis=0), trials], trials]


def _quick_empirical(below: Floats, data: Floats) -> Floats | None:
    return _quick_discrete(below, data, np.ones(len(data)))


FAMILIES = (
    Family("Discrete", ("values", "weights"), _discrete, takes_lists=True, quick_ppf=_quick_discrete),
    Family("Cumulative", ("x", "p"), _cumulative, takes_lists=True),
    Family("Histogram", ("edges", "weights"), _histogram, takes_lists=True),
    Family("Density", ("x", "heights"), _density, takes_lists=True),
    Family("Empirical", ("data",), _empirical, takes_lists=True, quick_ppf=_quick_empirical),
)
