"""Analytic Solver."""

import re
from dataclasses import replace
from typing import Any

from corrspec.addins.dialect import (
    Distribution,
    Drawn,
    InMatrix,
    Mark,
    Meaning,
    Modifier,
    Paired,
    Properties,
    Scenarios,
    StatisticCall,
    padded,
    plain,
    split_properties,
    stated,
)
from corrspec.addins.dialects import common
from corrspec.addins.dialects.risk_families import DISTRIBUTIONS as AT_RISK
from corrspec.addins.dialects.risk_families import as_in_risk
from corrspec.addins.drawing import add_in_function, counter_function, theory_function
from corrspec.formulas.compiling.declaration import Context, Number
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.syntax.tree import Call, Node
from corrspec.statistics import quantiles
from corrspec.statistics.correlation import PEARSON, SPEARMAN

DISTRIBUTIONS = {
    **as_in_risk("NORMAL", "UNIFORM", "PERT", "LOGNORM2", "GAMMA", "WEIBULL", "BETA", "STUDENT"),
    **as_in_risk("INTUNIFORM", "BERNOULLI", "BINOMIAL", "POISSON", "DISCRETE"),
    "TRIANGULAR": plain("Triangular", 3),
    "LOGNORMAL": plain("Lognormal", ("mean", "sd")),
    "EXPONENTIAL": plain("Exponential", ("mean",)),
    "BETAGEN": plain("Beta", 4, "is read as (shape 1, shape 2, min, max)"),
    "ERLANG": plain("Gamma", 2, "is read as (shape, scale)"),
    "CHISQUARE": plain("ChiSquare", 1, "is read as taking the degrees of freedom"),
    "LOGISTIC": plain("Logistic", 2, "is read as (location, scale)"),
    "MAXEXTREME": plain("Gumbel", 2, "is read as (mode, scale)"),
    "MINEXTREME": plain("GumbelMin", 2, "is read as (mode, scale)"),
    "GEOMETRIC": plain("Geometric", 1),
    "NEGBINOMIAL": plain("NegativeBinomial", 2),
    "DISUNIFORM": AT_RISK["DUNIFORM"],
    "CUMUL": replace(AT_RISK["CUMUL"], unconfirmed="is read as (min, max, values, probabilities)"),
    "HISTOGRAM": replace(AT_RISK["HISTOGRM"], unconfirmed="is read as (min, max, weights)"),
}
_PROPERTIES = {
    **{"TRUNCATE": 3, "TRUNCATEP": 2, "CENSOR": 3, "SHIFT": 1, "NAME": 1},
    **{"CORRMATRIX": 3, "CORRINDEP": 1, "CORRDEPEN": 2, "COPULAGAUSS": 3, "COPULASTUDENT": 4},
    **dict.fromkeys(("BASECASE", "STATIC", "UNITS", "CATEGORY", "SEED", "COLLECT", "CERTIFY"), 9),
    **dict.fromkeys(("ISDATE", "ISDISCRETE", "SIXSIGMA", "CONVERGENCE"), 9),
}
_MODIFIERS = {"TRUNCATE": "truncate", "TRUNCATEP": "truncate_p", "CENSOR": "censor", "SHIFT": "shift"}
_STATISTICS = {**common.statistics(quantiles.PERCENTILE), "MEDIAN": quantiles.MEDIAN}
_OTHER_STATISTICS = re.compile(
    r"MODE|SKEWNESS|KURTOSIS|ABSDEV|[BC]VAR|COEFFVAR|COUNT|DATA|FREQUENCY|STDERR|SEMI(DEV|VAR)2?|CITRIALS|"
    r"(MEAN|STDDEV|PERCENTILE|TARGET)CIB?|PERCENTILES|EXP(GAIN|LOSS|VALMARGIN)(RATIO)?|SIGMA\w+|CONVERGED|"
    r"KENDALLTAU|SIM(DATA|INFO|OUTPUT)|(OPT|SEN)(VALUE|DATA|STATUS)"
)

_CORRELATIONS = {"CORRELATION": PEARSON, "SPEARMANRHO": SPEARMAN}


def _modifiers(found: dict[str, tuple[Node, ...]]) -> tuple[Modifier, ...]:
    return tuple(
        Modifier(kind, found[name] if name == "SHIFT" or stated(found[name][-1]) else found[name][:2])
        for name, kind in _MODIFIERS.items()
        if name in found
    )


