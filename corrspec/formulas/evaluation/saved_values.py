"""Recalculates formulas from the values that Excel saved, and compares each with its own."""

import math
from collections.abc import Collection, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from corrspec.core.diagnostics import SpecError
from corrspec.core.digits import BY_ROUNDING_ALONE, to_15_digits
from corrspec.core.runtime import progress
from corrspec.formulas.addresses import Area, Key, area_of
from corrspec.formulas.compiling.frame import fetched
from corrspec.formulas.errors import Error, Unsupported
from corrspec.formulas.evaluation.block_check import plainly_agreeing
from corrspec.formulas.evaluation.calculation import Calculation
from corrspec.formulas.evaluation.table_entries import table_plan
from corrspec.formulas.functions.financial.cash_flows import XIRR_GIVES_UP
from corrspec.formulas.graph.circular_references import Circle
from corrspec.formulas.graph.formula_graph import Compiled, FormulaGraph
from corrspec.formulas.graph.precedents import Precedents
from corrspec.formulas.syntax.data_tables import TableLayout
from corrspec.formulas.values.arrays import Item
from corrspec.formulas.values.spills import Spill

NO_SAVED_VALUE = "it has no saved value."
_RELATIVE = 1e-7
"""Excel's IRR, for one, stops at about this."""
_FEW_DIGITS = range(9, 13)
"""Some programs save so many, where Excel saves 17."""
_FROM_FEW_DIGITS = 1e-6
"""Relative. What is worked out from such numbers may be off by far more than they are."""
_CELLS_BETWEEN_REPORTS = 2000
_DRAWS = "it draws a random value, or reads the clock."
_TABLE_DRAWS = "it is a Data Table of random values, or of the clock."


@dataclass(frozen=True)
class Difference:
    cell: Key
    saved: Item
    computed: Item


