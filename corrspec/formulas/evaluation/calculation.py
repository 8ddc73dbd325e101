"""One calculation of a workbook's cells, over a chunk of trials. It needs no recursion from cell to cell."""

import sys
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import numpy as np

from corrspec.core.arrays import Bools
from corrspec.formulas.addresses import Area, Key, area_of
from corrspec.formulas.compiling.calling import Closure
from corrspec.formulas.compiling.frame import Code, Frame, Missing, in_groups
from corrspec.formulas.compiling.operators import flagging_arithmetic
from corrspec.formulas.errors import Error, Failed, Unsupported
from corrspec.formulas.evaluation.iterative_calculation import settle, still_circular
from corrspec.formulas.evaluation.range_reader import Kept, RangeReader
from corrspec.formulas.evaluation.table_entries import Nesting, entries_of
from corrspec.formulas.graph.circular_references import (
    TABLE_IN_CIRCLE,
    TURN_ITERATION_ON,
    Circle,
    circle_text,
    way_round,
)
from corrspec.formulas.graph.formula_graph import Compiled, FormulaGraph
from corrspec.formulas.graph.precedents import Precedents
from corrspec.formulas.host import Draws, Watcher
from corrspec.formulas.syntax.data_tables import TableLayout
from corrspec.formulas.values.arrays import Result, Values
from corrspec.formulas.values.conversions import DATE_1904
from corrspec.formulas.values.reference import Fold, Reference
from corrspec.formulas.values.spills import Spill
from corrspec.formulas.values.trials import Split, merged
from corrspec.formulas.values.work_limit import work

_FRAMES_FOR_LAMBDAS = 30_000


class TooManyTrials(Exception):
    """A spill does not fit in memory for a whole chunk of trials."""


class _Cells(dict[Any, Result]):
    """By cell. An array formula's whole result is under `(cell,)`, and a given call's under `(cell, site)`."""

    def __init__(self, graph: FormulaGraph, known: Mapping[Any, Result]) -> None:
        self._graph, self._known = graph, known

    def __missing__(self, key: Any) -> Result:
        graph = self._graph
        if key in self._known:
            value = self._known[key]
        elif len(key) < 3 or graph.is_formula(key):
            raise Missing([key if len(key) == 3 else key[0]])
        elif anchor := graph.anchor_of(key):
            return self[(anchor,)].cell(key[1] - anchor[1], key[2] - anchor[2])
        else:
            value = graph.book.values.get(key)
        self[key] = value
        return value


