"""The cells that some results depend on. Nothing else in the workbook is calculated, or can stop a run."""

from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping
from typing import Any

from corrspec.core.runtime import progress
from corrspec.formulas.addresses import Area, Key, area_of
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.graph.circular_references import TABLE_IN_CIRCLE, Circle
from corrspec.formulas.graph.formula_graph import Compiled, FormulaGraph
from corrspec.formulas.syntax.data_tables import TableLayout
from corrspec.formulas.values.cell_index import CellBlock

Node = Any
"""A cell's key, an Area or a Block. Ranges and blocks are nodes of their own, so that many formulas can share them."""


class Precedents:
    def __init__(
        self, graph: FormulaGraph, stops: frozenset[Key] = frozenset(), refuses: bool = True
    ) -> None:
        """The `stops` get their values from elsewhere. Unless it `refuses`, a faulty formula just ends the way."""
        self.graph, self._stops, self._refuses = graph, stops, refuses
        self._set = graph.given | stops if stops else graph.given
        self.needs: dict[Node, list[Node]] = {}
        """Each node after all that it needs, but for those of one circle, which stand together. Constants are left out."""
        self.formulas: dict[Key, Compiled] = {}
        """In the same order."""
        self.is_open = False
        """Whether a formula such as OFFSET may come upon further cells while it runs."""
        self.circles: dict[Node, Circle] = {}
        """By each of their nodes. Where iteration is off, working one out shows whether it is a circular reference."""
        self.tables: list[TableLayout] = []
        self.changing_in_a_trial: set[Key] = set()
        """The input cells of the Data Tables, and the members of the circles that iterate."""
        self._compiled: dict[Key, Compiled] = {}
        """Of the formulas that the search has entered, and not yet left."""

    def follow(self, starts: Iterable[Key | Area]) -> list[Node]:
        """Returns the nodes that are new, in order."""
        added: list[Node] = []
        known, formulas, compiled = self.needs, self.formulas, self._compiled
        for group in strong_components(self._changing(starts), self._needs_of, known):
            if len(group) > 1 or group[0][0] in group[0][1]:
                self._add_circle(dict(group))
                group.reverse()
            for node, needs in group:
                known[node] = needs
                added.append(node)
                if node in compiled:
                    formulas[node] = compiled.pop(node)
            if not len(added) % 20_000:
                progress("Following the formulas", min(len(formulas) / len(self.graph.book.formulas), 1))
        return added

    def _add_circle(self, needs: dict[Node, list[Node]]) -> None:
        circle, book = Circle.of(self.graph, needs), self.graph.book
        for cell in circle.cells if self._refuses else ():
            if book.formulas[cell].data_table:
                raise book.refuse(cell, TABLE_IN_CIRCLE, "Its head formulas must not read them.")
        self.circles |= dict.fromkeys(needs, circle)
        if book.iterates:
            self.changing_in_a_trial.update(circle.cells)

    @property
    def iterating(self) -> Collection[Node]:
        """The nodes of the circles that are solved by iteration, which Excel saves with few digits."""
        return self.circles.keys() if self.graph.book.iterates else ()

    def together(self, nodes: Iterable[Node]) -> Iterator[Collection[Node]]:
        """Each of these nodes on its own, but those of a circle as one."""
        last = None
        for node in nodes:
            if (circle := self.circles.get(node)) is None:
                yield (node,)
            elif circle is not last:
                yield (last := circle).nodes

    def redrawn(self, blank_only: bool = False) -> set[Key]:
        """The formulas at and behind the heads of the Data Tables, or of those whose input cells they do not read."""
        book, cells = self.graph.book, set[Key]()
        for table in self.tables:
            own = behind_heads(self.graph, table)
            # OFFSET may read any cell, but hardly one that was left empty.
            is_read = any(cell in own.needs or (own.is_open and cell in book.values) for cell in table.inputs)
            if not (blank_only and is_read):
                cells.update(own.formulas)
        return cells

    def upstream(self, starts: Iterable[Node]) -> Iterator[Node]:
        """These nodes and all that they depend on, the nearest first."""
        found = list(starts)
        seen = set(found)
        for node in found:
            yield node
            further = [need for need in self.needs.get(node, ()) if need not in seen]
            seen.update(further)
            found += further

    def behind(
        self, sources: Mapping[Key, int], when_open: int = -1, instead: Mapping[Key, list[Node]] | None = None
    ) -> dict[Node, int]:
        """For each node, the bit masks of all the sources that it is or depends on, joined.

        A formula that finds its references while it runs has `when_open`. `instead` gives some cells fewer needs.
        """
        masks: dict[Node, int] = {}
        is_open, formulas, needs = (
            self.is_open,
            self.formulas,
            self.needs | dict(instead) if instead else self.needs,
        )
        if not (self.circles or is_open):
            for node, own_needs in needs.items():
                mask = sources.get(node, 0)
                for need in own_needs:
                    mask |= masks.get(need, 0)
                masks[node] = mask
            return masks
        for together in self.together(self.needs):
            mask = 0
            for own in together:
                mask |= sources.get(own, 0)
                if is_open and own in formulas and formulas[own].shape.may_read_any_cell:
                    mask |= when_open
                for need in needs[own]:
                    mask |= masks.get(need, 0)
            for own in together:
                masks[own] = mask
        return masks

    def _changing(self, cells: Iterable[Key | Area]) -> list[Node]:
        graph, formulas, given, anchors = (
            self.graph,
            self.graph.book.formulas,
            self._set,
            self.graph.book.anchors,
        )
        if not graph.growth:
            return [
                cell
                for cell in cells
                if cell in formulas or len(cell) == 5 or cell in anchors or cell in given
            ]
        return [
            cell
            for cell in cells
            if len(cell) == 5 or cell in formulas or cell in given or graph.anchor_of(cell)
        ]

    def _needs_of(self, node: Node) -> list[Node]:
        graph = self.graph
        if type(node) is CellBlock:
            return node.parts
        if len(node) == 5:
            stops = [cell for cell in sorted(self._stops) if node.overlap(area_of(cell))]
            return [*graph.changing.pieces_of(node), *graph.spills_over(node), *stops]
        if node in self._set:
            return []
        if node not in graph.book.formulas:
            return [graph.anchor_of(node)]
        try:
            compiled = graph.compiled(node)
            if self._refuses and compiled.shape.problem:
                raise Unsupported(compiled.shape.problem)
        except Unsupported as problem:
            if self._refuses:
                raise graph.book.refuse(node, str(problem)) from None
            return []
        self._compiled[node] = compiled
        if compiled.table:
            self.tables.append(compiled.table)
            self.changing_in_a_trial.update(compiled.table.inputs)
        self.is_open = self.is_open or compiled.shape.computes_references
        return self._changing(compiled.needs())


