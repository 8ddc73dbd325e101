"""The single numbers that a workbook works out from a whole run, beside those that it had saved."""

from collections import ChainMap, Counter
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from functools import cache, partial
from typing import Any

import numpy as np

from corrspec.addins.dialect import Modifier, StatisticCall
from corrspec.addins.drawing import add_in_function
from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.arrays import Floats
from corrspec.core.digits import difference, rounded_down, rounded_up
from corrspec.engine.records import Figure
from corrspec.formulas.addresses import Address, Area, Key, area_of
from corrspec.formulas.compiling.declaration import AnyScalar, Function, Origin
from corrspec.formulas.errors import Error, Failed, Unsupported
from corrspec.formulas.evaluation.calculation import Calculation
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.host import Watcher
from corrspec.formulas.syntax import tree
from corrspec.formulas.values.arrays import Item, Result, Values
from corrspec.formulas.values.reference import Reference
from corrspec.statistics.declaration import FigureTerm
from corrspec.workbook.detecting.naming import Namer

Trials = Callable[[Key | str, int], tuple[str, Floats] | None]
"""From a cell or a column's name, and a scenario's number, to the column's key and its value in each trial."""
_MOST_SEARCHED = 50_000


class StatisticsFigures:
    """Of the cells that hold a statistic, and of the formulas that follow from those and from no draw."""

    def __init__(self, workbook: AddInWorkbook, namer: Namer, given: Mapping[Key, float | None]) -> None:
        """`given` has the cells that a spec fills: each with its constant, or with None if it varies."""
        self._given = given
        self.name_of = cache(lambda cell: namer.full_name("", cell))
        graph = self._graph = workbook.graph.variant(given, resolve=partial(_after_a_run, workbook))
        cells = [
            cell for cell in workbook.cells if any(own.measure for _, own in workbook.calls(cell).statistics)
        ]
        self._cells = graph.book.in_order([*cells, *_following(graph, cells)] if cells else [])

    def of(self, trials: Trials) -> list[Figure]:
        given = {
            cell: Error.BLOCKED if constant is None else self._graph.as_displayed(cell, float(constant))
            for cell, constant in self._given.items()
        }
        first = _AfterARun(self._graph, trials, given, {})
        values = dict(zip(self._cells, first.items(self._cells), strict=True))
        settled = {
            key: value for key, value in first.calculation.values.items() if not first.rests_on_a_term(key)
        } | given
        of_terms = {key: term.value for terms in first.terms.values() for key, term in terms.items()}

        def at(cell: Key, others: Mapping[str, float]) -> float:
            (value,) = _AfterARun(self._graph, trials, settled, ChainMap({**others}, of_terms)).items([cell])
            return float(value) if isinstance(value, float | bool) else np.nan

        return [
            cell_figure(self._graph, self.name_of, cell, value)._replace(
                terms=tuple(first.terms.get(cell, {}).values()), formula=partial(at, cell)
            )
            for cell, value in values.items()
            if value is not Error.BLOCKED and value is not Error.CIRCULAR and not isinstance(value, str)
        ]


def cell_figure(graph: FormulaGraph, name_of: Callable[[Address], str], cell: Key, value: Any) -> Figure:
    address, saved = Address(*cell), graph.book.file_value(cell)
    return Figure(
        name_of(address),
        float(value) if isinstance(value, float | bool) else None,
        str(address),
        saved if isinstance(saved, float) else None,
    )


def _following(graph: FormulaGraph, sources: Sequence[Key]) -> list[Key]:
    book = graph.book
    readers: dict[Key, list[Key]] = {}
    for cell in book.formulas if len(book.formulas) <= _MOST_SEARCHED else ():
        try:
            needs = graph.compiled(cell).needs()
        except Unsupported:
            continue
        for need in needs:
            is_short = not isinstance(need, Area) or need.size <= 100
            for read in (need.addresses() if isinstance(need, Area) else [need]) if is_short else ():
                readers.setdefault(read, []).append(cell)
    found, waiting = dict.fromkeys(sources), list(sources)
    while waiting:
        for cell in readers.get(waiting.pop(), ()):
            if cell not in found and not _is_a_copy(graph, cell):
                found[cell] = None
                waiting.append(cell)
    return list(found)[len(sources) :]


def _is_a_copy(graph: FormulaGraph, cell: Key) -> bool:
    return graph.lifted(cell)[0].lstrip("+") == "A1"