class Calculation:
    def __init__(
        self,
        graph: FormulaGraph,
        trials: int = 1,
        known: Mapping[Any, Result] | None = None,
        varying: Container[Key] = (),
        constant_ranges: Kept | None = None,
        draws: Draws | None = None,
        watcher: Watcher | None = None,
    ) -> None:
        """`known` holds the results of formulas that are the same in every trial."""
        self.graph, self.book, self._watcher = graph, graph.book, watcher or Watcher()
        self._known, self.draws = {} if known is None else known, draws or Draws()
        self.values = _Cells(graph, self._known)
        self.frame = Frame(self, self.values, trials)
        self._reader = RangeReader(graph, varying, constant_ranges or Kept())
        self.varying, self.nesting = varying, Nesting()
        self.followed: Precedents | None = None
        """If it is at hand, it saves looking for the circles again."""
        self.unsettled: dict[Key, Bools] = {}
        """By the first cell of a circle, the trials in which it did not settle."""
        self.held: Mapping[Key, Result] = {}
        """Values that take the place of these cells' formulas."""
        self._joined: dict[Key, Circle] = {}

    @contextmanager
    def working(self) -> Iterator[None]:
        """Cells are calculated within this."""
        sys.setrecursionlimit(max(sys.getrecursionlimit(), _FRAMES_FOR_LAMBDAS))
        token = DATE_1904.set(self.book.date1904)
        try:
            with flagging_arithmetic():
                yield
        finally:
            DATE_1904.reset(token)

    def calculate(self, cell: Key, compiled: Compiled) -> None:
        """Raises Missing if it needs cells that are still to be worked out."""
        if self.held and cell in self.held:
            self.values[cell] = self.held[cell]
            return
        frame = self.frame
        frame.cell, frame.operands = cell, compiled.operands
        if compiled.fills:
            work.steps = 0
            self.values[(cell,)] = spill = self.graph.spill_as_displayed(cell, self._spilled(compiled))
            self.values[cell] = spill.cell(0, 0)
            return
        result = self.single(compiled.shape.code, frame)
        self.values[cell] = self.graph.as_displayed(cell, result) if self.book.displayed_formats else result

    def single(self, code: Code, frame: Frame) -> Result:
        """What a formula that fills one cell gives."""
        work.steps = 0
        try:
            result = code(frame)
            if type(result) is not np.ndarray and type(result) is not float:
                result = _single(result)
        except Failed as failure:
            result = failure.error
        except Split as split:
            parts, groups = in_groups(partial(_first_cell, code), frame, split)
            result = merged(parts, groups, frame.trials)
        return result

    def ensure(self, cells: Iterable[Key]) -> None:
        """Works out these cells, and first whatever each turns out to need."""
        waiting: dict[Key, None] = {}
        circle_at = self._circle_at if self.book.iterates else self._joined.get
        for first in cells:
            stack = [first]
            while stack:
                cell = stack[-1]
                if cell not in self.values and cell not in self._known and self.graph.is_formula(cell):
                    try:
                        if circle := circle_at(cell):
                            self.settle(circle)
                        else:
                            self.work_out(cell)
                    except Missing as lacking:
                        needed = (
                            lacking.cells if cell in waiting else [*lacking.cells, *self._near_needs(cell)]
                        )
                        waiting[cell] = None
                        if closing := next((other for other in lacking.cells if other in waiting), None):
                            self._join([*waiting][[*waiting].index(closing) :])
                        stack += [other for other in needed if other not in waiting]
                        continue
                    except Unsupported as problem:
                        self.on_unsupported(cell, str(problem))
                waiting.pop(stack.pop(), None)

    def attempt(self, compiled: Compiled, cell: Key) -> Result:
        """Part of a formula, from the values at hand. Raises Missing and Failed."""
        work.steps = 0
        return compiled.shape.code(self.frame.at(cell, compiled.operands))

    def evaluate(self, compiled: Compiled, cell: Key) -> Result:
        """Part of a formula, in a calculation of one trial. A range is returned with its cells worked out."""
        while True:
            try:
                result = self.attempt(compiled, cell)
                if isinstance(result, Reference):
                    result.parts()
                return result
            except Failed as failure:
                return failure.error
            except Missing as lacking:
                self.ensure(lacking.cells)

    def work_out(self, cell: Key) -> None:
        compiled = self.graph.compiled(cell)
        self._watcher.before(cell)
        if problem := compiled.shape.problem:
            raise Unsupported(problem)
        self.calculate(cell, compiled)
        self._watcher.after(cell)

    def settle(self, circle: Circle) -> None:
        """Raises Missing, and then leaves its cells without values."""
        with self._within(circle):
            unsettled = settle(self.book, circle, self.values, self.frame.trials, partial(self._pass, circle))
        if self.book.iterates:
            self.note_unsettled(min(circle.cells), unsettled)
        elif (circular := still_circular(self.book, circle, self.values)) or unsettled.any():
            way = way_round(self.graph, circular or circle.cells)
            self.on_unsupported(way[0], circle_text(way), TURN_ITERATION_ON)

    def note_unsettled(self, cell: Key, trials: Bools) -> None:
        if trials.any():
            self.unsettled[cell] = trials | self.unsettled.get(cell, False)

    def revise(self, cell: Key) -> None:
        """Works out a cell of a circle once more."""
        self.work_out(cell)

    def _pass(self, circle: Circle) -> None:
        self._reader.forget()
        for cell in self._revised(circle):
            if cell in circle.carried_in_ranges:
                self._reader.forget()

    def _revised(self, circle: Circle) -> Iterator[Key]:
        """Each cell after its turn. What they lack is asked for at the end, so that the circle starts again seldom."""
        missing: list[Key] = []
        for cell in circle.cells:
            try:
                if self.graph.compiled(cell).table:
                    raise Unsupported(TABLE_IN_CIRCLE)
                self.revise(cell)
            except Missing as lacking:
                near = filter(self.graph.is_formula, self._near_needs(cell))
                missing += [*lacking.cells, *(need for need in near if need not in self.values)]
            except Unsupported as problem:
                self.on_unsupported(cell, str(problem))
            yield cell
        if missing:
            raise Missing(missing)

    @contextmanager
    def _within(self, circle: Circle) -> Iterator[None]:
        """Keeps the values that a circle passes through from everything outside it."""
        reader, self._reader = self._reader, self._reader.apart(circle.nodes)
        try:
            yield
        except Missing:
            for cell in circle.cells:
                self.values.pop(cell, None)
                self.values.pop((cell,), None)
            raise
        finally:
            self._reader = reader

    @cached_property
    def _found(self) -> Precedents:
        """Of the cells that it has come upon in circles, or in a workbook that iterates."""
        return Precedents(self.graph, self.nesting.inputs, refuses=False)

    def _circle_at(self, cell: Key) -> Circle | None:
        if cell in self._joined:
            return self._joined[cell]
        if self.followed and cell in self.followed.needs:
            return self.followed.circles.get(cell)
        if cell not in self._found.needs:
            self._found.follow([cell])
        return self._found.circles.get(cell)

    def _join(self, around: list[Key]) -> None:
        """These cells turned out to wait for each other, perhaps through a formula such as OFFSET."""
        circles = {self._circle_at(cell) or cell: None for cell in reversed(around)}
        cells = [cell for own in circles for cell in (own.cells if isinstance(own, Circle) else [own])]
        if not self.book.iterates:  # What has been worked out did not wait, so it is no part of this.
            cells = [cell for cell in dict.fromkeys(cells) if cell not in self.values]
        self._joined |= dict.fromkeys(cells, Circle.in_any_order(cells))

    def entries(self, table: TableLayout) -> Values:
        try:
            return entries_of(table, self)
        except TooManyTrials:
            if self.frame.trials > 1:
                raise
            raise Unsupported("it is a Data Table with spills behind it that are too large.") from None

    def for_entries(
        self, trials: int, known: Mapping[Any, Result], varying: Container[Key], kept: Kept, draws: Draws
    ) -> "Calculation":
        return Calculation(self.graph, trials, known, varying, kept, draws)

    def on_unsupported(self, cell: Key, problem: str, hint: str = "") -> None:
        """Must raise, or give the cell a value."""
        if (error := self._watcher.stand_in(cell)) is None:
            raise self.book.refuse(cell, problem, hint) from None
        self.values[cell], self.values[(cell,)] = error, Spill.of(Values.of(error))

    def _near_needs(self, cell: Key) -> list[Any]:
        """Asked for together, so that a long sum does not start again for each of its terms."""
        needs = self.graph.compiled(cell).needs()
        return [need for need in needs if len(need) == 3] if len(needs) > 20 else []

    def _spilled(self, compiled: Compiled) -> Spill:
        code = partial(self._whole_result, compiled)
        try:
            return code(self.frame)
        except Split as split:
            parts, groups = in_groups(code, self.frame, split)
        try:
            return Spill.merged(parts, groups, self.frame.trials)
        except Split:
            raise TooManyTrials from None

    def _whole_result(self, compiled: Compiled, frame: Frame) -> Spill:
        try:
            result = compiled.shape.code(frame)
        except Failed as failure:
            result = failure.error
        values, saved = Values.of(Error.CALC if isinstance(result, Closure) else result), compiled.fills
        assert saved
        if not compiled.spills:
            return Spill.of(values.stretched(saved.shape).broadcast((*saved.shape, values.trials)))
        covered = saved.part(0, 0, *values.shape)
        if covered.overlap(saved) != covered:
            if not covered.is_on_a_sheet or any(
                not saved.overlap(area_of(cell)) for cell in self.graph.used.cells_in(covered)
            ):
                return Spill.of(Values.of(Error.SPILL))
            self.graph.require_foreseen(saved, covered)
        return Spill.of(values)

    def read(self, frame: Frame, area: Area) -> Values:
        return self._reader.read(frame, area)

    def fold(self, frame: Frame, area: Area, operation: np.ufunc) -> Fold | None:
        return self._reader.fold(frame, area, operation)

    def reference(self, frame: Frame, text: str) -> Result:
        if (compiled := self.graph.reference(text, frame.cell)) is None:
            return Error.REF
        found = compiled.shape.code(frame.at(frame.cell, compiled.operands))
        return Reference(found.areas, frame) if isinstance(found, Reference) else Error.REF


def _first_cell(code: Code, frame: Frame) -> Result:
    try:
        return _single(code(frame))
    except Failed as failure:
        return failure.error


def _single(result: Result) -> Result:
    """As a cell shows it."""
    if isinstance(result, Values):
        return Spill.of(result.at(0, 0)).cell(0, 0)
    return 0.0 if result is None else Error.CALC if isinstance(result, Closure) else result
