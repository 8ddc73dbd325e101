"""The number of claims, as its probability generating function."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from corrspec.core.arrays import Floats, Numeric
from corrspec.distributions.finite import Finite
from corrspec.distributions.from_scipy import Counts
from corrspec.distributions.marginal import Marginal, Scaled
from corrspec.distributions.parameters import ParameterError, require

NEGLIGIBLE = 1e-20
_MOST_LISTED = 300_000
_MOST_TERMS = 4e9
_POWERS_AT_ONCE = 2**18
_PROBES = np.array([1e-9, 0.01, 0.3, 0.5])
_COUNT_HINT = "The count comes first, as in Compound(Poisson(4), Gamma(2, 50))."


@dataclass(frozen=True)
class Count:
    log_generating: Callable[[Numeric], Numeric]
    """log E[(1 + w)^N]. It takes w, whose digits would be lost in 1 + w when the claims are many."""
    mean: float
    fewest: float
    most: float
    """Both leave out what is negligible."""


def require_counts(values: Numeric) -> None:
    require(
        values >= 0, "count", "A count cannot be negative, and this one can be {}.", values, hint=_COUNT_HINT
    )
    message = "A count must be a whole number, and this one can be {}."
    hint = "For an average number of claims, write Poisson(...) around it."
    require(np.abs(values - np.round(values)) <= 1e-14 * values, "count", message, values, hint=hint)


def require_discrete(number: Marginal) -> None:
    message = "A count must be a whole number, and this distribution is continuous."
    require(number.discrete, "count", message, hint=_COUNT_HINT)


def count_from(number: Marginal) -> Count:
    require_discrete(number)
    values = (
        number.values if isinstance(number, Finite) else np.append(number.ppf(_PROBES), number.isf(_PROBES))
    )
    require_counts(values.min())
    require_counts(values[np.argmax(np.abs(values - np.round(values)) > 1e-14 * values)])
    fewest, most = (float(np.round(end(np.array([NEGLIGIBLE]))[0])) for end in (number.ppf, number.isf))
    require_counts(fewest)
    generating = _closed_form(number) or _Listed(*_count_table(number, fewest, most))
    return Count(generating, number.moments[0], fewest, most)


def _log1p(w: Numeric) -> Numeric:
    """Finite at -1 too, so that a power of 0 gives 1."""
    logarithm = special.log1p(w)
    return np.where(logarithm.real == -np.inf, -700.0, logarithm)


def _closed_form(number: Marginal) -> Callable[[Numeric], Numeric] | None:
    # A truncated table still names the whole distribution as its source.
    if isinstance(number, Finite) and number.source and number.source.support == number.support:
        number = number.source
    if isinstance(number, Scaled) and number.scale == 1 and (inner := _closed_form(number.base)):
        return partial(lambda shift, w: inner(w) + shift * _log1p(w), number.location)
    if not isinstance(number, Counts):
        return None
    first, last = number.arguments[0], number.arguments[-1]
    return {
        "poisson": lambda w: first * w,
        "binom": lambda w: first * _log1p(last * w),
        "nbinom": lambda w: -first * special.log1p((last - 1) / last * w),
    }.get(number.name)


def _count_table(number: Marginal, fewest: float, most: float) -> tuple[Floats, Floats]:
    if isinstance(number, Finite):
        kept = (number.values >= fewest - 0.5) & (number.values <= most + 0.5)
        return np.round(number.values[kept]), number.probabilities[kept]
    if not most - fewest < _MOST_LISTED:
        raise _too_wide()
    values = np.arange(fewest, most + 1)
    below, before = number.cdf(values), number.just_below(values)
    chances = np.where(below < 0.5, below - number.cdf(before), number.sf(before) - number.sf(values))
    require(
        abs(chances.sum() - 1) < 1e-9, "count", "A count must be a whole number, and this one is not always."
    )
    return values[chances > 0], chances[chances > 0] / chances.sum()


def _too_wide() -> ParameterError:
    hint = "Use a Poisson, NegativeBinomial or Binomial, or declare the count as a variable of its own."
    return ParameterError("count", "This count spreads over too many values to work out the total.", hint)


class _Listed:
    """The polynomial in blocks of neighbouring powers, which makes it one product of matrices."""

    def __init__(self, values: Floats, chances: Floats) -> None:
        self._fewest, self._width = values[0], int(np.sqrt(len(values))) + 1
        block, place = np.divmod(values - values[0], self._width)
        blocks, column = np.unique(block, return_inverse=True)
        self._starts = blocks * self._width
        self._chances = np.zeros((self._width, len(blocks)))
        np.add.at(self._chances, (place.astype(int), column), chances)

    def __call__(self, w: Numeric) -> Numeric:
        if np.size(w) * max(self._chances.size, 100 * len(self._starts)) > _MOST_TERMS:
            raise _too_wide()
        logarithms = _log1p(np.ravel(w))
        pieces = np.array_split(logarithms, 1 + len(logarithms) * sum(self._chances.shape) // _POWERS_AT_ONCE)
        sums = np.concatenate([self._sum(piece) for piece in pieces])
        return (self._fewest * logarithms + np.log(np.where(sums == 0, 1e-300, sums))).reshape(np.shape(w))

    def _sum(self, logarithms: Numeric) -> Numeric:
        felt = ~(self._starts * logarithms.real.max() < -100)
        blocks = np.vander(np.exp(logarithms), self._width, increasing=True) @ self._chances[:, felt]
        return (blocks * np.exp(np.outer(logarithms, self._starts[felt]))).sum(axis=1)
