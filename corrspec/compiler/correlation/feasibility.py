"""What a group's statements allow, for a method to choose by."""

from functools import cached_property

import numpy as np

from corrspec.compiler.correlation.stated_group import StatedGroup
from corrspec.core.arrays import Bools, Floats, Ints
from corrspec.core.diagnostics import Findings, SpecError, refusal
from corrspec.core.names import count_of
from corrspec.core.places import Message
from corrspec.dependence.completion import largest_determinant, valid_filling
from corrspec.dependence.conflicts import smallest_conflict
from corrspec.dependence.gaussian_map import bounds, to_gaussian
from corrspec.dependence.nearest import nearest_correlation
from corrspec.methods.interface import Infeasible
from corrspec.methods.problem import Targets
from corrspec.plan import Group
from corrspec.statistics.correlation import Measure

_PAIRS_LISTED = 5
_LARGEST_RECHECKED = 200


def plan_group(group: StatedGroup, findings: Findings) -> Group:
    asked = group.settings.method
    try:
        return Group(group.members, *asked.choose(_Request(group, findings)))
    except Infeasible as obstacle:
        message = Message.of(f"method {asked.name} cannot be used for {group.names}. ", obstacle.reason)
        hint = "Remove the method, and a feasible one is chosen."
        raise refusal("infeasible-method", message, group.settings.spans["method"], hint) from None


def gaussian_obstacles(group: StatedGroup) -> list[Message]:
    """Whatever keeps a Gaussian copula from the stated targets."""
    try:
        return _assess(group, Findings())[1]
    except SpecError as error:
        return [Message.of(error.diagnostics[0].message)]


class _Request:
    def __init__(self, group: StatedGroup, findings: Findings) -> None:
        self._group, self._findings = group, findings
        self.marginals = [variable.marginal for variable in group.variables]
        self.names = [variable.name for variable in group.variables]
        self.as_declared = sorted(range(len(self.names)), key=lambda index: group.variables[index].position)
        self.measure: Measure = group.settings.measure
        self.target, self.known, self.fixed = group.target, group.known, group.fixed

    @cached_property
    def _assessed(self) -> tuple[Targets, list[Message]]:
        return _assess(self._group, self._findings)

    @property
    def targets(self) -> Targets:
        return self._assessed[0]

    @property
    def obstacles(self) -> list[Message]:
        return self._assessed[1]

    @cached_property
    def too_few_samples(self) -> list[str]:
        """n rows span n - 1 directions. Unrefined rows are draws from the right distribution however few."""
        count, rows = len(self.names), self._group.settings.samples
        if not self._group.settings.refine or rows > count:
            return []
        needed = np.linalg.matrix_rank(self.targets.gaussian, 1e-9, hermitian=True) + 1
        if rows >= needed:
            return []
        return [
            f"There are too few samples for the variables: {count:,} variables need {needed:,} to meet every pair, and the run has {rows:,}."
        ]


def _assess(group: StatedGroup, findings: Findings) -> tuple[Targets, list[Message]]:
    """What to aim at, and in sentences whatever keeps a Gaussian copula from the stated targets."""
    obstacles = []
    gaussian, attainable = _mapped(group, group.target, group.known)
    beyond = attainable != group.target
    valid = valid_filling(group.target, group.known)
    if valid is None:
        _refuse_fixed_conflict(group)
    if beyond.any():
        obstacles.append(_out_of_bounds(group, attainable, findings))
    closest = attainable
    if valid is None or (beyond.any() and valid_filling(attainable, group.known) is None):
        closest, gaussian = _compromise(group, attainable, findings)
    if valid is None:
        obstacles.insert(0, _inconsistent(group, closest, findings))
    copula = valid_filling(gaussian, group.known)
    if copula is None:
        if not obstacles:
            obstacles.append(
                Message.of(
                    "The correlations are consistent, but out of reach of a Gaussian copula with these distributions: it cannot give ",
                    group.cite(smallest_conflict(gaussian, group.known)),
                    " together.",
                )
            )
        copula = nearest_correlation(
            gaussian, np.where(group.fixed, 100 * group.weights.max(), group.weights)
        ).matrix
    return Targets(
        group.target, group.weights, group.fixed, closest, largest_determinant(copula, group.known)
    ), obstacles


def _mapped(group: StatedGroup, target: Floats, known: Bools) -> tuple[Floats, Floats]:
    a, b = np.nonzero(np.triu(known & (target != 0), 1))
    mapped = to_gaussian(
        [variable.marginal for variable in group.variables], a, b, target[a, b], group.settings.measure
    )
    gaussian, attainable = np.eye(len(target)), target.copy()
    gaussian[a, b] = gaussian[b, a] = mapped.gaussian
    attainable[a, b] = attainable[b, a] = mapped.attainable
    return gaussian, attainable


