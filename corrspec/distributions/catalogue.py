"""Finds a family by name, and makes a marginal from whatever was stated about it."""

import re

import numpy as np

from corrspec.core import limits
from corrspec.core.arrays import Floats
from corrspec.core.names import did_you_mean, join_words, name_key
from corrspec.distributions import counting, everyday, from_numbers, mixtures, others
from corrspec.distributions.blends import Event
from corrspec.distributions.compound import family as compound
from corrspec.distributions.elicitation.edges import require_inside
from corrspec.distributions.elicitation.search import (
    fit,
    metalog_through,
    other_family,
    percentile_of,
    sorted_percentiles,
)
from corrspec.distributions.finite import constant
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.metalog import Metalog
from corrspec.distributions.parameters import Family, ParameterError, Parameters, not_negative

METALOG = Family("Metalog", (), Metalog)
FAMILIES = {
    name_key(family.name): family
    for family in (
        *everyday.FAMILIES,
        *others.FAMILIES,
        *counting.FAMILIES,
        *from_numbers.FAMILIES,
        *mixtures.FAMILIES,
        *compound.FAMILIES,
        METALOG,
    )
}
_KNOWN_ELSEWHERE = {"gaussian": "Normal", "betapert": "PERT", "t": "StudentT", "expon": "Exponential"}
_EXTREME_SCORES = np.array([-8.3, -1.0, 0.0, 1.0, 8.3])


def find_family(name: str) -> Family:
    key = name_key(name)
    if key in FAMILIES:
        return FAMILIES[key]
    if key.startswith("scipy."):
        short = key.removeprefix("scipy.").removeprefix("stats.")
        if short in others.scipy_names():
            return others.scipy_family(short)
        suggestion = did_you_mean(short, others.scipy_names()).replace("mean ", "mean scipy.", 1)
        raise ParameterError(None, f"scipy.stats has no one-variable distribution {short}.", suggestion)
    names = [family.name for family in FAMILIES.values()]
    hint = did_you_mean(_KNOWN_ELSEWHERE.get(key, key.removeprefix("risk")), names)
    raise ParameterError(
        None,
        f"There is no distribution {name}.",
        hint or f"The usual ones are {join_words(names[:9], most=9)}.",
    )


def parameter_name(family: Family, typed: str) -> str:
    """The family's own spelling of a name that was typed."""
    own = ("min", "max") if family is METALOG else family.parameters
    allowed = [*dict.fromkeys([*own, "mean", "sd", "cv"])] if family.form else list(own)
    for name in (*(name for name in allowed if name == typed), *allowed):  # scipy has both n and N.
        if name.casefold() == name_key(typed):
            return name
    if (family.form or family is METALOG) and re.fullmatch(r"p(0+|100)(\.0+)?", name_key(typed)):
        end = "max" if name_key(typed).startswith("p100") else "min"
        hint = f"Write {end}=." if end in own else f"To set a limit, add truncate({end}=...)."
        raise ParameterError(typed, f"{typed} is not between p0 and p100.", hint)
    if (family.form or family is METALOG) and percentile_of(name_key(typed)):
        return name_key(typed)
    hint = did_you_mean(typed, allowed) or f"It takes {join_words(allowed)}."
    raise ParameterError(typed, f"{family.name} has no parameter {typed}.", hint)


def make(family: Family, stated: Parameters) -> tuple[Marginal, Parameters]:
    """The marginal, and the family's own parameters for it."""
    if family is METALOG:
        return _metalog(stated), stated
    if "cv" in stated and "cv" not in family.parameters:
        return _by_cv(family, stated)
    if set(stated) <= set(family.parameters):
        parameters = {**family.defaults, **stated}
        if missing := [name for name in family.parameters if name not in parameters]:
            raise ParameterError(
                None,
                f"{family.name} needs {join_words(missing)}.",
                f"Write {family.example or family.usage}.",
            )
    else:
        sorted_percentiles(stated)
        figures = _one_figure_per_parameter(family, stated)
        if (value := _only_value(stated, free_ends="min" in family.defaults)) is not None:
            return constant(value), stated
        converter = next((item for item in family.alternatives.items() if set(item[0]) == set(stated)), None)
        if converter:
            parameters = converter[1](**stated)
        else:
            require_inside(family, figures)
            parameters = fit(family, figures)
    parameters = {name: parameters[name] for name in family.parameters}
    return family.build(*parameters.values()), parameters


