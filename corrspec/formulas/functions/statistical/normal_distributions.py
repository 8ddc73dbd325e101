"""The normal and lognormal distributions, and the error function."""

import math
from typing import Any

import numpy as np
from scipy import special

from corrspec.formulas.compiling.declaration import Logical, Number, StrictNumber, elementwise
from corrspec.formulas.functions.statistical.domains import either, provided


@elementwise("PHI")
def phi(z: Number) -> Any:
    return np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)


@elementwise("GAUSS")
def gauss(z: Number) -> Any:
    return special.ndtr(z) - 0.5


@elementwise("STANDARDIZE")
def standardize(x: Number, mean: Number, sd: Number) -> Any:
    return provided((x - mean) / sd, sd > 0)


@elementwise("NORMSDIST")
def standard_probability(z: Number) -> Any:
    return special.ndtr(z)


@elementwise("NORM.S.DIST")
def standard_normal(z: Number, cumulative: Logical) -> Any:
    return either(cumulative, lambda: special.ndtr(z), lambda: phi(z))


@elementwise("NORM.DIST", "NORMDIST")
def normal(x: Number, mean: Number, sd: Number, cumulative: Logical) -> Any:
    z = (x - mean) / sd
    return provided(either(cumulative, lambda: special.ndtr(z), lambda: phi(z) / sd), sd > 0)


@elementwise("NORM.S.INV", "NORMSINV")
def standard_inverse(probability: Number) -> Any:
    return special.ndtri(probability)  # Not finite, and so #NUM!, at 0 and 1 and beyond.


@elementwise("NORM.INV", "NORMINV")
def normal_inverse(probability: Number, mean: Number, sd: Number) -> Any:
    return provided(special.ndtri(probability) * sd + mean, sd > 0)


@elementwise("LOGNORM.DIST")
def lognormal(x: Number, mean: Number, sd: Number, cumulative: Logical) -> Any:
    z = (np.log(x) - mean) / sd
    return provided(either(cumulative, lambda: special.ndtr(z), lambda: phi(z) / (x * sd)), x > 0, sd > 0)


@elementwise("LOGNORMDIST")
def lognormal_probability(x: Number, mean: Number, sd: Number) -> Any:
    return lognormal(x, mean, sd, np.True_)


@elementwise("LOGNORM.INV", "LOGINV")
def lognormal_inverse(probability: Number, mean: Number, sd: Number) -> Any:
    return provided(np.exp(special.ndtri(probability) * sd + mean), sd > 0, probability > 0)


@elementwise("CONFIDENCE.NORM", "CONFIDENCE")
def confidence(alpha: Number, sd: Number, size: Number) -> Any:
    return provided(-special.ndtri(alpha / 2) * sd / np.sqrt(np.trunc(size)), alpha < 1, sd > 0)


@elementwise("ERF")
def erf_between(lower: StrictNumber, upper: StrictNumber | None = None) -> Any:
    return special.erf(lower) if upper is None else special.erf(upper) - special.erf(lower)


@elementwise("ERF.PRECISE")
def erf(x: StrictNumber) -> Any:
    return special.erf(x)


@elementwise("ERFC", "ERFC.PRECISE")
def erfc(x: StrictNumber) -> Any:
    return special.erfc(x)


@elementwise("FISHER")
def fisher(x: Number) -> Any:
    return np.arctanh(x)


@elementwise("FISHERINV")
def fisher_inverse(y: Number) -> Any:
    return np.tanh(y)
