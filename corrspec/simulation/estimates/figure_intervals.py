"""A figure is as sure as the terms that it is worked out from."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.engine.records import Figure
from corrspec.simulation.estimates.bounds import spread_bounds
from corrspec.simulation.estimates.estimate import Assessment
from corrspec.simulation.estimates.schema import Doubt
from corrspec.statistics.declaration import FigureTerm

_POINTS = np.array([0, 0.001, 0.25, 0.5, 0.75, 0.999, 1])
_MOST_JUMPS = 50
"""So many terms that jump add up to something that the spread among replicates does describe."""


class Judged(NamedTuple):
    figure: Figure
    values: Floats
    """The run's, and then each replicate's."""
    terms: Mapping[str, Assessment]

    def at(self, term: FigureTerm, value: float) -> float:
        return self.figure.formula({term.key: value}) if self.figure.formula else value

    def across(self, term: FigureTerm) -> list[float]:
        """Its values as that term crosses its own interval."""
        low, high = self.terms[term.key].bounds.tolist()
        points = (low + (high - low) * _POINTS).tolist()
        points[-1] = high
        values = [self.at(term, point) for point in points]
        for sign in (1, -1):  # It may turn between two points, as abs does.
            if 0 < (best := int(np.argmin(np.multiply(sign, values[: len(points)])))) < len(points) - 1:
                turn = self._least(term, sign, points[best - 1], points[best + 1])
                values.append(0.0 if abs(turn) < 1e-5 * np.ptp(values) else turn)
        return values

    def _least(self, term: FigureTerm, sign: int, low: float, high: float) -> float:
        from scipy.optimize import minimize_scalar

        found = minimize_scalar(
            lambda share: sign * self.at(term, low + share * (high - low)),
            bounds=(0, 1),
            method="bounded",
            options={"xatol": 1e-7},
        )
        return sign * float(found.fun)

    @property
    def doubts(self) -> list[str]:
        return [str(self.terms[term.key].doubts) for term in self.figure.terms]

    @property
    def jumping(self) -> list[FigureTerm]:
        assessments = ((term, self.terms[term.key]) for term in self.figure.terms)
        return [term for term, own in assessments if own.jumps and own.bounds[0] < own.bounds[1]]


def assess_figure(judged: Judged, size: float) -> Assessment:
    if doubt := _gravest(judged.doubts):
        return _withheld(doubt)
    if len(terms := judged.figure.terms) == 1:
        values = [judged.values[0], *judged.across(terms[0])]
        return _assessment(np.array([np.min(values), np.max(values)]), bool(judged.terms[terms[0].key].jumps))
    jumping = judged.jumping
    return _widened(
        judged.values, size, [*map(judged.across, jumping)] if len(jumping) <= _MOST_JUMPS else []
    )


def assess_figure_difference(
    changed: Judged, base: Judged, of_terms: Mapping[str, Assessment], size: float
) -> Assessment:
    """`of_terms` has the differences of the terms that both have."""
    before = {term.key for term in base.figure.terms}
    shared = [term for term in changed.figure.terms if term.key in before and term.key in of_terms]
    if shared and not (changed.figure.formula or base.figure.formula):
        return of_terms[shared[0].key]
    if doubt := _gravest(
        [*changed.doubts, *base.doubts, *(str(of_terms[term.key].doubts) for term in shared)]
    ):
        return _withheld(doubt)
    jumping, reaches = {term.key for term in (*changed.jumping, *base.jumping)}, []
    if len(jumping) <= _MOST_JUMPS:
        alone = jumping - {term.key for term in shared}
        reaches += [
            np.subtract(changed.across(term), base.values[0]) for term in changed.jumping if term.key in alone
        ]
        reaches += [
            np.subtract(changed.values[0], base.across(term)) for term in base.jumping if term.key in alone
        ]
        reaches += [
            _together(changed, base, term, of_terms[term.key]) for term in shared if term.key in jumping
        ]
    return _widened(changed.values - base.values, size, reaches)


def _together(changed: Judged, base: Judged, term: FigureTerm, difference: Assessment) -> Floats:
    """The figure's differences as the base's term and the term's difference each go to their ends."""
    old, new = (
        side.terms[term.key].bounds if side.terms[term.key].doubts == "" else np.full(2, own.value)
        for side in (base, changed)
        for own in side.figure.terms
        if own.key == term.key
    )
    pairs = [
        (value, float(np.clip(value + gap, *new))) for value in old.tolist() for gap in difference.bounds
    ]
    return np.array([changed.at(term, second) - base.at(term, first) for first, second in pairs])


def _gravest(doubts: Sequence[str]) -> str:
    """A term that never varied is harmless beside one that did."""
    grave = (doubt for doubt in doubts if doubt not in ("", Doubt.CONSTANT))
    return next(grave, Doubt.CONSTANT if doubts and all(doubts) else "")


def _widened(values: Floats, size: float, reaches: Iterable[Sequence[float] | Floats]) -> Assessment:
    """The spread among the replicates, and how far each term that jumps can take it."""
    ends = [spread_bounds(values, size), *([np.min(own), np.max(own)] for own in reaches)]
    distances = np.hypot.reduce(np.maximum((np.array(ends) - values[0]) * [-1, 1], 0))
    return _assessment(values[0] + distances * [-1, 1], len(ends) > 1)


def _assessment(bounds: Floats, jumps: bool) -> Assessment:
    return (
        Assessment(bounds, np.array(jumps), np.array(""))
        if np.isfinite(bounds).all()
        else _withheld(Doubt.FEW_ROWS)
    )


def _withheld(doubt: str) -> Assessment:
    return Assessment(np.full(2, np.nan), np.array(False), np.array(doubt))
