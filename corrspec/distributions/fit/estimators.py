"""The families that can be fitted to data, each with its maximum likelihood estimator. Data are sorted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats

from corrspec.core.arrays import Floats
from corrspec.distributions.fit import search
from corrspec.distributions.from_scipy import Continuous
from corrspec.distributions.parameters import Family, ParameterError, Parameters

Takes = Literal["any", "positive", "not negative", "between", "whole", "counts", "0 or 1"]

_ENOUGH_FOR_TAILS = 50
"""With fewer rows, a family wins too often by ending where the data happen to end, or by one stray value."""
_TOO_SLOW = ("levy_stable", "studentized_range", "ksone", "kstwo", "irwinhall")


@dataclass(frozen=True)
class Estimator:
    name: str
    estimate: Callable[..., Parameters]
    """From the data, and any held parameters by name, to all of the family's own parameters."""
    takes: Takes = "any"
    may_hold: tuple[str, ...] = ()
    never_estimated: tuple[str, ...] = ()
    extremes: tuple[str, ...] = ()
    """Parameters that are simply the smallest or the largest value."""
    ranked_from: int | None = 0
    """How many rows it needs to be ranked among the others. None for one that never is."""
    log_density: Callable[..., Floats] | None = None
    """From values and the parameters in order, for a family whose marginal has none."""

    @property
    def discrete(self) -> bool:
        return self.takes in ("whole", "counts", "0 or 1")


def _location_scale_estimator(
    name: str, labels: tuple[str, str] = ("location", "scale")
) -> Callable[[Floats], Parameters]:
    def estimate(data: Floats) -> Parameters:
        scaled, centre, spread = search.standardised(data)
        location, scale = getattr(stats, name).fit(scaled)
        return dict(zip(labels, (centre + spread * location, spread * scale), strict=True))

    return estimate


def _by_logarithms(name: str) -> Callable[[Floats], Parameters]:
    """For a family whose logarithm has a location and a scale, which scipy solves for exactly."""

    def estimate(data: Floats) -> Parameters:
        found = _location_scale_estimator(name)(np.log(data))
        return {"shape": 1 / found["scale"], "scale": np.exp(found["location"])}

    return estimate


def _gamma(data: Floats) -> Parameters:
    shape, _, scale = stats.gamma.fit(data, floc=0)
    return {"shape": shape, "scale": scale}


def _inverse_gamma(data: Floats) -> Parameters:
    found = _gamma(1 / data)
    return {"shape": found["shape"], "scale": 1 / found["scale"]}


def _beta(data: Floats, **held: float) -> Parameters:
    low, high = held.get("min", 0.0), held.get("max", 1.0)
    alpha, beta, *_ = stats.beta.fit(data, floc=low, fscale=high - low)
    return {"alpha": alpha, "beta": beta, "min": low, "max": high}


def _pareto(data: Floats, scale: float | None = None) -> Parameters:
    scale = data[0] if scale is None else scale
    return {"shape": 1 / np.mean(np.log(data / scale)), "scale": scale}


def _ends(data: Floats) -> Parameters:
    return {"min": data[0], "max": data[-1]}


def _uniform_density(x: Floats, low: float, high: float) -> Floats:
    return np.full(len(x), -np.log(high - low))


def _triangular_density(x: Floats, low: float, mode: float, high: float) -> Floats:
    return stats.triang.logpdf(x, (mode - low) / (high - low), low, high - low)


def _log_uniform_density(x: Floats, low: float, high: float) -> Floats:
    return -np.log(x * np.log(high / low))


def _freedom(name: str, start: Callable[[Floats], float]) -> Callable[[Floats], Parameters]:
    return lambda data: {"df": getattr(stats, name).fit(data, start(data), floc=0, fscale=1)[0]}


def _any_in_scipy(family: Family) -> Estimator:
    def estimate(data: Floats, **held: float) -> Parameters:
        fixed = {f"f{name}": value for name, value in held.items()}
        found = getattr(stats, family.name.removeprefix("scipy.")).fit(data, **fixed)
        return dict(zip(family.parameters, found, strict=True))

    return Estimator(family.name, estimate, may_hold=family.parameters, ranked_from=None)


