"""Which cell each input goes to, and each output comes from."""

import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import dropwhile, islice

from corrspec.compiler.cells import steps_in_range
from corrspec.core import limits
from corrspec.core.diagnostics import Findings, refusal
from corrspec.core.names import count_of, did_you_mean, name_key
from corrspec.core.places import Place
from corrspec.formulas.addresses import Address, Area, area_of, quoted
from corrspec.formulas.evaluation.typed_addresses import areas_of
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.syntax.operands import owner_name
from corrspec.language.usage import Naming, names_of, reads_a_cell
from corrspec.plan import Plan

Step = tuple[str, int]
"""A name's key, and the step if it is a series."""
Slot = tuple[Address, int]
"""A cell, and which of its random calls is meant, from 1. With 0, the whole cell."""


@dataclass
class Bindings:
    inputs: dict[Slot, Step] = field(default_factory=dict)
    drawn: dict[str, Slot] = field(default_factory=dict)
    """The calls that stay in the workbook, and give a column."""
    in_scenarios: dict[Slot, Step] = field(default_factory=dict)
    """As `inputs`, for the defined names that only scenarios give a value."""
    outputs: dict[Step, Address] = field(default_factory=dict)
    spans: dict[str, Place] = field(default_factory=dict)


def bind(plan: Plan, graph: FormulaGraph) -> Bindings:
    book = graph.book
    bindings, findings, taken = Bindings(), Findings(), set()
    links = [(link.key, link.place, link.span) for link in plan.cells.inputs]
    stated = {key for key, _, _ in links} | {
        key for link in plan.cells.drawn for key in (link.key, link.percentile)
    }
    defined = {name_key(name): name for name, _ in book.names.values()}
    links += [
        (column.key, defined[column.key], column.span)
        for column in plan.columns
        if column.kind != "output" and column.key in defined and column.key not in stated
    ]
    for key, place, span in links:
        with findings.attempt(span):
            _bind_input(plan, graph, bindings.inputs, key, place)
            bindings.spans[key] = span
    for scenario in plan.scenarios:
        own = dict(bindings.inputs)
        for key, span in _new_inputs(scenario.plan, plan):
            with findings.attempt(span):
                if key in defined:
                    _bind_input(scenario.plan, graph, own, key, defined[key])
        for slot in own.keys() - bindings.inputs.keys():
            if bindings.in_scenarios.setdefault(slot, own[slot]) != own[slot]:
                with findings.attempt():
                    raise refusal(
                        "cell", f"Scenarios give {slot[0]} values under two names.", hint="Use one."
                    )
    for drawn in plan.cells.drawn:
        with findings.attempt(drawn.span):
            cells, position = _cells_and_call(drawn.place)
            slot = (one_cell(graph, cells), position or 1)
            _require_filled(graph, area_of(slot[0]))
            if slot in bindings.inputs or (slot[0], 0) in bindings.inputs or slot in taken:
                raise refusal("cell", f"Two inputs go to {slot[0]}.", hint="Keep one.")
            bindings.drawn[drawn.key], bindings.spans[drawn.key] = slot, drawn.span
            taken.add(slot)
    _bind_outputs(plan, graph, bindings, findings)
    findings.stop_on_errors()
    if not bindings.outputs and not bindings.inputs and not bindings.drawn:
        raise refusal(
            "cell",
            f"Nothing in the spec is tied to a cell of {book.path.name}.",
            hint='Add cell(X) = "Sheet1!B4" and total = cell("Sheet1!C10").',
        )
    return bindings


def _bind_outputs(plan: Plan, graph: FormulaGraph, bindings: Bindings, findings: Findings) -> None:
    filled = {address for address, _ in bindings.inputs}
    for link in plan.cells.outputs:
        with findings.attempt(link.span):
            _require_filled(graph, area := area_named(graph, link.place), filled)
            if area.size != plan.column_of[link.key].width:
                hint = f'Write its address, as in cell("{area}").'
                raise refusal("cell", f"{link.place} is {count_of(area.size, 'cell')}.", hint=hint)
            bindings.outputs |= {(link.key, step): cell for step, cell in enumerate(area.addresses())}
            bindings.spans[link.key] = link.span