def _compromise(group: StatedGroup, attainable: Floats, findings: Findings) -> tuple[Floats, Floats]:
    """The closest valid matrix, and its normal-space values. It starts again from the bounds if it passes one."""
    for start in (group.target, attainable):
        nearest = nearest_correlation(start, group.weights, group.fixed)
        closest = np.where(group.known, nearest.matrix, start)
        gaussian, within_bounds = _mapped(group, closest, group.known)
        if np.array_equal(within_bounds, closest) or np.array_equal(start, attainable):
            break
    if not nearest.converged:
        message = f"The search for the nearest valid matrix for {group.names} stopped at its iteration limit, so the compromise may not be the closest."
        findings.warn(
            "not-converged",
            message,
            group.spans(range(len(closest)))[0],
            "Weights that differ less make it easier." if np.ptp(group.weights[group.known]) else "",
        )
    return closest, gaussian


def _refuse_fixed_conflict(group: StatedGroup) -> None:
    involved = np.flatnonzero(group.fixed.any(axis=1))
    part = np.ix_(involved, involved)
    if len(involved) and valid_filling(group.target[part], group.fixed[part]) is None:
        conflict = involved[smallest_conflict(group.target[part], group.fixed[part])]
        first, *others = group.spans(conflict)
        message = Message.of(
            "Fixed correlations contradict each other: no sample can have ",
            group.cite(conflict, only_fixed=True),
            ".",
        )
        raise refusal(
            "fixed-conflict", message, first, "Change one, or give it a weight in place of fixed.", others[:4]
        )


def _out_of_bounds(group: StatedGroup, attainable: Floats, findings: Findings) -> Message:
    excess = np.triu(np.abs(attainable - group.target))
    worst_first = np.argsort(-(excess + 2 * (group.fixed & (excess > 0))), axis=None, kind="stable")[
        : np.count_nonzero(excess)
    ]
    sentences = []
    for i, j in zip(*np.unravel_index(worst_first[:_PAIRS_LISTED], excess.shape), strict=True):
        low, high = bounds(group.variables[i].marginal, group.variables[j].marginal, group.settings.measure)
        sentences.append(
            Message.of(
                group.cite_pair(i, j),
                f" is out of bounds: these two distributions can only attain {low:.4f} to {high:.4f}.",
            )
        )
        if group.fixed[i, j]:
            raise refusal(
                "fixed-conflict",
                sentences[-1],
                group.spans([i, j])[0],
                "It is fixed, so no compromise is possible. Change it, or remove fixed.",
            )
        hint = "The sample comes as close as it can."
        if group.settings.measure != "spearman":
            low, high = bounds(group.variables[i].marginal, group.variables[j].marginal, "spearman")
            if low <= group.target[i, j] <= high:
                hint += f" With measure spearman, which correlates their ranks, they can attain {low:.4f} to {high:.4f}."
        findings.warn("out-of-bounds", sentences[-1], group.spans([i, j])[0], hint)
    if len(worst_first) > 2:
        sentences[2:] = [Message.of(f"In all, {count_of(len(worst_first), 'pair')} are out of bounds.")]
    return Message.joined(sentences)


def _inconsistent(group: StatedGroup, closest: Floats, findings: Findings) -> Message:
    conflict = smallest_conflict(group.target, group.known)
    reason = Message.of("The correlations are inconsistent: no sample can have ", group.cite(conflict), ".")
    moves = np.triu(np.abs(closest - group.target))
    largest = np.argsort(-moves.round(9), axis=None, kind="stable")[
        : min(_PAIRS_LISTED, np.count_nonzero(moves > 1e-7))
    ]
    moved = [
        f"{group.pair(i, j)} from {group.target[i, j]:.4g} to {closest[i, j]:.4f}"
        for i, j in zip(*np.unravel_index(largest, moves.shape), strict=True)
    ]
    hint = (
        "State the missing pairs, or add unstated free."
        if group.has_unstated_zeros(conflict) and _stated_pairs_agree(group, conflict)
        else "weight and fixed decide which pairs give way."
    )
    compromise = f" The closest valid matrix moves these most: {'; '.join(moved)}." if moved else ""
    findings.warn("inconsistent", Message.of(reason, compromise), group.spans(conflict)[0], hint)
    return reason


def _stated_pairs_agree(group: StatedGroup, conflict: Ints) -> bool:
    """In a large group, where the search takes long, only among the variables that the message names."""
    among = np.arange(len(group.members)) if len(group.members) <= _LARGEST_RECHECKED else conflict
    part = np.ix_(among, among)
    return valid_filling(group.target[part], (group.known & (group.statement >= 0))[part]) is not None
