"""@RISK's less common distribution functions."""

from typing import Any

import numpy as np

from corrspec.addins.dialect import Distribution, Terms, plain, shift
from corrspec.addins.dialects import johnson
from corrspec.core.arrays import Numeric
from corrspec.distributions.catalogue import find_family
from corrspec.distributions.marginal import ByRow, Marginal
from corrspec.distributions.parameters import ordered, positive, require
from corrspec.formulas.errors import Unsupported
from corrspec.language.construct import Term


def _scipy(name: str, kinds: str) -> Distribution:
    """`kinds` has s for each shape, in scipy's order, l for the location and c for the scale."""

    def terms(*values: Numeric) -> Terms:
        shapes = [value for kind, value in zip(kinds, values, strict=True) if kind == "s"]
        named = {
            word: values[kinds.index(kind)] for kind, word in (("l", "loc"), ("c", "scale")) if kind in kinds
        }
        positive(scale=named.get("scale", 1.0))
        return [Term(f"scipy.{name}", *shapes, **named)]

    return Distribution("n" * len(kinds), terms)


def _taken_as(parameters: str, distribution: Distribution) -> Distribution:
    return Distribution(distribution.kinds, distribution.terms, f"is read as taking ({parameters})")


def _subjective_beta(low: Numeric, mode: Numeric, mean: Numeric, high: Numeric) -> Terms:
    middle = (low + high) / 2
    require(
        (low < mode) & (mode < high) & ((mean - mode) * (middle - mean) > 0),
        None,
        "its mode must lie inside its range, and its mean strictly between the mode and the middle of the range.",
    )
    alpha = 2 * (mean - low) * (middle - mode) / ((mean - mode) * (high - low))
    return [Term("Beta", alpha, alpha * (high - mean) / (mean - low), low, high)]


def _erf(h: Numeric) -> Terms:
    positive(h=h)
    return [Term("Normal", 0.0, 1 / (h * np.sqrt(2)))]


def _inverse_gaussian(mean: Numeric, shape: Numeric) -> Terms:
    positive(mean=mean, shape=shape)
    return [Term("scipy.invgauss", mean / shape, scale=shape)]


def _johnson_bounded(first: Numeric, second: Numeric, low: Numeric, high: Numeric) -> Terms:
    ordered(low, high)
    return [Term("scipy.johnsonsb", first, second, loc=low, scale=high - low)]


class _Kumaraswamy(Marginal):
    def __init__(self, first: Numeric, second: Numeric, low: Numeric, high: Numeric) -> None:
        positive(alpha1=first, alpha2=second)
        require(low < high, None, "its minimum must be below its maximum.")
        self._first, self._second, self._low, self._high = first, second, low, high

    def _at(self, log_above: Numeric) -> Numeric:
        return self._low + (self._high - self._low) * (-np.expm1(log_above / self._second)) ** (
            1 / self._first
        )

    def ppf(self, below: Numeric) -> Numeric:
        with np.errstate(divide="ignore"):
            return self._at(np.log1p(-below))

    def isf(self, above: Numeric) -> Numeric:
        with np.errstate(divide="ignore"):
            return self._at(np.log(above))

    def cdf(self, x: Numeric) -> Numeric:
        share = np.clip((x - self._low) / (self._high - self._low), 0, 1)
        return 1 - (1 - share**self._first) ** self._second

    @property
    def support(self) -> tuple[Numeric, Numeric]:
        return self._low, self._high


def _splice(left: Marginal, right: Marginal, at: Numeric) -> Terms:
    below, above = left.cdf(at), right.sf(at)
    require(below + above > 0, None, "neither distribution has any probability on its side of {}.", at)
    parts = map(ByRow, (left, right)) if np.ndim(below + above) else (left, right)
    return [find_family("Splice").build(*parts, at, below / (below + above))]


