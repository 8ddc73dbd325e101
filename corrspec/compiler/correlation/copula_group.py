"""Solves a stated copula for its group's correlations, or says why it cannot reach them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from corrspec.compiler.correlation.copulas import MOST_MEMBERS, AskedCopula
from corrspec.compiler.correlation.feasibility import gaussian_obstacles
from corrspec.compiler.correlation.stated_group import StatedGroup
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Findings, refusal
from corrspec.core.names import join_words
from corrspec.core.places import Message, Place, Words
from corrspec.dependence.completion import largest_determinant, valid_filling
from corrspec.dependence.conflicts import smallest_conflict
from corrspec.dependence.copula_map import CopulaMap
from corrspec.dependence.copulas import CopulaFamily, StudentT, in_normal_space
from corrspec.dependence.gaussian_map import bounds
from corrspec.language.printer import name_text
from corrspec.methods.copula import StatedCopula
from corrspec.methods.problem import Targets
from corrspec.plan import Group

_MAP_ERROR = 2e-4
_ON_A_BOUND = 1e-7
_NO_STRENGTH = 1e-5
_MISS_WHEN_FIXED = 0.001
_PAIRS_LISTED = 5
_USUAL_T = StudentT(4)


class _Unreachable(Exception):
    def __init__(self, reason: Words, place: Place | None, advice: str) -> None:
        self.reason, self.place, self.advice = reason, place, advice


def plan_copula_group(stated: StatedGroup, asked: AskedCopula, findings: Findings) -> Group:
    """`stated` holds the copula's members, and whatever correlations tie to them."""
    assert asked.family
    if len(stated.members) > len(asked.members):
        _refuse_outsiders(stated, asked)
    try:
        targets = _Solver(stated, asked.family).targets()
    except _Unreachable as obstacle:
        hint = obstacle.advice
        if asked.family.has_one_parameter and stated.target[stated.known].any():
            hint += (
                " Or write t(4), which has a strength for each pair and can reach these."
                if _reaches(stated, _USUAL_T)
                else " A t copula has a strength for each pair, but t(4) cannot reach these either."
            )
        elif not asked.family.has_one_parameter and not gaussian_obstacles(stated):
            hint += (
                " A gaussian copula can reach these, and a t comes nearer it with more degrees of freedom."
            )
        place, related = (obstacle.place, [asked.span]) if obstacle.place else (asked.span, [])
        raise refusal("infeasible-copula", obstacle.reason, place, hint, related) from None
    reason = asked.family.describe(targets.gaussian)
    if targets.is_compromise:
        reason += " One parameter cannot meet every pair, and this one comes closest."
        _warn_of_compromise(stated, asked, targets.closest, findings)
    return Group(stated.members, StatedCopula(asked.family), reason, targets)


def with_gaussian_copula(stated: StatedGroup, group: Group, asked: AskedCopula) -> Group:
    """Annealing would leave the copula that was asked for."""
    if group.method.anneals and (obstacles := gaussian_obstacles(stated)):
        message = Message.joined([f"A Gaussian copula cannot be used for {stated.names}.", *obstacles])
        hint = "Remove the copula, and the sample comes as close as it can."
        raise refusal("infeasible-copula", message, asked.span, hint)
    return replace(group, reason=Message.joined(["The spec asks for a Gaussian copula.", group.reason]))


def _reaches(stated: StatedGroup, family: CopulaFamily) -> bool:
    try:
        return len(stated.members) <= MOST_MEMBERS and not _Solver(stated, family).targets().is_compromise
    except _Unreachable:
        return False