class SavedValueCheck(Calculation):
    """Each formula works on the saved values of those before it, so a difference shows where it starts.

    A cell with a draw keeps its saved value, since the draw behind it is unknown.
    """

    def __init__(self, graph: FormulaGraph) -> None:
        super().__init__(graph)
        self.agreeing = 0
        self.differences: list[Difference] = []
        self.skipped: dict[Key, str] = {}
        self.unchecked: set[Key] = set()
        """Those of the skipped that a workbook saved by Excel would have let be compared."""
        # Opened without its add-in, a workbook saves #NAME? for every call of it.
        self._unknown = {
            cell for cell in graph.given if cell in self.book.formulas and not self._is_usable(cell)
        }
        self._circled: set[Key] = set()
        self._restless: set[Key] = set()
        """The cells of circles that Excel cannot have brought to rest."""
        self._is_probing = False
        """Whether a circle is being worked out only to see if it is a circular reference."""

    def check(self, cells: Collection[Key]) -> "SavedValueCheck":
        """`cells` hold all that they depend on. Those that agreed in an earlier check are not worked out again."""
        graph, agreed = self.graph, self.graph.agreed
        self.values.update({cell: agreed[cell] for cell in cells if cell in agreed})
        for cell in (*graph.given_calls, *graph.watched_calls):
            self.values.pop(cell, None)
        waiting = [cell for cell in cells if cell not in self.values]
        with self.working():
            for start in range(0, len(waiting), _CELLS_BETWEEN_REPORTS):
                if start:
                    progress("Checking the model", start / len(waiting))
                self.ensure(waiting[start : start + _CELLS_BETWEEN_REPORTS])
        return self

    def values_of(self, cells: Iterable[Key]) -> dict[Any, Any]:
        """What those formulas gave, and the whole arrays of any that fill several cells."""
        return {key: self.values[key] for cell in cells for key in (cell, (cell,)) if key in self.values}

    def check_all(self, precedents: Precedents) -> "SavedValueCheck":
        """As `check`, but blocks of copies go together."""
        graph, saved, plain = self.graph, self.book.values, []
        apart = {
            *graph.agreed,
            *precedents.circles,
            *graph.given_calls,
            *graph.watched_calls,
            *graph.linked,
            *graph.fetching,
        }
        progress("Checking the model")
        for cell, compiled in precedents.formulas.items() if not self.book.iterates else ():
            shape = compiled.shape
            if cell in apart or compiled.fills or shape.problem or cell not in saved:
                continue
            if not (shape.is_volatile or shape.computes_references):
                plain.append((cell, compiled))
            elif shape.is_volatile and not isinstance(saved[cell], Error):
                self.values[cell], self.skipped[cell] = saved[cell], _DRAWS
        graph.agreed.update({cell: saved[cell] for cell in plainly_agreeing(graph, plain)})
        self.agreeing += sum(cell in graph.agreed for cell in precedents.formulas)
        return self.check(precedents.formulas)

    def work_out(self, cell: Key) -> None:
        compiled, before = self.graph.compiled(cell), self.agreeing
        if self._recalculate(cell, compiled):
            self._compare(cell, compiled)
        # OFFSET must come upon its cells again, and a spill's values are kept apart.
        shape = compiled.shape
        if self.agreeing > before and not (compiled.fills or shape.computes_references or shape.problem):
            self.graph.agreed[cell] = self.values[cell]

    def revise(self, cell: Key) -> None:
        if not self._is_probing:
            self._recalculate(cell, self.graph.compiled(cell))
            return
        self.values.update({(cell, site): 1.0 for site in self.graph.given_calls.get(cell, ())})
        Calculation.work_out(self, cell)

    def _recalculate(self, cell: Key, compiled: Compiled) -> bool:
        """False if the cell keeps its saved value."""
        shape, saved = compiled.shape, self.book.values.get(cell)
        if shape.unknown_functions and saved is not Error.NAME:
            raise Unsupported(shape.problem)
        if cell in self.graph.linked and not shape.links:
            self._keep_saved(cell, "it reads another file.")
        elif cell in self.graph.fetching:
            self._keep_saved(cell, "it fetches data.")
        elif shape.has_given_calls or (shape.is_volatile and self._is_usable(cell)):
            # It may be in a circle.
            fetched(self.values, [need for need in compiled.needs() if len(need) == 3])
            self._keep_saved(cell, _DRAWS)
        elif compiled.table:
            return self._recalculate_table(cell, compiled, compiled.table)
        else:
            self.calculate(cell, compiled)
            return True
        return False

    def _recalculate_table(self, cell: Key, compiled: Compiled, table: TableLayout) -> bool:
        try:
            if not (reason := self._why_not_compared(table)):
                self.calculate(cell, compiled)
                reason = self._why_not_compared(table)  # OFFSET may have come upon a draw.
        except SpecError as error:
            self.on_faulty_table(cell, error)
            return False
        if reason:
            self._keep_saved(cell, reason)
        return not reason

    def _why_not_compared(self, table: TableLayout) -> str:
        graph, behind = self.graph, table_plan(self.graph, table).precedents
        if any(self._is_random(node) for node in behind.needs if node not in table.inputs):
            return _TABLE_DRAWS
        if behind.is_open and (
            graph.given_calls
            or any(map(self._is_random, graph.given))
            or any(function.is_volatile for function in graph.functions())
        ):
            return "it is a Data Table that may come upon random values."
        return (
            "it is a Data Table of a circle, which Excel leaves unsettled there." if behind.iterating else ""
        )

    def _is_random(self, node: Key) -> bool:
        if node not in self.book.formulas:
            return False
        try:
            return node in self.graph.given or (
                (shape := self.graph.compiled(node).shape).has_given_calls or shape.is_volatile
            )
        except Unsupported:
            return False

    def settle(self, circle: Circle) -> None:
        cells, book = circle.cells, self.book
        if not book.iterates:
            try:
                self._is_probing = True
                super().settle(circle)
            finally:
                self._is_probing = False
        filled = (own for cell in cells for own in (book.filled_by(cell) or area_of(cell)).addresses())
        if not all(own in book.values for own in filled):
            super().settle(circle)
            self._unknown.update(cells)
            for cell in cells:
                if cell not in self.skipped:
                    self._skip(cell, NO_SAVED_VALUE)
            return
        results, differs = {}, False
        with self._within(circle):
            self._restore(*cells)
            for cell in self._revised(circle):
                if cell not in self.skipped:
                    results[cell] = {key: self.values[key] for key in (cell, (cell,)) if key in self.values}
                    differs = differs or any(self._differences(cell, self.graph.compiled(cell), self._margin))
                self._restore(cell)
        if book.iterates:
            if differs and self._is_restless(circle):
                self._restless.update(cells)
            self._circled.update(cells)
        for cell, own in results.items():
            self.values.update(own)
            try:
                self._compare(cell, self.graph.compiled(cell))
            except Unsupported as problem:
                self.on_unsupported(cell, str(problem))
        self._restore(*cells)

    def _is_restless(self, circle: Circle) -> bool:
        """Excel draws again in each pass, and saves whatever the last one gave."""
        if any(map(self._is_random, self._found.upstream(circle.cells))):
            return True
        super().settle(circle)
        return min(circle.cells) in self.unsettled

    @property
    def _margin(self) -> float:
        """Excel stops once no cell changes by the workbook's maximum, so a cell may be about one such step behind."""
        return (
            2 * self.book.calculation.iteration_change
            if self.book.calculation and self.book.iterates
            else 0.0
        )

    def _follows(self, cell: Key, cells: set[Key]) -> bool:
        return bool(cells) and not cells.isdisjoint(self._found.upstream([cell]))

    def on_faulty_table(self, cell: Key, error: SpecError) -> None:
        self._keep_saved(cell, "it is a Data Table of a formula that cannot be calculated.")

    def on_unsupported(self, cell: Key, problem: str, hint: str = "") -> None:
        self._keep_saved(cell, problem)

    def on_difference(self, difference: Difference) -> None:
        self.differences.append(difference)

    def _compare(self, cell: Key, compiled: Compiled) -> None:
        shape, saved = compiled.shape, self.book.values.get(cell)
        computed = self.values[cell]
        if (
            type(computed) is float
            and type(saved) is float
            and not compiled.fills
            and math.isclose(computed, saved, rel_tol=_RELATIVE)
        ):
            self.agreeing += 1
            if computed != saved and not _is_cut_short(saved, computed):
                self.values[cell] = saved
            return
        lacks_add_in = saved is Error.NAME and any(
            function.is_add_in for function in shape.functions.values()
        )
        if cell not in self.book.values or lacks_add_in or shape.is_volatile:
            self._skip(cell, NO_SAVED_VALUE)
            if shape.is_volatile or self._rests_on_unknown(compiled):
                self._unknown.add(cell)
            return
        difference = next(self._differences(cell, compiled), None)
        if difference and self._follows(cell, self._circled):
            difference = next(self._differences(cell, compiled, self._margin), None)
            self._restore(cell)
        if difference is None:
            self.agreeing += 1
            is_single = not compiled.fills or compiled.fills.size == 1
            if (
                is_single
                and type(computed) is float
                and type(saved) is float
                and not _is_cut_short(saved, computed)
            ):
                self._restore(cell)  # A logarithm would magnify the last digits of a small difference.
            return
        if shape.problem:
            raise Unsupported(shape.problem)
        if self._rests_on_unknown(compiled):
            self._skip(cell, "it rests on a value that was not saved.")
        elif self._follows(cell, self._restless):
            self.skipped[cell] = "it was saved from a circle that had not settled."
        elif "XIRR" in shape.functions and self._agrees_under(XIRR_GIVES_UP, cell, compiled, margin=1e-10):
            self.skipped[cell] = "Excel's XIRR found no rate."
        elif self._agrees_under(BY_ROUNDING_ALONE, cell, compiled):
            self.agreeing += 1
        else:
            self.on_difference(difference)
        self._restore(cell)

    def _agrees_under(
        self, quirk: ContextVar[bool], cell: Key, compiled: Compiled, margin: float = 0.0
    ) -> bool:
        token = quirk.set(True)
        try:
            self.calculate(cell, compiled)
        finally:
            quirk.reset(token)
        return not any(self._differences(cell, compiled, margin))

    def _differences(self, cell: Key, compiled: Compiled, margin: float = 0.0) -> Iterator[Difference]:
        pairs: Iterator[tuple[Key, Item]] = iter([(cell, self.values[cell])])
        if compiled.fills:
            values = self.frame.spill(cell).values
            shape = (
                max(values.shape[0], compiled.fills.shape[0]),
                max(values.shape[1], compiled.fills.shape[1]),
            )
            items = values.padded(shape, None).items().ravel().tolist()
            pairs = zip(compiled.fills.part(0, 0, *shape).addresses(), items, strict=True)
        slack = None
        for own, computed in pairs:
            saved = self.book.values.get(own)
            if compiled.fills and own not in self.book.values and own in self.book.anchors:
                continue  # Some programs save only an array's first cell.
            if type(computed) is float and type(saved) is float and abs(computed - saved) <= margin:
                continue
            if not agrees(computed, saved) and not agrees(
                computed, saved, *(slack := slack or self._slack(compiled))
            ):
                yield Difference(own, saved, computed)

    def _is_usable(self, cell: Key) -> bool:
        return not isinstance(self.book.values.get(cell), Error | None)

    def _skip(self, cell: Key, reason: str) -> None:
        self.skipped[cell] = reason
        self.unchecked.add(cell)

    def _keep_saved(self, cell: Key, reason: str) -> None:
        self.skipped[cell] = reason
        if not self._is_usable(cell):
            self._unknown.add(cell)
        self._restore(cell)

    def _restore(self, *cells: Key) -> None:
        for cell in cells:
            self.values[cell] = self.book.values.get(cell)
            if self.book.filled_by(cell):
                self.values[(cell,)] = Spill.of(self.book.saved_at(cell))

    def _precedents(self, compiled: Compiled) -> Iterator[Key]:
        for need in compiled.needs():
            yield from self.graph.used.cells_in(need) if isinstance(need, Area) else [need]

    def _rests_on_unknown(self, compiled: Compiled) -> bool:
        if not self._unknown:
            return False
        anchors = self.book.anchors
        return compiled.shape.computes_references or any(
            anchors.get(cell, cell) in self._unknown for cell in self._precedents(compiled)
        )

    def _slack(self, compiled: Compiled) -> tuple[float, float]:
        """Absolute and relative. A difference of large numbers is only as exact as they are."""
        book = self.book
        read = {
            cell: value
            for cell in self._precedents(compiled)
            if type(value := book.values.get(cell)) is float
        }
        slack = 1e-12 * max(map(abs, read.values()), default=0.0)
        results = (value for cell, value in read.items() if book.is_calculated(cell))
        if short := [value for value in results if _digits_of(value) in _FEW_DIGITS]:
            return slack + 1e-9 * sum(map(abs, short)), _FROM_FEW_DIGITS
        return slack, _RELATIVE


