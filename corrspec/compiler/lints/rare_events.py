"""Warns of outcomes that decide a variable's spread, but that the sample is too small to show."""

import math
from collections.abc import Sequence

import numpy as np

from corrspec.core import limits
from corrspec.core.diagnostics import Findings
from corrspec.core.names import count_of, join_words
from corrspec.core.number_format import shown
from corrspec.distributions.blends import Blend, leaves
from corrspec.distributions.finite import Finite
from corrspec.distributions.marginal import Marginal
from corrspec.plan import Column

_FEWEST_SHOWINGS = 5
_RAREST_ORDINARY = 0.05  # Anything likelier is missing because the sample is tiny, which is plain to see.
_SLACK = 1 + 1e-9


def warn_of_rare_events(columns: Sequence[Column], samples: int, findings: Findings) -> None:
    """One warning for them all, since a risk register can have hundreds."""
    marginals = {id(column.marginal): column.marginal for column in columns if column.marginal}
    chances = {key: rare_chance(marginal) for key, marginal in marginals.items()}
    rare = [
        (chance * column.width, chance, column)
        for column in columns
        if 0 < (chance := chances.get(id(column.marginal), 0)) <= _RAREST_ORDINARY * _SLACK
        and chance * column.width * samples * _SLACK < _FEWEST_SHOWINGS
    ]
    if not rare:
        return
    per_row, chance, rarest = min(rare, key=lambda item: item[0])
    message = (
        f"{rarest.name} has rare outcomes, with a chance of 1 in {shown(float(f'{1 / chance:.3g}'))}, that "
        f"{count_of(samples, 'row')} show only {per_row * samples:.2g} times on average. "
        "Figures that depend on them are unreliable."
    )
    if others := [column.name for _, _, column in rare if column is not rarest]:
        message += f" The same goes for {join_words(others)}."
    needed = math.ceil(_FEWEST_SHOWINGS / per_row / _SLACK**0.5)
    hint = (
        f"It takes {needed:,} samples to show them {_FEWEST_SHOWINGS} times."
        if needed <= limits.LARGEST_SAMPLES
        else "No run is large enough to show them."
    )
    findings.warn("rare-event", message, rarest.span, hint)


def rare_chance(marginal: Marginal) -> float:
    """The chance of the outlying values that hold most of the variance, or 0 if none stand apart.

    A smooth tail, such as a Poisson's, always ends in rare values, and missing those changes little.
    """
    if isinstance(marginal.shape, Blend):
        return _chance_of_outlying_parts(marginal.shape)
    if marginal.is_constant or not marginal.has_ties:
        return 0.0
    usual = marginal.quantile(0.5, 0.5)
    unusual = float(marginal.cdf(marginal.just_below(usual)) + marginal.sf(usual))
    chances = [unusual]
    if isinstance(marginal, Finite):
        variance = marginal.probabilities @ (distances := np.abs(marginal.values - marginal.moments[0])) ** 2
        # Outliers that stand a whole sd apart lie beyond one, and only the next value matters besides.
        outer = np.flatnonzero(distances > np.sqrt(variance))
        order = outer[np.argsort(-distances[outer], kind="stable")]
        following = np.append(distances[order[1:]], np.delete(distances, outer).max(initial=0))[: len(order)]
        probabilities = marginal.probabilities[order]
        holds_most = np.cumsum(probabilities * distances[order] ** 2) > variance / 2
        apart = holds_most & (distances[order] - following > np.sqrt(variance))
        chances += np.cumsum(probabilities)[apart].tolist()
    return min(chances)


def _chance_of_outlying_parts(blend: Marginal) -> float:
    """Of the fewest parts, from the outermost in, that hold most of the variance."""
    rows = [
        (weight * part.probabilities, part.values, np.zeros(len(part.values)))
        if isinstance(part, Finite)
        else ([weight], *([moment] for moment in part.moments))
        for weight, part in leaves(blend)
    ]
    chances, means, sds = map(np.concatenate, zip(*rows, strict=True))
    if not np.isfinite(sds).all():
        return float(chances[~np.isfinite(sds)].sum())
    squares = sds**2 + (means - chances @ means) ** 2
    order = np.argsort(-squares, kind="stable")
    held = np.cumsum((chances * squares)[order])
    return float(np.cumsum(chances[order])[np.argmax(held > held[-1] / 2)])
