"""Excel's own random numbers, and the inverse distribution functions that turn them into others."""

import numpy as np

from corrspec.addins.dialect import Distribution, Drawn, Terms, beta_with_optional_ends, plain
from corrspec.core.arrays import Numeric
from corrspec.distributions.parameters import ordered, positive, require
from corrspec.formulas.functions import excel_function
from corrspec.formulas.syntax.tree import Call
from corrspec.language.construct import Term


def _between(bottom: Numeric, top: Numeric) -> Terms:
    ordered(bottom, top)
    return [Term("IntegerUniform", np.ceil(bottom), np.maximum(np.floor(top), np.ceil(bottom)))]


def _normal(mean: Numeric, sd: Numeric) -> Terms:
    positive(sd=sd)
    return [Term("Normal", mean, sd)]


def _lognormal(mu: Numeric, sigma: Numeric) -> Terms:
    positive(sigma=sigma)
    return [Term("Lognormal", mu=mu, sigma=sigma)]


def _beta(alpha: Numeric, beta: Numeric, low: Numeric, high: Numeric) -> Terms:
    (term,) = beta_with_optional_ends(alpha, beta, low, high)
    if ends := term.arguments[2:]:
        require(ends[0] < ends[1], None, "its lower limit must be below its upper one.")
    return [term]


def _binomial(n: Numeric, p: Numeric) -> Terms:
    return [Term("Binomial", np.floor(n), p)]


_OWN = {
    "RAND": Distribution("", lambda: [Term("Uniform", 0.0, 1.0)]),
    "RANDBETWEEN": Distribution("nn", _between),
}
_INVERSES = {
    **dict.fromkeys(("NORM.INV", "NORMINV"), Distribution("nn", _normal)),
    **dict.fromkeys(("NORM.S.INV", "NORMSINV"), Distribution("", lambda: _normal(0.0, 1.0))),
    **dict.fromkeys(("LOGNORM.INV", "LOGINV"), Distribution("nn", _lognormal)),
    **dict.fromkeys(("GAMMA.INV", "GAMMAINV"), plain("Gamma", 2)),
    **dict.fromkeys(("BETA.INV", "BETAINV"), Distribution("nnoo", _beta)),
    **dict.fromkeys(("BINOM.INV", "CRITBINOM"), Distribution("nn", _binomial)),
    "T.INV": Distribution("n", lambda df: [Term("StudentT", np.floor(df))]),
    "CHISQ.INV": Distribution("n", lambda df: [Term("Gamma", np.floor(df) / 2, 2.0)]),
    "F.INV": Distribution("nn", lambda first, second: [Term("scipy.f", np.floor(first), np.floor(second))]),
}
_PROBABILITY_COMES_LAST = ("BINOM.INV", "CRITBINOM")


def excel_draw(call: Call) -> Drawn | None:
    """The engine keeps Excel's own function for it. The distribution is how an input that stands for it is shown."""
    if call.name not in (*_OWN, *_INVERSES, "RANDARRAY"):
        return None
    function = excel_function(call)
    if not function or len(call.arguments) not in function.counts:
        return None
    if call.name not in _INVERSES:
        return Drawn(call, _OWN.get(call.name), call.arguments * (call.name in _OWN), function=function)
    parameters = list(call.arguments)
    uniform = parameters.pop(-1 if call.name in _PROBABILITY_COMES_LAST else 0)
    if not (isinstance(uniform, Call) and uniform.name == "RAND"):
        return None
    return Drawn(call, _INVERSES[call.name], tuple(parameters), function=function, uniform_at=uniform)
