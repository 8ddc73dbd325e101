"""The continuous families that most models are made of."""

from functools import partial

import numpy as np

from corrspec.core.arrays import Numeric
from corrspec.distributions import shapes
from corrspec.distributions.blends import stacked
from corrspec.distributions.elicitation.beta import mend_beta
from corrspec.distributions.marginal import Marginal, Scaled
from corrspec.distributions.parameters import (
    ExcelInverse,
    Family,
    Form,
    Parameters,
    not_negative,
    ordered,
    positive,
    probability,
    require,
)

POSITIVE_SHAPES = np.geomspace(1e-2, 1e10, 97)
_MODE_POSITIONS = np.linspace(0, 1, 21)
_INNER_SHARES = np.clip(_MODE_POSITIONS, 1e-6, 1 - 1e-6)


def _normal(mean: Numeric, sd: Numeric) -> Marginal:
    not_negative(sd=sd)
    return Scaled(shapes.Normal(), mean, sd)


def _between(shape: Marginal, low: Numeric, high: Numeric) -> Marginal:
    ordered(low, high)
    return Scaled(shape, low, high - low, top=high)


def _mode_position(low: Numeric, mode: Numeric, high: Numeric) -> Numeric:
    ordered(low, high)
    message = "The mode, {}, is outside the range from {} to {}."
    require(
        (low <= mode) & (mode <= high), "mode", message, mode, low, high, hint="The order is min, mode, max."
    )
    return (mode - low) / np.where(high > low, high - low, 1.0)


def _triangular(low: Numeric, mode: Numeric, high: Numeric) -> Marginal:
    return _between(shapes.Triangular(_mode_position(low, mode, high)), low, high)


def _double_triangular(low: Numeric, mode: Numeric, high: Numeric, p: Numeric) -> Marginal:
    _mode_position(low, mode, high)
    probability(p)
    for end, name, needed in ((low, "min", 0), (high, "max", 1)):
        message = f"p is the chance of a value below the mode. With the mode at {name} it must be {needed}, and it is {{}}."
        hint = f"Write p={needed}, or move the mode."
        require((mode != end) | (p == needed) | (low == high), "p", message, p, hint=hint)
    rising, falling = (
        _between(shapes.Triangular(1.0), low, mode),
        _between(shapes.Triangular(0.0), mode, high),
    )
    return stacked(rising, falling, p)


def _log_uniform(low: Numeric, high: Numeric) -> Marginal:
    positive(min=low)
    ordered(low, high)
    return Scaled(shapes.LogUniform(np.log(high / low)), 0.0, low, top=high)


def _pert(low: Numeric, mode: Numeric, high: Numeric, shape: Numeric) -> Marginal:
    not_negative(shape=shape)
    position = _mode_position(low, mode, high)
    return _between(shapes.Beta(1 + shape * position, 1 + shape * (1 - position)), low, high)


def _beta(alpha: Numeric, beta: Numeric, low: Numeric, high: Numeric) -> Marginal:
    positive(alpha=alpha, beta=beta)
    return _between(shapes.Beta(alpha, beta), low, high)


def _lognormal(mu: Numeric, sigma: Numeric) -> Marginal:
    not_negative(sigma=sigma)
    require(
        np.abs(mu) < 340, "mu", "mu is {}, so the values overflow or vanish.", mu, hint=_MU_IS_A_LOGARITHM
    )
    if np.ndim(sigma) == 0 and sigma == 0:
        return _normal(np.exp(mu), 0.0)
    return Scaled(shapes.Lognormal(sigma), 0.0, np.exp(mu))


_MU_IS_A_LOGARITHM = "mu and sigma describe the logarithm. For the variable itself, write mean= and sd=."


def _lognormal_by_moments(mean: Numeric, sd: Numeric) -> Parameters:
    positive(mean=mean)
    not_negative(sd=sd)
    variance = np.log1p(np.square(sd / mean))
    return {"mu": np.log(mean) - variance / 2, "sigma": np.sqrt(variance)}


def _exponential(rate: Numeric) -> Marginal:
    positive(rate=rate)
    return Scaled(shapes.Weibull(1.0), 0.0, 1 / rate)


def _exponential_by_mean(mean: Numeric) -> Parameters:
    positive(mean=mean)
    return {"rate": 1 / mean}


def _gamma(shape: Numeric, scale: Numeric) -> Marginal:
    positive(shape=shape, scale=scale)
    return Scaled(shapes.Gamma(shape), 0.0, scale)


def _gamma_by_moments(mean: Numeric, sd: Numeric) -> Parameters:
    positive(mean=mean, sd=sd)
    return {"shape": np.square(mean / sd), "scale": sd * sd / mean}


def _weibull(shape: Numeric, scale: Numeric) -> Marginal:
    positive(shape=shape, scale=scale)
    return Scaled(shapes.Weibull(shape), 0.0, scale)


def _ends(location: Numeric, scale: Numeric, **others: Numeric) -> Parameters:
    return {"min": location, "max": location + scale, **others}


def _three_points(location: Numeric, scale: Numeric, position: Numeric, **others: Numeric) -> Parameters:
    return _ends(location, scale, mode=location + scale * position, **others)


