"""Target beside achieved correlation, recomputed from the sample, and the warning for a miss."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from corrspec.compiler.correlation.stated_group import StatedGroup
from corrspec.core.arrays import Bools, Floats, Ints
from corrspec.core.diagnostics import Diagnostic, warning
from corrspec.core.names import count_of, join_words
from corrspec.core.runtime import progress
from corrspec.methods.rounding import LONGEST_STEP_FROM_A_TYPED_VALUE, smallest_move
from corrspec.plan import Plan
from corrspec.report.schema import ErrorNorms
from corrspec.statistics.correlation import correlation_matrix, score_matrix

MISS_WORTH_A_WARNING = 0.01
_MISS_WHEN_FIXED = 0.001
_RANKS_THAT_LEAN = 0.05
_PAIRS_LISTED = 5
_MOST_SUSPECTS = 500


@dataclass(frozen=True)
class MeasuredSet:
    """One set of variables whose pairs were all measured."""

    stated: StatedGroup
    achieved: Floats
    missed: Bools

    @cached_property
    def errors(self) -> Floats:
        return np.abs(self.achieved - self.stated.target)


@dataclass(frozen=True)
class Achieved:
    by_pair: Floats
    """For each of the plan's stated pairs."""
    norms: ErrorNorms
    warnings: list[Diagnostic]


def achieved_correlations(
    plan: Plan, columns: Floats, whole_run: Callable[[Ints], Floats | None] | None = None
) -> Achieved:
    """`whole_run` gives the matrix for some variables, if `columns` is only the start of a streamed run."""
    own = [columns[plan.column_of[variable.key].first] for variable in plan.variables]
    measure, by_pair = plan.settings.measure, np.full(len(plan.pairs), np.nan)
    comparisons, unmeasured = [], np.ones(len(plan.pairs), dtype=bool)
    for members in plan.measured_sets:
        progress("Measuring correlations")
        stated = StatedGroup(plan.spec, plan.settings, plan.variables, members, plan.pairs)
        values = [own[member] for member in members]
        ranked = [
            measure != "pearson" or not variable.marginal.has_finite_variance for variable in stated.variables
        ]
        matrix, rows = whole_run(members) if whole_run else None, plan.settings.samples
        if matrix is None:
            matrix, rows = correlation_matrix(values, measure, ranked), columns.shape[1]
        comparisons.append(MeasuredSet(stated, matrix, _missed(plan, stated, matrix, values, ranked, rows)))
        inside = np.isin(plan.pairs.a, members) & np.isin(plan.pairs.b, members)
        unmeasured &= ~inside
        by_pair[inside] = matrix[
            np.searchsorted(members, plan.pairs.a[inside]), np.searchsorted(members, plan.pairs.b[inside])
        ]
    for index in np.flatnonzero(np.isnan(by_pair) & (unmeasured | (plan.pairs.weight == 0))):
        by_pair[index] = correlation_matrix([own[plan.pairs.a[index]], own[plan.pairs.b[index]]], measure)[
            0, 1
        ]
    warnings = _miss_warning(plan, comparisons) + _reversal_warning(plan, own)
    return Achieved(by_pair, _norms(comparisons), warnings + _undefined_warning(plan, own, by_pair))


def _norms(comparisons: list[MeasuredSet]) -> ErrorNorms:
    """Equations 11 and 13 of Vořechovský and Novák, and the plain largest error."""
    counted = [np.triu(item.stated.known & np.isfinite(item.achieved)) for item in comparisons]
    errors = np.concatenate(
        [[], *(item.errors[pairs] for item, pairs in zip(comparisons, counted, strict=True))]
    )
    weights = np.concatenate(
        [[], *(item.stated.weights[pairs] for item, pairs in zip(comparisons, counted, strict=True))]
    )
    if not len(errors):
        undefined = any(item.stated.known.any() for item in comparisons)
        return ErrorNorms(None, None, None) if undefined else ErrorNorms(0.0, 0.0, 0.0)
    return ErrorNorms(
        rho_rms=float(np.sqrt(weights @ errors**2 / weights.sum())),
        rho_max=float(errors.max()),
        rho_max_weighted=float(errors[np.argmax(weights * errors)]),
    )


def _missed(
    plan: Plan, stated: StatedGroup, achieved: Floats, values: list[Floats], ranked: list[bool], rows: int
) -> Bools:
    aimed_at = _aimed_at(plan, stated.members)
    allowed = plan.settings.method.miss_allowed
    errors = np.abs(achieved - stated.target)
    missed = np.triu(stated.known & (errors > np.where(stated.fixed & aimed_at, _MISS_WHEN_FIXED, allowed)))

    @lru_cache(maxsize=64)
    def scores(index: int) -> Floats:
        return score_matrix([values[index]], [ranked[index]])[0]

    # Two discrete columns may lie one step from their target.
    near = missed & aimed_at & ~stated.fixed
    near &= (stated.target == 0) | (errors <= LONGEST_STEP_FROM_A_TYPED_VALUE)
    moves = np.zeros(len(values))
    for index in np.flatnonzero((near | near.T).any(axis=1)):
        moves[index] = smallest_move(np.sort(scores(index)))
    missed &= ~(near & (errors <= np.outer(moves, moves) * (1 + 1e-9)))
    if rows < 5:  # Chance explains anything.
        return missed & aimed_at
    # So many standard errors that a run with nothing wrong warns about once in a million.
    sigmas = 5 + np.sqrt(np.log(1 + stated.known.sum()) / 3)
    fisher = np.abs(
        np.arctanh(np.clip(achieved, -1 + 1e-12, 1 - 1e-12))
        - np.arctanh(np.clip(stated.target, -1 + 1e-12, 1 - 1e-12))
    )
    suspects = missed & ~aimed_at & (fisher > sigmas / np.sqrt(rows - 3))
    missed &= aimed_at
    for i, j in np.argwhere(suspects)[:_MOST_SUSPECTS]:
        reach = _sampling_error(scores(i), scores(j), stated.target[i, j], sigmas, rows)
        missed[i, j] = errors[i, j] > reach
    return missed


