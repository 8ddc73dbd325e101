"""Works out a Data Table. A batch of its cases, in all the trials at hand, is one calculation with that many more trials."""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any, Protocol

import numpy as np

from corrspec.core.arrays import Bools, Floats, Ints
from corrspec.core.runtime import stop_requested
from corrspec.formulas.addresses import Address, Key
from corrspec.formulas.compiling.frame import Among, DrawSite, Frame, fetched, invocation_within
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.evaluation.range_reader import Kept
from corrspec.formulas.graph.circular_references import TABLE_IN_CIRCLE
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.graph.precedents import Precedents, behind_heads
from corrspec.formulas.host import Draws
from corrspec.formulas.syntax.data_tables import TableLayout
from corrspec.formulas.values.arrays import Result, Values
from corrspec.formulas.values.spills import Spill

_MOST_CASES_AT_ONCE = 256
_VALUES_FOR_EACH_TRIAL = 1_250_000
DEEPEST_TABLES = 4


@dataclass(frozen=True)
class TablePlan:
    precedents: Precedents
    """Of the heads, as far as the input cells."""
    moved: list[Key]
    """The formulas that an input cell or a draw reaches, in order. The others are `fixed`."""
    fixed: frozenset[Key]
    size: int
    """About how many values one case holds."""
    cases_at_once: int
    """It does not depend on the number of trials, since the draws are asked for by the batch."""


