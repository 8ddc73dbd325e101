"""Works out many copies of one formula as one array, in which each cell's trials follow those of the cell before.

That pays where the trials are few, as in the check of saved values. The cells must not depend on each other.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.formulas.addresses import Area, Key
from corrspec.formulas.compiling.frame import EVERY_CELL, NO_SHEET, DrawSite, Frame, Missing, NotAsOne
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.evaluation.calculation import Calculation
from corrspec.formulas.graph.formula_graph import Compiled
from corrspec.formulas.host import Draws
from corrspec.formulas.values.arrays import Flags, Result, Values
from corrspec.formulas.values.trials import Split

FEWEST_CELLS = 8
_MOST_ENTRIES = 20_000
Member = tuple[Key, Compiled]


def copies_among(members: Iterable[Member]) -> Iterator[list[Member]]:
    """Those with one shape and the same numbers. A range that is the same in all of them is then read once."""
    by_shape: dict[int, list[Member]] = {}
    for member in members:
        by_shape.setdefault(id(member[1].shape), []).append(member)
    for alike in by_shape.values():
        shared = [index for index, operand in enumerate(alike[0][1].operands) if type(operand) is not tuple]
        if len(alike) < FEWEST_CELLS or not shared:
            yield alike
            continue
        key_of, groups = itemgetter(*shared), dict[Any, list[Member]]()
        try:
            for member in alike:
                groups.setdefault(key_of(member[1].operands), []).append(member)
        except TypeError:  # Ranges on several sheets, or another file's values.
            groups = {}
        yield from (
            groups.values() if len(groups) * FEWEST_CELLS <= len(alike) and groups else _by_numbers(alike)
        )


def _by_numbers(alike: list[Member]) -> Iterable[list[Member]]:
    """A range that moves from cell to cell may stand in a branch that is not taken."""
    groups: dict[Any, list[Member]] = {}
    for member in alike:
        groups.setdefault(tuple([own for own in member[1].operands if type(own) is float]), []).append(member)
    return groups.values()


def may_go_together(members: Sequence[Member]) -> bool:
    compiled = members[0][1]
    shape = compiled.shape
    return len(members) >= FEWEST_CELLS and not (
        shape.problem or shape.has_given_calls or shape.links or any(own.fills for _, own in members)
    )


def in_pieces(members: list[Member], trials: int) -> Iterator[list[Member]]:
    """Small enough to stay in the processor's cache."""
    step = max(FEWEST_CELLS, _MOST_ENTRIES // trials)
    return (members[start : start + step] for start in range(0, len(members), step))


def together(
    calculation: Calculation, members: Sequence[Member], value_of: Callable[[Key], Result]
) -> Values | None:
    """Of shape (cells, 1, trials). None if the formula turns out to depend on where it stands."""
    count, trials = len(members), calculation.frame.trials
    frame = calculation.frame.among(np.tile(np.arange(trials), count))
    frame.cell, frame.operands = EVERY_CELL, []
    draws = calculation.draws
    try:
        for index, operands in enumerate(zip(*(compiled.operands for _, compiled in members), strict=True)):
            is_read = index in members[0][1].shape.reads
            frame.operands.append(
                _operand(calculation, frame, index, operands, value_of if is_read else None)
            )
        frame.chosen = np.arange(count * trials)
        calculation.draws = _DrawsOfEach(draws, [cell for cell, _ in members], trials)
        result = Values.of(calculation.single(members[0][1].shape.code, frame))
    except (NotAsOne, Missing, Split, Unsupported):
        return None
    finally:
        calculation.draws = draws
    return result.broadcast((1, 1, count * trials)).rearranged(lambda layer: layer.reshape(count, 1, trials))


def _operand(
    calculation: Calculation,
    frame: Frame,
    index: int,
    operands: tuple[Any, ...],
    value_of: Callable[[Key], Result] | None,
) -> Any:
    """There is no `value_of` for one that the formula only points at, as ROW does."""
    first = operands[0]
    if type(first) in (tuple, Area, float, type(None)) and operands.count(first) == len(operands):
        # A range that varies would be repeated for each cell, and sorted again for each.
        varies = (
            value_of
            and type(first) is Area
            and first in calculation.varying
            and calculation.frame.read(first).trials > 1
        )
        return EVERY_CELL if varies else first
    if not value_of or set(map(type, operands)) != {tuple}:
        return EVERY_CELL
    key = (NO_SHEET, index + 1, 1)
    try:
        frame.values[key] = _joined([*map(value_of, operands)], calculation.frame.trials)
    except Missing:  # It may stand in a branch that is not taken.
        return EVERY_CELL
    return key


def _joined(values: list[Result], trials: int) -> Result:
    kinds = set(map(type, values))
    if kinds == {float}:
        return np.repeat(values, trials)
    if kinds == {np.ndarray}:
        return np.concatenate(values)
    if kinds.isdisjoint((np.ndarray, Flags, Values)):
        whole = Values.of_items(values, (1, 1, len(values)))
        return whole.rearranged(lambda layer: np.repeat(layer, trials, axis=2)).lightest()
    parts = [Values.of(value).broadcast((1, 1, trials)) for value in values]
    return Values.combined(lambda *layers: np.concatenate(layers, axis=2), parts).lightest()


def each_cell(block: Values) -> list[Result]:
    """What `together` gave, in the lightest form for each cell."""
    count, trials = block.shape[0], block.trials
    if trials == 1 or (block.numbers.strides[2] == 0 and block.is_numeric):
        return list(block[:, :, :1].items().ravel().tolist())
    if block.is_numeric:
        return list(block.numbers[:, 0])
    plain = np.asarray(~block.kinds.any(axis=(1, 2)))
    steady = (block.kinds == block.kinds[..., :1]) & (block.numbers == block.numbers[..., :1])
    steady = (steady if block.texts is None else steady & (block.texts == block.texts[..., :1])).all(
        axis=(1, 2)
    )
    firsts = block[:, :, :1].items().ravel().tolist()
    return [
        firsts[row] if steady[row] else block.numbers[row, 0] if plain[row] else block.at(row, 0).lightest()
        for row in range(count)
    ]


class _DrawsOfEach(Draws):
    """Each cell gets the numbers that it would have got alone."""

    def __init__(self, outer: Draws, cells: list[Key], trials: int) -> None:
        self._outer, self._cells, self._trials, self.scenario = outer, cells, trials, outer.scenario

    def uniforms(self, draw: DrawSite, count: int) -> Floats:
        if count > 1:
            raise NotAsOne
        drawn = self._outer.uniforms_of_each(self._cells, draw)
        return np.broadcast_to(drawn, (len(self._cells), self._trials)).reshape(1, -1)