def _aimed_at(plan: Plan, members: Ints) -> Bools:
    """The pairs whose miss is not down to chance: those that were forced, and those that had to give way."""
    aimed_at = np.zeros((len(members), len(members)), dtype=bool)
    for block in plan.blocks:
        if block.is_rearranged:
            inside, own = np.isin(members, block.members), np.isin(block.members, members)
            gave_way = np.abs(block.targets.closest - block.targets.stated) > MISS_WORTH_A_WARNING
            aimed = ~block.forcing.left | gave_way if block.forcing else np.ones_like(gave_way)
            aimed_at[np.ix_(inside, inside)] = aimed[np.ix_(own, own)]
    return aimed_at


def _sampling_error(x: Floats, y: Floats, target: float, sigmas: float, rows: int) -> float:
    """Bernstein's bound. Skewed and discrete variables stray further than normal theory says, by single rows."""
    influence = len(x) * (x * y - (x @ y) * (x * x + y * y) / 2)
    spread = sigmas * max(influence.std(), 1 - target**2) / np.sqrt(rows)
    by_single_rows = sigmas**2 / 6 * np.abs(x).max() * np.abs(y).max()
    return float(by_single_rows + np.hypot(by_single_rows, spread))


def _reversal_warning(plan: Plan, own: list[Floats]) -> list[Diagnostic]:
    """Pearson may have one sign from a few outer rows, while all the others lean the other way."""
    for block in plan.blocks:
        if not block.forcing or not block.forcing.tail_heavy.any():
            continue
        stated = StatedGroup(plan.spec, plan.settings, plan.variables, block.members, plan.pairs)
        heavy = block.forcing.tail_heavy
        checked = np.triu(
            stated.known & ~block.forcing.left & (stated.target != 0) & (heavy[:, None] | heavy)
        )
        if not checked.any() or not (block.method.anneals or plan.settings.forces_everything):
            continue
        values = [own[member] for member in block.members]
        pearson, spearman = (correlation_matrix(values, measure) for measure in ("pearson", "spearman"))
        against = np.where(
            checked & (np.abs(pearson) > MISS_WORTH_A_WARNING), -np.sign(pearson) * spearman, 0
        )
        i, j = divmod(int(np.argmax(np.nan_to_num(against))), len(values))
        if against[i, j] > max(_RANKS_THAT_LEAN, 2 / np.sqrt(len(values[0]))):
            message = (
                f"{stated.pair(i, j)} is {pearson[i, j]:.2f} by Pearson and {spearman[i, j]:.2f} by Spearman: "
                "a few rows in a heavy tail give it its sign, and the rest lean the other way."
            )
            return [
                warning(
                    "heavy-tails", message, stated.spans([i, j])[0], "measure spearman rests on all the rows."
                )
            ]
    return []


def _miss_warning(plan: Plan, comparisons: list[MeasuredSet]) -> list[Diagnostic]:
    count = sum(int(item.missed.sum()) for item in comparisons)
    if not count:
        return []
    worst: list[tuple[MeasuredSet, int, int]] = []
    for item in comparisons:
        largest = np.argsort(-item.errors[item.missed].round(6), kind="stable")[:_PAIRS_LISTED]
        worst += [(item, i, j) for i, j in np.argwhere(item.missed)[largest].tolist()]
    worst = sorted(worst, key=lambda entry: -round(float(entry[0].errors[entry[1:]]), 6))[:_PAIRS_LISTED]
    listed = "; ".join(
        f"{item.stated.pair(i, j)} is {item.achieved[i, j]:.4f} for {'a target of' if item.stated.statement[i, j] >= 0 else 'an unstated'} {item.stated.target[i, j]:.6g}"
        for item, i, j in worst
    )
    message = f"The sample misses {count_of(count, 'target')}{', most of all these' if count > len(worst) else ''}: {listed}."
    compromised = any(block.targets.is_compromise for block in plan.blocks)
    hint = (
        ""
        if compromised
        else "Annealing or refinement comes closer."
        if not any(block.forcing for block in plan.blocks)
        else "More samples leave more room to meet them."
    )
    item, i, j = worst[0]
    return [warning("target-missed", message, item.stated.spans([i, j])[0], hint)]


def _undefined_warning(plan: Plan, own: list[Floats], by_pair: Floats) -> list[Diagnostic]:
    undefined = np.flatnonzero(np.isnan(by_pair))
    if not len(undefined):
        return []
    involved = np.union1d(plan.pairs.a[undefined], plan.pairs.b[undefined])
    names = [plan.variables[member].name for member in involved if np.ptp(own[member]) == 0]
    message = f"Every row has the same value of {join_words(names)}, so {count_of(len(undefined), 'stated correlation')} cannot be measured."
    span = plan.spec.statements[plan.pairs.statement[undefined[0]]].span
    return [warning("correlation-undefined", message, span, "Take more samples.")]
