"""Plans the correlation between series at the same step. Their noise is correlated before each is shaped."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from corrspec.core import limits
from corrspec.core.arrays import Bools, Floats
from corrspec.core.diagnostics import Findings, refusal
from corrspec.core.names import join_words
from corrspec.core.places import Place
from corrspec.dependence.completion import largest_determinant, valid_filling
from corrspec.dependence.gaussian_map import bounds, to_gaussian
from corrspec.dependence.nearest import nearest_correlation
from corrspec.distributions.marginal import Marginal
from corrspec.methods.gaussian import mixing_matrix
from corrspec.methods.series import Series, SeriesGroup, SeriesPair, noise_gains, shared_shapings
from corrspec.plan import Column, Settings
from corrspec.statistics.correlation import Measure

_NOTICEABLE = 1e-4
_PAIRS_LISTED = 5
_MOST_TOGETHER = 200


def linked_keys(pairs: Sequence[SeriesPair]) -> list[list[str]]:
    """The series that correlations tie together, each set in the order of its keys."""
    sets: dict[str, set[str]] = {}
    for pair in pairs:
        joined = sets.get(pair.a, {pair.a}) | sets.get(pair.b, {pair.b})
        sets |= dict.fromkeys(joined, joined)
    return [sorted(keys) for key, keys in sets.items() if key == min(keys)]


def correlate_series(
    members: Sequence[Series],
    gaussians_at: Sequence[Callable[[int], Floats]],
    columns: Mapping[str, Column],
    pairs: Sequence[SeriesPair],
    settings: Settings,
    findings: Findings,
) -> list[Series]:
    """`members` again, now in one group. `pairs` are those among them."""
    limits.require_at_most(len(members), _MOST_TOGETHER, "series in one correlated group")
    own, index = [columns[item.key] for item in members], {item.key: at for at, item in enumerate(members)}
    marginals = [column.drawn_marginal for column in own if column.drawn_marginal]
    a, b = np.array([(index[pair.a], index[pair.b]) for pair in pairs]).T

    def matrix(values: Sequence[float] | Floats, unstated: float) -> Floats:
        filled = np.full((len(members),) * 2, unstated)
        filled[a, b] = filled[b, a] = values
        np.fill_diagonal(filled, 1)
        return filled

    if (shapings := shared_shapings(members, gaussians_at)) is None:
        message = (
            f"The autocorrelations of {join_words([item.name for item in own])} cannot be drawn together."
        )
        raise refusal("not-correlatable", message, hint="Let each fade out within the series.")
    targets = np.array([pair.target for pair in pairs])
    mapped = to_gaussian(marginals, a, b, targets, settings.measure)
    wanted, gains = matrix(mapped.gaussian, 0.0), noise_gains(shapings)
    weights = matrix([pair.fixed or pair.weight for pair in pairs], float(settings.unstated == "zero"))
    fixed = matrix([pair.fixed for pair in pairs], 0.0) > 0
    gaussian, noise = _nearest(wanted, gains, weights, fixed)
    is_out = matrix(np.abs(mapped.attainable - targets) > _NOTICEABLE, 0.0) > 0
    if (missed := np.triu((weights > 0) & (is_out | (np.abs(gaussian - wanted) > _NOTICEABLE)), 1)).any():
        is_out |= np.abs(wanted * np.abs(gains).max(axis=0)) > 1 + _NOTICEABLE
        missed = missed & fixed if (missed & fixed).any() else missed
        stated, unstated = matrix(targets, 0.0), matrix(np.ones(len(a)), 0) == 0
        listed = "; ".join(
            f"corr({own[i].name}, {own[j].name}) reaches "
            f"{_in_measure(marginals[i], marginals[j], gaussian[i, j], settings.measure):.4f} for {stated[i, j]:.4g}"
            for i, j in np.argwhere(missed)[:_PAIRS_LISTED]
        )
        span = pairs[int(np.argmax((missed | missed.T)[a, b]))].span
        _tell_of_misses(listed, span, fixed[missed], is_out[missed], unstated[missed], findings)
    solved = tuple(replace(pair, gaussian=float(r)) for pair, r in zip(pairs, gaussian[a, b], strict=True))
    group, grouped = SeriesGroup(tuple(index), solved, np.array([*map(mixing_matrix, noise)])), []
    for series, shaping in zip(members, shapings, strict=True):
        others = join_words([column.name for column in own if column.key != series.key])
        reason = f"{series.reason} At each step it is correlated with {others}."
        grouped.append(replace(series, shaping=shaping, group=group, reason=reason))
    return grouped


def _tell_of_misses(
    listed: str, span: Place, fixed: Bools, is_out: Bools, unstated: Bools, findings: Findings
) -> None:
    if fixed.any():
        raise refusal("out-of-bounds", f"A fixed correlation between series cannot be met: {listed}.", span)
    if is_out.any():
        message = f"These series cannot be correlated so closely at each step: {listed}."
        hint = (
            "Series can follow each other more closely if their autocorrelations and distributions are alike."
        )
        findings.warn("out-of-bounds", message, span, hint)
    else:
        message = f"These correlations between series cannot all hold. In the nearest that can, {listed}."
        hint = "A pair that is not stated aims at 0: state it, or add unstated free."
        findings.warn("inconsistent", message, span, hint * bool(unstated.any()))


def _nearest(wanted: Floats, gains: Floats, weights: Floats, fixed: Bools) -> tuple[Floats, Floats]:
    """The paths' normal-space correlations that can be had, and those of the noise at each of its places."""
    largest = np.abs(gains).max(axis=0)
    needed = np.clip(wanted * largest, -1, 1)
    if (valid := valid_filling(needed, weights > 0)) is not None:
        found = largest_determinant(valid, weights > 0)
    else:
        held = fixed if valid_filling(needed, fixed) is not None else None
        found = nearest_correlation(needed, weights / largest**2, held).matrix
    noise, identity = found / largest * gains, np.eye(len(wanted))
    # Gains that differ from place to place can still leave one place invalid.
    shrink = 1 / (1 - min(float(np.linalg.eigvalsh(noise).min()) + 1e-9, 0))
    return identity + shrink * (found / largest - identity), identity + shrink * (noise - identity)


def _in_measure(first: Marginal, second: Marginal, gaussian: float, measure: Measure) -> float:
    from scipy.optimize import brentq

    def miss(target: float) -> float:
        mapped = to_gaussian([first, second], np.array([0]), np.array([1]), np.array([target]), measure)
        return float(mapped.gaussian[0]) - gaussian

    if abs(gaussian) > 1 - 1e-9:
        return bounds(first, second, measure)[int(gaussian > 0)]
    return float(brentq(miss, -1, 1, xtol=1e-6))
