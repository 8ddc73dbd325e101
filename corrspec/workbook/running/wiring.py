"""Where a workbook's program takes its inputs and gives its results."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from corrspec.addins.dialect import Drawn
from corrspec.addins.workbook_calls import AddInWorkbook, Site
from corrspec.core.diagnostics import located
from corrspec.formulas.addresses import Address, Key
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.workbook.binding import Bindings, Slot, Step

CallSite = tuple[Key, int]
"""A cell, and the site of one of its calls."""


@dataclass(frozen=True)
class Wiring:
    inputs: dict[Slot, Any]
    """Each is a cell, or a CallSite."""
    watched: dict[str, CallSite]
    """By their columns' keys, the calls that stay in the workbook."""
    uniforms: dict[str, CallSite]
    """Likewise, the calls that take their uniforms."""
    results: dict[Step, Any]
    """The outputs' cells, and then the watched calls."""
    in_scenarios: list[Key]
    """The cells that only scenarios give a value."""

    def graph(self, workbook: AddInWorkbook) -> FormulaGraph:
        given = [place for place in self.inputs.values() if len(place) == 3]
        given += [cell for cell in self.in_scenarios if cell not in workbook.book.formulas]
        calls = _sites_by_cell(place for place in self.inputs.values() if len(place) == 2)
        return workbook.graph.variant(given, calls, _sites_by_cell(self.watched.values()))


def wire(bindings: Bindings, workbook: AddInWorkbook) -> Wiring:
    inputs, watched, uniforms = dict[Slot, Any](), dict[str, CallSite](), dict[str, CallSite]()
    for (cell, position), (key, _) in bindings.inputs.items():
        with located(bindings.spans[key]):
            inputs[cell, position] = (cell, _site(workbook, cell, position).call.site) if position else cell
    for key, (cell, position) in bindings.drawn.items():
        with located(bindings.spans[key]):
            drawn = workbook.known((site := _site(workbook, cell, position)).call)
            if not (isinstance(drawn, Drawn) and site.is_single and site.stands_alone):
                raise workbook.book.refuse(cell, f"its {site.call.bare_name} is not one draw in each trial.")
        watched[key], uniforms[key] = (cell, site.call.site), (cell, (drawn.uniform_at or site.call).site)
    in_scenarios: list[Key] = [cell for cell, _ in bindings.in_scenarios]
    results = {**bindings.outputs, **{(key, 0): site for key, site in watched.items()}}
    return Wiring(inputs, watched, uniforms, results, in_scenarios)


def _site(workbook: AddInWorkbook, cell: Address, position: int) -> Site:
    if position > len(sites := workbook.calls(cell).sites):
        hint = "If the workbook has changed, import it again."
        raise workbook.book.refuse(cell, f"there is no random call number {position}.", hint)
    return sites[position - 1]


def _sites_by_cell(places: Iterable[CallSite]) -> dict[Key, frozenset[int]]:
    found: dict[Key, frozenset[int]] = {}
    for cell, site in places:
        found[cell] = found.get(cell, frozenset()) | {site}
    return found
