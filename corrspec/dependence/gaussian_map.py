"""NORTA's map between a pair's correlation and that of the normal scores behind it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from corrspec.core.arrays import Floats, Ints
from corrspec.core.runtime import in_threads
from corrspec.dependence.bivariate import stepped_correlation, tie_probability, tied_kendall
from corrspec.dependence.hermite import TERMS, Expansion, expand, extreme_correlation
from corrspec.distributions.finite import Finite
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.shapes import Normal
from corrspec.statistics.correlation import Measure

# Up to each size of r, this many terms leave an error below 1e-9 whatever the marginals.
_STAGES = ((0.1, 10), (0.5, 36), (0.9, TERMS), (1.0, TERMS))
_SERIES_ERROR = 1e-7
_BOUND_SLACK = 1e-7
_LARGEST_EXACT_SUM = 100_000
_PAIRS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Mapped:
    gaussian: Floats
    """For each pair. It is 1 or -1 where the target is on or past a bound."""
    attainable: Floats
    """The target, or the bound that it is past."""


def to_gaussian(marginals: Sequence[Marginal], a: Ints, b: Ints, targets: Floats, measure: Measure) -> Mapped:
    """Pair i is `marginals[a[i]]` with `marginals[b[i]]`."""
    numbering: dict[Marginal, int] = {}
    shape_of = np.array([numbering.setdefault(marginal.shape, len(numbering)) for marginal in marginals])
    shapes = list(numbering)
    a, b = np.minimum(shape_of[a], shape_of[b]), np.maximum(shape_of[a], shape_of[b])
    plain = np.array([_has_closed_form(shape, measure) for shape in shapes])
    gaussian, attainable = _closed_form(targets, measure), targets.copy()
    hard = np.flatnonzero(~(plain[a] & plain[b]) & (targets != 0))
    if len(hard):
        # A complex number packs a pair of shapes with its target, so that each case is solved once.
        cases, inverse = np.unique(a[hard] * len(shapes) + b[hard] + 1j * targets[hard], return_inverse=True)
        solved = _solve(shapes, *np.divmod(cases.real.astype(int), len(shapes)), cases.imag, measure)
        gaussian[hard], attainable[hard] = solved.gaussian[inverse], solved.attainable[inverse]
    return Mapped(gaussian, attainable)


def bounds(first: Marginal, second: Marginal, measure: Measure) -> tuple[float, float]:
    """The lowest and highest correlation that any joint distribution with these marginals has."""
    if _has_closed_form(first.shape, measure) and _has_closed_form(second.shape, measure):
        return -1.0, 1.0
    correlation = _pair_map(first.shape, second.shape, measure)
    return correlation(-1.0), correlation(1.0)


def from_gaussian(marginal: Marginal, gaussian: Floats, measure: Measure) -> Floats:
    """The correlations of a marginal with a copy of itself."""
    if _has_closed_form(marginal.shape, measure):
        if measure == "pearson":
            return gaussian
        return (
            6 / np.pi * np.arcsin(gaussian / 2) if measure == "spearman" else 2 / np.pi * np.arcsin(gaussian)
        )
    return np.array([*map(_pair_map(marginal.shape, marginal.shape, measure), gaussian)])


def _has_closed_form(shape: Marginal, measure: Measure) -> bool:
    if measure == "pearson":
        return isinstance(shape, Normal)
    # Ties this rare move Spearman by less than 1e-6, and Kendall by less than its bins would.
    return tie_probability(shape) < (1e-5 if measure == "spearman" else 2e-4)


def _closed_form(targets: Floats, measure: Measure) -> Floats:
    if measure == "pearson":
        return targets.copy()
    mapped = 2 * np.sin(np.pi * targets / 6) if measure == "spearman" else np.sin(np.pi * targets / 2)
    return np.where(np.abs(targets) == 1, targets, mapped)


def _solve(shapes: list[Marginal], a: Ints, b: Ints, targets: Floats, measure: Measure) -> Mapped:
    gaussian, attainable = np.full(len(targets), np.nan), targets.copy()
    if measure != "kendall":
        coefficients, remainders = np.zeros((TERMS, len(shapes))), np.zeros(len(shapes))
        used = np.union1d(a, b).tolist()
        steps = sum(len(shape.values) for shape in shapes if isinstance(shape, Finite))
        expansions = in_threads(lambda index: expand(shapes[index], measure == "spearman"), used, steps)
        for index, expansion in zip(used, expansions, strict=True):
            coefficients[:, index], remainders[index] = expansion.coefficients, expansion.remainder
        for reach, terms in _STAGES:
            waiting = np.flatnonzero(np.isnan(gaussian) & (np.abs(targets) <= reach))
            for start in range(0, len(waiting), _PAIRS_AT_ONCE):
                pairs = waiting[start : start + _PAIRS_AT_ONCE]
                series = coefficients[:terms, a[pairs]] * coefficients[:terms, b[pairs]]
                gaussian[pairs] = _invert_series(series, targets[pairs], reach)
        unsure = np.sqrt(remainders[a] * remainders[b]) * np.abs(gaussian) ** TERMS > _SERIES_ERROR
        gaussian[unsure] = np.nan
    by_shapes: dict[tuple[int, int], Callable[[float], float]] = {}
    for pair in np.flatnonzero(np.isnan(gaussian)):
        key = (a[pair], b[pair])
        if key not in by_shapes:
            by_shapes = {key: _pair_map(shapes[key[0]], shapes[key[1]], measure)}  # Cases come sorted.
        gaussian[pair], attainable[pair] = _invert_one(by_shapes[key], targets[pair])
    return Mapped(gaussian, attainable)


def _invert_series(series: Floats, targets: Floats, reach: float) -> Floats:
    """Newton's method within a bracket, on all pairs at once. NaN where |r| would not stay below `reach`."""
    sign = np.sign(targets)
    inside = sign * _value_and_slope(series, sign * reach)[0] > np.abs(targets) * (1 + _BOUND_SLACK)
    series, targets, sign = series[:, inside], targets[inside], sign[inside]
    low, high = np.minimum(sign * reach, 0), np.maximum(sign * reach, 0)
    r = np.clip(targets / series[0], low, high)
    for _ in range(60):  # Enough for plain halving to reach the last digit.
        value, slope = _value_and_slope(series, r)
        low, high = np.where(value <= targets, r, low), np.where(value >= targets, r, high)
        stepped = r - (value - targets) / slope
        r, previous = np.where((low <= stepped) & (stepped <= high), stepped, (low + high) / 2), r
        if np.all(np.abs(r - previous) < 1e-13):
            break
    solved = np.full(len(inside), np.nan)
    solved[inside] = r
    return solved


