"""The t, chi-squared and F distributions. Excel drops the fraction from their degrees of freedom."""

from typing import Any

import numpy as np
from scipy import special

from corrspec.formulas.compiling.declaration import Logical, Number, elementwise
from corrspec.formulas.errors import Error
from corrspec.formulas.functions.statistical.domains import either, provided
from corrspec.formulas.functions.statistical.skewed_distributions import gamma_density
from corrspec.formulas.values.arrays import failing

_MOST_DEGREES = 1e10


def _whole(degrees: Any) -> Any:
    """Out of bounds they are NaN, which makes the result #NUM!."""
    return provided(np.trunc(degrees), degrees >= 1, degrees <= _MOST_DEGREES)


@elementwise("T.DIST")
def t(x: Number, degrees: Number, cumulative: Logical) -> Any:
    n = _whole(degrees)
    return either(
        cumulative,
        lambda: special.stdtr(n, x),
        lambda: np.exp(-(n + 1) / 2 * np.log1p(x * x / n) - special.betaln(n / 2, 0.5)) / np.sqrt(n),
    )


@elementwise("T.DIST.RT")
def t_right(x: Number, degrees: Number) -> Any:
    return special.stdtr(_whole(degrees), -x)


@elementwise("T.DIST.2T")
def t_both(x: Number, degrees: Number) -> Any:
    return provided(2 * t_right(x, degrees), x >= 0)


@elementwise("TDIST")
def t_tails(x: Number, degrees: Number, tails: Number) -> Any:
    return provided(np.trunc(tails) * t_right(x, degrees), x >= 0, tails >= 1, tails < 3)


@elementwise("T.INV")
def t_inverse(probability: Number, degrees: Number) -> Any:
    result = np.where(probability == 0.5, 0 * _whole(degrees), special.stdtrit(_whole(degrees), probability))
    return provided(result, probability > 0, probability < 1)


@elementwise("T.INV.2T", "TINV")
def t_both_inverse(probability: Number, degrees: Number) -> Any:
    return provided(0.0 - t_inverse(probability / 2, degrees), probability <= 1)


@elementwise("CONFIDENCE.T")
def t_confidence(alpha: Number, sd: Number, size: Number) -> Any:
    n, is_sound = np.trunc(size), (alpha > 0) & (alpha < 1) & (sd > 0)
    result = provided(t_both_inverse(alpha, n - 1) * sd / np.sqrt(n), is_sound)
    return failing(result, (is_sound & (n == 1), Error.DIV0))


@elementwise("CHISQ.DIST")
def chi_squared(x: Number, degrees: Number, cumulative: Logical) -> Any:
    n = _whole(degrees)
    return provided(
        either(cumulative, lambda: special.chdtr(n, x), lambda: gamma_density(x, n / 2, 2)), x >= 0
    )


@elementwise("CHISQ.DIST.RT", "CHIDIST")
def chi_squared_right(x: Number, degrees: Number) -> Any:
    return provided(special.gammaincc(_whole(degrees) / 2, x / 2), x >= 0)


@elementwise("CHISQ.INV")
def chi_squared_inverse(probability: Number, degrees: Number) -> Any:
    return 2 * special.gammaincinv(_whole(degrees) / 2, probability)


@elementwise("CHISQ.INV.RT", "CHIINV")
def chi_squared_right_inverse(probability: Number, degrees: Number) -> Any:
    return 2 * special.gammainccinv(_whole(degrees) / 2, probability)


@elementwise("F.DIST")
def f(x: Number, numerator: Number, denominator: Number, cumulative: Logical) -> Any:
    m, n = _whole(numerator), _whole(denominator)

    def density() -> Any:
        z = m * x / n
        logarithm = special.xlogy(m / 2 - 1, z) - (m + n) / 2 * np.log1p(z) - special.betaln(m / 2, n / 2)
        return m / n * np.exp(logarithm)

    return provided(either(cumulative, lambda: special.fdtr(m, n, x), density), x >= 0)


@elementwise("F.DIST.RT", "FDIST")
def f_right(x: Number, numerator: Number, denominator: Number) -> Any:
    return provided(special.fdtrc(_whole(numerator), _whole(denominator), x), x >= 0)


@elementwise("F.INV")
def f_inverse(probability: Number, numerator: Number, denominator: Number) -> Any:
    m, n = _whole(numerator), _whole(denominator)
    share = special.betaincinv(m / 2, n / 2, probability)
    rest = 1 - share
    if np.any(imprecise := rest < 1e-4):
        rest = np.where(imprecise, special.betainccinv(n / 2, m / 2, probability), rest)
    return n * share / (m * rest)


@elementwise("F.INV.RT", "FINV")
def f_right_inverse(probability: Number, numerator: Number, denominator: Number) -> Any:
    return 1 / f_inverse(probability, denominator, numerator)
