"""Works out some cells of a workbook in many trials: in chunks, on threads, and freeing each array after its last use."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.runtime import in_threads, progress
from corrspec.formulas.addresses import Area, Key
from corrspec.formulas.errors import Error, Unsupported
from corrspec.formulas.evaluation.calculation import Calculation, TooManyTrials
from corrspec.formulas.evaluation.range_reader import Kept
from corrspec.formulas.evaluation.saved_values import CheckBeforeRun
from corrspec.formulas.evaluation.table_entries import TablePlan, formulas_in_tables, table_plan
from corrspec.formulas.graph.circular_references import Circle
from corrspec.formulas.graph.formula_graph import Compiled, FormulaGraph
from corrspec.formulas.graph.precedents import Node, Precedents
from corrspec.formulas.host import Draws
from corrspec.formulas.values.arrays import LOGICAL, NUMBER, Result, Values
from corrspec.formulas.values.cell_index import CellBlock

_MOST_TRIALS_AT_ONCE = 16_000
_FEWEST_TRIALS_AT_ONCE = 16
_ENTRIES_AT_ONCE = 20_000_000
_STEPS_BETWEEN_REPORTS = 2000
_READ_FOR_ONE_WORKED_OUT = 4
_SMALLEST_CASE = 200
"""A case of a Data Table counts for at least so many arrays, which keeps those of a batch near the cache's size."""

Inputs = Mapping[Any, Floats | float]
"""By a given cell, or by a cell and the site of a given call. They must be finite."""