def _new_inputs(scenario: Plan, base: Plan) -> Iterator[tuple[str, Place]]:
    """The names that a scenario adds, and that are known before the workbook is recalculated."""
    in_base = {*base.column_of, *base.constants, *(item.name.key for item in base.figures)}
    late = dropwhile(lambda statement: not reads_a_cell(statement), scenario.derived)
    taken = in_base | scenario.after_the_run | {statement.name.key for statement in late}
    for name in (
        name for item in scenario.spec.statements if isinstance(item, Naming) for name in names_of(item)
    ):
        is_a_number = name.key in scenario.column_of or isinstance(scenario.constants.get(name.key), float)
        if is_a_number and name.key not in taken:
            taken.add(name.key)
            yield name.key, name.span


def output_areas(graph: FormulaGraph, places: Sequence[str]) -> list[Area]:
    areas = list(dict.fromkeys(area_named(graph, place) for place in places))
    for area in areas:
        steps_in_range(f"{area.first}:{area.last.cell}")
        _require_filled(graph, area)
    return areas


def one_cell(graph: FormulaGraph, place: str) -> Address:
    if (area := area_named(graph, place)).size > 1:
        raise refusal("cell", f"One cell is needed here, and {place} is {area.size:,}.")
    return area.first


def _require_filled(graph: FormulaGraph, area: Area, by_inputs: Container[Address] = ()) -> None:
    book = graph.book
    for cell in islice(area.addresses(), limits.VARIABLES):
        if not any(cell in cells for cells in (book.formulas, book.values, book.anchors, by_inputs)):
            raise refusal("cell", f"{cell} is empty.", hint="Check the sheet and the cell.")


def _cells_and_call(place: str) -> tuple[str, int]:
    cells, position = re.fullmatch(r"(?s)(.*?)(?:#([1-9][0-9]{0,3}))?", place.strip()).groups()  # type: ignore[union-attr]
    return cells, int(position or 0)


def _bind_input(plan: Plan, graph: FormulaGraph, inputs: dict[Slot, Step], key: str, place: str) -> None:
    cells, position = _cells_and_call(place)
    area, width = area_named(graph, cells), plan.column_of[key].width if key in plan.column_of else 1
    if area.size != width:
        raise refusal("cell", f"{cells} is {count_of(area.size, 'cell')}, and this needs {width:,}.")
    for step, address in enumerate(area.addresses()):
        slot = (address, position)
        if {slot, (address, 0), (address, slot[1] or 1)} & inputs.keys():
            raise refusal("cell", f"Two inputs go to {address}.", hint="Keep one.")
        if address in graph.book.anchors or graph.book.filled_by(address) not in (None, area_of(address)):
            raise refusal("cell", f"{address} is part of an array formula, and cannot take an input.")
        if (change := graph.book.changes.get(address)) and not change.is_a_switch:
            raise refusal("cell", f"{address} is given a value twice.", hint="Keep one.")
        inputs[slot] = (key, step)


def area_named(graph: FormulaGraph, place: str) -> Area:
    book = graph.book
    text = place.strip().removeprefix("=")
    owners = [sheet for sheet, key in book.names if key == text.casefold()]
    sheet, mark, cells = text.rpartition("!")
    if mark and not sheet.startswith("'"):  # As people type it: My sheet!B4.
        text = f"{quoted(sheet)}!{cells}"
    if None not in owners and len(owners) > 1:
        raise refusal(
            "cell", f"Several sheets define {text}.", hint=f'Say which, as in cell(X) = "{owners[0]}!{text}".'
        )
    if mark and not book.sheet_named(title := owner_name(sheet)):
        raise refusal(
            "cell", f"In {book.path.name}, there is no sheet {title}.", hint=did_you_mean(title, book.sheets)
        )
    areas = areas_of(graph, text, next(filter(None, owners), book.sheets[0]))
    if not areas or len(areas) > 1:
        hint = (
            did_you_mean(text, [name for name, _ in book.names.values()])
            or 'Write a sheet and a cell, as in "Costs!B4".'
        )
        raise refusal("cell", f"{place} is not a cell of {book.path.name}, or a name for one.", hint=hint)
    if not (mark or owners) and len(book.model_sheets) > 1:
        raise refusal(
            "cell",
            f"{book.path.name} has several sheets, and {place} names none.",
            hint=f'Write "{book.sheets[0]}!{text}".',
        )
    return areas[0]
