"""The map between a copula's strength and the correlations that it gives to some marginals.

Normal scores are cut into cells, with an edge at each step that matters. A covariance is then Hoeffding's sum
of C(u, v) - uv over the edges, times the rises of the two cell means. It is exact for steps. Elsewhere its
error goes with the square of a cell's width, and a second sum over every other edge cancels that.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr

from corrspec.core.arrays import Bools, Floats, Ints
from corrspec.core.runtime import progress
from corrspec.dependence.bivariate import tie_probability
from corrspec.dependence.copulas import CopulaFamily
from corrspec.dependence.hermite import Expansion, expand
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.quadrature import normal_density, panel_points
from corrspec.distributions.shapes import Uniform
from corrspec.statistics.correlation import Measure

_EDGES = 3 * np.sinh(np.arange(-156, 157) / 60)
"""0.05 apart in the middle, and out to 20."""
_MOST_STEPS = 200
_NEGLIGIBLE = 1e-10
"""As a share of a variance."""

Measuring = Callable[[Floats], Floats]
"""From C(u, v) - uv at the edges to each pair's correlation."""


class CopulaMap:
    """Pair i is `marginals[a[i]]` with `marginals[b[i]]`."""

    def __init__(
        self, family: CopulaFamily, marginals: Sequence[Marginal], a: Ints, b: Ints, measure: Measure
    ) -> None:
        numbering: dict[tuple[Marginal, bool], int] = {}
        kind_of = np.array([numbering.setdefault(_kind(item, measure), len(numbering)) for item in marginals])
        low, high = np.minimum(kind_of[a], kind_of[b]), np.maximum(kind_of[a], kind_of[b])
        cases, self._case_of = np.unique(low * len(numbering) + high, return_inverse=True)
        self._ladder = family.ladder
        self._curves = _curves(family, list(numbering), *np.divmod(cases, len(numbering)), measure)

    def correlations(self, strengths: Floats | float) -> Floats:
        """By the cubic through the four nearest rungs of the ladder."""
        first = np.clip(np.searchsorted(self._ladder, strengths) - 2, 0, len(self._ladder) - 4)
        rungs = [self._ladder[first + offset] for offset in range(4)]
        found = np.zeros(len(self._case_of))
        for offset, own in enumerate(rungs):
            factors = [(strengths - other) / (own - other) for other in rungs[:offset] + rungs[offset + 1 :]]
            found += self._curves[first + offset, self._case_of] * np.prod(factors, axis=0)
        return found

    def strengths(self, targets: Floats) -> Floats:
        """The end of the ladder for a target that lies beyond it."""
        low, high = (np.full(len(targets), end) for end in self._ladder[[0, -1]])
        for _ in range(44):
            short = self.correlations(middle := (low + high) / 2) < targets
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return (low + high) / 2


def _kind(marginal: Marginal, measure: Measure) -> tuple[Marginal, bool]:
    """What a correlation depends on: the shape, and whether its ranks stand for it."""
    ranked = measure != "pearson" or not marginal.has_finite_variance
    return Uniform() if ranked and tie_probability(marginal) < 1e-6 else marginal.shape, ranked


def _curves(
    family: CopulaFamily, kinds: list[tuple[Marginal, bool]], a: Ints, b: Ints, measure: Measure
) -> Floats:
    """Shape (rungs, pairs)."""
    if measure == "kendall" and kinds == [(Uniform(), True)]:
        return family.ladder[:, None]
    expansions = [expand(*kind) for kind in kinds]
    steps = _steps(expansions)
    edges = np.union1d(_EDGES, steps)
    sums = np.array([_cell_sums(expansion, edges) for expansion in expansions])
    squares = sums[:, 2].max(axis=0)
    felt = np.minimum(np.cumsum(squares)[:-1], np.cumsum(squares[::-1])[-2::-1]) > _NEGLIGIBLE
    coarse = felt & (np.isin(edges, _EDGES[::2]) | np.isin(edges, steps))
    fine_sum, coarse_sum = (
        _kendall([shape for shape, _ in kinds], edges[felt], kept[felt], a, b)
        if measure == "kendall"
        else _hoeffding(sums, felt, kept, a, b)
        for kept in (felt, coarse)
    )
    curves = []
    for rung, excess in enumerate(family.excesses(edges[felt])):
        progress("Planning", rung / len(family.ladder))
        curves.append((4 * fine_sum(excess) - coarse_sum(excess)) / 3)
    return np.clip(curves[::-1], -1, 1)


