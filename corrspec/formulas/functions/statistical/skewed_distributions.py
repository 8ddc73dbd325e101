"""The gamma function, and the gamma, beta, exponential and Weibull distributions."""

from typing import Any

import numpy as np
from scipy import special

from corrspec.formulas.compiling.declaration import Logical, Number, elementwise
from corrspec.formulas.functions.statistical.domains import either, provided


@elementwise("GAMMA")
def gamma_function(x: Number) -> Any:
    return special.gamma(x)


@elementwise("GAMMALN", "GAMMALN.PRECISE")
def log_gamma(x: Number) -> Any:
    return provided(special.gammaln(x), x > 0)


def poisson_mass(k: Any, mean: Any) -> Any:
    """`k` need not be whole. For a large one the plain form cancels, and Stirling's series is used."""
    result = np.exp(special.xlogy(k, mean) - mean - special.gammaln(k + 1))
    if np.any(is_large := (k > 50) & (mean > k / 4)):
        excess, series = (mean - k) / k, (1 / 12 - (1 / 360 - 1 / (1260 * k * k)) / (k * k)) / k
        stirling = np.exp(k * (np.log1p(excess) - excess) - series) / np.sqrt(2 * np.pi * k)
        result = np.where(is_large, stirling, result)
    return result


def gamma_density(x: Any, shape: Any, scale: Any) -> Any:
    return poisson_mass(shape - 1, x / scale) / scale


@elementwise("GAMMA.DIST", "GAMMADIST")
def gamma(x: Number, shape: Number, scale: Number, cumulative: Logical) -> Any:
    result = either(
        cumulative,
        lambda: special.gammainc(shape, x / scale),
        lambda: provided(gamma_density(x, shape, scale), (x > 0) | (shape > 1)),
    )
    return provided(result, x >= 0, shape > 0, scale > 0)


@elementwise("GAMMA.INV", "GAMMAINV")
def gamma_inverse(probability: Number, shape: Number, scale: Number) -> Any:
    return provided(special.gammaincinv(shape, probability) * scale, shape > 0, scale > 0)


@elementwise("BETA.DIST")
def beta(x: Number, a: Number, b: Number, cumulative: Logical, low: Number = 0.0, high: Number = 1.0) -> Any:
    z = (x - low) / (high - low)

    def density() -> Any:
        return np.exp(special.xlogy(a - 1, z) + special.xlog1py(b - 1, -z) - special.betaln(a, b)) / (
            high - low
        )

    return provided(
        either(cumulative, lambda: special.betainc(a, b, z), density), a > 0, b > 0, x >= low, x <= high
    )


@elementwise("BETADIST")
def beta_probability(x: Number, a: Number, b: Number, low: Number = 0.0, high: Number = 1.0) -> Any:
    return beta(x, a, b, np.True_, low, high)


@elementwise("BETA.INV", "BETAINV")
def beta_inverse(probability: Number, a: Number, b: Number, low: Number = 0.0, high: Number = 1.0) -> Any:
    result = low + (high - low) * special.betaincinv(a, b, probability)
    return provided(result, probability > 0, probability < 1, a > 0, b > 0, low < high)


@elementwise("EXPON.DIST", "EXPONDIST")
def exponential(x: Number, rate: Number, cumulative: Logical) -> Any:
    result = either(cumulative, lambda: -np.expm1(-rate * x), lambda: rate * np.exp(-rate * x))
    return provided(result, x >= 0, rate > 0)


@elementwise("WEIBULL.DIST", "WEIBULL")
def weibull(x: Number, shape: Number, scale: Number, cumulative: Logical) -> Any:
    hazard = (x / scale) ** shape
    result = either(
        cumulative,
        lambda: -np.expm1(-hazard),
        lambda: np.where(x > 0, shape / x * hazard * np.exp(-hazard), 0.0),
    )
    return provided(result, x >= 0, shape > 0, scale > 0)
