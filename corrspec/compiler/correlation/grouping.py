"""Finds the groups of correlated variables, and which of them are refined together."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from corrspec.compiler.correlation.copula_group import plan_copula_group, with_gaussian_copula
from corrspec.compiler.correlation.copulas import AskedCopula
from corrspec.compiler.correlation.feasibility import plan_group
from corrspec.compiler.correlation.forcing import (
    PairNeeds,
    left_note,
    plan_forcing,
    warn_of_moved_tails,
    with_bulk_as_stated,
)
from corrspec.compiler.correlation.stated_group import StatedGroup
from corrspec.core import limits
from corrspec.core.arrays import Bools, Ints
from corrspec.core.diagnostics import Findings
from corrspec.language.statements import Spec
from corrspec.methods.automatic import Independent
from corrspec.methods.problem import Targets
from corrspec.plan import MOST_MEASURED_TOGETHER, Block, Forcing, Group, Pairs, Settings, Variable

MOST_REFINED_TOGETHER = 200
_ALONE = Targets(np.eye(1), np.zeros((1, 1)), np.zeros((1, 1), dtype=bool), np.eye(1), np.eye(1))
_TOO_MANY = (
    f"With more than {MOST_REFINED_TOGETHER} variables, only pairs within a group are refined. "
    "Variables in different groups are independent, and their correlations are 0 within sampling error."
)
_NOT_INDEPENDENT = (
    "Rearranged rows are no longer independent draws, so this run cannot be streamed or extended."
)


def plan_blocks(
    spec: Spec,
    settings: Settings,
    variables: Sequence[Variable],
    pairs: Pairs,
    copulas: Sequence[AskedCopula],
    findings: Findings,
) -> tuple[list[Block], list[str]]:
    """The blocks, and notes on them for the plan."""
    stated = partial(StatedGroup, spec, settings, variables, pairs=pairs)
    active = np.flatnonzero([variable.takes_correlations for variable in variables])
    aims_at_zeros = (settings.refine or settings.method.anneals) and settings.unstated == "zero"
    together = aims_at_zeros and 1 < len(active) <= MOST_REFINED_TOGETHER
    # A stated 0 needs a group only where nothing else would look after it.
    zeros_link = settings.unstated == "free" or (aims_at_zeros and not together)
    components, is_shaped = _linked(
        len(variables), pairs, copulas, zeros_link or len(active) > MOST_MEASURED_TOGETHER
    )
    all_needs = PairNeeds.of(stated(active)) if together else None
    # Groups are refined together if they have a pair to force, within them or between them.
    is_joined = np.zeros(len(variables), dtype=bool)
    if all_needs:
        is_joined[active] = all_needs.forced.any(axis=1)
        for members in components:
            is_joined[members] = is_joined[members].any()
    # Annealing would wear a stated copula away, so such a group keeps out of any block that is annealed.
    would_join = is_joined.copy()
    if settings.method.anneals or 1 < settings.samples <= is_joined.sum():
        for members in components:
            is_joined[members] &= not is_shaped[members].any()
        apart = [members for members in components if not is_joined[members[0]]]
        components = [np.flatnonzero(is_joined), *apart] if is_joined.any() else apart
    groups = []
    for members in components:
        _require_room(members, variables)
    for members in components:
        with findings.attempt():
            groups.append(_plan_group(spec, settings, variables, members, pairs, copulas, findings))
    findings.stop_on_errors()
    if any(group.method.anneals and is_joined[group.members[0]] for group in groups):
        is_joined &= ~is_shaped
    blocks, notes = _blocks(settings, stated, groups, is_joined, is_shaped, all_needs, findings)
    if (would_join != is_joined).any():
        notes.append(_copula_note(groups))
    if aims_at_zeros and not together and len(active) > max(map(len, components), default=0):
        notes.append(_TOO_MANY)
    if settings.sampling == "random" and any(item.is_rearranged for item in blocks):
        notes.append(_NOT_INDEPENDENT)
    return blocks, notes


def _linked(
    count: int, pairs: Pairs, copulas: Sequence[AskedCopula], zeros_link: bool
) -> tuple[list[Ints], Bools]:
    """The groups' members, and which variables have a copula that is not Gaussian."""
    leaders, is_shaped = np.arange(count), np.zeros(count, dtype=bool)
    for copula in (copula for copula in copulas if copula.family):
        leaders[copula.members], is_shaped[copula.members] = copula.members[0], True
    linking = (pairs.target != 0) | (zeros_link & ~is_shaped[pairs.a] & ~is_shaped[pairs.b])
    return _components(leaders, pairs.where((pairs.weight > 0) & linking)), is_shaped


