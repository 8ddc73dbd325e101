"""Keelin, "The Metalog Distributions": a quantile function that passes through the stated percentiles."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import expit, logit

from corrspec.core.arrays import Floats, Numeric
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.parameters import ParameterError

MOST_TERMS = 16
_WIDEST_LOGIT = 745.0
CUMULATIVE = "Cumulative passes through any percentiles, given a lowest and a highest value."


def _has_logit(term: int) -> bool:
    """The published order: 1, L, cL, c, then c^2, c^2 L, c^3, c^3 L and so on."""
    return term in (1, 2) or (term > 3 and term % 2 == 1)


def _bent(curve: Numeric, low: float, high: float) -> Numeric:
    if np.isfinite(low):
        return np.minimum(low + ((high - low) * expit(curve) if np.isfinite(high) else np.exp(curve)), high)
    return high - np.exp(-curve) if np.isfinite(high) else curve


def metalog_ppf(coefficients: Sequence[float], uniforms: Floats, low: float, high: float) -> Floats:
    """For published coefficients, whose curve need not ascend everywhere."""
    centred, odds, curve = uniforms - 0.5, logit(uniforms), np.zeros(len(uniforms))
    for term, coefficient in enumerate(coefficients):
        curve += coefficient * centred ** (term // 2) * (odds if _has_logit(term) else 1)
    with np.errstate(over="ignore"):
        return _bent(curve, low, high)


class Metalog(Marginal):
    """M(u) = centre(u - 1/2) + spread(u - 1/2) logit(u), bent into any bounds by a logarithm or a logit."""

    def __init__(self, probabilities: Floats, values: Floats, low: float, high: float) -> None:
        self._low, self._high = low, high
        terms = len(values)
        if not 2 <= terms <= MOST_TERMS:
            message = f"Metalog takes from 2 to {MOST_TERMS} percentiles, and has {terms}."
            raise ParameterError(None, message, "Write Metalog(p10=..., p50=..., p90=...).")
        if values[0] <= low or values[-1] >= high:
            raise ParameterError(
                "min" if values[0] <= low else "max", "The percentiles must lie strictly between min and max."
            )
        powers, with_logit = np.arange(terms) // 2, np.array([*map(_has_logit, range(terms))])
        basis = (probabilities[:, None] - 0.5) ** powers * np.where(
            with_logit, logit(probabilities)[:, None], 1
        )
        unbounded = self._unbend(values)
        coefficients = np.linalg.lstsq(basis, unbounded - unbounded[0], rcond=1e-15)[0]
        self._centre = Polynomial(coefficients[~with_logit]) + unbounded[0]
        self._spread = Polynomial(coefficients[with_logit])
        missed = np.abs(self.ppf(probabilities) - values).max() > 1e-8 * np.ptp(values)
        if missed or not self._ascends():
            message = "No metalog passes through these percentiles: the curve through them would turn back on itself."
            raise ParameterError(None, message, CUMULATIVE)

    def _ascends(self) -> bool:
        odds = np.linspace(-40, 40, 16_001)
        centred = expit(odds) - 0.5
        bending = self._centre.deriv()(centred) + self._spread.deriv()(centred) * odds
        return bool((bending * expit(odds) * expit(-odds) + self._spread(centred) > 0).all())

    def _unbend(self, x: Floats) -> Floats:
        if np.isinf(self._low) and np.isinf(self._high):
            return x
        above_low = np.log(x - self._low) if np.isfinite(self._low) else np.zeros_like(x)
        return above_low - (np.log(self._high - x) if np.isfinite(self._high) else 0)

    def _at(self, odds: Numeric) -> Numeric:
        centred = expit(odds) - 0.5
        return _bent(self._centre(centred) + self._spread(centred) * odds, self._low, self._high)

    def _log_odds(self, x: Numeric) -> Numeric:
        odds, step = np.zeros(np.shape(x)), _WIDEST_LOGIT
        for _ in range(64):
            step /= 2
            odds = odds + np.where(self._at(odds) <= x, step, -step)
        return odds

    def ppf(self, below: Numeric) -> Numeric:
        return self._at(logit(below))

    def isf(self, above: Numeric) -> Numeric:
        return self._at(-logit(above))

    def cdf(self, x: Numeric) -> Numeric:
        return expit(self._log_odds(x))

    def sf(self, x: Numeric) -> Numeric:
        return expit(-self._log_odds(x))

    @property
    def support(self) -> tuple[float, float]:
        return self._low, self._high

    @cached_property
    def moments(self) -> tuple[float, float]:
        mean, sd = self.grid.moments()
        if np.isfinite(self._low) == np.isfinite(self._high):
            return mean, sd
        # One bound makes the other tail a power law, with this exponent.
        side = 1 if np.isfinite(self._low) else -1
        power = self._spread(side / 2)
        return (mean if power < 1 else side * np.inf), (sd if power < 0.5 else np.inf)