def _value_and_slope(series: Floats, r: Floats) -> tuple[Floats, Floats]:
    if len(r) < 200:  # Few pairs: one table of powers beats a pass for each term.
        orders = np.arange(len(series))[:, None]
        terms = series * np.cumprod(np.where(orders == 0, 1.0, r), axis=0)
        return terms.sum(axis=0) * r, (terms * (orders + 1)).sum(axis=0)
    value, slope = np.zeros(len(r)), np.zeros(len(r))
    for coefficients in series[::-1]:
        slope = slope * r + value
        value = value * r + coefficients
    return value * r, value + slope * r


def _invert_one(correlation: Callable[[float], float], target: float) -> tuple[float, float]:
    sign = float(np.sign(target))
    bound = correlation(sign)
    if abs(target) >= abs(bound) * (1 - _BOUND_SLACK):
        return sign, target if abs(target) <= abs(bound) * (1 + _BOUND_SLACK) else bound
    from scipy.optimize import brentq

    return brentq(lambda r: correlation(r) - target if r else -target, 0, sign, xtol=1e-12), target


def _pair_map(first: Marginal, second: Marginal, measure: Measure) -> Callable[[float], float]:
    if measure == "kendall":
        tau = tied_kendall(first, second)
        return lambda r: 1.0 if r == 1 and first == second else tau(r)
    return _series_map(expand(first, measure == "spearman"), expand(second, measure == "spearman"))


def _series_map(first: Expansion, second: Expansion) -> Callable[[float], float]:
    series = np.append(0, first.coefficients * second.coefficients)
    of_jumps = _missed_of_jumps(first.steps, second.steps)
    # What is still missed at the two exact bounds is given to a pair of high orders.
    above, below = (
        extreme_correlation(first, second, sign) - polyval(sign, series) - of_jumps(sign) for sign in (1, -1)
    )

    def correlation(r: float) -> float:
        head = series @ r ** np.arange(len(series)) + (of_jumps(r) if abs(r) > 0.9 else 0.0)
        return float(head + r ** (2 * TERMS) * (above + below + r * (above - below)) / 2)

    return correlation


def _missed_of_jumps(first: Expansion | None, second: Expansion | None) -> Callable[[float], float]:
    """The exact covariance of two step functions, less what their series gives."""
    if first is None or second is None or len(first.edges) * len(second.edges) > _LARGEST_EXACT_SUM:
        return lambda _: 0.0
    exact, series = stepped_correlation(first, second), np.append(0, first.coefficients * second.coefficients)
    return lambda r: exact(r) - series @ r ** np.arange(len(series))
