"""The less common continuous families, and any other in scipy.stats by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrspec.core.arrays import Numeric
from corrspec.distributions import shapes
from corrspec.distributions.everyday import POSITIVE_SHAPES, SHAPE_AND_SCALE
from corrspec.distributions.from_scipy import Continuous, Counts, counts, scipy_stats
from corrspec.distributions.marginal import Marginal, Scaled
from corrspec.distributions.parameters import (
    ExcelInverse,
    Family,
    Form,
    Parameters,
    not_negative,
    positive,
    require,
)

_TAIL_SHAPES = np.linspace(-5, 5, 101)


@dataclass(frozen=True)
class _PowerTail(Continuous):
    """Moments exist only below the order `index`. scipy's formulas give numbers for some that do not."""

    index: Numeric = np.inf

    @cached_property
    def moments(self) -> tuple[float, float]:
        # Where the tail is light, integrating is safer than formulas that cancel.
        mean, sd = self.grid.moments() if self.index > 50 else super().moments
        two_sided = self.name == "t"
        return (mean if self.index > 1 else np.nan if two_sided else np.inf), (
            sd if self.index > 2 else np.inf
        )


def _as_parameters(location: Numeric, scale: Numeric, **others: Numeric) -> Parameters:
    return {"location": location, "scale": scale, **others}


def _location_and_scale(name: str, scipy_name: str, excel: str = "") -> Family:
    def build(location: Numeric, scale: Numeric) -> Marginal:
        not_negative(scale=scale)
        return Scaled(Continuous(scipy_name), location, scale)

    inverses = [ExcelInverse(excel, "{scale}>0")] if excel else []
    return Family(name, ("location", "scale"), build, Form(_as_parameters), excel=inverses)


def _shape_and_scale(name: str, standard: Callable[[Numeric], Marginal], excel: str) -> Family:
    def build(shape: Numeric, scale: Numeric) -> Marginal:
        positive(shape=shape, scale=scale)
        return Scaled(standard(shape), 0.0, scale)

    inverse = ExcelInverse(excel, "AND({shape}>0,{scale}>0)")
    return Family(name, ("shape", "scale"), build, SHAPE_AND_SCALE, excel=[inverse])


def _extreme_value(name: str, scipy_name: str, scipy_sign: int) -> Family:
    def build(location: Numeric, scale: Numeric, shape: Numeric) -> Marginal:
        not_negative(scale=scale)
        index = 1 / np.maximum(shape, 1e-300)
        return Scaled(_PowerTail(scipy_name, (scipy_sign * shape,), index), location, scale)

    return Family(name, ("location", "scale", "shape"), build, Form(_as_parameters, {"shape": _TAIL_SHAPES}))


def _by_freedom(name: str, standard: Callable[[Numeric], Marginal]) -> Family:
    def build(df: Numeric) -> Marginal:
        positive(df=df)
        return standard(df)

    form = Form(lambda *_, df: {"df": df}, {"df": POSITIVE_SHAPES[8:]}, has_location=False, has_scale=False)
    return Family(name, ("df",), build, form)


def _rayleigh(scale: Numeric) -> Marginal:
    not_negative(scale=scale)
    return Scaled(shapes.Weibull(2.0), 0.0, scale * np.sqrt(2))


FAMILIES = (
    _location_and_scale("Gumbel", "gumbel_r", "{location}-{scale}*LN(-LN({u}))"),
    _location_and_scale("GumbelMin", "gumbel_l"),
    _location_and_scale("Logistic", "logistic", "{location}+{scale}*LN({u}/(1-{u}))"),
    _location_and_scale("Laplace", "laplace"),
    _location_and_scale("Cauchy", "cauchy"),
    _shape_and_scale(
        "Loglogistic", lambda a: _PowerTail("fisk", (a,), a), "{scale}*({u}/(1-{u}))^(1/{shape})"
    ),
    _shape_and_scale("Pareto", lambda a: _PowerTail("pareto", (a,), a), "{scale}/(1-{u})^(1/{shape})"),
    _shape_and_scale("InverseGamma", shapes.InverseGamma, "{scale}/GAMMAINV(1-{u},{shape},1)"),
    Family("Rayleigh", ("scale",), _rayleigh, Form(lambda _, scale: {"scale": scale}, has_location=False)),
    _by_freedom("StudentT", lambda df: _PowerTail("t", (df,), df)),
    _by_freedom("ChiSquare", lambda df: Scaled(shapes.Gamma(df / 2), 0.0, 2.0)),
    _extreme_value("GEV", "genextreme", -1),
    _extreme_value("GeneralizedPareto", "genpareto", 1),
)


def scipy_names() -> list[str]:
    stats = scipy_stats()
    return [
        name
        for name, item in vars(stats).items()
        if isinstance(item, stats.rv_continuous | stats.rv_discrete)
    ]


def scipy_family(name: str) -> Family:
    """With scipy's own parameter names, then loc and, unless it is discrete, scale."""
    distribution = getattr(scipy_stats(), name)
    discrete = isinstance(distribution, scipy_stats().rv_discrete)
    own = tuple(shape.strip() for shape in distribution.shapes.split(",")) if distribution.shapes else ()
    defaults = {"loc": 0.0} if discrete else {"loc": 0.0, "scale": 1.0}

    def build(*values: Numeric) -> Marginal:
        arguments, location = values[: len(own)], values[len(own)]
        # vonmises is this on a circle, with a distribution function that passes 1.
        standard = (Counts if discrete else Continuous)(
            "vonmises_line" if name == "vonmises" else name, arguments
        )
        hint = f"Its parameters are {', '.join((*own, *defaults))}: see scipy's manual for their ranges."
        require(
            ~np.isnan(standard.support[0]), None, f"scipy.{name} does not allow these parameters.", hint=hint
        )
        if discrete:
            return counts(name, *arguments).shifted(location)
        not_negative(scale=values[-1])
        return Scaled(shapes.Normal() if name == "norm" else standard, location, values[-1])

    form = None
    if not discrete:  # Percentiles can stand in for loc and scale. The shapes must be given.
        form = Form(
            lambda loc, scale, **given: {**given, "loc": loc, "scale": scale}, dict.fromkeys(own, np.empty(0))
        )
    return Family(f"scipy.{name}", (*own, *defaults), build, form, defaults)
