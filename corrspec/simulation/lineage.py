"""Which inputs an output is worked out from, and which others move with those."""

from collections.abc import Iterable, Sequence

import numpy as np

from corrspec.engine.records import DrawBlock
from corrspec.language.statements import Declaration, Definition
from corrspec.language.usage import keys_used_by, reads_a_cell
from corrspec.plan import Plan, series_pairs


class Lineage:
    """Sets of inputs are bit masks, so that a chain of thousands of outputs stays cheap."""

    def __init__(self, plan: Plan, blocks: Sequence[DrawBlock] = ()) -> None:
        self.inputs = [column for column in plan.columns if column.kind != "output"]
        self.names = [column.name for column in self.inputs] + [block.name for block in blocks]
        """The inputs, and then the blocks of draws that have no columns."""
        counting = {fixed.keys[0] for fixed in plan.fixed_trials if fixed.is_counter}
        self.counters = {index for index, column in enumerate(self.inputs) if column.key in counting}
        """The inputs that only number the trials."""
        self._bit = {column.key: 1 << index for index, column in enumerate(self.inputs)}
        self._used = dict(self._bit)
        """For each column, the inputs behind it, itself and those behind random parameters included."""
        self._driving = dict(self._bit)
        """The same, without those for which another input stands."""
        self._arguments = dict(self._bit)
        """The inputs that a column is a function of. -1 stands for whatever a workbook might add."""
        for statement in plan.derived:
            key, from_cell = statement.name.key, reads_a_cell(statement)
            needs = plan.cells.inputs_behind.get(key, self._bit) if from_cell else keys_used_by(statement)
            own = self._bit.get(key, 0) | _union(
                1 << index for index, block in enumerate(blocks, len(self.inputs)) if key in block.feeds
            )
            self._used[key] = own | _union(self._used.get(need, 0) for need in needs)
            driving = plan.cells.driving.get(key, needs) if from_cell else needs
            self._driving[key] = own | _union(self._driving.get(need, 0) for need in driving)
            if key not in self._bit:
                self._arguments[key] = (
                    -1 if from_cell else _union(self._arguments.get(need, 0) for need in needs)
                )
        of_blocks = [1 << index for index in range(len(self.inputs), len(self.names))]
        partners = self._partners(plan) + of_blocks
        # An input moves with what lies behind it, and with the partners of that. But a total of claims, or a
        # workbook's call, is mostly a result of its own, and does not drive another with which it shares a count.
        results = {item.name.key for item in plan.derived if _is_a_result_of_its_own(item)}
        self._moves_with = [
            partners[own]
            if column.key in results
            else _union(partners[index] for index in _members(self._used[column.key]))
            for own, column in enumerate(self.inputs)
        ] + of_blocks

    def uses(self, output: str, index: int) -> bool:
        return bool(self._used[output] >> index & 1)

    def uses_any(self, names: Iterable[str], indices: Iterable[int]) -> bool:
        return bool(
            _union(self._used.get(name, 0) for name in names) & _union(1 << index for index in indices)
        )

    def hides(self, output: str, index: int) -> bool:
        return bool((self._used[output] & ~self._driving[output]) >> index & 1)

    def is_related(self, output: str, index: int) -> bool:
        return bool(self._moves_with[index] & self._used[output])

    def is_function_of(self, output: str, index: int) -> bool:
        return self._arguments[output] == 1 << index

    def links(self, output: str, index: int) -> list[str]:
        """The inputs that the output uses, and that this one is correlated with."""
        return [self.names[other] for other in _members(self._moves_with[index] & self._used[output])]

    def _partners(self, plan: Plan) -> list[int]:
        partners = dict(self._bit)
        for joint in plan.joints:
            partners |= dict.fromkeys(joint.keys, _union(self._bit[key] for key in joint.keys))
        # Two statements may read one library, or two libraries share their trials.
        in_step = [key for fixed in plan.fixed_trials for key in fixed.keys]
        partners |= dict.fromkeys(in_step, _union(self._bit[key] for key in in_step))
        for pair in (pair for pair in series_pairs(plan) if pair.gaussian):
            partners[pair.a] |= self._bit[pair.b]
            partners[pair.b] |= self._bit[pair.a]
        for group in plan.groups:
            keys = [plan.variables[member].key for member in group.members]
            for key, row in zip(keys, np.abs(group.targets.gaussian) > 1e-9, strict=True):
                partners[key] |= _union(self._bit[keys[other]] for other in np.flatnonzero(row))
        return list(partners.values())


def _is_a_result_of_its_own(statement: Declaration | Definition) -> bool:
    return isinstance(statement, Declaration) and (
        statement.is_drawn_in_a_cell or statement.family.name.key == "compound"
    )


def _union(masks: Iterable[int]) -> int:
    union = 0
    for mask in masks:
        union |= mask
    return union


def _members(mask: int) -> list[int]:
    members = []
    while mask:
        members.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return members