def _refuse_outsiders(stated: StatedGroup, asked: AskedCopula) -> None:
    assert asked.family
    inside = np.isin(stated.members, asked.members)
    i, j = np.argwhere(np.outer(inside, ~inside) & stated.known & (stated.target != 0))[0]
    message = Message.of(
        f"{stated.pair(i, j)} ties {stated.variables[i].name} to {stated.variables[j].name}, which is not in its copula on ",
        asked.span,
        ". A copula must hold every variable that its members are correlated with.",
    )
    hint = "Remove this correlation."
    names = [name_text(variable.name) for variable in stated.as_declared]
    listed = f"copula({', '.join(names)})" if len(names) <= 8 else f"all of {stated.names}"
    if _reaches(stated, asked.family):
        hint = f"Remove this correlation, or name them all in one statement: {listed}."
    elif _reaches(stated, _USUAL_T):
        hint = f"Remove this correlation, or give them all one t copula: {listed} = t(4)."
    raise refusal("infeasible-copula", message, stated.spans([i, j])[0], hint, [asked.span])


def _warn_of_compromise(stated: StatedGroup, asked: AskedCopula, closest: Floats, findings: Findings) -> None:
    assert asked.family
    moves = np.triu(np.abs(closest - stated.target) * stated.known)
    largest = np.argsort(-moves.round(9), axis=None, kind="stable")[: min(_PAIRS_LISTED, (moves > 0).sum())]
    moved = [
        f"{stated.pair(i, j)} = {closest[i, j]:.4f}"
        for i, j in zip(*np.unravel_index(largest, moves.shape), strict=True)
    ]
    message = (
        f"A {asked.family.title} copula has one parameter, and with these distributions none gives every pair "
        f"{stated.target[stated.known][0]:.6g}. The closest gives {join_words(moved)}."
    )
    hints = []
    if stated.settings.measure == "pearson" and not any(len(v.marginal.ties[0]) for v in stated.variables):
        hints.append("With measure spearman, every pair has the same correlation.")
    if _reaches(stated, _USUAL_T):
        hints.append("t(4) has a strength for each pair, and meets them all.")
    findings.warn("inconsistent", message, asked.span, " ".join(hints))


