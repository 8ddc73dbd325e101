"""Which inputs, and which blocks of anonymous draws, lie behind each result of a workbook."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from corrspec.addins.dialect import Drawn
from corrspec.addins.workbook_calls import AddInWorkbook, Site
from corrspec.formulas.addresses import Key
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.graph.precedents import Node
from corrspec.formulas.syntax import tree
from corrspec.plan import DrawnLink
from corrspec.workbook.binding import Bindings, Slot
from corrspec.workbook.running.recalculation import Recalculation


class Dependencies(NamedTuple):
    """Each is by a result's key."""

    inputs: dict[str, frozenset[str]]
    """The keys behind it."""
    driving: dict[str, frozenset[str]]
    """Without those that reach it only through a call that stands for them, as RiskMakeInput does."""
    blocks: dict[str, int]
    """A bit for each block that drives it."""


def dependencies_of(
    recalculation: Recalculation, bindings: Bindings, drawn: Sequence[DrawnLink]
) -> Dependencies:
    results, blocks = recalculation.wiring.results, recalculation.blocks
    workbook, precedents = recalculation.workbook, recalculation.program.precedents
    named = [(slot, key) for slot, (key, _) in (*bindings.inputs.items(), *bindings.in_scenarios.items())]
    named += [(slot, key) for key, slot in bindings.drawn.items()]
    named += [(bindings.drawn[link.key], link.percentile) for link in drawn if link.percentile != link.key]
    wholes = _calls_that_hide_their_parts(workbook, bindings)

    def masks(hiding: Mapping[Key, list[Site]]) -> dict[str, int]:
        sources = {
            cell: 1 << index
            for index, cells in enumerate(blocks)
            for cell in cells
            if cell not in hiding or _draws_beside(workbook, cell, hiding[cell])
        }
        for index, (slot, _) in enumerate(named, start=len(blocks)):
            if not _stands_within(workbook, slot, hiding.get(slot[0], [])):
                sources[slot[0]] = sources.get(slot[0], 0) | 1 << index
        outside = {
            cell: _needs_outside(workbook, precedents.graph, cell, sites) for cell, sites in hiding.items()
        }
        behind = precedents.behind(sources, instead=outside)
        found: dict[str, int] = {}
        for (key, _), place in results.items():
            found[key] = found.get(key, 0) | behind.get(place[0] if len(place) == 2 else place, 0)
        return found

    def keys(found: Mapping[str, int]) -> dict[str, frozenset[str]]:
        return {
            result: frozenset(
                key for index, (_, key) in enumerate(named, start=len(blocks)) if mask >> index & 1
            )
            for result, mask in found.items()
        }

    everything = masks({})
    driving, inputs = masks(wholes) if wholes else everything, keys(everything)
    of_blocks = {key: mask & (1 << len(blocks)) - 1 for key, mask in driving.items()}
    return Dependencies(inputs, keys(driving) if wholes else inputs, of_blocks)


def _calls_that_hide_their_parts(workbook: AddInWorkbook, bindings: Bindings) -> dict[Key, list[Site]]:
    found: dict[Key, list[Site]] = {}
    for cell, position in bindings.drawn.values():
        site = workbook.calls(cell).sites[position - 1]
        if isinstance(drawn := workbook.known(site.call), Drawn) and drawn.parts:
            found.setdefault(cell, []).append(site)
    return found


def _parts_of(workbook: AddInWorkbook, sites: list[Site]) -> list[tree.Node]:
    known = (workbook.known(site.call) for site in sites)
    return [node for drawn in known if isinstance(drawn, Drawn) for node in drawn.parts]


def _stands_within(workbook: AddInWorkbook, slot: Slot, wholes: list[Site]) -> bool:
    cell, position = slot
    return bool(position and wholes) and any(
        workbook.calls(cell).sites[position - 1].call in tree.walk(part)
        for part in _parts_of(workbook, wholes)
    )


def _draws_beside(workbook: AddInWorkbook, cell: Key, wholes: list[Site]) -> bool:
    inside = {node for part in _parts_of(workbook, wholes) for node in tree.walk(part)}
    return any(site not in wholes and site.call not in inside for site in workbook.calls(cell).sites)


def _needs_outside(workbook: AddInWorkbook, graph: FormulaGraph, cell: Key, wholes: list[Site]) -> list[Node]:
    needs = Counter(graph.compiled(cell).needs())
    for part in _parts_of(workbook, wholes):
        needs -= Counter(graph.part(part, cell).needs())
    return [*needs]