SHAPE_AND_SCALE = Form(
    lambda _, scale, shape: {"shape": shape, "scale": scale}, {"shape": POSITIVE_SHAPES}, has_location=False
)

_SIGMA, _ORDERED = "SQRT(LN(1+({sd}/{mean})^2))", "AND({min}<={mode},{mode}<={max})"
_NORMAL = ExcelInverse("{mean}+{sd}*NORMSINV({u})", "{sd}>=0", "NORMSDIST(({x}-{mean})/{sd})")
_UNIFORM = ExcelInverse("{min}+({max}-{min})*{u}", "{min}<={max}")
_TRIANGULAR = ExcelInverse(
    "IF({u}*({max}-{min})<{mode}-{min},{min}+SQRT({u}*({max}-{min})*({mode}-{min})),{max}-SQRT((1-{u})*({max}-{min})*({max}-{mode})))",
    _ORDERED,
)
_PERT = ExcelInverse(
    "IF({min}={max},{min},{min}+({max}-{min})*BETAINV({u},1+4*({mode}-{min})/({max}-{min}),1+4*({max}-{mode})/({max}-{min})))",
    _ORDERED,
)
_LOGNORMAL = ExcelInverse(
    "EXP({mu}+{sigma}*NORMSINV({u}))", "{sigma}>=0", "IF({x}>0,NORMSDIST((LN({x})-{mu})/{sigma}),0)"
)
_LOGNORMAL_BY_MOMENTS = ExcelInverse(
    "{mean}/SQRT(1+({sd}/{mean})^2)*EXP(" + _SIGMA + "*NORMSINV({u}))",
    "AND({mean}>0,{sd}>=0)",
    "IF({x}>0,NORMSDIST(LN({x}/{mean})/" + _SIGMA + "+" + _SIGMA + "/2),0)",
)
_WEIBULL = ExcelInverse("{scale}*(-LN(1-{u}))^(1/{shape})", "AND({shape}>0,{scale}>0)")
_BETA_BETWEEN = ExcelInverse("{min}+({max}-{min})*BETAINV({u},{alpha},{beta})", "{min}<={max}")
_THREE_POINTS = Form(_three_points, {"position": _MODE_POSITIONS})

FAMILIES = (
    Family("Normal", ("mean", "sd"), _normal, Form(lambda at, sd: {"mean": at, "sd": sd}), excel=[_NORMAL]),
    Family("Uniform", ("min", "max"), partial(_between, shapes.Uniform()), Form(_ends), excel=[_UNIFORM]),
    Family("Triangular", ("min", "mode", "max"), _triangular, _THREE_POINTS, excel=[_TRIANGULAR]),
    Family(
        "PERT",
        ("min", "mode", "max", "shape"),
        _pert,
        Form(_three_points, {"position": _MODE_POSITIONS, "shape": np.geomspace(1e-2, 1e4, 25)}),
        defaults={"shape": 4},
        excel=[_PERT],
    ),
    Family(
        "Lognormal",
        ("mu", "sigma"),
        _lognormal,
        Form(
            lambda _, scale, sigma: {"mu": np.log(scale), "sigma": sigma},
            {"sigma": np.concatenate([np.geomspace(1e-9, 0.1, 17), np.linspace(0.12, 12, 298)])},
            has_location=False,
        ),
        alternatives={("mean", "sd"): _lognormal_by_moments},
        excel=[_LOGNORMAL, _LOGNORMAL_BY_MOMENTS],
    ),
    Family(
        "Exponential",
        ("rate",),
        _exponential,
        Form(lambda _, scale: {"rate": 1 / scale}, has_location=False),
        alternatives={("mean",): _exponential_by_mean},
        excel=[ExcelInverse("-{mean}*LN(1-{u})", "{mean}>0")],
    ),
    Family(
        "Gamma",
        ("shape", "scale"),
        _gamma,
        SHAPE_AND_SCALE,
        alternatives={("mean", "sd"): _gamma_by_moments},
        excel=[ExcelInverse("GAMMAINV({u},{shape},{scale})")],
    ),
    Family("Weibull", ("shape", "scale"), _weibull, SHAPE_AND_SCALE, excel=[_WEIBULL]),
    Family(
        "Beta",
        ("alpha", "beta", "min", "max"),
        _beta,
        Form(_ends, {"alpha": POSITIVE_SHAPES[::2], "beta": POSITIVE_SHAPES[::2]}),
        defaults={"min": 0, "max": 1},
        mend_fit=mend_beta,
        excel=[ExcelInverse("BETAINV({u},{alpha},{beta})"), _BETA_BETWEEN],
    ),
    Family(
        "DoubleTriangular",
        ("min", "mode", "max", "p"),
        _double_triangular,
        Form(_three_points, {"position": _INNER_SHARES, "p": _INNER_SHARES}),
    ),
    Family(
        "LogUniform",
        ("min", "max"),
        _log_uniform,
        Form(
            lambda _, scale, span: {"min": scale, "max": scale * np.exp(span)},
            {"span": np.geomspace(1e-5, 200, 60)},
            has_location=False,
        ),
    ),
)
