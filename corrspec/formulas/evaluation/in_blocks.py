"""Works out some cells in a few trials, where thousands of copied formulas lie behind them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.runtime import progress
from corrspec.formulas.addresses import Key
from corrspec.formulas.evaluation.blocks import (
    Member,
    copies_among,
    each_cell,
    in_pieces,
    may_go_together,
    together,
)
from corrspec.formulas.evaluation.calculation import Calculation
from corrspec.formulas.evaluation.program import as_numbers, refuse_moving_fetches
from corrspec.formulas.evaluation.saved_values import CheckBeforeRun
from corrspec.formulas.graph.precedents import Node, Precedents
from corrspec.formulas.host import Draws


class BlockProgram:
    """Unlike a Program it keeps every cell's value, so its trials must be few."""

    def __init__(self, precedents: Precedents, outputs: Sequence[Key]) -> None:
        self.precedents, self._outputs, self._graph = precedents, outputs, precedents.graph
        levels, self._varying = self._levels()
        self.steps = [copies for members in levels for copies in copies_among(members)]
        """Each comes after all that it needs."""

    def _levels(self) -> tuple[list[list[Member]], set[Node]]:
        """The formulas that vary, by the length of the longest way from a draw, and all the nodes that vary."""
        precedents, formulas, given = self.precedents, self.precedents.formulas, self._graph.given
        level: dict[Node, int] = dict.fromkeys(given, 0)
        levels: list[list[Member]] = []
        for node, needs in precedents.needs.items():
            highest = -1
            for need in needs:
                if (own := level.get(need, -1)) > highest:
                    highest = own
            compiled = formulas.get(node)
            if compiled and (
                highest >= 0
                or compiled.shape.is_volatile
                or compiled.shape.may_read_any_cell
                or node in precedents.circles
            ):
                level[node] = highest = highest + 1
                while len(levels) <= highest:
                    levels.append([])
                levels[highest].append((node, compiled))
            elif highest >= 0 or node in precedents.circles:
                level[node] = max(highest, 0)
        return levels, set(level)

    def run(self, trials: int, inputs: Mapping[Key, Floats], draws: Draws, doing: str) -> Floats:
        """Of shape (outputs, trials). It first checks every formula on the way against its saved value."""
        precedents, graph = self.precedents, self._graph
        check = CheckBeforeRun(graph).check_all(precedents)
        refuse_moving_fetches(precedents, [*graph.given])
        constant = {cell for cell in precedents.formulas if cell not in self._varying}
        varying = self._varying | (graph.book.formulas.keys() - constant if precedents.is_open else set())
        calculation = Calculation(graph, trials, check.values_of(constant), varying, draws=draws)
        calculation.followed, values, done = precedents, calculation.values, 0
        values.update(inputs if trials > 1 else {cell: float(own[0]) for cell, own in inputs.items()})
        with calculation.working():
            for piece in self._pieces(trials):
                progress(doing, (done := done + len(piece)) / len(self._varying))
                if self._may_go_together(piece):
                    calculation.ensure([piece[0][0]])  # With OFFSET, this finds what the others need too.
                    if (block := together(calculation, piece, values.__getitem__)) is not None:
                        values.update(zip((cell for cell, _ in piece), each_cell(block), strict=True))
                        continue
                calculation.ensure(cell for cell, _ in piece)
            return np.array([np.broadcast_to(as_numbers(values[cell]), trials) for cell in self._outputs])

    def _pieces(self, trials: int) -> Iterator[list[Member]]:
        return (piece for copies in self.steps for piece in in_pieces(copies, trials))

    def _may_go_together(self, members: list[Member]) -> bool:
        circles, is_rounded = self.precedents.circles, self._graph.book.displayed_formats
        return (
            may_go_together(members)
            and not is_rounded
            and not (circles and any(cell in circles for cell, _ in members))
        )
