"""Pearson, Spearman and Kendall, measured from a sample. Columns are the rows of a (k, n) array here."""

from collections.abc import Sequence
from itertools import combinations
from typing import Literal

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.runtime import in_threads
from corrspec.statistics.declaration import Statistic

Measure = Literal["pearson", "spearman", "kendall"]
UNIFORMS = "uniforms"
"""Spearman's correlation of the uniform numbers behind the values, which ties do not lower."""
MEASURES = ("pearson", "spearman", "kendall", UNIFORMS)
"""As a spec names them."""


def sorted_midranks(ascending: Floats) -> Floats:
    """Ranks from 1 for sorted values. Equal values share the mean of their ranks."""
    changes = ascending[1:] != ascending[:-1]
    if changes.all():
        return np.arange(1.0, len(ascending) + 1)
    edges = np.concatenate([[0], np.flatnonzero(changes) + 1, [len(ascending)]])
    return np.repeat((edges[:-1] + edges[1:] + 1) / 2, np.diff(edges))


def midranks(values: Floats) -> Floats:
    order = np.argsort(values)
    ranks = np.empty(len(values))
    ranks[order] = sorted_midranks(values[order])
    return ranks


def unit_scores(values: Floats) -> Floats:
    """Centred and of length 1, so that a dot product is a correlation. NaN if the values are all equal."""
    low, high = values.min(), values.max()
    if not low < high:
        return np.full(len(values), np.nan)
    scores = values - low
    scores /= high - low  # Keeps the squares from overflowing or vanishing.
    scores -= scores.mean()
    scores /= np.sqrt(scores @ scores)
    return scores


def score_matrix(columns: Sequence[Floats] | Floats, ranked: Sequence[bool]) -> Floats:
    scores = np.empty((len(columns), len(columns[0])))

    def fill(index: int) -> None:
        scores[index] = unit_scores(midranks(columns[index]) if ranked[index] else columns[index])

    in_threads(fill, range(len(columns)), scores.size)
    return scores


def correlation_matrix(
    columns: Sequence[Floats] | Floats, measure: Measure, by_rank: Sequence[bool] | None = None
) -> Floats:
    """NaN where a column is constant. `by_rank` marks columns whose ranks stand in for them in Pearson."""
    if measure == "kendall":
        return kendall_matrix(columns)
    ranked = (
        by_rank if measure == "pearson" and by_rank is not None else [measure == "spearman"] * len(columns)
    )
    scores = score_matrix(columns, ranked)
    return np.clip(scores @ scores.T, -1, 1)


def kendall_matrix(columns: Sequence[Floats] | Floats) -> Floats:
    """Tau-b."""
    from scipy.stats import kendalltau

    count, rows = len(columns), len(columns[0])
    if rows * rows * count <= 4_000_000:  # Short columns: all the signs at once beat a call for each pair.
        first, second = np.triu_indices(rows, 1)
        stacked = np.asarray(columns)
        signs = np.sign(stacked[:, first] - stacked[:, second])
        products = signs @ signs.T
        return products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))
    matrix = np.eye(count)
    for a, b in combinations(range(count), 2):
        matrix[a, b] = matrix[b, a] = kendalltau(columns[a], columns[b], method="asymptotic").statistic
    return matrix


PEARSON = Statistic("other", lambda *pair: correlation_matrix(pair, "pearson")[0, 1])
SPEARMAN = Statistic("other", lambda *pair: correlation_matrix(pair, "spearman")[0, 1])
