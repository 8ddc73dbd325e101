"""Marginals served by scipy.stats, which is imported only when one is used."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from corrspec.core.arrays import Numeric
from corrspec.distributions.finite import STEP_SLACK, Finite
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.parameters import ParameterError
from corrspec.distributions.shapes import Gamma

_LARGEST_TABLE = 300_000
_LARGEST_COUNT = 2.0**53


def scipy_stats() -> Any:
    import scipy.stats

    return scipy.stats


@dataclass(frozen=True)
class _FromScipy(Marginal):
    name: str
    arguments: tuple[Numeric, ...] = ()

    def call(self, method: str, *first: Numeric) -> Any:
        try:
            with warnings.catch_warnings(action="ignore"):  # Results are checked instead.
                return getattr(getattr(scipy_stats(), self.name), method)(*first, *self.arguments)
        except (ArithmeticError, RuntimeError, TypeError, ValueError) as error:
            raise ParameterError(None, f"scipy cannot evaluate {self.name} with these parameters.") from error

    def defines(self, method: str) -> bool:
        """Whether the family has a formula of its own, not scipy's slow and inexact general fallback."""
        generic = scipy_stats().rv_discrete if self.discrete else scipy_stats().rv_continuous
        return getattr(type(getattr(scipy_stats(), self.name)), method) is not getattr(generic, method)

    def cdf(self, x: Numeric) -> Numeric:
        return self.call("cdf", x)

    def sf(self, x: Numeric) -> Numeric:
        return self.call("sf", x)

    @cached_property
    def support(self) -> tuple[Numeric, Numeric]:
        low, high = self.call("support")
        return low * 1.0, high * 1.0

    @cached_property
    def moments(self) -> tuple[float, float]:
        mean, variance = self.call("stats")
        return float(mean), float(np.sqrt(variance))


@dataclass(frozen=True)
class Continuous(_FromScipy):
    def ppf(self, below: Numeric) -> Numeric:
        return self._tail("ppf", below)

    def isf(self, above: Numeric) -> Numeric:
        return self._tail("isf", above)

    def log_density(self, x: Numeric) -> Numeric:
        # For these two, scipy takes the logarithm after the density has underflowed.
        if self.name == "laplace":
            return -np.abs(x) - np.log(2)
        if self.name == "pareto":
            return np.log(self.arguments[0]) - (self.arguments[0] + 1) * np.log(x)
        return self.call("logpdf", x)

    def _tail(self, method: str, probability: Numeric) -> Numeric:
        # A root search on the distribution function, or 1 - p, says nothing about a smaller probability.
        floor = 0.0 if self.defines(f"_{method}") else 2e-16 if self.defines("_ppf") else 1e-11
        values: Numeric = np.nan
        # Some formulas break down far out in a tail, and then stop at a probability that no run meets.
        for smallest in (floor, max(floor, 1e-14)):
            with suppress(ParameterError):
                values = np.where(
                    np.isfinite(values), values, self.call(method, np.maximum(probability, smallest))
                )
            if np.isfinite(values).all():
                break
        return np.clip(np.broadcast_to(values, np.broadcast(values, probability).shape), *self.support)

    @cached_property
    def moments(self) -> tuple[float, float]:
        if np.isfinite(self.support).all() and not (self.defines("_stats") or self.defines("_munp")):
            return self.grid.moments()
        return super().moments


