"""Works out the arguments of add-in calls before a run. They may be cells, ranges, names or formulas."""

from collections.abc import Iterable
from dataclasses import dataclass

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core import limits
from corrspec.formulas.addresses import Area, Key, area_of
from corrspec.formulas.errors import Error, Unsupported
from corrspec.formulas.evaluation.calculation import Calculation
from corrspec.formulas.evaluation.saved_values import CheckBeforeRun
from corrspec.formulas.graph.formula_graph import Compiled, FormulaGraph
from corrspec.formulas.graph.precedents import Node, Precedents
from corrspec.formulas.host import Watcher
from corrspec.formulas.syntax import tree
from corrspec.formulas.values.arrays import Item, Result
from corrspec.formulas.values.reference import Reference, values_of


class Varies(Exception):
    """The argument is not the same in every trial and scenario."""


@dataclass(frozen=True)
class ArgumentValue:
    """By rows, and with its range if it is one."""

    rows: list[list[Item]]
    area: Area | None = None

    @property
    def label(self) -> str:
        value = self.rows[0][0]
        return (
            f"{value + 0.0:.15g}"
            if isinstance(value, float)
            else ""
            if isinstance(value, Error)
            else str(value or "")
        )


class Arguments:
    def __init__(self, workbook: AddInWorkbook, changing: Iterable[Key] = ()) -> None:
        """`changing` cells take several values in one trial, as a Data Table's inputs do."""
        self._workbook, self.precedents = workbook, Precedents(workbook.graph)
        self._check = CheckBeforeRun(workbook.graph)
        self._calculation = Calculation(workbook.graph, watcher=_WithoutDraws(workbook.graph))
        self._random: set[Node] = set(changing)
        self._changing = self._random - workbook.book.formulas.keys()
        self._ranges: dict[Area, ArgumentValue] = {}

    def value(self, node: tree.Node, cell: Key) -> ArgumentValue:
        """Raises Varies."""
        operands = self._workbook.graph.lifted(cell)[1]
        if isinstance(node, tree.Empty) or (isinstance(node, tree.Slot) and node.kind == "number"):
            return ArgumentValue([[operands[node.index] if isinstance(node, tree.Slot) else None]])
        if isinstance(node, tree.Slot) and node.kind == "cell" and operands[node.index] in self._random:
            raise Varies
        return self._worked_out(self._workbook.graph.part(node, cell, operands), cell)

    def range(self, area: Area) -> ArgumentValue:
        return self._worked_out(
            self._workbook.graph.part(tree.Slot("area", 0), area.first, [area]), area.first
        )

    def label(self, node: tree.Node | None, cell: Key) -> str:
        """One that is worked out from a draw is taken at rest."""
        try:
            return self.value(node, cell).label if node else ""
        except Varies:
            assert node
            return self.at_rest(node, cell).label

    def at_rest(self, node: tree.Node, cell: Key) -> ArgumentValue:
        """From the saved values."""
        return self._read(self._evaluated(self._check, self._workbook.graph.part(node, cell), cell))

    def cells(self, node: tree.Node, cell: Key) -> Area | None:
        """Where an argument points, if it is an address or a name for one."""
        if not isinstance(node, tree.Slot | tree.Name):
            return None
        compiled = self._workbook.graph.part(node, cell)
        if compiled.shape.functions or compiled.shape.problem or len(compiled.shape.reads) != 1:
            return None
        found = next(iter(compiled.needs()), None)
        return found if found is None or isinstance(found, Area) else area_of(found)

    def _worked_out(self, compiled: Compiled, cell: Key) -> ArgumentValue:
        if problem := compiled.shape.problem:
            raise Unsupported(problem)
        formulas, needs = self.precedents.formulas, self.precedents.needs
        added, iterating = self.precedents.follow(compiled.needs()), self.precedents.iterating
        for nodes in self.precedents.together(added):
            if any(
                node in iterating or self._is_source(node) or not self._random.isdisjoint(needs[node])
                for node in nodes
            ):
                self._random.update(nodes)
        if (
            compiled.shape.varies_by_trial
            or self._reads_what_changes(compiled)
            or not self._random.isdisjoint(compiled.needs())
        ):
            raise Varies
        self._check.check([node for node in added if node in formulas])
        return self._read(self._evaluated(self._calculation, compiled, cell))

    def _is_source(self, node: Node) -> bool:
        compiled = self.precedents.formulas.get(node)
        return compiled is not None and (compiled.shape.varies_by_trial or self._reads_what_changes(compiled))

    def _reads_what_changes(self, compiled: Compiled) -> bool:
        return bool(self._changing) and any(
            need in self._changing
            or (isinstance(need, Area) and any(need.overlap(area_of(own)) for own in self._changing))
            for need in compiled.needs()
        )

    def _evaluated(self, calculation: Calculation, compiled: Compiled, cell: Key) -> Result:
        with calculation.working():
            return calculation.evaluate(compiled, cell)

    def _read(self, result: Result) -> ArgumentValue:
        area = result.area if isinstance(result, Reference) and len(result.areas) == 1 else None
        if isinstance(result, Reference) and (area is None or area.size > limits.TABLE_CELLS // 4):
            raise Unsupported(f"the range {result.areas[0].cells} is too large for a parameter.")
        if area in self._ranges:
            return self._ranges[area]
        values = values_of(result)
        found = ArgumentValue(
            values.padded(area.shape if area else values.shape, None).items()[:, :, 0].tolist(), area
        )
        if area and area.size > 1:
            self._ranges[area] = found
        return found


@dataclass
class _WithoutDraws(Watcher):
    """For cells that OFFSET and its like only come upon while they run."""

    graph: FormulaGraph

    def before(self, cell: Key) -> None:
        if self.graph.compiled(cell).shape.varies_by_trial:
            raise Varies
