"""The binomial, negative binomial, Poisson and hypergeometric distributions, and permutations."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from corrspec.core.arrays import Floats
from corrspec.formulas.compiling.declaration import Logical, Number, elementwise
from corrspec.formulas.functions.statistical.domains import either, provided
from corrspec.formulas.functions.statistical.skewed_distributions import poisson_mass

_MOST_TRIALS = 2.0**52
"""Beyond it, a float cannot hold each count."""
_LARGEST_POPULATION = 2**31 - 1
_LONGEST_TABLE = 1000
_ROUNDING = 1 - 2e-15
"""A probability that falls short of another by no more than this factor has reached it."""


def _exactly(k: Any, n: Any, p: Any) -> Any:
    """As two Poisson counts with a given sum, which keeps its digits for any number of trials."""
    return poisson_mass(k, n * p) * (poisson_mass(n - k, n * (1 - p)) / poisson_mass(n, n))


def _at_most(k: Any, n: Any, p: Any) -> Any:
    result = special.betainc(n - k, k + 1, 1 - p)
    if np.any(is_tiny := p < 1e-5):  # 1 - p has lost digits. The complement keeps them, but is slower.
        result = np.where(is_tiny, special.betaincc(k + 1, n - k, p), result)
    return np.where(k >= n, 1.0, np.where(k < 0, 0.0, result))


@elementwise("BINOM.DIST", "BINOMDIST")
def binomial(successes: Number, trials: Number, p: Number, cumulative: Logical) -> Any:
    k, n = np.floor(successes), np.floor(trials)
    result = either(cumulative, lambda: _at_most(k, n, p), lambda: _exactly(k, n, p))
    return provided(result, k >= 0, k <= n, n <= _MOST_TRIALS, p >= 0, p <= 1)


@elementwise("BINOM.DIST.RANGE")
def binomial_range(trials: Number, p: Number, least: Number, most: Number | None = None) -> Any:
    n, low = np.floor(trials), np.floor(least)
    high = low if most is None else np.floor(most)
    result = _exactly(low, n, p)
    if most is not None:  # From the nearer tail, so that a small probability keeps its digits.
        from_above = _at_most(n - low, n, 1 - p) - _at_most(n - high - 1, n, 1 - p)
        between = np.where(low > n * p, from_above, _at_most(high, n, p) - _at_most(low - 1, n, p))
        result = np.where(low == high, result, between)
    return provided(result, low >= 0, low <= high, high <= n, n <= _MOST_TRIALS, p >= 0, p <= 1)


@elementwise("BINOM.INV", "CRITBINOM")
def binomial_inverse(trials: Number, p: Number, alpha: Number) -> Any:
    n = np.floor(trials)
    has_law = (n >= 0) & (n <= _MOST_TRIALS) & (p > 0) & (p < 1)
    is_sound = has_law & (alpha > 0) & (alpha < 1)
    if np.size(has_law) == 1 and has_law and n <= _LONGEST_TABLE:
        table = _binomial_table(n.item(), p.item())
        return provided(np.searchsorted(table, alpha * _ROUNDING).astype(float), is_sound)
    result = np.full(np.shape(is_sound), np.nan)
    result[is_sound] = _least_reaching(
        *(np.broadcast_to(layer, result.shape)[is_sound] for layer in (n, p, alpha * _ROUNDING))
    )
    return result


@lru_cache(maxsize=1024)
def _binomial_table(n: float, p: float) -> Floats:
    return np.maximum.accumulate(_at_most(np.arange(n + 1), n, p))


def _least_reaching(n: Floats, p: Floats, alpha: Floats) -> Floats:
    """Steps out from the Cornish-Fisher guess, twice as far each time, and then halves the gap."""
    z = special.ndtri(alpha)
    probe = np.round(n * p + z * np.sqrt(n * p * (1 - p)) + (1 - 2 * p) * (z * z - 1) / 6)
    result, unsettled, step = n.copy(), np.arange(len(n)), 1.0
    short, enough = np.full(len(n), -1.0), n
    while (is_open := enough - short > 1).any():
        unsettled, n, p, alpha, short, enough, probe = (
            layer[is_open] for layer in (unsettled, n, p, alpha, short, enough, probe)
        )
        probe = np.clip(probe, short + 1, enough - 1)
        reaches = _at_most(probe, n, p) >= alpha
        short, enough = np.where(reaches, short, probe), np.where(reaches, probe, enough)
        result[unsettled] = enough
        reach = np.minimum(step, np.floor((enough - short) / 2))
        probe, step = np.where(reaches, probe - reach, probe + reach), 2 * step
    return result


@elementwise("NEGBINOM.DIST")
def negative_binomial(failures: Number, successes: Number, p: Number, cumulative: Logical) -> Any:
    k, r = np.floor(failures), np.floor(successes)
    result = either(
        cumulative, lambda: special.betainc(r, k + 1, p), lambda: p * _exactly(r - 1, k + r - 1, p)
    )
    return provided(result, k >= 0, r >= 1, p > 0, p < 1)


@elementwise("NEGBINOMDIST")
def negative_binomial_mass(failures: Number, successes: Number, p: Number) -> Any:
    return negative_binomial(failures, successes, p, np.False_)


@elementwise("POISSON.DIST", "POISSON")
def poisson(events: Number, mean: Number, cumulative: Logical) -> Any:
    k = np.floor(events)
    result = either(cumulative, lambda: special.gammaincc(k + 1, mean), lambda: poisson_mass(k, mean))
    return provided(result, k >= 0, mean >= 0)


@elementwise("HYPGEOM.DIST")
def hypergeometric(
    successes: Number, sample: Number, marked: Number, population: Number, cumulative: Logical
) -> Any:
    k, n, good, size = map(np.floor, (successes, sample, marked, population))
    is_sound = (
        (k >= 0) & (n >= 0) & (good >= 0) & (n <= size) & (good <= size) & (size <= _LARGEST_POPULATION)
    )

    def probability() -> Any:
        from scipy.stats import hypergeom

        return np.where(k >= np.minimum(n, good), 1.0, hypergeom.cdf(k, provided(size, is_sound), good, n))

    def mass() -> Any:
        p = n / size
        result = _exactly(k, good, p) * _exactly(n - k, size - good, p) / _exactly(n, size, p)
        return np.where((k <= np.minimum(n, good)) & (n - k <= size - good), result, 0.0)

    return provided(either(cumulative, probability, mass), is_sound)


@elementwise("HYPGEOMDIST")
def hypergeometric_mass(successes: Number, sample: Number, marked: Number, population: Number) -> Any:
    return hypergeometric(successes, sample, marked, population, np.False_)


@elementwise("PERMUT")
def permutations(number: Number, chosen: Number) -> Any:
    n, k = np.floor(number), np.floor(chosen)
    return provided(np.round(special.poch(n - k + 1, k)), k >= 0, k <= n)


@elementwise("PERMUTATIONA")
def permutations_with_repeats(number: Number, chosen: Number) -> Any:
    n, k = np.floor(number), np.floor(chosen)
    return provided(n**k, n >= 0, k >= 0)
