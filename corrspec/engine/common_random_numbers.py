"""Keeps a scenario's unchanged inputs in the base's rows, which a fresh search would move."""

from collections.abc import Sequence

import numpy as np

from corrspec.core.arrays import Floats, Ints
from corrspec.engine.records import Run
from corrspec.methods.problem import Problem
from corrspec.methods.refine import search_cold
from corrspec.methods.search import Search
from corrspec.plan import Plan, Variable


def orders_to_keep(
    plan: Plan, variables: Sequence[Variable], ascending: Sequence[Floats], base: Run
) -> dict[int, Ints]:
    """By position, the base's rows for each variable with the same values and the same stated dependence."""
    if (plan.settings.measure_name, plan.settings.unstated) != (
        base.plan.settings.measure_name,
        base.plan.settings.unstated,
    ):
        return {}
    changes = [keys for keys, _ in _dependence(plan) ^ _dependence(base.plan)]
    if plan.settings.unstated == "zero":  # Then an input that is switched off leaves the other pairs alone.
        off = {variable.key for variable in plan.variables if variable.marginal.is_constant}
        changes = [keys for keys in changes if len(keys) > 2 or not keys & off]
    moved = {key for keys in changes for key in keys}
    drawn = {variable.key for variable in base.plan.variables}
    orders, behind = {}, {**base.latent, **base.uniforms}
    for index, variable in enumerate(variables):
        if variable.key in drawn and variable.key not in moved:
            values = behind.get(variable.key, base.columns[base.plan.column_of[variable.key].first])
            order = np.argsort(values, kind="stable")
            if np.array_equal(values[order], ascending[index]):
                orders[index] = order
    return orders


def _dependence(plan: Plan) -> set[tuple[frozenset[str], object]]:
    keys, pairs = [variable.key for variable in plan.variables], plan.pairs
    strengths = zip(pairs.target.tolist(), pairs.weight.tolist(), pairs.fixed.tolist(), strict=True)
    found: set[tuple[frozenset[str], object]] = {
        (frozenset((keys[a], keys[b])), own) for a, b, own in zip(pairs.a, pairs.b, strengths, strict=True)
    }
    for group in plan.groups:
        members = frozenset(keys[member] for member in group.members)
        if group.method.family:
            found.add((members, repr(group.method.family)))
        if group.targets.is_compromise:  # Any change among them moves the compromise for all.
            found.add((members, group.targets.closest.round(9).tobytes()))
    return found


def refined_around(
    problem: Problem, order: Ints, kept: dict[int, Ints], tolerance: float, rng: np.random.Generator
) -> Ints:
    """`order` with the kept columns put back, and only the others refined."""
    leaders, signs = problem.partners
    held = np.isin(leaders, leaders[list(kept)])
    # Perfect partners move as one, so one that is kept holds the rest.
    for column in np.flatnonzero(held).tolist():
        model = column if column in kept else next(own for own in kept if leaders[own] == leaders[column])
        order[column] = kept[model][:: int(signs[column] * signs[model])]
    if not problem.targets.weights[~held].any():
        return order
    search_cold(search := Search(problem, order, rng=rng, held=held), tolerance)
    return search.arrangement()
