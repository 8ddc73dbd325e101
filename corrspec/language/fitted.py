"""`fit(Family, data)`, which stands for the family with its maximum likelihood parameters.

The estimators are imported on first use, since they need scipy.stats.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Findings, refusal
from corrspec.core.names import join_words
from corrspec.distributions.catalogue import find_family
from corrspec.distributions.parameters import Family, ParameterError
from corrspec.language.construct import At, Term
from corrspec.language.expression import Expression
from corrspec.language.printer import expression_text
from corrspec.language.statements import Argument, Call
from corrspec.language.values import Value, constant_list, finite_number

if TYPE_CHECKING:
    from corrspec.distributions.fit.ranking import Fit

_USAGE = 'Write fit(Lognormal, column("history.csv", "Price")).'
_LONGEST_QUOTED = 60


def fitted_call(call: Call, evaluate: Callable[[Expression], Value], findings: Findings) -> Call:
    from corrspec.distributions.fit.estimators import estimator_of
    from corrspec.distributions.fit.ranking import OutsideSupport

    family = _family(call)
    named, listed, *others = call.arguments
    listing = evaluate(listed.value)
    values = constant_list(listing, listed.span)
    try:
        may_hold = estimator_of(family).may_hold
    except ParameterError as error:
        raise refusal("arguments", error.message, named.span, _better(values, listed)) from None
    given = _held(family, may_hold, others)
    held = tuple((name, finite_number(evaluate(item.value), item.span)) for name, item in given.items())
    try:
        found = _fitted(family.name, values.tobytes(), held)
    except OutsideSupport as error:
        spans = [span for row in listing.spans or () for span in row]
        hint = f"{error.hint} {_better(values, listed)}".strip()
        raise refusal(
            "parameter", error.message, spans[error.position] if spans else listed.span, hint
        ) from None
    except ParameterError as error:
        span = given.get(error.parameter or "", listed).span
        raise refusal("parameter", error.message, span, error.hint or _better(values, listed)) from None
    if flaw := found.quality.flaw:
        message = f"{family.name} is a poor fit to these {len(values):,} values: {flaw}."
        findings.warn("poor-fit", message, call.span, _better(values, listed))
    return At(call.span).declaration(family.name, Term(family.name, **found.parameters)).family


def _family(call: Call) -> Family:
    if len(call.arguments) < 2:
        raise refusal("arguments", "fit takes a family and then its data.", call.span, _USAGE)
    first = call.arguments[0]
    if [step.kind for step in first.value.steps] != ["text"]:
        raise refusal(
            "arguments", "fit takes a family's bare name first, and then the data.", first.span, _USAGE
        )
    try:
        return find_family(first.value.steps[0].word)
    except ParameterError as error:
        raise refusal("unknown-family", error.message, first.span, error.hint) from None


def _held(family: Family, may_hold: tuple[str, ...], arguments: list[Argument]) -> dict[str, Argument]:
    names = {name.casefold(): name for name in may_hold}
    held: dict[str, Argument] = {}
    for argument in arguments:
        if argument.name is None:
            hint = "Put the values in one list, as in fit(Normal, [4.1, 5.2, 4.7])."
            raise refusal("arguments", "fit takes one list of data.", argument.span, hint)
        if argument.name.key not in names:
            hint = f"It can hold {join_words(may_hold)}." if may_hold else "Remove it."
            message = f"A fit of {family.name} cannot hold {argument.name.text} at a given value."
            raise refusal("arguments", message, argument.span, hint)
        if (name := names[argument.name.key]) in held:
            raise refusal("arguments", f"{name} is given twice.", argument.span, "Remove one.")
        held[name] = argument
    return held


@lru_cache(maxsize=8)
def _fitted(family: str, values: bytes, held: tuple[tuple[str, float], ...]) -> "Fit":
    """Remembered, since a declaration with a random limit or shift is built again for each chunk of rows."""
    from corrspec.distributions.fit.estimators import estimator_of
    from corrspec.distributions.fit.quality import Data
    from corrspec.distributions.fit.ranking import fit

    return fit(estimator_of(find_family(family)), Data(np.frombuffer(values)), dict(held))


def _better(values: Floats, listed: Argument) -> str:
    """A hint that names only what has been tried on these values."""
    if not len(values):
        return _USAGE
    text = expression_text(listed.value)
    text = text if len(text) <= _LONGEST_QUOTED else "..."
    if family := _best_family(values.tobytes()):
        return f"fit({family}, {text}) suits these values."
    return f"Empirical({text}) draws the values as they are."


@lru_cache(maxsize=8)
def _best_family(values: bytes) -> str | None:
    from corrspec.distributions.fit.quality import Data
    from corrspec.distributions.fit.ranking import rank

    chosen = rank(Data(np.frombuffer(values))).chosen
    return chosen.family.name if chosen else None