def _by_cv(family: Family, stated: Parameters) -> tuple[Marginal, Parameters]:
    if "sd" in stated:
        raise ParameterError("cv", "cv and sd both give the spread.", "Keep one.")
    if "mean" not in stated:
        message = "cv is the sd as a share of the mean, and no mean is given."
        raise ParameterError("cv", message, "Give mean= beside it, or give sd= in its place.")
    not_negative(cv=stated["cv"])
    figures = {name: value for name, value in stated.items() if name != "cv"}
    try:
        return make(family, figures | {"sd": stated["cv"] * np.abs(stated["mean"])})
    except ParameterError as error:
        parameter = "cv" if error.parameter == "sd" else error.parameter
        raise ParameterError(
            parameter, re.sub(r"\bsd\b", "cv", error.message), error.hint, error.row
        ) from None


def settled(marginal: Marginal) -> Marginal:
    """A marginal with constant parameters, checked to give usable numbers all the way into its tails."""
    if _is_plain_event(marginal):
        return marginal
    if marginal.is_constant:
        marginal = constant(marginal.support[0])
    values = marginal.from_normal(_EXTREME_SCORES)
    if not (np.abs(values) <= limits.LARGEST_VALUE).all():
        message = f"With these parameters the values overflow: some pass {limits.LARGEST_VALUE:g}, or cannot be computed."
        raise ParameterError(None, message, _overflow_hint(values))
    if values[0] == values[-1]:  # Whatever spread it has is lost in rounding, or too rare to be drawn.
        return constant(values[0])
    # Correlations are worked out on the standard form, where a mere trace of spread would be all rounding.
    standard = values if marginal.shape is marginal else marginal.shape.from_normal(_EXTREME_SCORES)
    if not 1e-100 < np.ptp(standard) > 1e-9 * np.abs(standard).max() and not marginal.discrete:
        message = "With these parameters the spread is too small beside the values to compute with."
        raise ParameterError(None, message, "Check the parameters, or state a constant.")
    return marginal


def _is_plain_event(marginal: Marginal) -> bool:
    """One whose range alone shows it to be usable. A register has hundreds."""
    if not isinstance(marginal, Event) or marginal.otherwise or not 1e-9 < marginal.p < 1 - 1e-9:
        return False
    return bool(1e-50 < marginal.support[1] - marginal.support[0] <= limits.LARGEST_VALUE)


def _overflow_hint(values: Floats) -> str:
    """`values` are at the extreme scores. Truncation helps only if the middle ones are usable."""
    usable = np.abs(values) <= limits.LARGEST_VALUE
    if not usable[1:-1].all() or np.isnan(values).any():
        return "Check the parameters and their units."
    ends = ", ".join(f"{name}=..." for name, place in (("min", 0), ("max", -1)) if not usable[place])
    return f"Check the parameters and their units, or add truncate({ends})."


def _one_figure_per_parameter(family: Family, stated: Parameters) -> Parameters:
    needed = len(family.parameters)
    with_defaults = {**family.defaults, **stated}
    if needed in (len(stated), len(with_defaults)):
        return stated if len(stated) == needed else with_defaults
    counts = sorted({needed, needed - len(with_defaults) + len(stated)})
    amount = "too many" if len(stated) > needed else "too few"
    message = f"{family.name} is fixed by {' or '.join(map(str, counts))} figure{'s' * (counts != [1])}, so {join_words(list(stated))} {'is' if len(stated) == 1 else 'are'} {amount}."
    if amount == "too many":
        raise ParameterError(None, message, other_family(stated, f"Leave {len(stated) - needed} out"))
    taken = set(map(percentile_of, stated))
    unused = next(name for name in ("p90", "p10", "p50", "p75", "p25") if percentile_of(name) not in taken)
    raise ParameterError(None, message, f"Add a percentile, such as {unused}=.")


def _only_value(stated: Parameters, free_ends: bool = False) -> float | None:
    """The one value of a distribution whose stated figures leave it no spread.

    With `free_ends`, it can shrink to a point anywhere between its min and max.
    """
    if any(map(np.ndim, stated.values())):
        return None
    if free_ends and stated.get("sd") == 0 and "mean" in stated:
        inside = stated.get("min", -np.inf) <= stated["mean"] <= stated.get("max", np.inf)
        stated = {name: value for name, value in stated.items() if not inside or name not in ("min", "max")}
    positions = {
        name: value
        for name, value in stated.items()
        if name in ("min", "mode", "max", "mean") or percentile_of(name)
    }
    spread_is_stated = stated.get("sd") == 0 or sum(bool(percentile_of(name)) for name in positions) > 1
    agree = len(set(positions.values())) == 1 and not stated.get("sd") and set(stated) <= {*positions, "sd"}
    return next(iter(positions.values())) if spread_is_stated and agree else None


def _metalog(stated: Parameters) -> Marginal:
    if any(map(np.ndim, stated.values())):
        raise ParameterError(
            None, "Metalog cannot take percentiles that are random.", "Scale or shift it in an output."
        )
    sorted_percentiles(stated)
    if (value := _only_value(stated)) is not None:
        return constant(value)
    require_inside(METALOG, stated)
    return metalog_through(stated)
