"""ModelRisk's distribution functions, written as corrspec's families."""

from dataclasses import replace
from typing import Any

import numpy as np

from corrspec.addins.dialect import Distribution, Terms, plain, shift
from corrspec.addins.dialects.common import percentile_word
from corrspec.addins.dialects.risk_families import DISTRIBUTIONS as AT_RISK
from corrspec.addins.dialects.risk_families import as_in_risk
from corrspec.core.arrays import Numeric
from corrspec.distributions.catalogue import find_family
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.parameters import ordered, positive, require
from corrspec.formulas.errors import Unsupported
from corrspec.language.construct import Term

_MOST_STEPS = 100_000


def _at_percentiles(first: Numeric, first_p: Any, second: Numeric, second_p: Any) -> dict[str, Numeric]:
    if len(figures := {percentile_word(first_p): first, percentile_word(second_p): second}) < 2:
        raise Unsupported("its two percentiles must differ.")
    return figures


def _around_a_mode(family: str) -> Distribution:
    def terms(low: Numeric, mode: Numeric, high: Numeric, below: Any, above: Any) -> Terms:
        return [Term(family, mode=mode, **_at_percentiles(low, below, high, above))]

    return Distribution("nnnww", terms)


def _student(mean: Numeric, sd: Numeric, freedom: Numeric) -> Terms:
    positive(sd=sd)
    require(
        freedom > 2, None, "its degrees of freedom must be above 2 for it to have an sd, and are {}.", freedom
    )
    return [Term("scipy.t", freedom, mean, sd * np.sqrt(1 - 2 / freedom))]


def _lognormal_alt(first: Numeric, first_p: Any, second: Numeric, second_p: Any, least: Any) -> Terms:
    start = 0.0 if least is None else least
    return [
        Term("Lognormal", **_at_percentiles(first - start, first_p, second - start, second_p)),
        *shift(least),
    ]


def _steps(low: Any, high: Any, step: Any) -> Terms:
    step = 1.0 if step is None else step
    ordered(low, high)
    positive(step=step)
    count = (high - low) / step
    message = f"its range must be a whole number of steps, at most {_MOST_STEPS:,}, and is {{}}."
    require((np.abs(count - np.round(count)) < 1e-6) & (count <= _MOST_STEPS), None, message, count)
    if np.ndim(count):
        raise Unsupported("it is worked out for one set of parameters at a time.")
    return [Term("Empirical", np.linspace(low, high, round(count) + 1))]


def _event(p: Numeric, impact: Marginal) -> Terms:
    return [find_family("Event").build(p, impact)]


DISTRIBUTIONS = {
    **as_in_risk("NORMAL", "UNIFORM", "PERT", "BETA", "PARETO", "STUDENT", "BERNOULLI", "BINOMIAL"),
    **as_in_risk("POISSON", "NEGBIN", "INTUNIFORM", "DISCRETE", "DUNIFORM", "CUMULD"),
    "TRIANGLE": plain("Triangular", 3),
    "MODPERT": Distribution("nnno", lambda *own: [Term("PERT", *own[:3], 4.0 if own[3] is None else own[3])]),
    "PERTALT": _around_a_mode("PERT"),
    "TRIANGLEALT": _around_a_mode("Triangular"),
    "NORMALALT": Distribution("nwnw", lambda *own: [Term("Normal", **_at_percentiles(*own))]),
    "LOGUNIFORM": plain(
        "LogUniform", 2, "is read as the least and the greatest value, and not their logarithms"
    ),
    "LOGNORMAL": plain("Lognormal", ("mean", "sd")),
    "LOGNORMALE": plain("Lognormal", ("mu", "sigma")),
    "LOGNORMALALT": Distribution("nwnwo", _lognormal_alt),
    "EXPON": plain("Exponential", ("mean",), "is read as taking the mean"),
    "ERLANG": plain("Gamma", 2, "is read as (shape, scale)"),
    "GAMMA": plain("Gamma", 2, "is read as (shape, scale)"),
    "WEIBULL": plain("Weibull", 2, "is read as (shape, scale)"),
    "BETA4": plain("Beta", 4),
    "CHISQ": plain("ChiSquare", 1),
    "STUDENT3": Distribution("nnn", _student),
    "HYPERGEO": plain("Hypergeometric", 3),
    "GEOMETRIC": plain("Geometric", 1),
    "STEPUNIFORM": Distribution("nno", _steps),
    "CUMULA": AT_RISK["CUMUL"],
    "RELATIVE": replace(AT_RISK["GENERAL"], unconfirmed="has a density of 0 at its min and its max"),
    "HISTOGRAM": AT_RISK["HISTOGRM"],
    "RISKEVENT": Distribution("nd", _event),
}
