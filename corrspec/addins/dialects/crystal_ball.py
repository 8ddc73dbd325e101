"""Crystal Ball."""

import numpy as np

from corrspec.addins.dialect import (
    Distribution,
    Drawn,
    Meaning,
    Modifier,
    Properties,
    StatisticCall,
    Terms,
    padded,
    plain,
    shift,
    stated,
)
from corrspec.addins.dialects import common
from corrspec.addins.marginals import marginal_of
from corrspec.core.arrays import Floats, Numeric
from corrspec.core.names import count_of
from corrspec.distributions.catalogue import find_family
from corrspec.distributions.parameters import positive
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.syntax.tree import Call
from corrspec.language.construct import Term
from corrspec.statistics import moments, quantiles
from corrspec.statistics.declaration import Restated, Statistic


def _located(family: str) -> Distribution:
    return Distribution("nnn", lambda location, scale, shape: [Term(family, shape, scale), *shift(location)])


def _student(middle: Numeric, scale: Numeric, df: Numeric) -> Terms:
    positive(scale=scale, df=df)
    return [Term("scipy.t", df, middle, scale)]


def _custom(table: Floats) -> Terms:
    if table.ndim > 2 or table.shape[1] > 3:
        raise Unsupported(
            "its range must hold values, values and weights, or min, max and weights, in columns."
        )
    if table.shape[1] < 3:
        return [Term("Discrete" if table.shape[1] == 2 else "Empirical", *table.T)]
    low, high, weights = table.T
    if (low[1:] == high[:-1]).all() and (low < high).all():
        return [Term("Histogram", np.append(low, high[-1]), weights)]
    parts = [marginal_of([Term("Uniform", *ends)]) for ends in zip(low, high, strict=True)]
    return [find_family("Mixture").build(parts, list(weights))]


DISTRIBUTIONS = {
    "NORMAL": plain("Normal", 2),
    "UNIFORM": plain("Uniform", 2),
    "TRIANGULAR": plain("Triangular", 3),
    "BETAPERT": plain("PERT", 3),
    "LOGNORMAL": plain("Lognormal", ("mean", "sd")),
    "LOGNORMAL2": plain("Lognormal", ("mu", "sigma")),
    "EXPONENTIAL": plain("Exponential", ("rate",)),
    "GAMMA": _located("Gamma"),
    "WEIBULL": _located("Weibull"),
    "BETA": Distribution("nnn", lambda a, b, high: [Term("Beta", a, b, 0.0, high)]),
    "BETA2": Distribution("nnnn", lambda low, high, a, b: [Term("Beta", a, b, low, high)]),
    "PARETO": Distribution("nn", lambda low, shape: [Term("Pareto", shape, low)]),
    "LOGISTIC": plain("Logistic", 2),
    "MAXEXTREME": plain("Gumbel", 2),
    "MINEXTREME": plain("GumbelMin", 2),
    "STUDENTT": Distribution("nnn", _student),
    "DISCRETEUNIFORM": plain("IntegerUniform", 2),
    "YESNO": plain("Bernoulli", 1),
    "POISSON": plain("Poisson", 1),
    "BINOMIAL": Distribution("nn", lambda p, n: [Term("Binomial", n, p)]),
    "GEOMETRIC": Distribution(
        "n", lambda p: [Term("Geometric", p), *shift(1.0)], "counts the trials, with the success"
    ),
    "NEGBINOMIAL": Distribution(
        "nn",
        lambda p, successes: [Term("NegativeBinomial", successes, p), *shift(successes)],
        "counts the trials, with the successes",
    ),
    "CUSTOM": Distribution("t", _custom),
}
_WITH_LOCATION = {
    "LOGNORMAL": Distribution(
        "nnn",
        lambda mean, sd, location: [Term("Lognormal", mean=mean - location, sd=sd), *shift(location)],
        "has a mean that includes its location",
    ),
    "LOGNORMAL2": Distribution(
        "nnn", lambda mu, sigma, location: [Term("Lognormal", mu=mu, sigma=sigma), *shift(location)]
    ),
}


_BY_INDEX: dict[float, Statistic] = {
    1: moments.COUNT,
    2: moments.MEAN,
    3: quantiles.MEDIAN,
    5: moments.SD,
    6: moments.VARIANCE,
    7: moments.POPULATION_SKEWNESS,
    8: moments.POPULATION_KURTOSIS,
    9: moments.COEFFICIENT_OF_VARIATION,
    10: quantiles.MIN,
    11: quantiles.MAX,
    12: quantiles.RANGE,
    13: moments.STANDARD_ERROR,
}
_UNKNOWN = Statistic("other", lambda values: np.nan)
_STATISTICS = {
    "GETFORESTATFN": Restated("other", lambda values, index: (_BY_INDEX.get(index, _UNKNOWN), values)),
    "GETFOREPERCENTFN": Restated("percentile", lambda values, p: (quantiles.PERCENTILE, values, p / 100)),
}


def _drawn(call: Call, short: str) -> Drawn:
    """The parameters may be followed by a low cut-off, a high cut-off and a name, and a lognormal's by a location."""
    distribution = DISTRIBUTIONS[short]
    count = len(distribution.kinds)
    if not count <= len(call.arguments) <= count + 3 + (short in _WITH_LOCATION):
        raise Unsupported(
            f"{call.bare_name} takes {count_of(count, 'parameter')}, and then perhaps two cut-offs and a name. "
            f"It has {count_of(len(call.arguments), 'argument')}."
        )
    *parameters, low, high, name, location = padded(call.arguments, count + 4)
    if stated(location):
        distribution, parameters = _WITH_LOCATION[short], [*parameters, location]
    cut_offs = (Modifier("truncate", (low, high)),) if stated(low) or stated(high) else ()
    return Drawn(call, distribution, tuple(parameters), Properties(cut_offs, stated(name)))


def _read(call: Call, short: str) -> Meaning | None:
    if short in DISTRIBUTIONS:
        return _drawn(call, short)
    target, number = padded(call.arguments, 2)[:2]
    if short in _STATISTICS:
        return StatisticCall(_STATISTICS[short], (target,), (number,))
    if short.startswith(("GET", "ITERATIONS")):
        return StatisticCall(None, (target,) if short.startswith(("GETFORE", "GETCERTAINTY")) else ())
    return None


DIALECT = common.dialect("Crystal Ball", "CB.", _read)
