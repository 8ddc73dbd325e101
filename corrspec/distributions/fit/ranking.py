"""Fits a family to data, and ranks the families that suit them."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrspec.core.arrays import Floats, Numeric
from corrspec.core.names import count_of
from corrspec.core.number_format import in_full
from corrspec.distributions.catalogue import find_family, settled
from corrspec.distributions.fit.estimators import ESTIMATORS, Estimator
from corrspec.distributions.fit.quality import Data, Quality, judge
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.parameters import Family, ParameterError, Parameters, ordered, positive, whole

FEWEST_RANKED = 5
AS_GOOD, FAR_WORSE = 2.0, 10.0
"""Differences in AICc, as they are usually read."""
_LARGEST_USUAL_COUNT = 100


class OutsideSupport(ParameterError):
    def __init__(self, message: str, position: int, hint: str = "") -> None:
        super().__init__(None, message, hint)
        self.position = position


@contextmanager
def _quietly() -> Iterator[None]:
    """Results are checked instead."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield


@dataclass(frozen=True, eq=False)
class Fit:
    estimator: Estimator
    family: Family
    data: Data
    parameters: Parameters
    estimated: tuple[str, ...]
    marginal: Marginal
    log_likelihood: float

    @property
    def aicc(self) -> float:
        count, room = len(self.estimated), len(self.data) - len(self.estimated) - 1
        return 2 * count * (1 + (count + 1) / room) - 2 * self.log_likelihood if room > 0 else np.inf

    @cached_property
    def quality(self) -> Quality:
        # An extreme settles so much faster than a mean that the test need not allow for it.
        names = [name for name in self.estimated if name not in self.estimator.extremes]
        with _quietly():
            return judge(
                self.data,
                self.marginal,
                self.estimator.discrete,
                lambda values: [self._slope(name, values) for name in names],
            )

    @cached_property
    def plain_parameters(self) -> Parameters:
        """With no more digits than it takes to keep the percentiles to a ten-thousandth of their spread."""
        chances = np.array([0.001, 0.1, 0.5, 0.9, 0.999])
        with _quietly():
            exact = self.marginal.ppf(chances)
            for digits in range(5, 16):
                short = {
                    name: value if value.is_integer() and abs(value) < 1e15 else float(f"{value:.{digits}g}")
                    for name, value in self.parameters.items()
                }
                with suppress(ParameterError):
                    found = self.family.build(*short.values()).ppf(chances)
                    if np.abs(found - exact)[1:-1].max() <= 1e-4 * (exact[3] - exact[1]):
                        return short
        return self.parameters

    def _slope(self, name: str, values: Floats) -> Floats:
        """A parameter's own size says little of how far it must move, so the step is found by trial."""
        is_whole = (self.family.name, name) == ("Binomial", "n")
        here, change = self.marginal.cdf(values), np.zeros(len(values))
        step = 1.0 if is_whole else 1e-6 * (abs(self.parameters[name]) or 1.0)
        for _ in range(8):
            try:
                moved = self.family.build(*{**self.parameters, name: self.parameters[name] + step}.values())
            except ParameterError:
                step /= -2
                continue
            size = np.abs(change := moved.cdf(values) - here).max()
            if is_whole or 1e-8 < size < 1e-4:
                break
            step *= 1e-6 / max(size, 1e-12)
        return change


def fit(estimator: Estimator, data: Data, held: Mapping[str, float] | None = None) -> Fit:
    family, held = find_family(estimator.name), held or {}
    estimated = tuple(name for name in family.parameters if name not in (*held, *estimator.never_estimated))
    if not estimated:
        raise ParameterError(None, "Every parameter is given, so nothing is left to fit.", "Leave one out.")
    if len(data) < (fewest := max(2, len(estimated))):
        message = f"Fitting {family.name} takes at least {fewest} values, and there {'is' if len(data) == 1 else 'are'} {len(data)}."
        raise ParameterError(None, message, "Give more data, or state the parameters.")
    _require_support(estimator, data.given, held)
    if len(data.distinct) == 1 and (len(estimated) > 1 or not estimator.discrete):
        value = in_full(data.distinct[0])
        raise ParameterError(
            None, f"Every value is {value}, so there is no spread to fit.", f"State the constant {value}."
        )
    failure = ParameterError(None, f"No {family.name} can be found for these values.")
    with _quietly():
        try:
            found = estimator.estimate(data.sorted, **held)
        except (ArithmeticError, RuntimeError, ValueError):
            raise failure from None
        parameters = {name: float(found[name]) for name in family.parameters}
        if not np.isfinite([*parameters.values()]).all():
            raise failure
        try:
            marginal = family.build(*parameters.values())
            settled(marginal)
        except ParameterError:
            raise failure from None
        own = estimator.log_density
        logs = own(data.distinct, *parameters.values()) if own else marginal.log_density(data.distinct)
        likelihood = float(data.repeats @ logs)
    if not np.isfinite(likelihood):
        raise failure
    return Fit(estimator, family, data, parameters, estimated, marginal, likelihood)


