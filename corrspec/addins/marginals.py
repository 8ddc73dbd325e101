"""The distribution that a call's terms stand for, with parameters that may vary by trial."""

from typing import Any

import numpy as np

from corrspec.addins.dialect import Terms
from corrspec.core.arrays import Numeric
from corrspec.core.digits import to_15_digits
from corrspec.distributions.catalogue import find_family, make
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.parameters import ordered, require
from corrspec.distributions.truncation import truncate
from corrspec.language.construct import Term


class _Remapped(Marginal):
    """The part of a distribution between two probabilities, held between two values."""

    def __init__(
        self, base: Marginal, below: tuple[Any, Any] = (0, 1), ends: tuple[Any, Any] = (-np.inf, np.inf)
    ) -> None:
        self._base, self._start, self._mass, self._ends = base, below[0], below[1] - below[0], ends
        self._above, self.discrete = 1 - below[1], base.discrete

    def ppf(self, below: Numeric) -> Numeric:
        return np.clip(self._base.ppf(self._start + self._mass * below), *self._ends)

    def isf(self, above: Numeric) -> Numeric:
        return np.clip(self._base.isf(self._above + self._mass * above), *self._ends)

    def cdf(self, x: Numeric) -> Numeric:
        inside = np.clip((self._base.cdf(x) - self._start) / self._mass, 0, 1)
        return np.where(x < self._ends[0], 0, np.where(x >= self._ends[1], 1, inside))

    def just_below(self, x: Numeric) -> Numeric:
        return np.nextafter(x, -np.inf)

    @property
    def support(self) -> tuple[Numeric, Numeric]:
        low, high = self._base.support
        low, high = np.where(self._start, self.ppf(1e-12), low), np.where(self._above, self.isf(1e-12), high)
        return np.clip(low, *self._ends), np.clip(high, *self._ends)


def marginal_of(terms: Terms) -> Marginal:
    """Raises ParameterError."""
    marginal = terms[0] if isinstance(terms[0], Marginal) else _of_family(terms[0])
    for modifier in terms[1:]:
        limits = modifier.named
        low, high = limits.get("min", -np.inf), limits.get("max", np.inf)
        if modifier.name == "shift":
            marginal = marginal.shifted(modifier.arguments[0])
        elif modifier.name == "truncate":
            marginal = truncate(marginal, low, high)[0]
        elif modifier.name == "censor":
            ordered(low, high)
            marginal = _Remapped(marginal, ends=(low, high))
        else:
            low, high = limits.get("min", 0.0), limits.get("max", 1.0)
            message = "a truncation by probabilities needs two ascending ones from 0 to 1, and has {} and {}."
            require((low >= 0) & (low < high) & (high <= 1), None, message, low, high)
            marginal = _Remapped(marginal, below=(low, high))
    return marginal


def _of_family(term: Term) -> Marginal:
    family = find_family(term.name)
    stated = dict(zip(family.parameters, term.arguments, strict=False)) | term.named
    return make(family, {name: np.asarray(value, dtype=float)[()] for name, value in stated.items()})[0]


def as_stated(terms: Terms) -> list[Term] | None:
    """As a spec would write them, or None if it cannot. The parameters must be constant."""
    if isinstance(terms[0], Marginal):
        return None
    written: list[Term] = []
    for term in terms:
        if term.name == "truncate_p" and not (marginal := marginal_of(written)).discrete:
            limits = {side: float(marginal.ppf(p)) for side, p in term.named.items() if 0 < p < 1}
            written += [_rounded(Term("truncate", **limits))] * bool(limits)
        elif term.name in ("truncate_p", "censor"):
            return None
        else:
            written.append(_rounded(term))
    return written


def rounded(value: float) -> float:
    """To Excel's 15 digits, so that a printed spec is short and yet gives the same run."""
    return to_15_digits(value + 0.0)


def _rounded(term: Term) -> Term:
    def each(value: Any) -> Any:
        return [*map(rounded, value)] if np.ndim(value) else rounded(value)

    return Term(
        term.name, *map(each, term.arguments), **{name: each(value) for name, value in term.named.items()}
    )
