"""Which pairs a search may force to their targets without changing the model.

A sample correlation rests on about n / (kurtosis x kurtosis) rows: for two rare events, those that show both.
Where these are few it is skewed, mostly below its mean and now and then far above. Forcing it to the mean in
every sample moves those few rows, and they are the tail of a total.
"""

from dataclasses import dataclass, replace

import numpy as np

from corrspec.compiler.correlation.stated_group import StatedGroup
from corrspec.core.arrays import Bools, Floats, Ints
from corrspec.core.diagnostics import Findings
from corrspec.core.names import count_of, join_words
from corrspec.dependence.completion import largest_determinant
from corrspec.dependence.gaussian_map import to_gaussian
from corrspec.dependence.nearest import nearest_correlation
from corrspec.distributions.tails import NORMAL_KURTOSIS, sample_kurtosis
from corrspec.methods.problem import Targets
from corrspec.plan import Forcing, Group, Settings, Variable

_ROWS_FOR_EACH_EXCESS = 5
"""Calibrated on benchmarks/truth.py."""
_LONG_TAILED = 4
_VARIANCE_IN_THE_TAIL = 7
"""A kurtosis past which the outer rows could meet a Pearson target whatever the others do."""
_MOVES_THE_TAIL = 1.5
"""How many times too short a run must be before forcing its pairs is worth a warning."""
_COPULA_REACHES = 0.02
_PAIRS_LISTED = 4


@dataclass(frozen=True)
class PairNeeds:
    """The rows that each pair of a set of variables needs before forcing it is harmless."""

    stated: StatedGroup
    rows: Floats

    @classmethod
    def of(cls, stated: StatedGroup) -> "PairNeeds":
        """Forcing two normal variables is harmless at any n, so only what lies beyond them counts.

        The harm from a variable's pairs adds up. Unstated ones do not count against a stated one.
        """
        kurtosis = np.maximum(
            [_kurtosis(item, stated.settings) for item in stated.variables], NORMAL_KURTOSIS
        )
        excess = np.outer(kurtosis, kurtosis) - NORMAL_KURTOSIS**2
        is_stated = stated.known & (stated.statement >= 0)
        partners = np.where(is_stated, _partners(is_stated, kurtosis), _partners(stated.known, kurtosis))
        return cls(stated, np.where(stated.known, _ROWS_FOR_EACH_EXCESS * excess * np.sqrt(partners), 0))

    @property
    def unmet(self) -> Bools:
        return self.rows > self.stated.settings.samples

    @property
    def forced(self) -> Bools:
        return self.stated.known & (self.stated.settings.forces_everything | ~self.unmet)

    def among(self, stated: StatedGroup) -> "PairNeeds":
        positions = np.searchsorted(self.stated.members, stated.members)
        return PairNeeds(stated, self.rows[np.ix_(positions, positions)])


def _kurtosis(variable: Variable, settings: Settings, ranked: bool = False) -> float:
    ranked = ranked or settings.measure != "pearson" or not variable.marginal.has_finite_variance
    return sample_kurtosis(variable.marginal.shape, settings.samples, ranked)


def _partners(pairs: Bools, kurtosis: Floats) -> Ints:
    counts = np.maximum(np.count_nonzero(pairs & (kurtosis > _LONG_TAILED), axis=1), 1)
    return np.maximum.outer(counts, counts)


def plan_forcing(needs: PairNeeds, targets: Targets, annealed: list[Ints]) -> Forcing:
    """`annealed` holds the members of each group that no Gaussian copula may reach."""
    stated, settings = needs.stated, needs.stated.settings
    left = stated.known & ~needs.forced
    tail_heavy = _tail_heavy(stated)
    bulk_held, rounded = np.zeros_like(left), ~left & ~stated.fixed & (not settings.forces_everything)
    for members in annealed:
        inside = np.isin(stated.members, members)
        pairs = np.outer(inside, inside) & stated.known
        rounded &= ~pairs
        if left[pairs].any() or tail_heavy[inside].any():
            beyond = _beyond_the_copula(stated, targets, pairs)
            left &= ~beyond
            if beyond.any() and settings.method.holds_the_bulk:
                bulk_held |= pairs & ~left & (tail_heavy[:, None] | tail_heavy)
    return Forcing(left, bulk_held, rounded & stated.known, tail_heavy)


def _tail_heavy(stated: StatedGroup) -> Bools:
    by_value, by_rank = (
        np.array([_kurtosis(variable, stated.settings, ranked) for variable in stated.variables])
        for ranked in (False, True)
    )
    return (by_value > _VARIANCE_IN_THE_TAIL) & (by_value > 2 * by_rank)