def strong_components(
    starts: Iterable[Node], needs_of: Callable[[Node], list[Node]], done: Container[Node]
) -> Iterator[list[tuple[Node, list[Node]]]]:
    """Gabow's search. Each node comes with its needs, and each component after those that it needs.

    The caller adds a component's nodes to `done` before it asks for the next.
    """
    path: list[tuple[Node, Iterator[Node]]] = [(None, iter(starts))]
    entered: list[tuple[Node, list[Node]]] = []
    place: dict[Node, int] = {}
    firsts: list[int] = []
    while True:
        node, rest = path[-1]
        for need in rest:
            if need in done:
                continue
            if need not in place:
                for further in (needs := needs_of(need)):
                    if further not in done:
                        break
                else:  # Most nodes need nothing new.
                    yield [(need, needs)]
                    continue
                place[need] = len(entered)
                firsts.append(len(entered))
                entered.append((need, needs))
                path.append((need, iter(needs)))
                break
            while firsts[-1] > place[need]:
                firsts.pop()
        else:
            path.pop()
            if not path:
                return
            if firsts[-1] == place[node]:
                yield entered[firsts[-1] :]
                del entered[firsts.pop() :]


def behind_heads(graph: FormulaGraph, table: TableLayout, held: frozenset[Key] = frozenset()) -> Precedents:
    """As far as the table's input cells, and the `held` ones."""
    precedents = Precedents(graph, held.union(table.inputs))
    precedents.follow([table.heads])
    return precedents