@dataclass(frozen=True)
class Counts(_FromScipy):
    """Whole numbers, too many to list, or with parameters that vary by row."""

    discrete = True

    def ppf(self, below: Numeric) -> Numeric:
        return self._first(lambda count: self.cdf(count) >= below * (1 - STEP_SLACK), below)

    def isf(self, above: Numeric) -> Numeric:
        return self._first(lambda count: self.sf(count) <= above * (1 + STEP_SLACK), above)

    def just_below(self, x: Numeric) -> Numeric:
        return np.ceil(x) - 0.5

    def log_density(self, x: Numeric) -> Numeric:
        return self.call("logpmf", np.round(x))

    def cdf(self, x: Numeric) -> Numeric:
        if self.name == "poisson":  # scipy's own shares the flaw that `Gamma` mends.
            return np.where(x < 0, 0, Gamma(np.clip(np.floor(x), 0, 1e18) + 1).sf(self.arguments[0]))
        return 1 - self.sf(x) if self.name == "zipf" else super().cdf(np.floor(x))

    def sf(self, x: Numeric) -> Numeric:
        if self.name == "poisson":
            return np.where(x < 0, 1, Gamma(np.clip(np.floor(x), 0, 1e18) + 1).cdf(self.arguments[0]))
        if self.name == "zipf":  # scipy adds up every term, which its tail is too long for.
            from scipy.special import zeta

            return zeta(self.arguments[0], np.clip(np.floor(x), 0, 1e300) + 1) / zeta(self.arguments[0])
        return super().sf(np.floor(x))

    def _first(self, reached: Any, like: Numeric) -> Numeric:
        """The smallest count for which `reached` holds, by doubling and then halving."""
        low, high, _ = np.broadcast_arrays(*np.clip(self.support, -_LARGEST_COUNT, _LARGEST_COUNT), like)
        mean, variance = self.call("stats")
        centre = np.clip(np.floor(np.nan_to_num(mean, posinf=0)), low, high)
        step = np.ceil(np.nan_to_num(np.sqrt(variance), posinf=0)) * 4 + 1
        while True:
            before, last = np.maximum(centre - step, low - 1), np.minimum(centre + step, high)
            if np.all(((before < low) | ~reached(before)) & ((last == high) | reached(last))):
                break
            step = step * 4
        while np.any(last - before > 1):
            middle = np.where(last - before > 1, before + np.floor((last - before) / 2), last)
            found = reached(middle)
            before, last = np.where(found | (middle == last), before, middle), np.where(found, middle, last)
        return last


def whole_numbers(low: Numeric, high: Numeric) -> Marginal:
    """All equally likely. A list of them needs no scipy.stats, whose import would be a third of a small run."""
    if np.ndim(low) or np.ndim(high) or not high - low < _LARGEST_TABLE or max(-low, high) > 2**31:
        return counts("randint", low, high + 1)
    values, source = np.arange(low, high + 1), Counts("randint", (low, high + 1))
    moments = float(low + high) / 2, float(np.sqrt((len(values) ** 2 - 1) / 12))
    return Finite(values, np.ones(len(values)), (values[0], values[-1]), moments, source)


def counts(name: str, *arguments: Numeric) -> Marginal:
    """As a list of values wherever that is short enough, since a list is quick and its correlations exact."""
    marginal = Counts(name, arguments)
    if any(np.ndim(argument) for argument in arguments):
        return marginal
    (low, high), (mean, sd) = marginal.support, marginal.moments
    centre = np.floor(mean) if np.isfinite(mean) else low
    reach = np.ceil(40 * sd) + 40 if np.isfinite(sd) else _LARGEST_TABLE / 2
    table = None
    while (last := min(high, centre + reach)) - (first := max(low, centre - reach)) <= _LARGEST_TABLE:
        values = np.arange(first, last + 1)
        table = marginal.call("pmf", values)
        if (first == low or table[0] < 1e-300) and (last == high or table[-1] < 1e-300):
            break
        reach *= 4
    if table is not None and abs(table.sum() - 1) < 1e-9 and name != "zipf":
        support = (values[table.argmax()],) * 2 if sd == 0 else (low, high)
        return Finite(values, table, support, (mean, sd), source=marginal)
    if marginal.defines("_cdf") or marginal.defines("_sf") or name == "zipf":
        return marginal
    raise ParameterError(
        None, f"With these parameters, {name} spreads over too many values to sample exactly."
    )
