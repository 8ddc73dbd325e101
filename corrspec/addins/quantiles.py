"""A call's value in each trial: its distribution's quantile, with that trial's parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from corrspec.addins.dialect import Drawn, Terms
from corrspec.addins.marginals import marginal_of
from corrspec.core.arrays import Floats, Ints
from corrspec.core.runtime import progress
from corrspec.distributions.catalogue import find_family, settled
from corrspec.distributions.finite import STEP_SLACK
from corrspec.distributions.marginal import ByRow, Marginal
from corrspec.distributions.parameters import ParameterError
from corrspec.formulas.errors import Unsupported

_OWN_AXES = {"n": 0, "o": 0, "l": 1, "t": 2}
_MOST_KEPT = 500
_kept: dict[Any, Marginal] = {}


@dataclass(frozen=True)
class Parameterised:
    """A call, and the values of its arguments. One that varies has the trials as its last axis."""

    drawn: Drawn
    kinds: str
    values: list[Any]

    def varying(self) -> list[Floats]:
        found: list[Floats] = []
        for kind, value in zip(self.kinds, self.values, strict=True):
            found += value.varying() if kind == "d" else [value] * _varies(kind, value)
        return found

    def among(self, trials: Ints | int) -> "Parameterised":
        values = [
            value.among(trials) if kind == "d" else value[..., trials][()] if _varies(kind, value) else value
            for kind, value in zip(self.kinds, self.values, strict=True)
        ]
        return Parameterised(self.drawn, self.kinds, values)

    def terms(self) -> Terms:
        return self.drawn.terms(
            [value._marginal() if isinstance(value, Parameterised) else value for value in self.values]
        )

    def _marginal(self) -> Marginal:
        return ByRow(marginal_of(self.terms())) if self.varying() else self.constant_marginal()

    def constant_marginal(self) -> Marginal:
        key = self._key()
        if (found := _kept.get(key)) is None:
            if len(_kept) > _MOST_KEPT:
                _kept.clear()
            found = _kept[key] = settled(marginal_of(self.terms()))
        return found

    def _key(self) -> tuple[Any, ...]:
        return self.drawn, *(
            own._key() if isinstance(own, Parameterised) else hashable(own) for own in self.values
        )


def hashable(value: Any) -> Any:
    return (value.shape, value.tobytes()) if np.ndim(value) else value


def _varies(kind: str, value: Any) -> bool:
    return kind in _OWN_AXES and np.ndim(value) > _OWN_AXES[kind]


def quantiles(given: Parameterised, uniforms: Floats, usable: Ints) -> tuple[Floats, str]:
    """NaN in the trials with bad parameters and outside the `usable` ones, and what was first wrong."""
    varying, problem = given.varying(), ""
    values = np.full(len(uniforms), np.nan)
    has_varying_list = any(value.ndim > 1 for value in varying)
    while varying and len(usable):
        chosen = slice(None) if len(usable) == len(uniforms) else usable
        try:
            terms = (given if isinstance(chosen, slice) else given.among(usable)).terms()
            if (found := quick_quantiles(terms, uniforms[chosen])) is None:
                if has_varying_list or "l" in given.kinds or "t" in given.kinds:
                    break
                found = marginal_of(terms).ppf(uniforms[chosen])
            values[chosen] = found
            return values, problem
        except ParameterError as error:
            if error.failing is None or error.failing.shape != usable.shape:
                break
            usable, problem = usable[~error.failing], problem or error.message
        except Unsupported:
            break
    further = for_each_distinct(
        given, usable, values, lambda marginal, trials: marginal.ppf(uniforms[trials])
    )
    return values, problem or further


def quick_quantiles(terms: Terms, uniforms: Floats) -> Floats | None:
    """None if there is no quick way. Raises ParameterError."""
    if len(terms) > 1 or isinstance(terms[0], Marginal) or not (ppf := find_family(terms[0].name).quick_ppf):
        return None
    return ppf(uniforms * (1 - STEP_SLACK), *(np.asarray(value, dtype=float) for value in terms[0].arguments))


def for_each_distinct(
    given: Parameterised, trials: Ints, values: Floats, measure: Callable[[Marginal, Ints], Any]
) -> str:
    """Fills `values` from the distribution of each set of parameters. Returns what was first wrong with one."""
    groups, problem = [trials] * bool(len(trials)), ""
    if groups and (varying := given.varying()):
        rows = np.vstack([value.reshape(-1, value.shape[-1])[:, trials] for value in varying])
        order = np.lexsort(rows)
        groups = np.split(trials[order], np.flatnonzero(np.diff(rows[:, order]).any(axis=0)) + 1)
    for index, group in enumerate(groups):
        if index % 200 == 199:
            progress("Recalculating the model")
        try:
            values[group] = measure(given.among(int(group[0])).constant_marginal(), group)
        except ParameterError as error:
            problem = problem or error.message
        except Unsupported as error:
            problem = problem or str(error)
    return problem
