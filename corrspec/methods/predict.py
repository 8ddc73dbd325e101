"""Nawathe and Rao, "A simple technique for the generation of correlated random number sequences".

Each column in turn is rearranged to lie within a band around its best linear prediction from the earlier ones.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from corrspec.core.arrays import Floats, Ints
from corrspec.core.runtime import progress
from corrspec.dependence.completion import largest_determinant, valid_filling
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.shapes import Uniform
from corrspec.methods.interface import Choice, Coupling, Infeasible, Method, Option, Request
from corrspec.methods.problem import Targets
from corrspec.statistics.correlation import Measure, midranks, unit_scores

PUBLISHED_BAND = 0.95
_SCALES = np.geomspace(0.3, 12, 17)
_SCALES_FOR_LEANING = (0.5, 0.8, 1.2)
_CLOSE_ENOUGH = 5e-4


@dataclass(frozen=True)
class Predict(Method):
    name = "predict"
    options: ClassVar[Mapping[str, Option]] = {"band": 1}
    refused_measures: ClassVar[Mapping[str, str]] = {
        "kendall": "Linear prediction works on values or ranks, and not on Kendall's tau."
    }
    uses_copula = False
    reorders = True
    miss_allowed = 0.02
    band: float | None = None
    """Calibrated to the targets if not given."""

    def choose(self, request: Request) -> Choice:
        targets, valid = request.targets, valid_filling(request.target, request.known)
        if valid is None:
            raise Infeasible(request.obstacles[0])
        if request.fixed.any():
            raise Infeasible("It meets every pair only roughly, so it cannot hold one fixed.")
        how = (
            f"with the published band of {self.band:.4g}"
            if self.band
            else "with its band calibrated to the targets"
        )
        targets = replace(targets, closest=largest_determinant(valid, request.known))
        return Choice(self, f"The spec asks for linear prediction, {how}.", targets)

    def coupling(self, targets: Targets) -> Coupling | None:
        return None

    def reorder(
        self, columns: list[Floats], marginals: list[Marginal], targets: Targets, measure: Measure
    ) -> None:
        standardised, bands = np.empty((len(columns), len(columns[0]))), []
        for index, (marginal, values) in enumerate(zip(marginals, columns, strict=True)):
            if measure == "spearman" or not marginal.has_finite_variance:
                marginal, values = Uniform(), (midranks(values) - 0.5) / len(values)
            standardised[index] = (values - marginal.moments[0]) / marginal.moments[1]
            bands.append(error_band(marginal, self.band or PUBLISHED_BAND))
        picks = predict(standardised, targets.closest, targets.weights, bands, calibrate=self.band is None)
        for values, own in zip(columns, picks, strict=True):
            values[:] = values[own]


def error_band(marginal: Marginal, coverage: float) -> tuple[float, float]:
    """Figure 1: the standardised range, all of it if it is bounded, and else `coverage` of the probability."""
    low, high = marginal.support
    left_out = (1 - coverage) / max(1, int(np.isinf(low)) + int(np.isinf(high)))
    low = marginal.ppf(left_out) if np.isinf(low) else low
    high = marginal.isf(left_out) if np.isinf(high) else high
    mean, sd = marginal.moments
    return float((low - mean) / sd), float((high - mean) / sd)


def predict(
    standardised: Floats,
    target: Floats,
    weights: Floats,
    bands: Sequence[tuple[float, float]],
    calibrate: bool,
) -> Ints:
    """`standardised` is (k, n), each column in the order it was drawn. Returns which draw each row takes."""
    picks = np.tile(np.arange(standardised.shape[1]), (len(standardised), 1))
    placed = standardised.copy()
    for column in range(1, len(standardised)):
        progress("Matching to predictions", column / len(standardised))
        # The rows served last get the leftovers. Were they the same rows each time, that would correlate too.
        first_row = int((column - 1) * 0.6180339887 % 1 * standardised.shape[1])
        earlier, wanted = np.roll(placed[:column], -first_row, axis=1), target[column, :column]
        matcher = _Matcher(earlier, standardised[column], target[:column, :column], wanted, bands[column])
        served = matcher.calibrated(weights[column, :column]) if calibrate else matcher.match(wanted, 1.0)
        picks[column] = np.roll(served, first_row)
        placed[column] = standardised[column, picks[column]]
    return picks


class _Matcher:
    def __init__(
        self, earlier: Floats, draws: Floats, among_earlier: Floats, wanted: Floats, band: tuple[float, float]
    ) -> None:
        self._earlier, self._draws, self._wanted = earlier, draws, wanted
        self._inverse = np.linalg.pinv(among_earlier, 1e-10, hermitian=True)
        self._band = np.array(band) * np.sqrt(np.maximum(0.0, 1 - wanted @ self._inverse @ wanted))
        self._by_size = np.argsort(draws, kind="stable")

    def match(self, aim: Floats, scale: float) -> Ints:
        from corrspec.methods.predict_kernel import match_within_band

        predictions = self._inverse @ aim @ self._earlier  # Appendix II, equations 17 and 18.
        return match_within_band(
            predictions, self._draws[self._by_size], self._by_size, *(scale * self._band)
        )

    def calibrated(self, weights: Floats) -> Ints:
        """Searches the band's scale. One scale cannot suit several targets, so the predictor then leans too."""
        earlier = np.array([*map(unit_scores, self._earlier)])
        least, best_aim, best_scale = np.inf, self._wanted, 1.0

        def miss_of(aim: Floats, scale: float) -> Floats:
            nonlocal least, best_aim, best_scale
            if least <= _CLOSE_ENOUGH**2:
                return 0 * aim
            miss = np.nan_to_num(
                self._wanted - earlier @ unit_scores(self._draws[self.match(aim, scale)])
            ) * (weights > 0)
            if (error := float(weights @ miss**2 / (weights.sum() or 1))) < least:
                least, best_aim, best_scale = error, aim, scale
            return miss

        for scale in _SCALES:
            miss_of(self._wanted, scale)
        for factor in 1.12 ** (0.7 ** np.arange(10)):
            for scale in (best_scale * factor, best_scale / factor):
                miss_of(self._wanted, scale)
        for scale in (best_scale, *_SCALES_FOR_LEANING):
            aim = self._wanted
            for damping in np.geomspace(1, 0.3, 20):
                aim = aim + damping * miss_of(aim, scale)
        return self.match(best_aim, best_scale)
