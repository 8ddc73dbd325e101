"""The families of whole numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats, Numeric
from corrspec.distributions.finite import Finite
from corrspec.distributions.from_scipy import counts, whole_numbers
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.parameters import (
    ExcelInverse,
    Family,
    not_negative,
    ordered,
    positive,
    probability,
    require,
    whole,
)

_LARGEST_MEAN_SUMMED = 60
_MOST_TERMS = 200


def _bernoulli(p: Numeric) -> Marginal:
    probability(p)
    return counts("bernoulli", p) if np.ndim(p) else Finite([0, 1], [1 - p, p])


def _binomial(n: Numeric, p: Numeric) -> Marginal:
    not_negative(n=n)
    whole(n=n)
    probability(p)
    return counts("binom", np.round(n), p)


def _poisson(mean: Numeric) -> Marginal:
    not_negative(mean=mean)
    require(mean <= 1e15, "mean", "mean is {}, which is too large to count exactly.", mean)
    return counts("poisson", mean)


def _negative_binomial(successes: Numeric, p: Numeric) -> Marginal:
    probability(p)
    positive(successes=successes, p=p)
    require(successes / p <= 1e13, "p", "With p at {}, the failures are too many to count exactly.", p)
    return counts("nbinom", successes, p)


def _hypergeometric(draws: Numeric, successes: Numeric, population: Numeric) -> Marginal:
    whole(draws=draws, successes=successes, population=population)
    not_negative(draws=draws, successes=successes)
    positive(population=population)
    for name, value in (("draws", draws), ("successes", successes)):
        message = f"{name} is {{}}, which is more than the population of {{}}."
        require(
            value <= population,
            name,
            message,
            value,
            population,
            hint="The order is draws, successes, population.",
        )
    require(
        population <= 1e7,
        "population",
        "population is {}, and the limit is 10,000,000.",
        population,
        hint="With so few draws from so many, Binomial(draws, successes / population) is as good."
        if np.all(draws <= population / 100)
        else "",
    )
    return counts("hypergeom", *np.round(np.broadcast_arrays(population, successes, draws)))


def _integer_uniform(low: Numeric, high: Numeric) -> Marginal:
    whole(min=low, max=high)
    ordered(low, high)
    return whole_numbers(np.round(low), np.round(high))


def _quick_bernoulli(below: Floats, p: Any) -> Floats:
    probability(p)
    return (below > 1 - p).astype(float)


def _quick_binomial(below: Floats, n: Any, p: Any) -> Floats | None:
    not_negative(n=n)
    whole(n=n)
    probability(p)
    if np.all(n == 1):
        return _quick_bernoulli(below, p)
    n, rarer, flipped = np.round(n), np.minimum(p, 1 - p), p > 0.5
    if np.max(n * rarer) > _LARGEST_MEAN_SUMMED:
        return None
    odds = rarer / (1 - rarer)
    first = np.exp(n * np.log1p(-rarer))
    count = _summed(
        np.where(flipped, 1 - below, below), first, lambda k: odds * np.maximum(n - k, 0) / (k + 1)
    )
    return np.where(flipped, n - count, count)


def _quick_poisson(below: Floats, mean: Any) -> Floats | None:
    not_negative(mean=mean)
    return (
        None if mean.max() > _LARGEST_MEAN_SUMMED else _summed(below, np.exp(-mean), lambda k: mean / (k + 1))
    )


def _summed(below: Floats, first: Floats, ratio: Callable[[int], Floats]) -> Floats:
    """Adds up the probabilities from 0, each being `ratio` times the last."""
    count, term, total = np.zeros(len(below)), first, first
    for step in range(_MOST_TERMS):
        term = term * ratio(step)
        if not (short := (total < below) & (term > 0)).any():
            break
        count += short
        total = total + term
    return count


_BERNOULLI = ExcelInverse("IF({u}>1-{p},1,0)", "AND({p}>=0,{p}<=1)")
_BINOMIAL = ExcelInverse("IF(OR({n}=0,{p}=0,{p}=1),{n}*{p},CRITBINOM({n},{p},{u}))", "{n}=INT({n})")
_INTEGER_UNIFORM = ExcelInverse(
    "{min}+INT(({max}-{min}+1)*{u})", "AND({min}<={max},{min}=INT({min}),{max}=INT({max}))"
)
FAMILIES = (
    Family("Bernoulli", ("p",), _bernoulli, quick_ppf=_quick_bernoulli, excel=[_BERNOULLI]),
    Family("Binomial", ("n", "p"), _binomial, quick_ppf=_quick_binomial, excel=[_BINOMIAL]),
    Family("Poisson", ("mean",), _poisson, quick_ppf=_quick_poisson),
    Family("NegativeBinomial", ("successes", "p"), _negative_binomial),
    Family("Geometric", ("p",), lambda p: _negative_binomial(1.0, p)),
    Family("Hypergeometric", ("draws", "successes", "population"), _hypergeometric),
    Family("IntegerUniform", ("min", "max"), _integer_uniform, excel=[_INTEGER_UNIFORM]),
)
