"""Puts each block's values in their final order."""

import numpy as np

from corrspec.core.arrays import Floats, Ints
from corrspec.core.runtime import in_threads
from corrspec.designs.streams import Purpose, stream
from corrspec.engine.common_random_numbers import orders_to_keep, refined_around
from corrspec.engine.records import ErrorDescent, Run
from corrspec.engine.sampler import Sampler
from corrspec.methods.bulk import start_holding_the_bulk
from corrspec.methods.copula_start import copula_start
from corrspec.methods.discrete_first import discrete_columns, refine_discrete_first
from corrspec.methods.problem import Problem
from corrspec.methods.rounding import rounded_at_random
from corrspec.methods.search import Search
from corrspec.plan import Block, Forcing, Plan


def arrange(sampler: Sampler, columns: Floats, base: Run | None = None) -> list[ErrorDescent]:
    """`base` is given for a scenario."""
    descents: list[ErrorDescent] = []
    stratified = sampler.plan.settings.sampling != "random"
    untouched: dict[int, Ints] = {}
    if base and stratified:
        drawn = [member for block in sampler.plan.blocks if not block.forcing for member in block.members]
        variables = [sampler.plan.variables[member] for member in drawn]
        kept = orders_to_keep(sampler.plan, variables, [columns[sampler.place(m)] for m in drawn], base)
        untouched = {drawn[index]: order for index, order in kept.items()}
    for block in sampler.plan.blocks:
        own = [columns[sampler.place(member)] for member in block.members]
        if block.forcing:
            descents += _rearrange(sampler, block, own, base)
            continue
        (group,) = block.groups
        if untouched.keys() >= {*block.members}:
            _put_in_order(own, np.array([untouched[member] for member in block.members]))
            continue
        if stratified:
            scores = sampler.independent_scores(group.members)
            sampler.couple(group, scores)
            _put_in_order(own, np.argsort(scores, axis=1))
        marginals = [sampler.plan.variables[member].marginal for member in group.members]
        group.method.reorder(own, marginals, group.targets, sampler.plan.settings.measure)
    return descents


def _put_in_order(columns: list[Floats], order: Ints) -> None:
    def scatter(index: int) -> None:
        columns[index][order[index]] = columns[index].copy()

    in_threads(scatter, range(len(columns)), order.size)


def _rearrange(sampler: Sampler, block: Block, columns: list[Floats], base: Run | None) -> list[ErrorDescent]:
    plan, settings = sampler.plan, sampler.plan.settings
    if settings.sampling == "random":
        in_threads(np.ndarray.sort, columns, len(columns) * settings.samples)
    # A rare event may not occur in a short sample, and a constant has no order to find.
    varying = np.flatnonzero([column[0] < column[-1] for column in columns])
    members, columns = block.members[varying], [columns[index] for index in varying]
    variables = [plan.variables[member] for member in members]
    if not len(members):
        return []
    kept = orders_to_keep(plan, variables, columns, base) if base else {}
    if len(kept) == len(members):
        _put_in_order(columns, np.array([*kept.values()]))
        return []
    assert block.forcing
    problem = _problem(plan, block, block.forcing, varying, columns)
    bulk_held = block.forcing.bulk_held[np.ix_(varying, varying)]
    normals, method, descents = sampler.independent_scores(members, np.float32), block.method, []

    def rng_for(column: int) -> np.random.Generator:
        return stream(settings.seed, variables[column].key, Purpose.SEARCH)

    if not method.anneals and (discrete := discrete_columns(problem)).any():
        order = refine_discrete_first(problem, normals, discrete, settings.tolerance, rng_for)
    else:
        if not method.starts_from_copula:
            order = np.argsort(normals, axis=1, kind="stable").astype(np.int32)
        elif bulk_held.any():
            problem, order = start_holding_the_bulk(problem, normals, settings.tolerance, bulk_held)
        else:
            order = copula_start(problem, normals, settings.tolerance, beyond_copula=method.anneals)
        del normals  # The search needs the room.
        if problem.targets.weights.any():
            method.search(search := Search(problem, order, rng=rng_for(0)), settings.tolerance)
            order = search.arrangement()
            descents = [([variable.name for variable in variables], search.descent)] * method.anneals
    if kept:
        order = refined_around(problem, order, kept, settings.tolerance, rng_for(0))
    _put_in_order(columns, order[: len(columns)])
    return descents


def _problem(plan: Plan, block: Block, forcing: Forcing, varying: Ints, columns: list[Floats]) -> Problem:
    settings, members, part = plan.settings, block.members[varying], np.ix_(varying, varying)
    variables = [plan.variables[member] for member in members]
    by_rank = [settings.measure == "pearson" and not item.marginal.has_finite_variance for item in variables]
    copulas = tuple(
        (own, family)
        for group in block.groups
        if (family := group.method.family) and len(own := np.flatnonzero(np.isin(members, group.members))) > 1
    )
    targets = block.targets.among(varying).without(left := forcing.left[part])
    return rounded_at_random(
        Problem(columns, targets, settings.measure, by_rank, left, copulas=copulas),
        forcing.rounded[part],
        lambda column: stream(settings.seed, variables[column].key, Purpose.ROUNDING),
    )
