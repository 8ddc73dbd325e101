"""@RISK's distribution functions, written as corrspec's families."""

from typing import Any

import numpy as np

from corrspec.addins.dialect import Distribution, Terms, plain, shift
from corrspec.addins.dialects.risk_alternatives import BY_PERCENTILES
from corrspec.addins.dialects.risk_rare_families import RARE_DISTRIBUTIONS
from corrspec.formulas.errors import Unsupported
from corrspec.language.construct import Term


def _between(low: Any, inner: Any, high: Any) -> Any:
    if np.ndim(low) or np.ndim(high) or np.ndim(inner) > 1:
        raise Unsupported("it is worked out for one set of parameters at a time.")
    return np.concatenate([[low], inner, [high]])


def _cumulative(low: Any, high: Any, x: Any, p: Any) -> Terms:
    return [Term("Cumulative", _between(low, x, high), _between(0.0, p, 1.0))]


def _general(low: Any, high: Any, x: Any, heights: Any) -> Terms:
    return [Term("Density", _between(low, x, high), _between(0.0, heights, 0.0))]


def _histogram(low: Any, high: Any, weights: Any) -> Terms:
    if np.all(low == high):
        return [Term("Uniform", low, high)]
    return [Term("Histogram", np.linspace(low, high, len(weights) + 1), weights)]


DISTRIBUTIONS = {
    "NORMAL": plain("Normal", 2),
    "UNIFORM": plain("Uniform", 2),
    "TRIANG": plain("Triangular", 3),
    "PERT": plain("PERT", 3),
    "POISSON": plain("Poisson", 1),
    "BINOMIAL": plain("Binomial", 2),
    "BERNOULLI": plain("Bernoulli", 1),
    "BETA": plain("Beta", 2),
    "BETAGENERAL": plain("Beta", 4),
    "LOGNORM": plain("Lognormal", ("mean", "sd")),
    "LOGNORM2": plain("Lognormal", ("mu", "sigma")),
    "EXPON": plain("Exponential", ("mean",)),
    "GAMMA": plain("Gamma", 2),
    "ERLANG": plain("Gamma", 2),
    "WEIBULL": plain("Weibull", 2),
    "PEARSON5": plain("InverseGamma", 2),
    "INTUNIFORM": plain("IntegerUniform", 2),
    "NEGBIN": plain("NegativeBinomial", 2),
    "GEOMET": plain("Geometric", 1),
    "EXTVALUE": plain("Gumbel", 2),
    "LOGLOGISTIC": Distribution(
        "nnn", lambda at, scale, shape: [Term("Loglogistic", shape, scale), *shift(at)]
    ),
    "PARETO": plain("Pareto", 2),
    "LOGISTIC": plain("Logistic", 2),
    "STUDENT": plain("StudentT", 1),
    "DISCRETE": Distribution("ll", lambda x, weights: [Term("Discrete", x, weights)]),
    "DUNIFORM": Distribution("l", lambda x: [Term("Empirical", x)]),
    "CUMUL": Distribution("nnll", _cumulative),
    "CUMULD": Distribution("nnll", lambda low, high, x, p: _cumulative(low, high, x, np.round(1 - p, 15))),
    "GENERAL": Distribution("nnll", _general),
    "HISTOGRM": Distribution("nnl", _histogram),
    **RARE_DISTRIBUTIONS,
    **BY_PERCENTILES,
}


def as_in_risk(*names: str) -> dict[str, Distribution]:
    return {name: DISTRIBUTIONS[name] for name in names}
