"""@RISK's inputs that are more than a quantile: MakeInput, Resample, and those that are locked."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from corrspec.addins.dialect import Distribution, Drawn, Properties, Terms
from corrspec.addins.drawing import add_in_function, counter_function, draw_function
from corrspec.addins.marginals import marginal_of
from corrspec.distributions.parameters import require
from corrspec.formulas.compiling.declaration import AnyScalar, Context, Tested
from corrspec.formulas.errors import Error, Unsupported
from corrspec.formulas.syntax import tree
from corrspec.formulas.values.arrays import BLANK, NUMBER, failing
from corrspec.formulas.values.trials import uniform_item
from corrspec.language.construct import Term

_LINKS = ("RISKCORRMAT", "RISKDEPC", "RISKINDEPC", "RISKNAME")
_IN_ORDER, _WITH_REPLACEMENT, _WITHOUT_REPLACEMENT = 1, 2, 3


def make_input(call: tree.Call, own: Sequence[tree.Node], properties: Properties) -> Drawn:
    if len(own) != 1:
        raise Unsupported(f"{call.bare_name} takes one formula.")
    if properties.modifiers or properties.correlation:
        raise Unsupported(
            f"{call.bare_name} cannot be truncated, shifted or correlated. The calls in it can."
        )

    def value(formula: AnyScalar) -> Any:
        return formula

    function = add_in_function(call, value, own, draws=True, is_volatile=True)
    # The calls in it get no columns of their own, unless one needs its column.
    hides = not isinstance(own[0], tree.Slot | tree.Name) and not _is_linked(own[0])
    return Drawn(
        call, None, properties=properties, function=function, redraws=tuple(own) * hides, parts=tuple(own)
    )


def _is_linked(node: tree.Node) -> bool:
    return (isinstance(node, tree.Call) and node.name in _LINKS) or any(map(_is_linked, tree.children(node)))


def _resampled(method: Any, values: Any) -> Terms:
    if method not in (_IN_ORDER, _WITH_REPLACEMENT, _WITHOUT_REPLACEMENT):
        raise Unsupported(f"RiskResample's method is 1, 2 or 3, and this is {method}.")
    terms = [Term("Empirical", values)]
    # No spec can state the order, and a Marginal keeps the call in the workbook.
    return terms if method == _WITH_REPLACEMENT else [marginal_of(terms)]


RESAMPLE = Distribution("wl", _resampled)


def resample(drawn: Drawn) -> Drawn:
    at_random, trial_numbers = draw_function(drawn), counter_function(drawn.call, counts_trials=True)

    def draw(frame: Context, *values: Tested) -> Any:
        if (method := uniform_item(values[0])) not in (_IN_ORDER, _WITHOUT_REPLACEMENT):
            return at_random.implementation(frame, *values)
        if drawn.properties.modifiers or drawn.properties.correlation:
            raise Unsupported("values that are each taken once cannot be truncated, shifted or correlated.")
        listed = values[1]
        place = np.maximum(trial_numbers.implementation(frame), 1).astype(int) - 1
        if method == _WITHOUT_REPLACEMENT:
            count = max(np.flatnonzero((listed.kinds != BLANK).any(axis=2)), default=0) + 1
            shuffled = frame.draws.shuffled(frame.draw_site, count)
            place = np.where(place < count, shuffled[np.minimum(place, count - 1)], place)
        layers = (listed.numbers, np.broadcast_to(listed.kinds, listed.numbers.shape))
        at = np.minimum(place, listed.size - 1), np.arange(listed.numbers.shape[-1])
        numbers, kinds = (layer.reshape(listed.size, -1)[at] for layer in layers)
        has_run_out = (place >= listed.size) | (kinds == BLANK)
        if has_run_out.any():
            frame.draws.note_failure(frame.cell, "its list has fewer values than there are trials.")
        return failing(numbers[None, None], ((has_run_out | (kinds != NUMBER))[None, None], Error.VALUE))

    return replace(drawn, function=replace(at_random, implementation=draw))


def locked(drawn: Drawn, static: tree.Node | None) -> Drawn:
    """It keeps the value that it shows at rest."""
    arguments = [("n", static)] if static else drawn.arguments

    def terms(*values: Any) -> Terms:
        if static:
            return [Term("Uniform", values[0], values[0])]
        if any(np.ndim(value) > (kind == "l") for (kind, _), value in zip(arguments, values, strict=True)):
            raise Unsupported("it is worked out for one set of parameters at a time.")
        marginal = marginal_of(drawn.terms(values))
        mean = marginal.moments[0]
        require(np.isfinite(mean), None, "it is locked, and has no mean to stay at. Give it a RiskStatic.")
        if marginal.discrete:
            below = marginal.cdf(mean)
            nearby = float(marginal.ppf(below)), float(marginal.ppf(min(below + 1e-9, 1)))
            mean = min(nearby, key=lambda value: abs(value - mean))
        return [Term("Uniform", mean, mean)]

    reading = (
        f"is locked at its {'RiskStatic value' if static else 'mean, or the possible value nearest to that'}"
    )
    return Drawn(
        drawn.call,
        Distribution("".join(kind for kind, _ in arguments), terms),
        tuple(node for _, node in arguments),
        Properties(name=drawn.properties.name, unconfirmed=(reading, *([] if static else drawn.unconfirmed))),
    )