def _steps(expansions: list[Expansion]) -> Floats:
    """The scores at which a value jumps. If they are very many, those that hold the most variance."""
    scores = np.concatenate([item.edges for item in expansions])
    jumps = np.concatenate(
        [item.standardised(item.edges + 1e-7) - item.standardised(item.edges - 1e-7) for item in expansions]
    )
    sizes = np.nan_to_num(jumps**2 * normal_density(scores), posinf=0) * (np.abs(scores) < _EDGES[-1])
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > _NEGLIGIBLE)]
    firsts = np.sort(np.unique(scores[order].round(9), return_index=True)[1])
    return scores[order[firsts[:_MOST_STEPS]]]


def _cell_sums(expansion: Expansion, edges: Floats) -> Floats:
    """Each cell's chance, and its parts of the mean and of the variance."""
    own = np.append(expansion.edges, [-8.5, 8.5])
    cuts = np.union1d(own, edges[(edges > own.min()) & (edges < own.max())])
    scores, weights = (part.ravel() for part in panel_points(cuts[:-1], cuts[1:]))
    values = expansion.standardised(scores)
    usable = np.isfinite(values)
    cells, weights, values = np.searchsorted(edges, scores[usable]), weights[usable], values[usable]
    parts = (weights, weights * values, weights * values * values)
    return np.array([np.bincount(cells, part, len(edges) + 1) for part in parts])


def _hoeffding(sums: Floats, felt: Bools, kept: Bools, a: Ints, b: Ints) -> Measuring:
    merged = np.add.reduceat(sums, np.append(0, np.flatnonzero(kept) + 1), axis=2)
    rises = np.zeros((len(sums), felt.sum()))
    for own, (chances, parts, _) in zip(rises, merged, strict=True):
        filled = np.flatnonzero(chances)
        own[kept[felt]] = np.diff(np.interp(np.arange(len(chances)), filled, parts[filled] / chances[filled]))
    return lambda excess: (rises @ excess @ rises.T)[a, b]


def _kendall(shapes: list[Marginal], edges: Floats, kept: Bools, a: Ints, b: Ints) -> Measuring:
    """Tau-b, from the chances that two rows lie in cells that agree and disagree."""
    levels = np.concatenate([[0], ndtr(edges), [1]])
    own = [np.flatnonzero(np.pad(kept, 1, constant_values=True) & ~_within_ties(s, levels)) for s in shapes]
    untied = np.sqrt([1 - tie_probability(shape) for shape in shapes])

    def measured(excess: Floats) -> Floats:
        joint, found = np.pad(excess, 1) + np.outer(levels, levels), np.empty(len(a))
        for pair, (first, second) in enumerate(zip(a, b, strict=True)):
            below = joint[own[first]][:, own[second]]
            cells = np.diff(np.diff(below, axis=0), axis=1)
            found[pair] = 2 * np.sum(cells * (below[:-1, :-1] + below[:-1, 1:] - below[:-1, -1:]))
        return found / (untied[a] * untied[b])

    return measured


def _within_ties(shape: Marginal, levels: Floats) -> Bools:
    """The levels that would split a tie. One too small to have edges of its own counts as no tie."""
    within = np.zeros(len(levels), dtype=bool)
    starts, ends = shape.ties
    first, last = (np.searchsorted(levels, side - 1e-9) for side in (starts, ends))
    whole = (levels[first] < starts + 1e-9) & (levels[last] < ends + 1e-9)
    for start, end in zip(first[whole], last[whole], strict=True):
        within[start + 1 : end] = True
    return within