class Program:
    """Making one checks every formula on the way against its saved value."""

    def __init__(
        self, graph: FormulaGraph, outputs: Sequence[Any], replaceable: Collection[Key] = ()
    ) -> None:
        """An output is a cell, or a cell and the site of a call that the model watches.

        A run may have inputs for the `replaceable` formulas, and for given cells it need not.
        """
        self.graph, self.outputs, self._replaceable = graph, outputs, replaceable
        outputs = [output[0] if len(output) == 2 else output for output in outputs]
        self.with_value_errors: set[Any] = set()
        """The outputs that were #VALUE! in some trial."""
        self.precedents = precedents = Precedents(graph)
        precedents.follow(outputs)
        self.check = check = CheckBeforeRun(graph).check_all(precedents)
        refuse_moving_fetches(precedents, [*graph.given, *replaceable])
        sources = dict.fromkeys([*graph.given, *replaceable, *precedents.iterating], 1) | {
            cell: 1
            for cell, compiled in precedents.formulas.items()
            if compiled.shape.has_given_calls or compiled.shape.is_volatile
        }
        varying = {node for node, mask in precedents.behind(sources).items() if mask}
        constant = [cell for cell in precedents.formulas if cell not in varying]
        self._known = check.values_of(constant)
        self._known |= {
            key: check.values[key] for key in self.outputs if len(key) == 2 and key[0] in self._known
        }
        # Cells that are only found while it runs may vary too.
        self._varying = (
            varying | graph.given | (graph.book.formulas.keys() - constant if precedents.is_open else set())
        )
        self._schedule(varying, outputs)
        self._unsettled: list[dict[Key, int]] = []
        self._constant_ranges = Kept()

    def _schedule(self, varying: set[Node], outputs: list[Key]) -> None:
        graph, precedents = self.graph, self.precedents
        tables = {table: table_plan(graph, table) for table in precedents.tables if table.anchor in varying}
        plans = {table.anchor: plan for table, plan in tables.items()}
        for cell in (cell for cell in self._replaceable for plan in plans.values() if cell in plan.moved):
            raise graph.book.refuse(cell, "a Data Table works it out again, so a scenario cannot replace it.")
        self._steps, arrays = _scheduled(precedents, varying, outputs, plans)
        arrays += max(
            (plan.cases_at_once * max(plan.size, _SMALLEST_CASE) for plan in plans.values()), default=0
        )
        self._work = len(self._steps) + len(precedents.circles)
        self._work += sum(table.cases * len(plan.moved) for table, plan in tables.items())
        arrays += sum(map(len, graph.watched_calls.values())) + precedents.is_open * len(self.check.values)
        self.trials_at_once = int(
            np.clip(_ENTRIES_AT_ONCE // max(arrays, 1), _FEWEST_TRIALS_AT_ONCE, _MOST_TRIALS_AT_ONCE)
        )

    @property
    def cells_read(self) -> int:
        """In each trial: those that vary in the ranges which formulas read, in arrays and in Data Tables."""
        (rows, columns), count = self.graph.extent, formulas_in_tables(self.precedents)
        for cell, compiled in self.precedents.formulas.items():
            count += compiled.fills.size if compiled.fills else 0
            for need in self.precedents.needs[cell] if cell in self._varying else ():
                if len(need) == 5 and need in self._varying:
                    count += (
                        min(need.shape[0], rows) * min(need.shape[1], columns) // _READ_FOR_ONE_WORKED_OUT
                    )
        return count

    @property
    def unsettled(self) -> dict[Key, int]:
        """By the first cell of each circle, how many trials of the last run did not settle."""
        return dict(sorted(sum(map(Counter, self._unsettled), Counter[Key]()).items()))

    def run(self, trials: int, inputs: Inputs, draws: Callable[[range], Draws] = lambda _: Draws()) -> Floats:
        """Of shape (outputs, trials)."""
        self.fill(results := np.empty((len(self.outputs), trials)), trials, inputs, draws)
        return results

    def fill(
        self, results: Sequence[Floats] | Floats, trials: int, inputs: Inputs, draws: Callable[[range], Draws]
    ) -> None:
        """A row for each output. An error, a text or a blank is no number, and must never pass for 0."""
        self._unsettled = []

        def work(chunk: range) -> None:
            try:
                values = self.calculated(chunk, inputs, draws(chunk), trials)
            except TooManyTrials:
                work(chunk[: len(chunk) // 2])
                work(chunk[len(chunk) // 2 :])
                return
            for output, row, value in zip(self.outputs, results, values, strict=True):
                row[chunk.start : chunk.stop] = as_numbers(value)
                if type(value) is not np.ndarray and (Values.of(value).kinds == Error.VALUE).any():
                    self.with_value_errors.add(output)

        count = -(-trials // self.trials_at_once)
        edges = [trials * index // count for index in range(count + 1)]
        in_threads(work, map(range, edges, edges[1:]), trials * self._work)

    def calculated(self, chunk: range, inputs: Inputs, draws: Draws, trials: int) -> list[Result]:
        """The outputs in one chunk of all the `trials`."""
        calculation = Calculation(
            self.graph, len(chunk), self._known, self._varying, self._constant_ranges, draws
        )
        values, calculation.followed = calculation.values, self.precedents
        for key, given in inputs.items():
            own = given[chunk.start : chunk.stop] if isinstance(given, np.ndarray) else float(given)
            values[key] = self.graph.as_displayed(key, own)
        calculation.held = {cell: values[cell] for cell in self._replaceable if cell in inputs}
        with calculation.working():
            for start in range(0, len(self._steps), _STEPS_BETWEEN_REPORTS):
                progress(
                    "Recalculating the model", (chunk.start + len(chunk) * start / len(self._steps)) / trials
                )
                steps = self._steps[start : start + _STEPS_BETWEEN_REPORTS]
                if self.precedents.is_open:  # Any cell may be wanted again, so none is freed.
                    calculation.ensure(cell for cell, _, _ in steps)
                else:
                    _take_steps(calculation, steps)
            if unsettled := calculation.unsettled:
                self._unsettled.append({cell: int(own.sum()) for cell, own in unsettled.items()})
            results = [values[cell] for cell in self.outputs]
        values.clear()  # A calculation refers to itself, so it would keep each chunk until the next collection.
        return results


Step = tuple[Key, Compiled | Circle, list[Any]]
"""A formula or a whole circle, and the values that are not needed after it."""


def refuse_moving_fetches(precedents: Precedents, inputs: list[Key]) -> None:
    """A saved value stands only for what no input and no draw would have changed."""
    graph = precedents.graph
    if fetching := [cell for cell in graph.fetching if cell in precedents.formulas]:
        moving = [
            cell
            for cell, compiled in precedents.formulas.items()
            if compiled.shape.has_given_calls or compiled.shape.varies_by_trial
        ]
        tried = [cell for table in precedents.tables for cell in table.inputs]
        behind = precedents.behind(dict.fromkeys([*inputs, *moving, *tried], 1))
        for cell in filter(behind.get, fetching):
            raise graph.book.refuse(
                cell,
                f"corrspec cannot work out {graph.fetching[cell]}, and the saved value cannot stand for a cell that varies.",
                "Give that call a cell of its own, which no input feeds.",
            )


def _take_steps(calculation: Calculation, steps: list[Step]) -> None:
    values, calculate = calculation.values, calculation.calculate
    for cell, compiled, finished in steps:
        try:
            if not isinstance(compiled, Circle):
                calculate(cell, compiled)
            elif calculation.book.iterates:
                calculation.settle(compiled)
            else:
                calculation.ensure(compiled.cells)
        except Unsupported as problem:
            calculation.on_unsupported(cell, str(problem))
        for key in finished:
            del values[key]


def _scheduled(
    precedents: Precedents, varying: set[Node], outputs: Sequence[Key], tables: Mapping[Key, TablePlan]
) -> tuple[list[Step], int]:
    """The steps, and about how many arrays are alive at the most."""
    steps: list[Step] = []
    position: dict[Node, int] = {}
    circles, formulas = precedents.circles, precedents.formulas
    for cell, compiled in formulas.items():
        if cell in varying:
            circle = circles.get(cell)
            if circle is None or not steps or steps[-1][1] is not circle:
                steps.append((cell, circle or compiled, []))
            position[cell] = len(steps) - 1
    last_use: dict[Node, int] = {
        cell: position[anchor]
        for anchor in sorted(tables, key=position.__getitem__)
        for cell in tables[anchor].fixed
    }
    last_use |= dict.fromkeys(outputs, len(steps))
    circle_use: dict[Circle, int] = {}
    for node, needs in reversed(precedents.needs.items()):
        if node in varying:
            if (circle := circles.get(node)) is None:
                use = position[node] if node in position else last_use[node]
            elif (use := circle_use.get(circle, -1)) < 0:  # Its ranges may be read again after it.
                uses = (position.get(own, last_use.get(own, 0)) for own in circle.nodes)
                use = circle_use[circle] = max(uses)
            for need in needs:
                if last_use.get(need, -1) < use:
                    last_use[need] = use
    alive = np.zeros(len(steps) + 2, dtype=int)
    for cell, index in position.items():
        fills, last = formulas[cell].fills, last_use[cell]
        size = fills.size if fills else 1
        alive[index] += size
        alive[last + 1] -= size
        if last < len(steps):
            steps[last][2].extend((cell, (cell,)) if fills else (cell,))
    rows, columns = precedents.graph.extent
    sizes = [
        min(node.shape[0], rows) * min(node.shape[1], columns) for node in varying if isinstance(node, Area)
    ]
    return steps, int(alive.cumsum().max()) + sum(isinstance(node, CellBlock) for node in varying) + max(
        sizes, default=0
    )


def as_numbers(result: Result) -> Any:
    if type(result) is np.ndarray:
        return result
    values = Values.of(result)
    return np.where((values.kinds == NUMBER) | (values.kinds == LOGICAL), values.numbers, np.nan)[0, 0]