class _Solver:
    def __init__(self, stated: StatedGroup, family: CopulaFamily) -> None:
        self._stated, self._family = stated, family
        self._a, self._b = np.nonzero(np.triu(stated.known))
        self._wanted = stated.target[self._a, self._b]

    def targets(self) -> Targets:
        stated, family = self._stated, self._family
        if family.has_one_parameter:
            self._require_one_target()
        closest = stated.target
        gaussian: Floats = np.eye(len(stated.members))
        if len(self._wanted):
            marginals = [variable.marginal for variable in stated.variables]
            curves = CopulaMap(family, marginals, self._a, self._b, stated.settings.measure)
            strengths = self._strengths(curves)
            if family.has_one_parameter:
                strength, closest = self._shared(strengths, curves.correlations)
                gaussian = np.where(gaussian, 1, in_normal_space(strength))
            else:
                gaussian = self._completed(np.where(np.abs(strengths) < _NO_STRENGTH, 0, strengths))
        return Targets(stated.target, stated.weights, stated.fixed, closest, gaussian)

    def _matrix(self, by_pair: Floats) -> Floats:
        matrix = np.eye(len(self._stated.members))
        matrix[self._a, self._b] = matrix[self._b, self._a] = by_pair
        return matrix

    def _cite(self, pair: int) -> Words:
        i, j = self._a[pair], self._b[pair]
        stated = self._stated
        return (
            stated.cite_pair(i, j) if stated.statement[i, j] >= 0 else f"the unstated {stated.pair(i, j)} = 0"
        )

    def _require_one_target(self) -> None:
        title = self._family.title
        if not self._wanted.any():
            raise _Unreachable(
                f"A {title} copula takes its strength from corr, and with none it would leave {self._stated.names} independent.",
                None,
                "State a correlation above 0 for them. Only a t copula ties the tails of uncorrelated variables.",
            )
        if np.ptp(self._wanted) > 1e-12:
            high, low = self._cite(int(self._wanted.argmax())), self._cite(int(self._wanted.argmin()))
            reason = f"A {title} copula has one parameter, so its pairs need one correlation, but there are "
            raise _Unreachable(Message.of(reason, high, " and ", low, "."), None, "Give every pair the same.")

    def _strengths(self, curves: CopulaMap) -> Floats:
        """Each pair's own."""
        stated, family, wanted = self._stated, self._family, self._wanted
        # Three variables cannot all be each other's mirror image.
        weakest = 0.0 if family.has_one_parameter and len(stated.members) > 2 else family.weakest
        low, high = curves.correlations(weakest), curves.correlations(family.strongest)
        strengths = curves.strengths(wanted)
        for pair in np.flatnonzero((wanted < low + _MAP_ERROR) | (wanted > high - _MAP_ERROR)).tolist():
            ends = self._a[pair], self._b[pair]
            first, second = (stated.variables[end].marginal for end in ends)
            least, most = bounds(first, second, stated.settings.measure)
            reach = (least if weakest == -1 else low[pair], most if family.strongest == 1 else high[pair])
            if abs(wanted[pair] - most) < _ON_A_BOUND:
                strengths[pair] = 1
            elif abs(wanted[pair] - least) < _ON_A_BOUND and weakest < 0:
                strengths[pair] = -1
            elif not reach[0] <= wanted[pair] <= reach[1]:
                who = "three or more variables" if weakest != family.weakest else "these two distributions"
                shown = np.ceil(reach[0] * 1e4 - 1e-6) / 1e4 + 0.0, np.floor(reach[1] * 1e4 + 1e-6) / 1e4
                reason = f" is out of reach: a {family.title} copula gives {who} only {shown[0]:.4f} to {shown[1]:.4f}."
                raise _Unreachable(
                    Message.of(self._cite(pair), reason),
                    stated.spans(ends)[0],
                    "Write a value in that range.",
                )
        return strengths

    def _shared(self, strengths: Floats, correlations: Callable[[float], Floats]) -> tuple[float, Floats]:
        """The one strength that comes closest, and the correlations to aim at."""
        from scipy.optimize import minimize_scalar

        stated = self._stated
        if np.ptp(strengths) < 1e-9:
            return float(strengths[0]), stated.target
        fixed, weights = stated.fixed[self._a, self._b], stated.weights[self._a, self._b]
        weights = fixed * 1.0 if fixed.any() else weights / weights.max()
        strength = minimize_scalar(
            lambda tried: weights @ (correlations(tried) - self._wanted) ** 2,
            bounds=np.minimum([strengths.min(), strengths.max()], self._family.strongest),
            method="bounded",
            options={"xatol": 1e-9},
        ).x
        misses = np.abs((found := correlations(strength)) - self._wanted)
        if misses[fixed].max(initial=0) > _MISS_WHEN_FIXED:
            reason = f"A {self._family.title} copula has one parameter, and with these distributions none meets all the fixed correlations of {stated.names}."
            raise _Unreachable(reason, None, "Remove fixed, and the closest is taken.")
        return strength, stated.target if misses.max() <= StatedCopula.miss_allowed else self._matrix(found)

    def _completed(self, strengths: Floats) -> Floats:
        stated, gaussian = self._stated, self._matrix(in_normal_space(strengths))
        if (valid := valid_filling(gaussian, stated.known)) is not None:
            return largest_determinant(valid, stated.known)
        consistent = valid_filling(stated.target, stated.known) is not None
        conflict = smallest_conflict(gaussian if consistent else stated.target, stated.known)
        reason = (
            "With these distributions, this t copula cannot give "
            if consistent
            else "The correlations are inconsistent: no sample can have "
        )
        advice = "Change one of them."
        is_stated = stated.known & (stated.statement >= 0)
        if stated.has_unstated_zeros(conflict) and valid_filling(gaussian, is_stated) is not None:
            advice = "State the missing pairs, or add unstated free."
        place = stated.spans(conflict)[0] if is_stated[np.ix_(conflict, conflict)].any() else None
        raise _Unreachable(Message.of(reason, stated.cite(conflict), " together."), place, advice)
