"""The distribution that a row of a register gives its impact."""

import re
from contextlib import suppress

import numpy as np

from corrspec.core.diagnostics import refusal
from corrspec.core.names import join_words
from corrspec.core.number_format import in_full, shown
from corrspec.distributions.catalogue import METALOG, find_family, make
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.parameters import ParameterError
from corrspec.language.construct import Term
from corrspec.tables.register.reader import Register, Risk
from corrspec.tables.register.words import percent_of

_FIXED = "a fixed amount"
_SPELLINGS = {
    **dict.fromkeys(("tri", "triang", "triangle"), "Triangular"),
    **dict.fromkeys(("betapert", "pertbeta"), "PERT"),
    **dict.fromkeys(
        ("fixed", "constant", "point", "single", "singlepoint", "singlevalue", "onepoint"), _FIXED
    ),
    "lognorm": "Lognormal",
    "gaussian": "Normal",
    "rectangular": "Uniform",
}
_MIDDLES = ("mode", "p50", "impact")
_NOTICEABLE = 0.05  # As a share of the distance between the outer percentiles.


def impact_family(text: str) -> str:
    key = re.sub(r"[\s_-]|distribution$", "", text.casefold()).removeprefix("risk")
    if key in _SPELLINGS:
        return _SPELLINGS[key]
    try:
        family = find_family(key)
    except ParameterError as error:
        raise refusal("unknown-family", f"There is no distribution {text[:60]}.", hint=error.hint) from None
    if not family.form and family is not METALOG:
        hint = "Use PERT, Triangular or Uniform, or with percentiles Lognormal or Metalog."
        raise refusal("arguments", f"{family.name} cannot describe the impact of a risk.", hint=hint)
    return family.name


class Impacts:
    def __init__(self, register: Register, family: str | None) -> None:
        self._parameters, self._family = register.parameters, family
        self._missed: list[str] = []

    def of(self, risk: Risk) -> Term | float:
        figures, values = dict(risk.figures), [*risk.figures.values()]
        name = impact_family(risk.family) if risk.family else self._family
        is_one_point = len(values) == 1 and (name == _FIXED or figures.keys() <= set(_MIDDLES))
        if is_one_point or (len(values) > 1 and len(set(values)) == 1 and "sd" not in figures):
            return values[0]
        if name == _FIXED:
            raise refusal(
                "table", "This impact is called fixed, but has several values.", hint="Keep only one."
            )
        if name is None and self._parameters == ["min", "max"]:
            name = "Uniform"
        elif name is None and len(self._parameters) == 2:
            message = f"A PERT needs three figures, and the register gives {join_words(self._parameters)}."
            raise refusal(
                "table", message, hint="Name a family that two fix, as in Register(..., Lognormal)."
            )
        family = find_family(name or "PERT")
        needed = 3 if family is METALOG else len(family.parameters) - len(family.defaults)
        middle = next((key for key in _MIDDLES if key in figures), None) if needed == 2 else None
        if middle and len(figures) == 3:
            del figures[middle]
        if foreign := [
            key for key in figures if key in ("min", "mode", "max") and key not in family.parameters
        ]:
            message = f"A {family.name} impact is not fixed by a {join_words(foreign, 'or')}."
            hint = "Use PERT or Triangular. If the figures are percentiles, head them P10, P50 and P90."
            raise refusal("table", message, hint=hint)
        missing = [
            key for key in self._parameters if key not in risk.figures and (needed > 2 or key not in _MIDDLES)
        ]
        if missing and (len(figures) < needed or needed == 2):
            hint = "Fill it in. For a fixed amount give only the middle figure, and for a plain range name Uniform in a Distribution column."
            raise refusal("table", f"The impact of this risk lacks its {join_words(missing)}.", hint=hint)
        if all(map(percent_of, figures)):
            self._check_fit(risk, family.name, figures)
        if tuple(figures) == family.parameters[: len(figures)]:
            return Term(family.name, *figures.values())
        return Term(family.name, **figures)

    def _check_fit(self, risk: Risk, name: str, figures: dict[str, float]) -> None:
        try:
            marginal = _fitted(name, figures)
        except ParameterError as error:
            raise refusal("parameter", error.message, hint=_other_families(name, risk.figures)) from None
        if "p50" in figures or "p50" not in risk.figures:
            return
        median, stated = float(marginal.quantile(0.5, 0.5)), risk.figures["p50"]
        if abs(median - stated) > _NOTICEABLE * np.ptp([*figures.values()]):
            self._missed.append(f"{shown(median)} for {in_full(stated)} in row {risk.row}")

    def doubts(self) -> list[str]:
        if not self._missed:
            return []
        return [
            "The outer percentiles alone fix these impacts, which then miss their P50: "
            f"{join_words(self._missed)}. Check that this is close enough."
        ]


def _fitted(name: str, figures: dict[str, float]) -> Marginal:
    return make(find_family(name), {key: np.float64(value) for key, value in figures.items()})[0]


def _other_families(name: str, figures: dict[str, float]) -> str:
    """Only those that do fit this row."""
    outer = {key: value for key, value in figures.items() if key != "p50" or len(figures) == 2}
    fitting = []
    for other, stated in (("Lognormal", outer), ("Metalog", figures)):
        with suppress(ParameterError):
            _fitted(other, stated)
            fitting += [other] * (other != name)
    if not fitting:
        return "Check the figures."
    return f"Name {join_words(fitting, 'or')} in a Distribution column, or for all rows as in Register(..., {fitting[0]})."
