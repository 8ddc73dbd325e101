"""The figures of cells that sum up a workbook's own trials. They are not the answer, so their work has a budget."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import SpecError
from corrspec.core.names import join_words
from corrspec.engine.records import Figure
from corrspec.formulas.addresses import Address, Key
from corrspec.formulas.evaluation.blocks import may_go_together
from corrspec.formulas.evaluation.calculation import TooManyTrials
from corrspec.formulas.evaluation.in_blocks import BlockProgram
from corrspec.formulas.evaluation.table_entries import DEEPEST_TABLES, formulas_in_tables, table_plan
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.graph.precedents import Precedents
from corrspec.formulas.syntax.data_tables import TableLayout
from corrspec.workbook.running.cell_figures import cell_figure
from corrspec.workbook.running.run_draws import AnonymousUniforms, RunDraws, Tally

_FEWEST_POOLED = 20_000
# Work is counted in values of one formula in one trial, of which some 30 million take a second.
_CALL = 600
"""What it costs to work out a formula at all, however few its trials."""
_BUDGET, _BUDGET_FOR_EACH_FORMULA = 20_000_000, 400
_BUDGET_FOR_REPEATS = 4_000_000


class OwnSummaries(NamedTuple):
    cells: Mapping[Address, int]
    """With the number of trials behind each."""
    heads: Mapping[TableLayout, list[str]]
    """For each Data Table of trials whose heads are all outputs, their keys."""


class SummaryFigures:
    def __init__(
        self,
        workbook: AddInWorkbook,
        summaries: OwnSummaries,
        columns: Mapping[str, Floats],
        seed: int,
        samples: int,
    ) -> None:
        self._graph, self._summaries, self._seed, self._samples = workbook.graph, summaries, seed, samples
        self._budget = _BUDGET + _BUDGET_FOR_EACH_FORMULA * len(workbook.book.formulas)
        self._from_the_run = {
            table: trials
            for table, keys in summaries.heads.items()
            if table.cases <= samples
            and _table_work(self._graph, table) > _BUDGET_FOR_REPEATS
            and np.isfinite(trials := np.array([columns[key] for key in keys])).all()
        }
        """The tables that take the run's own trials for their entries, since new ones would cost as much again."""
        self._left_out: list[Address] = []
        self._values = self._worked_out([*summaries.cells]) if summaries.cells else {}

    def figures(self, name_of: Callable[[Address], str]) -> list[Figure]:
        """Each is the average of one or more recalculations."""
        return [
            cell_figure(self._graph, name_of, cell, self._values.get(cell)) for cell in self._summaries.cells
        ]

    def notes(self) -> Iterator[str]:
        if cells := self._left_out:
            yield (
                f"{join_words([*map(str, cells)], most=5)} would take longer than the run itself, so only what the file "
                f'saved is shown. To work one out, add --output "{cells[0]}" -n 10, and read its mean.'
            )

    def _worked_out(self, cells: list[Address]) -> dict[Address, float]:
        entries = [cell[:] for table in self._from_the_run for cell in table.entries.addresses()]
        precedents = Precedents(self._graph.variant(entries) if entries else self._graph)
        try:
            precedents.follow(cells)
            program = BlockProgram(precedents, cells)
            if costly := self._too_costly(program, cells):
                self._left_out += costly
                rest = [cell for cell in cells if cell not in costly]
                return self._worked_out(rest) if rest else {}
            results = self._run(program, [self._summaries.cells[cell] for cell in cells])
        except (SpecError, TooManyTrials):  # Those that do not rest on the fault are still wanted.
            if len(cells) == 1:
                return {}
            return self._worked_out(cells[: len(cells) // 2]) | self._worked_out(cells[len(cells) // 2 :])
        finite = (row[np.isfinite(row)] for row in results)
        return {cell: float(row.mean()) for cell, row in zip(cells, finite, strict=True) if len(row)}

    def _too_costly(self, program: BlockProgram, cells: list[Address]) -> list[Address]:
        """Those behind the costliest Data Table or chain of formulas, if all together pass the budget."""
        precedents = program.precedents
        alone = [cell for copies in program.steps if not may_go_together(copies) for cell, _ in copies]
        parts: list[tuple[int, list[Key]]] = [(_CALL * len(alone), alone[len(alone) // 2 :][:1])]
        parts += [(_table_work(precedents.graph, table), [table.anchor]) for table in precedents.tables]
        if sum(work for work, _ in parts) <= self._budget:
            return []
        behind = precedents.behind(dict.fromkeys(max(parts)[1], 1), when_open=0)
        return [cell for cell in cells if behind[cell]] or cells

    def _run(self, program: BlockProgram, counts: list[int]) -> Floats:
        """Often enough to hold as many trials as the run, as far as the budget goes."""
        precedents = program.precedents
        work = len(precedents.formulas) + formulas_in_tables(precedents)
        wanted = max(-(-self._samples // max(1, min(counts))), _FEWEST_POOLED // max(counts))
        room = [
            self._samples // table.cases for table in self._from_the_run if table.anchor in precedents.needs
        ]
        repeats = max(1, min(wanted, max(_BUDGET_FOR_REPEATS, 100 * self._samples) // max(work, 1), *room))
        inputs: dict[Key, Floats] = {}
        for table, trials in self._from_the_run.items():
            by_case = np.resize(trials.T, (table.cases * repeats, len(trials))).reshape(
                table.cases, repeats, -1
            )
            by_cell = by_case.transpose((0, 2, 1) if table.down else (2, 0, 1)).reshape(-1, repeats)
            inputs |= dict(zip(table.entries.addresses(), by_cell, strict=True))
        anonymous, tally = (
            AnonymousUniforms(self._seed, repeats, stratified=True),
            Tally({}, np.empty((0, repeats))),
        )
        draws = RunDraws(range(repeats), 1, anonymous, {}, tally)
        return program.run(repeats, inputs, draws, "Working out the workbook's figures")


def _table_work(graph: FormulaGraph, table: TableLayout, depth: int = 1, trials: int = 1) -> int:
    try:
        plan = table_plan(graph, table)
    except SpecError:
        return 0
    batches = -(-table.cases // plan.cases_at_once)
    sizes = (own.fills.size if own.fills and not own.table else 1 for own in map(graph.compiled, plan.moved))
    inner = [own for own in plan.precedents.tables if own.anchor in plan.moved and depth < DEEPEST_TABLES]
    return (
        trials * table.cases * sum(sizes)
        + _CALL * batches * len(plan.moved)
        + sum(batches * _table_work(graph, own, depth + 1, trials * plan.cases_at_once) for own in inner)
    )
