"""Keeps the bulk of the rows with the copula, while a search meets Pearson targets with the outer ones.

A heavy tail's Pearson correlation hardly feels the other rows, so a search would turn them all round for the
last decimal. Each such column gets a twin that holds its ranks, and whose correlations aim to stay as they start.
"""

from dataclasses import replace

import numpy as np

from corrspec.core.arrays import Bools, Floats, Ints
from corrspec.methods.copula_start import copula_start
from corrspec.methods.problem import Problem, Targets
from corrspec.statistics.correlation import sorted_midranks, unit_scores

_TWIN_WEIGHT = 0.1
"""Of the pair's own weight."""


def start_holding_the_bulk(
    problem: Problem, normals: Floats, tolerance: float, held: Bools
) -> tuple[Problem, Ints]:
    """The problem with twins for the `held` pairs, and the order that its search starts from."""
    count, targets = problem.shape[0], problem.targets
    order = copula_start(replace(problem, targets=targets.without(held)), normals, tolerance)
    twinned = np.flatnonzero(held.any(axis=1))
    ranks = np.empty((len(twinned), problem.shape[1]))
    for twin, column in enumerate(twinned):
        ranks[twin, order[column]] = unit_scores(sorted_midranks(problem.ascending[column]))

    def extended(own: np.ndarray, of_twins: np.ndarray) -> np.ndarray:
        whole = np.zeros((count + len(twinned),) * 2, dtype=own.dtype)
        whole[:count, :count], whole[count:, count:] = own, of_twins
        return whole

    part, columns = np.ix_(twinned, twinned), np.append(np.arange(count), twinned)
    with_twins = Targets(
        extended(targets.stated, ranks @ ranks.T),
        extended(targets.weights, _TWIN_WEIGHT * (targets.weights * held)[part]),
        extended(targets.fixed, np.zeros_like(held[part])),
        extended(targets.closest, ranks @ ranks.T),
        targets.gaussian[np.ix_(columns, columns)],  # A twin is a perfect partner, so the two move as one.
    )
    ascending = [problem.ascending[column] for column in columns]
    by_rank = problem.by_rank + [True] * len(twinned)
    return Problem(ascending, with_twins, problem.measure, by_rank, twins=len(twinned)), order[columns]
