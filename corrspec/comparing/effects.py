"""Measures what each change does alone, and what all do together, within a budget of work."""

from collections.abc import Iterator, Sequence, Set
from functools import reduce

import numpy as np

from corrspec.comparing.changes import Change
from corrspec.comparing.items import Key
from corrspec.comparing.partial_changes import Mixer
from corrspec.comparing.result import Comparison, Measured
from corrspec.core.arrays import Bools, Floats
from corrspec.core.diagnostics import SpecError
from corrspec.core.names import join_words
from corrspec.core.runtime import progress
from corrspec.language.statements import Definition
from corrspec.model import Model
from corrspec.plan import Plan, fewest_trials
from corrspec.simulation.common_random_numbers import Amount, Replicated, Target
from corrspec.simulation.estimates.schema import CAUSES
from corrspec.simulation.replicates import REPLICATES
from corrspec.statistics.catalogue import percentile_key, statistic_in_words

BUDGET = 100_000_000
"""In sampled values, or work that takes about as long."""
MOST_ALONE = 100
_FEWEST_ROWS, _MOST_ROWS = 1000, 10_000
_MOST_STEPS = 100
_WORK_OF_A_STATEMENT, _WORK_OF_A_PAIR, _WORK_OF_ANNEALING = 1000, 200, 200


