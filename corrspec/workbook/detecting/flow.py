"""Where a workbook's randomness goes: what each formula reads, which are random, and which cannot be run."""

import re
from contextlib import suppress
from functools import cache, cached_property
from typing import NamedTuple

from corrspec.core.diagnostics import SpecError
from corrspec.core.runtime import progress
from corrspec.formulas.addresses import LAST_ROW, Address, Area, Key, area_of
from corrspec.formulas.book import ModelBook
from corrspec.formulas.compiling.compiled_shape import Shape
from corrspec.formulas.compiling.frame import Missing
from corrspec.formulas.errors import Error, Failed, Unsupported
from corrspec.formulas.evaluation.calculation import Calculation
from corrspec.formulas.evaluation.typed_addresses import areas_of
from corrspec.formulas.graph.formula_graph import Compiled, FormulaGraph
from corrspec.formulas.graph.precedents import Node, strong_components
from corrspec.formulas.syntax import tree
from corrspec.formulas.syntax.data_tables import TableLayout
from corrspec.formulas.syntax.operands import Operand
from corrspec.formulas.values.cell_index import CellBlock
from corrspec.formulas.values.reference import Reference
from corrspec.workbook.detecting.traits import Traits, traits_of

_MANY_ROWS = 100
_PICKING = re.compile("INDEX|LOOKUP|.IFS?$")


class Written(NamedTuple):
    shape: str
    traits: Traits
    operands: list[Operand]


class WhatIf(NamedTuple):
    """A Data Table."""

    layout: TableLayout
    inputs: list[Key]
    trials_run_down: bool | None
    """None unless its rows, or its columns, only make Excel draw again."""

    @property
    def heads(self) -> list[Key]:
        return [cell[:] for cell in self.layout.heads.addresses()]

    def trials_of(self, head: Key, book: ModelBook) -> Area | None:
        """The entries that hold trials of this head, with the workbook's inputs as they stand."""
        layout, entries = self.layout, self.layout.entries
        if self.trials_run_down is None:
            return None
        line: Key | None = head
        if len(layout.axes) == 2:
            cell, values = layout.axes[(layout.axes[0] is layout.down) == self.trials_run_down]
            now = book.values.get(cell) if cell else None
            line = next(
                (own for own in values.addresses() if not self.inputs or book.values.get(own) == now), None
            )
        if line is None:
            return None
        if self.trials_run_down:
            return entries._replace(left=line[2], right=line[2])
        return entries._replace(top=line[1], bottom=line[1])


def is_cell(node: Node) -> bool:
    return isinstance(node, tuple) and len(node) == 3


def copied_cell(graph: FormulaGraph, cell: Key) -> Key | None:
    """The cell that this one merely shows, as =B4 does."""
    formula = graph.book.formulas.get(cell)
    if formula is None or formula.data_table:
        return None
    try:
        needs = graph.compiled(cell).needs() if traits_of(graph.lifted(cell)[0]).is_copy else []
    except Unsupported:
        return None
    return needs[0] if len(needs) == 1 and not isinstance(needs[0], Area) else None