def _drawn(call: Call, distribution: Distribution) -> Drawn:
    own, found = split_properties(call, "PSI", _PROPERTIES)
    common.refuse_unknown(own, "PSI", _read)
    distribution.kinds_for(call, len(own))
    links: list[InMatrix | Paired] = [InMatrix(*found[name]) for name in found if name == "CORRMATRIX"]
    links += [Paired(*found[name]) for name in found if name in ("CORRINDEP", "CORRDEPEN")]
    if "COPULAGAUSS" in found:
        matrix, position, instance = found["COPULAGAUSS"]
        links.append(InMatrix(matrix, position, instance, is_a_copula=True))
    if "COPULASTUDENT" in found:
        matrix, position, freedom, instance = found["COPULASTUDENT"]
        links.append(InMatrix(matrix, position, instance, is_a_copula=True, freedom=freedom))
    if len(links) > 1:
        raise Unsupported(f"{call.bare_name} has more than one property that correlates it.")
    order_matters = "SHIFT" in found and ("TRUNCATE" in found or "CENSOR" in found)
    properties = Properties(
        _modifiers(found),
        found["NAME"][0] if "NAME" in found else None,
        links[0] if links else None,
        unconfirmed=("is held to its limits first, and then shifted",) * order_matters
        + ("has a copula whose correlations are taken for those of the ranks",)
        * any(name.startswith("COPULA") for name in found),
    )
    return Drawn(call, distribution, own, properties)


def _statistic(call: Call, short: str) -> StatisticCall:
    try:
        own, found = split_properties(call, "PSI", _PROPERTIES)
    except Unsupported:
        return StatisticCall(None, call.arguments[:1])
    filters = _modifiers(found)
    if short in _CORRELATIONS and not filters:
        first, second, scenario = padded(own, 3)[:3]
        return StatisticCall(_CORRELATIONS[short], (first, second), scenario=stated(scenario))
    if short in _STATISTICS and all(
        kind.startswith("truncate") and len(limits) == 2 for kind, limits in filters
    ):
        return common.statistic(own, _STATISTICS[short], filters)
    return StatisticCall(None, () if short.startswith(("OPT", "SEN")) else own[:1])


def _base_case(value: Number) -> Any:
    return value


def _as_saved(frame: Context, lower: Number) -> Any:
    whole, saved = frame.host.calls(frame.cell).whole, frame.book.values.get(frame.cell)
    return saved if whole and whole.name.endswith("PARAM") and isinstance(saved, float) else lower


def _parameter(call: Call, short: str) -> Meaning:
    values, upper, base = padded(call.arguments, 3)[:3]
    if short == "SIMPARAM":
        if stated(upper):
            raise Unsupported(
                f"{call.bare_name} has two ends, and the number of simulations between them is not in the formula. "
                "List its values, as in PsiSimParam({10,15,20})."
            )
        return Scenarios(values)
    if stated(base):
        return add_in_function(
            call, _base_case, [base], unconfirmed="stays at its third argument, the base case"
        )
    if not stated(upper):
        raise Unsupported(f"{call.bare_name} has a list, and no base case to have a value in a simulation.")
    reading = (
        "has no base case, so it stays at the value that its cell was saved with, or else at its lower end"
    )
    return add_in_function(call, _as_saved, [values], unconfirmed=reading)


def _read(call: Call, short: str) -> Meaning | None:
    if short in DISTRIBUTIONS:
        return _drawn(call, DISTRIBUTIONS[short])
    if short == "OUTPUT":
        first = stated(padded(split_properties(call, "PSI", _PROPERTIES)[0], 1)[0])
        return Mark(first, cells=first)
    if short in _STATISTICS or short in _CORRELATIONS or _OTHER_STATISTICS.fullmatch(short):
        return _statistic(call, short)
    if short.startswith("THEO") and (measure := _STATISTICS.get(short.removeprefix("THEO"))):
        target, *numbers = padded(call.arguments, measure.numbers + 1)
        return theory_function(call, target, measure.exact, numbers[: measure.numbers])
    if short in ("SIMPARAM", "SENPARAM", "OPTPARAM"):
        return _parameter(call, short)
    if short in ("CURRENTTRIAL", "CURRENTSIM"):
        return counter_function(call, counts_trials=short == "CURRENTTRIAL")
    return None


DIALECT = common.dialect("Analytic Solver", "PSI", _read, _PROPERTIES)