_ENDS = ("min", "max")
# The plainer come first, and are preferred where the data cannot tell.
ESTIMATORS = {
    estimator.name: estimator
    for estimator in (
        Estimator("Normal", _location_scale_estimator("norm", ("mean", "sd"))),
        Estimator(
            "Lognormal",
            lambda data: _location_scale_estimator("norm", ("mu", "sigma"))(np.log(data)),
            "positive",
        ),
        Estimator("Exponential", lambda data: {"rate": 1 / data.mean()}, "not negative"),
        Estimator("Gamma", _gamma, "positive"),
        Estimator("Weibull", _by_logarithms("gumbel_l"), "positive"),
        Estimator("Beta", _beta, "between", may_hold=_ENDS, never_estimated=_ENDS),
        Estimator("Gumbel", _location_scale_estimator("gumbel_r")),
        Estimator("GumbelMin", _location_scale_estimator("gumbel_l")),
        Estimator("Logistic", _location_scale_estimator("logistic")),
        Estimator("Laplace", _location_scale_estimator("laplace")),
        Estimator("Loglogistic", _by_logarithms("logistic"), "positive"),
        Estimator("InverseGamma", _inverse_gamma, "positive", ranked_from=_ENOUGH_FOR_TAILS),
        Estimator(
            "Uniform", _ends, extremes=_ENDS, ranked_from=_ENOUGH_FOR_TAILS, log_density=_uniform_density
        ),
        Estimator(
            "Triangular", search.triangular, ranked_from=_ENOUGH_FOR_TAILS, log_density=_triangular_density
        ),
        Estimator(
            "PERT",
            search.pert,
            may_hold=("shape",),
            never_estimated=("shape",),
            ranked_from=_ENOUGH_FOR_TAILS,
        ),
        Estimator(
            "Pareto", _pareto, "positive", ("scale",), extremes=("scale",), ranked_from=_ENOUGH_FOR_TAILS
        ),
        Estimator("GEV", search.extreme_value, ranked_from=_ENOUGH_FOR_TAILS),
        Estimator("Cauchy", search.cauchy, ranked_from=_ENOUGH_FOR_TAILS),
        Estimator("scipy.t", search.placed_t, ranked_from=_ENOUGH_FOR_TAILS),
        Estimator(
            "LogUniform",
            _ends,
            "positive",
            extremes=_ENDS,
            ranked_from=None,
            log_density=_log_uniform_density,
        ),
        Estimator(
            "GeneralizedPareto",
            search.generalized_pareto,
            may_hold=("location",),
            extremes=("location",),
            ranked_from=None,
        ),
        Estimator(
            "Rayleigh",
            lambda data: {"scale": stats.rayleigh.fit(data, floc=0)[1]},
            "positive",
            ranked_from=None,
        ),
        Estimator("StudentT", _freedom("t", lambda _: 5.0), ranked_from=None),
        Estimator("ChiSquare", _freedom("chi2", np.mean), "positive", ranked_from=None),
        Estimator("Bernoulli", lambda data: {"p": data.mean()}, "0 or 1", log_density=stats.bernoulli.logpmf),
        Estimator("Poisson", lambda data: {"mean": data.mean()}, "counts"),
        Estimator("Geometric", lambda data: {"p": 1 / (1 + data.mean())}, "counts"),
        Estimator("NegativeBinomial", search.negative_binomial, "counts"),
        Estimator("Binomial", search.binomial, "counts", may_hold=("n",)),
        Estimator("IntegerUniform", _ends, "whole", extremes=_ENDS, ranked_from=_ENOUGH_FOR_TAILS),
    )
}


def estimator_of(family: Family) -> Estimator:
    if family.name in ESTIMATORS:
        return ESTIMATORS[family.name]
    if family.name.startswith("scipy.") and family.form:
        short = family.name.removeprefix("scipy.")
        if short not in _TOO_SLOW and Continuous(short).defines("_cdf"):
            return _any_in_scipy(family)
        reason = "scipy takes too long to work out its probabilities"
    elif family.name.startswith("scipy."):
        reason = "scipy has no estimator for its families of whole numbers"
    elif family.nested or family.nested_lists:
        reason = "it is made of other distributions, which can each be a fit"
    elif family.takes_lists or not family.parameters:
        reason = "it is drawn through the numbers that it is given"
    else:
        reason = "one list of values does not pin down its parameters"
    raise ParameterError(None, f"{family.name} cannot be fitted to data: {reason}.")