class Flow:
    def __init__(self, graph: FormulaGraph, drawing: set[Key]) -> None:
        self.graph, self.book, self.drawing = graph, graph.book, drawing
        self.needs: dict[Node, list[Node]] = {}
        self.written: dict[Key, Written] = {}
        self.order: list[Node] = []
        """Each node after all that it needs, as far as circles allow."""
        self.circle_of: dict[Node, int] = {}
        self.random: set[Node] = set()
        self.obstacles: dict[Node, tuple[Key, str]] = {}
        """For a node that cannot be run, the cell at fault and why."""
        self.tables: dict[Key, WhatIf] = {}
        self._guessed: set[Key] = set()
        self._may_draw: set[Key] = set()
        self._saved = Calculation(graph, known=self.book.values)
        self._fills_gaps = True
        self._parts: dict[tuple[str, tree.Call], Compiled] = {}
        self._named: dict[tuple[str, str], list[Area]] = {}
        self._plain: dict[int, Traits] = {}
        self._is_the_same_everywhere = cache(self._is_fixed_name)
        self._targets: dict[tuple[str, str], list[Area] | None] = {}
        with self._saved.working():
            for count, cell in enumerate(self.book.formulas):
                if not count % 5000:
                    progress("Finding the outputs", count / len(self.book.formulas))
                if not self.book.formulas[cell].data_table:
                    self.needs[cell] = self._reads(cell)
        self._add_tables()
        starts, done = [*self.book.formulas, *self.book.anchors, *sorted(drawing)], set[Node]()
        for component in strong_components(starts, self._needs_of, done):
            node, needs = component[0]
            if len(component) > 1 or node in needs or self.obstacles or self._may_draw:
                done.update(group := [node for node, _ in reversed(component)])
                self._settle(group)
                continue
            done.add(node)
            self.order.append(node)
            if node in drawing or not self.random.isdisjoint(needs):
                self.random.add(node)

    @cached_property
    def random_cells(self) -> list[Key]:
        return [node for node in self.order if node in self.random and is_cell(node)]

    @cached_property
    def ranges(self) -> list[Area]:
        return [node for node in self.order if isinstance(node, Area)]

    def shape_of(self, cell: Key) -> object:
        """Equal for random copies of one formula, and for the cells of one array."""
        if cell not in self.random:
            return cell
        return written.shape if (written := self.written.get(cell)) else self.book.anchors.get(cell, cell)

    def table_of(self, cell: Key) -> WhatIf | None:
        return self.tables.get(self.book.anchors.get(cell, cell))

    def _reads(self, cell: Key) -> list[Node]:
        compiled = self.graph.compiled_if_sound(cell)
        if (
            not (compiled and self._is_plain(compiled.shape))
            or None in compiled.operands
            or self.book.values.get(cell) is Error.REF
        ):
            return self._reads_of_any(cell)
        self.written[cell] = Written(compiled.text, self._plain[id(compiled.shape)], compiled.operands)
        return [need[:3] if need[1:3] == need[3:] else need for need in compiled.needs()]

    def _is_plain(self, shape: Shape) -> bool:
        """Most are, and read just what they name."""
        if (
            id(shape) not in self._plain
            and shape.text
            and not (shape.problem or shape.computes_references or shape.has_given_calls)
        ):
            traits = traits_of(shape.text)
            if not (traits.has_lost_reference or "ANCHORARRAY" in shape.functions or _has_add_in(shape)):
                self._plain[id(shape)] = traits
        return id(shape) in self._plain

    def _reads_of_any(self, cell: Key) -> list[Node]:
        graph = self.graph
        operands: list[Operand] = []
        try:
            text, operands = graph.lifted(cell)
            self.written[cell] = Written(text, traits := traits_of(text), operands)
            compiled = graph.compiled(cell)
        except Unsupported as problem:
            self.obstacles[cell] = cell, str(problem)
            return _references(operands)
        shape, saved = compiled.shape, self.book.values.get(cell)
        self.written[cell] = Written(text, traits, compiled.operands)
        needs: list[Node] = compiled.needs()
        if shape.problem:
            self.obstacles[cell] = cell, shape.problem
        elif (saved is Error.REF and cell not in self.drawing) or (
            (traits.has_lost_reference or None in operands) and (isinstance(saved, Error) or not saved)
        ):
            self.obstacles[cell] = cell, "it refers to cells that are gone (#REF!)."
        if shape.problem or (cell in self.drawing and (shape.has_given_calls or _has_add_in(shape))):
            # The arguments of such calls are not compiled.
            named = [area for name in traits.names for area in self._areas_named(name, cell[0])]
            named = [area[:3] if area.size == 1 else area for area in named]  # type: ignore[misc]
            needs = [*dict.fromkeys([*needs, *_references(operands), *named])]
            self.written[cell] = Written(text, traits, [*compiled.operands, *named])
        if "ANCHORARRAY" in shape.functions:
            needs = [(is_cell(need) and self.book.filled_by(need)) or need for need in needs]
        if shape.computes_references:
            needs += self._pointed_at(cell, traits, operands, compiled)
        return [need[:3] if len(need) == 5 and need.size == 1 else need for need in needs]

    def _areas_named(self, name: str, sheet: str) -> list[Area]:
        if (name, sheet) not in self._named:
            self._named[name, sheet] = areas_of(self.graph, name, sheet) or []
        return self._named[name, sheet]

    def _pointed_at(self, cell: Key, traits: Traits, operands: list[Operand], own: Compiled) -> list[Node]:
        """Where OFFSET and INDIRECT pointed when the workbook was saved, or else where they may."""
        self._guessed.add(cell)
        calls: list[tree.Node] = [*traits.pointers]
        if not calls:  # They stand in a defined name.
            calls = [tree.Name(name) for name in traits.names if self.book.definition(name, cell[0])]
        found: list[Node] = []
        for call in calls:
            if (areas := self._remembered_target(call, cell, operands)) is not None:
                found += areas
            elif isinstance(call, tree.Call) and call.name == "INDIRECT":
                self._may_draw.add(cell)
            else:
                origins = [need for need in _references(own.operands) if need[0] and need[:3] != cell]
                found += [area_of(origin)._replace(bottom=LAST_ROW) for origin in origins[:1]]
        return found

    def _remembered_target(self, call: tree.Node, cell: Key, operands: list[Operand]) -> list[Area] | None:
        """A name such as OFFSET(A1, 0, 0, COUNT(A:A)) points to the same cells from thousands of formulas."""
        if not (isinstance(call, tree.Name) and self._is_the_same_everywhere(call.text, cell[0])):
            return self._saved_target(call, cell, operands)
        if (call.text, cell[0]) not in self._targets:
            self._targets[call.text, cell[0]] = self._saved_target(call, cell, operands)
        return self._targets[call.text, cell[0]]

    def _is_fixed_name(self, name: str, sheet: str) -> bool:
        with suppress(Unsupported):
            here, there = (self.graph.part(tree.Name(name), (sheet, corner, corner), []) for corner in (1, 2))
            is_placed = any(function.takes_context for function in here.shape.functions.values())
            return not (is_placed or here.shape.links) and here.operands == there.operands
        return False

    def _saved_target(self, call: tree.Node, cell: Key, operands: list[Operand]) -> list[Area] | None:
        with suppress(Unsupported, Failed):
            part = self._parts.get((cell[0], call)) if isinstance(call, tree.Call) else None
            if part is None or part.shape.links:
                part = self.graph.part(call, cell, operands)
                if isinstance(call, tree.Call):
                    self._parts[cell[0], call] = part
            else:
                part = Compiled(part.shape, part.shape.operands_at(cell, operands))
            while True:
                try:
                    result = self._saved.attempt(part, cell)
                except Missing as lacking:
                    if not self._worked_out(lacking.cells):
                        return None
                    continue
                if isinstance(result, Reference):
                    return list(result.areas)
                return None if isinstance(call, tree.Call) else []
        return None

    def _worked_out(self, cells: list[Key]) -> bool:
        """For formulas with no saved value. One failure ends this, so that none is met a thousand times."""
        if not self._fills_gaps or any(
            cell in self._saved.values or cell in self.book.values for cell in cells
        ):
            return False
        try:
            self._saved.ensure(cells)
        except SpecError:
            self._fills_gaps = False
        return self._fills_gaps and all(cell in self._saved.values for cell in cells)

    def _add_tables(self) -> None:
        read = {need for needs in self.needs.values() for need in needs} if self.graph.tables else set()
        for table in self.graph.tables:
            inputs, runs_down = [], None
            for axis in table.axes:
                cell, is_down, length = axis.cell, axis is table.down, axis.values.size
                is_idle = not (cell and isinstance(self.book.values.get(cell), float)) or length >= _MANY_ROWS
                last = (axis.values.sheet, axis.values.bottom, axis.values.right)
                counts_trials = length >= 5 * _MANY_ROWS and self.book.values.get(last) == length
                if (is_idle and cell not in read) or counts_trials:
                    runs_down = is_down
                elif cell:
                    inputs.append(cell)
            self.tables[table.anchor] = WhatIf(table, inputs, runs_down)
            self.needs[table.anchor] = [table.head_of(table.anchor)]

    def _needs_of(self, node: Node) -> list[Node]:
        if (needs := self.needs.get(node)) is None:
            if isinstance(node, CellBlock):
                needs = node.parts
            elif len(node) == 5:
                needs = self.graph.used.pieces_of(node)
            elif anchor := self.book.anchors.get(node):
                needs = [self.tables[anchor].layout.head_of(node) if anchor in self.tables else anchor]
            else:
                needs = []
            self.needs[node] = needs
        return needs

    def _settle(self, group: list[Node]) -> None:
        self.order += group
        needs = self.needs[group[0]]
        obstacles = self.obstacles
        if len(group) > 1 or group[0] in needs:
            needs = [need for node in group for need in self.needs[node]]
            self.circle_of |= dict.fromkeys(group, len(self.order))
            # A range may cover cells that are never read. The check before a run tells.
            if (
                not self.book.iterates
                and self._guessed.isdisjoint(group)
                and not self._picks_from_a_range(group)
            ):
                cell = min(filter(is_cell, group))
                obstacles.setdefault(
                    cell, (cell, "it is part of a circular reference, and iteration is off.")
                )
        if not (self.drawing.isdisjoint(group) and self.random.isdisjoint(needs)) or (
            self.drawing and not self._may_draw.isdisjoint(group)
        ):
            self.random.update(group)
        if obstacles and (met := next(filter(None, map(obstacles.get, (*group, *needs))), None)):
            for node in group:
                obstacles.setdefault(node, met)

    def _picks_from_a_range(self, group: list[Node]) -> bool:
        calls = (call for node in group if node in self.written for call in self.written[node].traits.calls)
        return not all(map(is_cell, group)) and any(map(_PICKING.search, calls))

    def obstacle_text(self, node: Node) -> str:
        cell, problem = self.obstacles[node]
        return f"In {Address(*cell)}, {problem}"


def _has_add_in(shape: Shape) -> bool:
    return any(function.is_add_in for function in shape.functions.values())


def _references(operands: list[Operand]) -> list[Node]:
    found: list[Node] = []
    for operand in operands:
        found += [operand] if isinstance(operand, tuple) else operand if type(operand) is list else []
    return found