def _blocks(
    settings: Settings,
    stated: Callable[[Ints], StatedGroup],
    groups: list[Group],
    is_joined: Bools,
    is_shaped: Bools,
    all_needs: PairNeeds | None,
    findings: Findings,
) -> tuple[list[Block], list[str]]:
    blocks, forced, searched = [], [], list[tuple[PairNeeds, Forcing]]()
    joined = [group for group in groups if is_joined[group.members[0]]]
    for own in filter(None, [joined, *([group] for group in groups if not is_joined[group.members[0]])]):
        members = np.flatnonzero(is_joined) if own is joined else own[0].members
        annealed = [group.members for group in own if group.method.anneals]
        too_short = is_shaped[members].any() and settings.samples <= len(members)
        if len(members) == 1 or too_short or not (settings.refine or annealed):
            blocks += [Block((group,), group.members, group.targets) for group in own]
            continue
        needs = all_needs.among(stated(members)) if all_needs else PairNeeds.of(stated(members))
        targets = _side_by_side(own, needs.stated) if len(own) > 1 else own[0].targets
        searched.append((needs, forcing := plan_forcing(needs, targets, annealed)))
        blocks.append(
            Block(tuple(own), members, targets, forcing if annealed or needs.forced.any() else None)
        )
        if settings.forces_everything or not targets.is_compromise:  # A compromise has its own warnings.
            forced.append((needs, needs.stated.known & ~forcing.left))
    warn_of_moved_tails(forced, findings)
    return blocks, left_note(_left_pairs(all_needs, searched))


def _copula_note(groups: Sequence[Group]) -> str:
    if any(group.method.anneals for group in groups):
        return "Annealing would wear a stated copula away, so its members take no part in it. Their correlations with other variables are 0 within sampling error."
    return "With so few rows, some correlations of a stated copula's members are left to chance."


def _require_room(members: Ints, variables: Sequence[Variable]) -> None:
    span = variables[members[0]].span
    limits.require_at_most(len(members), limits.GROUP, "variables in one correlated group", span)
    limits.require_memory(200 * len(members) ** 2, f"A group of {len(members):,} correlated variables")


def _left_pairs(
    all_needs: PairNeeds | None, searched: list[tuple[PairNeeds, Forcing]]
) -> list[tuple[PairNeeds, Bools]]:
    if all_needs is None:
        return [(needs, forcing.left) for needs, forcing in searched]
    left = all_needs.stated.known & ~all_needs.forced  # A pair that no block holds is left too.
    for needs, forcing in searched:
        positions = np.searchsorted(all_needs.stated.members, needs.stated.members)
        left[np.ix_(positions, positions)] = forcing.left
    return [(all_needs, left)]


def _plan_group(
    spec: Spec,
    settings: Settings,
    variables: Sequence[Variable],
    members: Ints,
    pairs: Pairs,
    copulas: Sequence[AskedCopula],
    findings: Findings,
) -> Group:
    if len(members) == 1:
        constant = variables[members[0]].marginal.is_constant
        return Group(
            members,
            Independent(),
            "It has no spread." if constant else "It is correlated with nothing.",
            _ALONE,
        )
    stated = StatedGroup(spec, settings, variables, members, pairs)
    asked = [copula for copula in copulas if np.isin(copula.members, members).sum() > 1]
    if shaped := [copula for copula in asked if copula.family]:
        return plan_copula_group(stated, shaped[0], findings)
    group = plan_group(stated, findings)
    if asked:
        group = with_gaussian_copula(stated, group, asked[0])
    return with_bulk_as_stated(stated, group) if group.method.anneals else group


def _components(leaders: Ints, links: Pairs) -> list[Ints]:
    """Label propagation with pointer jumping. scipy.sparse has this too, but takes longer to import."""
    roots = leaders.copy()
    while not np.array_equal(first := roots[links.a], second := roots[links.b]):
        np.minimum.at(roots, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(jumped := roots[roots], roots):
            roots = jumped
    order = np.argsort(roots, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(roots[order])) + 1) if len(roots) else []


def _side_by_side(groups: list[Group], stated: StatedGroup) -> Targets:
    closest, gaussian = np.zeros((2, *stated.target.shape))
    for group in groups:
        positions = np.searchsorted(stated.members, group.members)
        part = np.ix_(positions, positions)
        closest[part], gaussian[part] = group.targets.closest, group.targets.gaussian
    return Targets(stated.target, stated.weights, stated.fixed, closest, gaussian)