def _require_support(estimator: Estimator, values: Floats, held: Mapping[str, float]) -> None:
    def require(inside: Numeric, allowed: str, hint: str = "") -> None:
        if not inside.all():
            first, others = int(inside.argmin()), int((~inside).sum()) - 1
            more = f" That rules out {count_of(others, 'other value')} too." if others else ""
            message = f"{estimator.name} takes only {allowed}, and value {first + 1:,} of the data is {in_full(values[first])}.{more}"
            raise OutsideSupport(message, first, hint)

    is_whole = values == np.round(values)
    match estimator.takes:
        case "positive":
            require(values > 0, "values above 0")
        case "not negative":
            require(values >= 0, "values of 0 or more")
        case "whole":
            require(is_whole, "whole numbers")
        case "counts":
            require(is_whole & (values >= 0), "whole numbers of 0 or more")
        case "0 or 1":
            require((values == 0) | (values == 1), "0 and 1")
        case "between":
            low, high = held.get("min", 0.0), held.get("max", 1.0)
            if len(held) == 2:
                ordered(low, high)
            hint = "To set its ends, add min= and max= after the data, with both beyond every value."
            allowed = f"values above {in_full(low)} and below {in_full(high)}"
            require((values > low) & (values < high), allowed, hint)
    if estimator.name.startswith("scipy."):
        return
    for name, value in held.items():
        if name in ("scale", "shape", "n"):
            positive(**{name: value})
        if name in estimator.extremes:
            require(values >= value, f"values from its {name} of {in_full(value)} on")
        if name == "n":
            whole(n=value)
            require(values <= value, f"values up to its n of {in_full(value)}")


@dataclass(frozen=True)
class Ranking:
    fits: tuple[Fit, ...]
    """By AICc. They are all densities or all counts, whose likelihoods cannot be compared."""

    @cached_property
    def chosen(self) -> Fit | None:
        """Of the fits that are not poor and about as good as the best of those, the plainest."""
        good = [
            fit for fit in self.fits if fit.aicc <= self.fits[0].aicc + FAR_WORSE and not fit.quality.flaw
        ]
        close = [fit for fit in good if fit.aicc <= good[0].aicc + AS_GOOD]
        order = list(ESTIMATORS)
        return min(close, key=lambda fit: (len(fit.estimated), order.index(fit.family.name)), default=None)


def rank(data: Data) -> Ranking:
    """Whole numbers may be counts or amounts. The likelier kind is tried first, and the other if none of it fits."""
    if len(data) < FEWEST_RANKED:
        return Ranking(())
    values = data.sorted
    with _quietly():
        like_counts = bool(
            (values == np.round(values)).all()
            and data.step == 1
            and values[0] >= 0
            and (np.median(values) <= _LARGEST_USUAL_COUNT or values.var() < 2 * values.mean())
        )
    first = _ranked(data, like_counts)
    if first.chosen:
        return first
    second = _ranked(data, not like_counts)
    return second if second.chosen or not first.fits else first


def _ranked(data: Data, discrete: bool) -> Ranking:
    fits = []
    for estimator in ESTIMATORS.values():
        if estimator.discrete == discrete and estimator.ranked_from is not None:
            with suppress(ParameterError):
                fits += [fit(estimator, data)] if len(data) >= estimator.ranked_from else []
    return Ranking(tuple(sorted(fits, key=lambda fit: fit.aicc)))