def with_bulk_as_stated(stated: StatedGroup, group: Group) -> Group:
    """Between heavy tails, the closest Pearson values may need a copula whose signs are not the stated ones.

    The bulk of the rows then takes the compromise in normal space, where every row counts alike.
    """
    targets = group.targets
    against = stated.known & (targets.gaussian * stated.target < 0)
    if not targets.is_compromise or not against.any() or not against[_tail_heavy(stated)].any():
        return group
    wanted = _in_normal_space(stated, stated.target, stated.known)
    weights = np.where(stated.fixed, 100 * stated.weights.max(), stated.weights)
    copula = largest_determinant(nearest_correlation(wanted, weights).matrix, stated.known)
    return replace(group, targets=replace(targets, gaussian=copula))


def _in_normal_space(stated: StatedGroup, matrix: Floats, pairs: Bools) -> Floats:
    a, b = np.nonzero(np.triu(pairs))
    marginals, mapped = [variable.marginal for variable in stated.variables], np.eye(len(matrix))
    mapped[a, b] = mapped[b, a] = to_gaussian(marginals, a, b, matrix[a, b], stated.settings.measure).gaussian
    return mapped


def _beyond_the_copula(stated: StatedGroup, targets: Targets, pairs: Bools) -> Bools:
    """Pairs that only a search brings near their targets, so that they cannot be left to the copula."""
    return pairs & (
        np.abs(_in_normal_space(stated, targets.closest, pairs) - targets.gaussian) > _COPULA_REACHES
    )


def left_note(left: list[tuple[PairNeeds, Bools]]) -> list[str]:
    """`left` holds some pairs of each set of variables."""
    if not (pairs := _pairs_in_words(left)):
        return []
    return [
        f"Left to chance: {pairs}. With rare events or heavy tails a correlation rests on a few rows, and forcing it "
        "would change the tail of a total. Such a pair is drawn with the right dependence, and CORREL differs from "
        "its target by sampling error."
    ]


def warn_of_moved_tails(forced: list[tuple[PairNeeds, Bools]], findings: Findings) -> None:
    harmful = [
        (needs, pairs & (needs.rows > _MOVES_THE_TAIL * needs.stated.settings.samples))
        for needs, pairs in forced
    ]
    for needs, pairs in [entry for entry in harmful if entry[1].any()][:1]:
        settings = needs.stated.settings
        word, choice = ("method", settings.method.name) if settings.method.anneals else ("refine", "on")
        findings.warn(
            "tail-moved",
            f"Forcing {_pairs_in_words(harmful)} changes the tail of a total: with rare events or heavy tails a "
            "correlation rests on a few rows, and those are the tail.",
            settings.spans.get(word)
            if settings.forces_everything
            else needs.stated.spans(np.argwhere(pairs)[0])[0],
            f"Remove {word} {choice}, and such pairs are left to chance."
            if settings.forces_everything
            else "Correlations that a Gaussian copula can reach need no forcing.",
        )


def _pairs_in_words(chosen: list[tuple[PairNeeds, Bools]]) -> str:
    """Stated pairs by name, and the unstated ones by the variables that are their cause."""
    named: list[str] = []
    causes: list[str] = []
    stated_count = unstated_count = 0
    for needs, pairs in chosen:
        stated = needs.stated
        explicit = np.argwhere(np.triu(pairs & (stated.statement >= 0)))
        named += [stated.pair(i, j) for i, j in explicit[:_PAIRS_LISTED]]
        stated_count += len(explicit)
        a, b = np.nonzero(np.triu(pairs & (stated.statement < 0)))
        unstated_count += len(a)
        kurtosis = np.array(
            [_kurtosis(variable, stated.settings) for variable in stated.variables] if len(a) else []
        )
        heavier = {*a[kurtosis[a] >= kurtosis[b]].tolist(), *b[kurtosis[b] >= kurtosis[a]].tolist()}
        causing = {stated.variables[index] for index in heavier}
        causes += [variable.name for variable in stated.as_declared if variable in causing]
    parts = named[:_PAIRS_LISTED]
    if stated_count > len(parts):
        parts.append(count_of(stated_count - len(parts), "more stated pair"))
    if unstated_count:
        parts.append(f"{count_of(unstated_count, 'unstated pair')} of {join_words(causes, 'or', most=6)}")
    return join_words(parts)
