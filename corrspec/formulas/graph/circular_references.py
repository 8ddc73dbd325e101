"""Formulas that refer to each other, and the order in which a pass works them out.

Where iteration is off, such formulas may still be no circular reference: SUMIF and INDEX read only some cells of
their range, and each cell of an array formula may read the one before. They are worked out as each needs the
other, and only those that then wait for each other take passes.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from corrspec.formulas.addresses import Address, Area, Key
from corrspec.formulas.graph.formula_graph import FormulaGraph

TABLE_IN_CIRCLE = "it is a Data Table that depends on its own entries."
TURN_ITERATION_ON = (
    "If it is meant, tick Enable iterative calculation under File > Options > Formulas in Excel, and save."
)


@dataclass(frozen=True, eq=False)
class Circle:
    cells: list[Key]
    """In the order of a pass."""
    carried: Collection[Key]
    """Those that are read before their turn. A pass depends on the one before through them alone."""
    carried_in_ranges: Collection[Key]
    nodes: Collection[Any]
    """The cells, and the ranges through which they reach each other."""

    @staticmethod
    def in_any_order(cells: list[Key]) -> "Circle":
        """For cells that only find out what they read while they run."""
        members = frozenset(cells)
        return Circle(cells, members, members, members)

    @staticmethod
    def of(graph: FormulaGraph, needs: Mapping[Any, list[Any]]) -> "Circle":
        """`needs` has its nodes as keys. The order is the same by whichever of them the circle was entered."""
        members = {node for node in needs if graph.is_formula(node)}
        cells = [node for node in _needs_first(max(members), needs) if node in members]
        if any(graph.compiled(cell).shape.computes_references for cell in cells):
            return Circle(cells, members, members, needs.keys())
        to_come, ranges = set(members), needs.keys() - members
        carried, in_ranges = set(), set()
        for cell in cells:
            readers = [cell]
            for reader in readers:
                for need in needs[reader]:
                    if need in to_come:
                        carried.add(need)
                        if reader != cell:
                            in_ranges.add(need)
                    elif need in ranges:
                        ranges.remove(need)
                        readers.append(need)
            to_come.remove(cell)
        return Circle(cells, carried, in_ranges, needs.keys())


def _needs_first(start: Key, needs: Mapping[Any, list[Any]]) -> list[Any]:
    order, seen, path = [], {start}, [(start, iter(needs[start]))]
    while path:
        for need in path[-1][1]:
            if need in needs and need not in seen:
                seen.add(need)
                path.append((need, iter(needs[need])))
                break
        else:
            order.append(path.pop()[0])
    return order


def circle_text(cells: list[Key]) -> str:
    through = " -> ".join(str(Address(*cell)) for cell in [*cells, cells[0]][:8]) + " ..." * (len(cells) > 7)
    return f"there is a circular reference: {through}."


def way_round(graph: FormulaGraph, cells: list[Key]) -> list[Key]:
    """Some of these cells, each of which refers to the next. All of them, if they only find each other as they run."""
    members, way, cell = set(cells), dict[Key, None](), min(cells)
    while cell not in way:
        way[cell] = None
        needs = graph.compiled(cell).needs()
        read = (
            own for need in needs for own in (graph.used.cells_in(need) if isinstance(need, Area) else [need])
        )
        found = [own for own in (graph.book.anchors.get(own, own) for own in read) if own in members]
        if not found:
            return cells
        cell = found[0]
    return [*way][[*way].index(cell) :]