def _vary(base: Numeric, low: Numeric, high: Numeric, kind: Any, _steps: Any, family: Any) -> Terms:
    if (kind := kind or 0) not in (0, 1, 2):
        raise Unsupported(f"RiskVary's type is 0, 1 or 2, and this is {kind}.")
    if kind == 2:
        ordered(low, high)
    else:
        ends = [base + end * (base / 100 if kind == 0 else 1) for end in (low, high)]
        low, high = np.minimum(*ends), np.maximum(*ends)
    match str(family or "triang").strip().lower():
        case "triang":
            return [Term("Triangular", low, base, high)]
        case "pert":
            return [Term("PERT", low, base, high)]
        case "uniform":
            return [Term("Uniform", low, high)]
    raise Unsupported(
        f'RiskVary runs with "Triang", "Pert" or "Uniform", and this has "{family}". For Normal and Trigen, it is '
        "not known which percentiles the ends are."
    )


def _truncated(family: str) -> Distribution:
    def terms(mean: Any, sd: Any, low: Any, high: Any) -> Terms:
        whole = Term(family, mean, sd) if family == "Normal" else Term(family, mean=mean, sd=sd)
        return [whole, Term("truncate", min=low, max=high)]

    return _taken_as("mean, sd, min, max", Distribution("nnnn", terms))


VARY = Distribution("nnnwww", _vary)
RARE_DISTRIBUTIONS = {
    "DOUBLETRIANG": plain("DoubleTriangular", 4),
    "BETASUBJ": Distribution("nnnn", _subjective_beta),
    "CHISQ": plain("ChiSquare", 1),
    "PARETO2": Distribution("nn", lambda scale, shape: [Term("Pareto", shape, scale), *shift(-scale)]),
    "ERF": _taken_as("h, for an sd of 1 / (h * sqrt(2))", Distribution("n", _erf)),
    "TNORMAL": _truncated("Normal"),
    "TLOGNORM": _truncated("Lognormal"),
    "HYPERGEO": _taken_as("draws, marked, population", plain("Hypergeometric", 3)),
    "INVGAUSS": _taken_as("mean, shape", Distribution("nn", _inverse_gaussian)),
    "PEARSON6": _taken_as("shape 1, shape 2, scale", _scipy("betaprime", "ssc")),
    "RAYLEIGH": _taken_as("scale", plain("Rayleigh", 1)),
    "LAPLACE": _taken_as(
        "mean, sd", Distribution("nn", lambda mean, sd: [Term("Laplace", mean, sd / np.sqrt(2))])
    ),
    "CAUCHY": _taken_as("location, scale", plain("Cauchy", 2)),
    "LEVY": _taken_as("location, scale", _scipy("levy", "lc")),
    "F": _taken_as("df 1, df 2", _scipy("f", "ss")),
    "EXTVALUEMIN": _taken_as("location, scale", plain("GumbelMin", 2)),
    "FRECHET": _taken_as("location, scale, shape", _scipy("invweibull", "lcs")),
    "FATIGUELIFE": _taken_as("location, scale, shape", _scipy("fatiguelife", "lcs")),
    "DAGUM": _taken_as("location, scale, shape 1, shape 2", _scipy("burr", "lcss")),
    "BURR12": _taken_as("location, scale, shape 1, shape 2", _scipy("burr12", "lcss")),
    "JOHNSONSB": _taken_as("shape 1, shape 2, min, max", Distribution("nnnn", _johnson_bounded)),
    "JOHNSONSU": _taken_as("shape 1, shape 2, location, scale", _scipy("johnsonsu", "sslc")),
    "JOHNSONMOMENTS": Distribution("nnnn", johnson.by_moments),
    "KUMARASWAMY": _taken_as(
        "shape 1, shape 2, min, max", Distribution("nnnn", lambda *own: [_Kumaraswamy(*own)])
    ),
    "RECIPROCAL": _taken_as("min, max", plain("LogUniform", 2)),
    "HYPSECANT": _taken_as(
        "mean, sd",
        Distribution("nn", lambda mean, sd: [Term("scipy.hypsecant", loc=mean, scale=sd * 2 / np.pi)]),
    ),
    "SPLICE": Distribution(
        "ddn", _splice, "is read as dividing both densities by one number, for an area of 1"
    ),
}