class CheckBeforeRun(SavedValueCheck):
    """Refuses the first formula that cannot be trusted."""

    def _recalculate(self, cell: Key, compiled: Compiled) -> bool:
        if problem := compiled.shape.problem:
            raise Unsupported(problem)
        return super()._recalculate(cell, compiled)

    def on_faulty_table(self, cell: Key, error: SpecError) -> None:
        raise error

    def on_unsupported(self, cell: Key, problem: str, hint: str = "") -> None:
        Calculation.on_unsupported(self, cell, problem, hint)

    def on_difference(self, difference: Difference) -> None:
        raise self.book.refuse(
            difference.cell,
            f"it works out to {shown(difference.computed)} here, and was saved as {shown(difference.saved)}.",
            "Recalculate the workbook in Excel and save it. If this stays, the formula is not safe to simulate.",
        )


def _digits_of(number: float) -> int:
    return len(repr(abs(number)).partition("e")[0].replace(".", "").strip("0"))


def _is_cut_short(saved: float, computed: float) -> bool:
    """Whether it was saved with few digits, or few decimals. Later cells were then worked out from the rest too."""
    return (
        _digits_of(saved) <= _FEW_DIGITS[-1]
        and (_digits_of(saved) > 6 or abs(saved) < 1e-4)  # A round number is more likely exact.
        and to_15_digits(computed) != saved
        and any(
            saved in (float(f"{computed:.{count}g}"), round(computed, count) or None) for count in _FEW_DIGITS
        )
    )


def agrees(computed: Item, saved: Item, slack: float = 0.0, relative: float = _RELATIVE) -> bool:
    if isinstance(computed, float | bool) and isinstance(saved, float | bool):
        return math.isclose(computed, saved, rel_tol=relative, abs_tol=slack + 1e-14) or _is_cut_short(
            saved, computed
        )
    if isinstance(computed, Error) or isinstance(saved, Error):
        # Excel stores the newer errors as #VALUE!, for its older versions to read.
        return computed is saved or (saved is Error.VALUE and computed in (Error.CALC, Error.SPILL))
    return (computed or "") == (saved or "")


def shown(value: Item) -> str:
    if isinstance(value, Error):
        return value.text
    if isinstance(value, bool):
        return str(value).upper()
    return f"{value:.12g}" if isinstance(value, float) else "a blank" if value is None else f'"{value[:60]}"'