def measure_effects(found: Comparison, mixer: Mixer) -> None:
    """Fills in `found`, or notes why it cannot."""
    plans = mixer.old.plan, mixer.new.plan
    if any(plan.cells.outputs or plan.cells.drawn for plan in plans):
        found.notes.append(
            "Effects were not measured, since the outputs need a workbook. "
            "Run corrspec simulate MODEL.xlsx SPEC with each spec to see them."
        )
        return
    per_row = max(map(_work_of_a_row, plans))
    fixed = max(
        _WORK_OF_A_STATEMENT * len(plan.columns) + _WORK_OF_A_PAIR * len(plan.pairs) for plan in plans
    )
    runs = BUDGET // (REPLICATES * (fixed + _FEWEST_ROWS * per_row))
    real = sum(not change.is_rename for change in found.changes)
    alone = real if real <= min(runs - 2, MOST_ALONE) or real == 1 else max(0, min(runs - 3, MOST_ALONE))
    if runs < 2:
        found.cautions.append("Effects were not measured, since this model is too large to run so often.")
        return
    affordable = (BUDGET // (REPLICATES * (alone + 3)) - fixed) // per_row // _FEWEST_ROWS * _FEWEST_ROWS
    rows = min(max(affordable, _FEWEST_ROWS), _MOST_ROWS)
    if stored := fewest_trials(library for plan in plans for library in plan.fixed_trials):
        rows = stored if stored <= rows else min(rows, stored // REPLICATES)
        used = stored if rows == stored else rows * REPLICATES
        found.notes.append(f"The effects are those on the first {used:,} of the stored trials.")
    # A spec that runs at its own size may not at ours, as when a random parameter strays in a rare row.
    for size in dict.fromkeys((rows, min(rows, *(plan.settings.samples for plan in plans)))):
        try:
            effects = _Effects(found, mixer, size)
        except SpecError as error:
            cause = error.diagnostics[0].message
        else:
            effects.measure(alone)
            return
    found.cautions.append(f"Effects were not measured, since a run of one of the specs failed. {cause}")


def _work_of_a_row(plan: Plan) -> int:
    searched = sum(
        len(block.members) * (_WORK_OF_ANNEALING if block.method.anneals else 2)
        for block in plan.blocks
        if block.is_rearranged
    )
    return plan.width + searched + sum(len(item.value.steps) for item in plan.spec.all(Definition)) // 20


class _Effects:
    def __init__(self, found: Comparison, mixer: Mixer, rows: int) -> None:
        self._found, self._mixer, self._rows = found, mixer, rows
        self._real = [change for change in found.changes if not change.is_rename]
        self._all = _keys(self._real)
        self._percents = sorted(
            {*mixer.old.plan.settings.reported_percents, *mixer.new.plan.settings.reported_percents}
        )
        plans = mixer.plan(set(), rows), mixer.plan(self._all, rows)
        self._targets, self._are_variables = _targets(plans, mixer.new.plan)
        self._keys = ["mean", *map(percentile_key, self._percents)]
        self._old, self._new = (Replicated(Model(plan), self._targets, self._percents) for plan in plans)
        self._total = self._difference(self._new, self._old, self._all)
        self._nothing = self._total.without(np.ones(len(self._targets), dtype=bool))
        self._doubts: dict[tuple[int, int], str] = {}
        sizes = np.nan_to_num(np.abs(np.concatenate([self._old.values, self._new.values])), posinf=0)
        self._size = sizes.max(axis=(0, 2))[:, None]

    def measure(self, most_alone: int) -> None:
        found = self._found
        ranked = sorted(self._real, key=self._likely_size, reverse=True)
        alone, rest = ranked[:most_alone], ranked[most_alone:]
        parts: dict[Change, Amount | None] = {}
        for index, change in enumerate(alone):
            progress("Measuring changes", index / len(alone))
            parts[change] = self._effect(change)
        if len(stuck := [change for change, part in parts.items() if part is None]) > 1:
            joined = Change([edit for change in stuck for edit in change.edits])
            parts = {change: part for change, part in parts.items() if part is not None}
            parts[joined] = self._effect(joined)
            found.changes = [joined, *(change for change in found.changes if change not in stuck)]
        for change in found.changes:
            if (part := self._nothing if change.is_rename else parts.get(change)) is not None:
                measured = self._measured(part)
                change.effect, change.margin = measured.effect, measured.margin
        summed = [*parts.values()]
        if rest:
            summed.append(together := self._effect(Change([edit for item in rest for edit in item.edits])))
            found.rest = None if together is None else self._measured(together)
            for change in rest:
                change.note = "It was measured only together with the rest."
            found.cautions.append(
                f"To bound the work, {len(alone):,} of the {len(ranked):,} changes were measured one by one, "
                f"and the other {len(rest):,} together. Inputs whose mean and sd moved least are among the rest."
            )
        if len(known := [part for part in summed if part is not None]) == len(summed):
            is_all = len(known) == 1
            found.interaction = self._measured(
                self._nothing if is_all else reduce(Amount.less, known, self._total)
            )
        found.total, found.targets = self._measured(self._total), self._targets
        found.rows = REPLICATES * self._rows
        found.cautions += self._withheld()
        found.old, found.new = (self._measured(end.levels(), is_level=True) for end in (self._old, self._new))
        self._remark()

    def _withheld(self) -> Iterator[str]:
        shown = {"mean", *map(percentile_key, self._found.shown_percents)}
        names: dict[str, list[str]] = {}
        for (row, column), doubt in sorted(self._doubts.items()):
            target, key = self._targets[row], self._keys[column]
            if target.is_shown and key in shown:
                statistic = "" if target.is_figure else f"{statistic_in_words(key)} of "
                names.setdefault(doubt, []).append(statistic + target.name)
                self._found.withheld.add(target.name)
        for doubt, own in names.items():
            yield f"An effect on {join_words(own)} cannot be measured, as {CAUSES[doubt]}."

    def _remark(self) -> None:
        found, old, new = self._found, self._old, self._new
        if self._are_variables:
            found.notes.append("The specs have no output in common, so effects on the variables are shown.")
        for side, own, other in (("OLD", old.values, new.values), ("NEW", new.values, old.values)):
            is_alone = np.isfinite(own[0, :, 0]) & np.isnan(other[0, :, 0])
            names = [
                item.name
                for item, only in zip(self._targets, is_alone, strict=True)
                if only and item.is_shown
            ]
            if names:
                found.notes.append(
                    f"Only {side} has {join_words(names)}, so there is no effect to measure there."
                )
        if unseen := sorted(old.unseen | new.unseen):
            found.cautions.append(
                f"Runs of {self._rows:,} rows are too short to show {join_words(unseen)}, "
                "so the effects may miss these rare outcomes."
            )
        if undefined := sorted(old.undefined | new.undefined):
            found.cautions.append(f"Rows without a value were left out of {join_words(undefined)}.")

    def _effect(self, change: Change) -> Amount | None:
        keys = change.keys
        if all(key.kind == "other" for key in keys):
            change.note = "Effects are those on the model itself, which this statement leaves alone."
            return self._nothing
        if keys == self._all:
            return self._total
        try:
            return self._difference(self._with(keys), self._old, keys)
        except SpecError as error:
            cause = error.diagnostics[0].message
        try:
            without = self._with(self._all - keys)
        except SpecError:
            change.note = f"It cannot be made alone, so it has no effect of its own. {cause}"
            return None
        change.note = f"It cannot be made alone, so it was measured after all the others. {cause}"
        return self._difference(self._new, without, keys)

    def _with(self, keys: Set[Key]) -> Replicated:
        return Replicated(Model(self._mixer.plan(keys, self._rows)), self._targets, self._percents)

    def _difference(self, after: Replicated, before: Replicated, keys: Set[Key]) -> Amount:
        """Exactly 0 for an output that is not worked out from what changed, and none for one that a spec lacks."""
        found, reached = after.less(before), self._mixer.reached_by(keys)
        found = found._replace(values=found.values + 0 * (self._new.values - self._old.values))
        return found.without(
            np.array([reached is not None and item.key not in reached for item in self._targets], bool)
        )

    def _measured(self, amount: Amount, is_level: bool = False) -> Measured:
        effects, margins = amount.settled(self._size)
        self._doubts |= {
            (row, column): amount.doubts[row, column] for row, column in np.argwhere(amount.doubts != "")
        }
        known, values = np.isfinite(effects + margins), amount.values.mean(axis=0) if is_level else effects
        return Measured(self._by_name(values, known), self._by_name(margins, known))

    def _by_name(self, table: Floats, known: Bools) -> dict[str, dict[str, float]]:
        found: dict[str, dict[str, float]] = {}
        for row, column in np.argwhere(known):
            key = "value" if (target := self._targets[row]).is_figure else self._keys[column]
            found.setdefault(target.name, {}).setdefault(key, float(f"{table[row, column] + 0.0:.12g}"))
        return found

    def _likely_size(self, change: Change) -> float:
        """How far its inputs' means and sds move. Any other kind of change comes first."""
        size = 0.0
        for key in change.keys:
            columns = [side.plan.column_of.get(key.words[0]) for side in (self._mixer.old, self._mixer.new)]
            if key.kind == "name":
                if any(column and not column.marginal for column in columns) or not any(columns):
                    return np.inf
                old, new = (item.marginal.moments if item and item.marginal else (0, 0) for item in columns)
                size += abs(new[0] - old[0]) + abs(new[1] - old[1])
            elif key.kind != "pair" or len(change.edits) > 1:
                return np.inf
        return size if np.isfinite(size) else np.inf


def _keys(changes: Sequence[Change]) -> set[Key]:
    return {key for change in changes for key in change.keys}


def _targets(plans: Sequence[Plan], written: Plan) -> tuple[list[Target], bool]:
    """Those of either plan in the new spec's order, and whether variables stand in for outputs."""
    old, new = plans
    outputs = {column.key for plan in plans for column in plan.columns if column.kind == "output"}
    shared = {*old.column_of, *old.constants} & {*new.column_of, *new.constants}
    are_variables = not outputs & shared
    targets = []
    for key, column in {**written.column_of, **old.column_of, **written.column_of}.items():
        if key not in outputs and not (are_variables and key in shared):
            continue
        if not column.steps:
            targets.append(Target(column.name, key))
            continue
        ends = {plan.column_of[key].width - 1 for plan in plans if key in plan.column_of}
        steps = sorted({*range(min(*ends, _MOST_STEPS)), *ends})
        targets += [Target(f"{column.name}[{step + 1}]", key, step, is_shown=step in ends) for step in steps]
    figures = {
        item.name.key: item.name.text
        for plan in plans
        for item in plan.spec.all(Definition)
        if item.name.key not in plan.column_of and item.name.key not in plan.constants
    }
    return targets + [Target(name, key, is_figure=True) for key, name in figures.items()], are_variables
