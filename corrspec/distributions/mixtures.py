"""The families that choose between other distributions."""

from functools import reduce

import numpy as np

from corrspec.core.arrays import Numeric
from corrspec.core.names import count_of
from corrspec.core.number_format import in_full
from corrspec.distributions.blends import blend, event, stacked
from corrspec.distributions.marginal import ByRow, Marginal
from corrspec.distributions.parameters import Family, ParameterError, probability, require
from corrspec.distributions.truncation import truncate


def _event(p: Numeric, impact: Marginal) -> Marginal:
    probability(p)
    return event(p, impact)


def _mixture(parts: list[Marginal], weights: list[Numeric]) -> Marginal:
    if not parts:
        raise ParameterError("parts", "The list of distributions is empty.", f"Write {_MIXTURE}.")
    if len(parts) != len(weights):
        message = f"This has {count_of(len(parts), 'distribution')} and {count_of(len(weights), 'weight')}."
        raise ParameterError("weights", message, "Give one weight for each, in the same order.")
    for weight in weights:
        message = "A weight must be a finite number of 0 or more, and one is {}."
        require(np.isfinite(weight) & (weight >= 0), "weights", message, weight, hint="Check the weights.")
    largest = reduce(np.maximum, weights)
    require(largest > 0, "weights", "At least one weight must be above 0.", hint="Check the weights.")
    return blend(parts, [weight / largest for weight in weights])


def _splice(body: Marginal, tail: Marginal, at: Numeric, p: Numeric) -> Marginal:
    probability(p)
    # The joint itself belongs to the body.
    has_atom = tail.sf(tail.just_below(at)) > tail.sf(at)
    past: Numeric = np.nextafter(at, np.where(has_atom, np.inf, at))
    if np.all(p == 0):
        return _side("tail", tail, past, np.inf, at)
    if np.all(p == 1):
        return _side("body", body, -np.inf, at, at)
    return stacked(_side("body", body, -np.inf, at, at), _side("tail", tail, past, np.inf, at), p)


def _side(name: str, part: Marginal, low: Numeric, high: Numeric, at: Numeric) -> Marginal:
    if np.all((low <= part.support[0]) & (part.support[1] <= high)):
        return part
    try:
        kept, mass = truncate(part, low, high)
    except ParameterError as error:
        row = 0 if error.row is None else error.row - 1
        joint, start, end = (np.ravel(value)[row if np.ndim(value) else 0] for value in (at, *part.support))
        if name == "body":
            side, reach = "up to", f": it starts at {in_full(start)}" if start >= joint else ""
            hint = "The body comes first and the tail second. Check their order, and at=."
        else:
            side, reach = "above", f": it ends at {in_full(end)}" if end <= joint else ""
            hint = f"Check the order of body and tail. If the tail is the excess over the joint, add shift({in_full(joint)}) to it."
        message = f"The {name} has no probability {side} the joint at {in_full(joint)}{reach}."
        raise ParameterError(name, message, hint, error.row) from None
    return ByRow(kept) if np.ndim(mass) or isinstance(part, ByRow) else kept


_MIXTURE = "Mixture([Normal(0, 1), Normal(4, 1)], [2, 1])"

FAMILIES = (
    Family("Event", ("p", "impact"), _event, nested=("impact",), example="Event(5%, PERT(100, 300, 900))"),
    Family(
        "Mixture",
        ("parts", "weights"),
        _mixture,
        nested_lists=("parts",),
        number_lists=("weights",),
        example=_MIXTURE,
    ),
    Family(
        "Splice",
        ("body", "tail", "at", "p"),
        _splice,
        nested=("body", "tail"),
        example="Splice(Gamma(2, 25), Pareto(2.5, 100), at=100, p=95%)",
    ),
)