class _AfterARun(Watcher):
    """What rests on a single trial's draw, or cannot be calculated, is #BLOCKED! and is no figure."""

    def __init__(
        self,
        graph: FormulaGraph,
        trials: Trials,
        known: Mapping[Any, Result],
        given_terms: Mapping[str, float],
    ) -> None:
        self._graph, self._book = graph, graph.book
        self.calculation, self._cell = Calculation(graph, known=known, watcher=self), ("", 1, 1)
        self.trials_of, self._given_terms = trials, given_terms
        self.terms: dict[Key, dict[str, FigureTerm]] = {}
        """Behind each cell that has any."""
        self._own_terms: dict[str, FigureTerm] = {}
        self._calls = Counter[int]()
        self._finite: dict[tuple[Any, ...], tuple[list[Floats], list[Floats]]] = {}

    def items(self, cells: Sequence[Key]) -> list[Item]:
        token = _CALCULATION.set(self)
        try:
            with self.calculation.working():
                self.calculation.ensure(cells)
        finally:
            _CALCULATION.reset(token)
        return [Values.of(self.calculation.values[cell]).item() for cell in cells]

    def without_failed(self, rows: list[Floats], key: tuple[Any, ...]) -> list[Floats]:
        """Hundreds of statistics may read the same long columns, so they share one copy, or none."""
        key = (*key, *(own.ctypes.data for own in rows))  # The steps of a series share their name.
        if key not in self._finite:
            finite = np.logical_and.reduce([np.isfinite(own) for own in rows])
            self._finite[key] = rows, rows if finite.all() else [own[finite] for own in rows]
        return self._finite[key][1]

    def rests_on_a_term(self, key: Any) -> bool:
        return (self._book.anchors.get(key, key) if len(key) == 3 else key[0]) in self.terms

    def statistic(self, site: int, measured: Callable[[str], FigureTerm]) -> float:
        self._calls[site] += 1
        if (key := f"{self._cell}\n{site}\n{self._calls[site]}") in self._given_terms:
            return self._given_terms[key]
        self._own_terms[key] = measured(key)
        return self._own_terms[key].value

    def before(self, cell: Key) -> None:
        if self._graph.compiled(cell).shape.draws:
            raise Unsupported
        self._cell, self._own_terms, self._calls = cell, {}, Counter()

    def after(self, cell: Key) -> None:
        read = (own for need in self._graph.compiled(cell).needs() for own in self._with_terms(need))
        if terms := {key: term for own in read for key, term in self.terms[own].items()} | self._own_terms:
            self.terms[cell] = terms

    def _with_terms(self, need: Key | Area) -> list[Key]:
        if isinstance(need, Area):
            return [own for own in self.terms if need.overlap(self._book.filled_by(own) or area_of(own))]
        return [self._book.anchors.get(need, need)] if self.rests_on_a_term(need) else []

    def stand_in(self, cell: Key) -> Error:
        return Error.BLOCKED


_CALCULATION: ContextVar[_AfterARun] = ContextVar("calculation")


def _after_a_run(workbook: AddInWorkbook, call: tree.Call) -> Function | None:
    statistic = workbook.known(call)
    if not (isinstance(statistic, StatisticCall) and (measure := statistic.measure)):
        return workbook.function(call)
    targets, count = len(statistic.targets), len(statistic.numbers)
    limits = [node for own in statistic.filters for node in own.arguments]
    nodes = [*statistic.targets, *statistic.numbers, statistic.scenario or tree.Empty(), *limits]

    def figure(*arguments: Origin) -> float:
        return _CALCULATION.get().statistic(call.site, partial(term, arguments))

    def term(arguments: Sequence[Origin], key: str) -> FigureTerm:
        numbers = [_number(argument) for argument in arguments[targets:]]
        scenario = int(numbers[count] or 1)
        found = [
            _CALCULATION.get().trials_of(_target(argument), scenario) for argument in arguments[:targets]
        ]
        if len(columns := [column for column in found if column]) < targets:
            raise Failed(Error.BLOCKED)
        rows = [values for _, values in columns]
        if not measure.counts_failed:
            rows = _CALCULATION.get().without_failed(rows, (scenario, *(name for name, _ in columns)))
        if statistic.filters and len(rows[0]):
            kept = _kept(rows[0], statistic.filters, numbers[count + 1 :])
            rows = [values[kept] for values in rows]
        if not len(rows[0]):
            raise Failed(Error.NA)
        estimand, value = measure.measure(*rows, *(number or 0.0 for number in numbers[:count]))
        return FigureTerm(key, estimand, value, frozenset(name for name, _ in columns))

    kinds = [Origin] * targets + [AnyScalar] * (len(nodes) - targets)
    return add_in_function(call, figure, nodes, repeating=kinds)


def _target(argument: Any) -> Key | str:
    return argument.area.first if isinstance(argument, Reference) else str(argument.item())


def _number(argument: Any) -> float | None:
    if (item := argument.item()) in (None, ""):
        return None
    if isinstance(item := argument.as_numbers().item(), Error):
        raise Failed(item)
    return item


def _kept(values: Floats, filters: Sequence[Modifier], limits: Sequence[float | None]) -> Any:
    kept, given = np.ones(len(values), dtype=bool), iter(limits)
    for own in filters:
        if own.kind not in ("truncate", "truncate_p"):
            raise Failed(Error.VALUE)
        low, high = next(given), next(given)
        if own.kind == "truncate":
            kept &= low is None or difference(values, low) >= 0
            kept &= high is None or difference(values, high) <= 0
            continue
        shares = np.array([low or 0.0, 1.0 if high is None else high])
        if not 0 <= shares[0] <= shares[1] <= 1:
            raise Failed(Error.VALUE)
        # By rank: the value at a limit may be that of most trials, as 0 is for a rare loss.
        ranks, (first, end) = np.argsort(values, kind="stable").argsort(), shares * len(values)
        kept &= (ranks >= rounded_down(first)) & (ranks < rounded_up(end))
    return kept