def table_plan(graph: FormulaGraph, table: TableLayout, held: frozenset[Key] = frozenset()) -> TablePlan:
    """`held` are the input cells of the tables around this one."""
    if (plan := graph.table_plans.get((table.anchor, held))) is None:
        precedents = behind_heads(graph, table, held)
        formulas = precedents.formulas
        drawing = [cell for cell, compiled in formulas.items() if compiled.shape.draws]
        reached = precedents.behind(dict.fromkeys([*table.inputs, *drawing], 1))
        size = table.heads.size + sum(own.fills.size if own.fills else 1 for own in formulas.values())
        plan = graph.table_plans[table.anchor, held] = TablePlan(
            precedents,
            [cell for cell in formulas if reached[cell]],
            frozenset(cell for cell in formulas if not reached[cell]),
            size,
            max(1, min(table.cases, _MOST_CASES_AT_ONCE, _VALUES_FOR_EACH_TRIAL // size)),
        )
    return plan


@dataclass(frozen=True)
class Nesting:
    """The Data Tables whose entries a calculation works out, from the outermost."""

    tables: tuple[Key, ...] = ()
    inputs: frozenset[Key] = frozenset()
    cases: int = 1
    """How many of its trials at the most stand for one of the run's."""


class Outer(Protocol):
    """A calculation that comes upon a Data Table, or works out its entries."""

    graph: FormulaGraph
    frame: Frame
    draws: Draws
    varying: Container[Key]
    nesting: Nesting
    followed: Precedents | None
    unsettled: dict[Key, Bools]

    @property
    def values(self) -> dict[Any, Result]: ...

    def ensure(self, cells: Iterable[Key]) -> None: ...

    def note_unsettled(self, cell: Key, trials: Bools) -> None: ...

    def for_entries(
        self, trials: int, known: Mapping[Any, Result], varying: Container[Key], kept: Kept, draws: Draws
    ) -> "Outer": ...


def formulas_in_tables(precedents: Precedents) -> int:
    """How many the Data Tables among them work out in each trial."""
    return sum(table.cases * len(table_plan(precedents.graph, table).moved) for table in precedents.tables)


def entries_of(table: TableLayout, outer: Outer) -> Values:
    around, trials = outer.nesting, outer.frame.trials
    if table.anchor in around.tables:
        raise Unsupported(TABLE_IN_CIRCLE)
    if len(around.tables) >= DEEPEST_TABLES:
        raise Unsupported(f"it is a Data Table behind the heads of {DEEPEST_TABLES} others in a row.")
    plan = table_plan(outer.graph, table, around.inputs)
    fetched(outer.values, sorted(plan.fixed))
    tried = _tried(table, outer.frame)
    step = max(1, min(plan.cases_at_once, _MOST_CASES_AT_ONCE // around.cases))
    nesting = Nesting((*around.tables, table.anchor), around.inputs.union(tried), around.cases * step)
    varying, constant_ranges, batches = _Varying(outer, plan, nesting), Kept(), []
    for start in range(0, table.cases, step):
        if stop_requested.is_set():
            raise KeyboardInterrupt
        count = min(step, table.cases - start)
        inner = outer.for_entries(
            count * trials,
            _Carried(outer, plan, np.tile(np.arange(trials), count)),
            varying,
            constant_ranges,
            _EntryDraws(outer.draws, trials, count, f"{Address(*table.anchor)}#{start}"),
        )
        inner.nesting, inner.followed = nesting, plan.precedents
        for cell, values in tried.items():
            own = _reshaped(values[start : start + count].broadcast((count, 1, trials)), (1, 1, -1))
            inner.values[cell], inner.values[(cell,)] = own.lightest(), Spill.of(own)
        inner.ensure(plan.moved)
        heads = [Values.of(inner.values[head]) for head in table.heads.addresses()]
        wide = Values.stacked(heads, 0).broadcast((len(heads), 1, count * trials))
        batches.append(_reshaped(wide, (len(heads), count, trials)))
        for cell, unsettled in inner.unsettled.items():
            outer.note_unsettled(cell, np.logical_or.reduce(unsettled.reshape(count, trials)))
    by_head = Values.stacked(batches, 1)
    if table.across is None:
        return by_head.rearranged(lambda layer: layer.transpose(1, 0, 2))
    return _reshaped(by_head, (*table.entries.shape, trials))


def _tried(table: TableLayout, frame: Frame) -> dict[Key, Values]:
    """For each input cell, a column with its value in each case. With two inputs, the cases go row by row."""
    rows = table.entries.shape[0] if table.down else 1
    tried = {}
    for cell, area in table.axes:
        assert cell
        values = frame.read(area).padded(area.shape, None)
        tried[cell] = values.broadcast((rows, table.cases // rows, values.trials)).flattened()
    return tried


def _reshaped(values: Values, shape: tuple[int, int, int]) -> Values:
    return values.rearranged(lambda layer: layer.reshape(shape))


class _Carried(Mapping[Any, Result]):
    """What is the same in every entry, repeated for each case."""

    def __init__(self, outer: Outer, plan: TablePlan, trials: Ints) -> None:
        self._graph, self._fixed, self._held = outer.graph, plan.fixed, outer.nesting.inputs
        self._values = Among(outer.values, trials)

    def __contains__(self, key: Any) -> bool:
        if len(key) == 2:
            return key[1] in self._graph.given_calls.get(key[0], ())
        cell = key[0] if len(key) == 1 else key
        return cell in self._fixed or cell in self._held or cell in self._graph.given

    def __getitem__(self, key: Any) -> Result:
        return self._values[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fixed)

    def __len__(self) -> int:
        return len(self._fixed)


class _Varying(Container[Key]):
    def __init__(self, outer: Outer, plan: TablePlan, nesting: Nesting) -> None:
        self._outer, self._fixed, self._inputs = outer, plan.fixed, nesting.inputs

    def __contains__(self, cell: Any) -> bool:
        return (
            cell in self._inputs
            or cell in self._outer.varying
            or (cell not in self._fixed and self._outer.graph.is_formula(cell))
        )


class _EntryDraws(Draws):
    """Fresh numbers for each case of a batch."""

    def __init__(self, outer: Draws, trials: int, cases: int, batch: str) -> None:
        self._outer, self._trials, self._cases = outer, trials, cases
        self._batch = int.from_bytes(blake2b(batch.encode(), digest_size=8).digest(), "big")
        self.scenario, numbers = outer.scenario, outer.trial_numbers
        self.trial_numbers = np.tile(numbers, cases) if len(numbers) > 1 else numbers

    def uniforms(self, draw: DrawSite, count: int) -> Floats:
        asking = draw._replace(invocation=invocation_within(draw.invocation, self._batch))
        drawn = self._outer.uniforms(asking, count * self._cases).reshape(count, self._cases, -1)
        return np.broadcast_to(drawn, (count, self._cases, self._trials)).reshape(count, -1)

    def shuffled(self, draw: DrawSite, count: int) -> Ints:
        return self._outer.shuffled(draw, count)

    def note_failure(self, cell: Key, problem: str) -> None:
        self._outer.note_failure(cell, problem)
