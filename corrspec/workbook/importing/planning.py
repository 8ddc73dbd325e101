"""From a workbook, and perhaps a spec, to the plan of a run and the workbook as that run takes it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.compiler.cells import steps_in_range
from corrspec.compiler.percentiles import with_percentiles
from corrspec.compiler.pipeline import compile_spec
from corrspec.compiler.registers.expansion import as_written
from corrspec.core.diagnostics import SpecError, located, refusal
from corrspec.core.names import name_key
from corrspec.core.places import Span
from corrspec.core.runtime import repeatable_arithmetic
from corrspec.formulas.addresses import Key
from corrspec.formulas.book import CellChange
from corrspec.formulas.graph.precedents import Precedents
from corrspec.formulas.values.arrays import Result
from corrspec.language.construct import At, Term
from corrspec.language.expression import Step
from corrspec.language.formatter import format_statements
from corrspec.language.parser import parse
from corrspec.language.statements import Definition, Spec, Statement
from corrspec.language.usage import Naming, names_of
from corrspec.plan import Plan
from corrspec.workbook.binding import Bindings, area_named, bind, one_cell, output_areas
from corrspec.workbook.changes import changed
from corrspec.workbook.detecting.choose_outputs import drawing_cells
from corrspec.workbook.detecting.naming import Namer
from corrspec.workbook.detecting.pilot import TRIALS, Pilot
from corrspec.workbook.detecting.switches import switches_to_turn
from corrspec.workbook.importing.importer import Imported, import_model
from corrspec.workbook.importing.trial_cell import NAME, STAYS_AT_ITS_TRIAL, trial_cell


class Planned(NamedTuple):
    workbook: AddInWorkbook
    plan: Plan
    imported: Imported | None = None


def plan_for(
    workbook: AddInWorkbook,
    spec: Spec | None,
    samples: int | None,
    seed: int | None,
    outputs: Sequence[str] | None,
    percents: Sequence[float],
    finds_switches: bool = True,
) -> Planned:
    """Without a spec, the workbook's random calls are imported as one."""
    compiled = partial(compile_spec, samples=samples, seed=seed)
    if spec is None:
        plan = (imported := import_model(workbook, samples, seed, outputs, finds_switches)).plan
        if percents:
            other = compiled(with_percentiles(plan.spec, percents))
            plan = replace(other, cells=plan.cells, notes=plan.notes, warnings=plan.warnings)
        return Planned(imported.workbook, plan, imported)
    spec = _with_addresses(spec, workbook)
    plan = compiled(with_percentiles(_with_outputs(spec, workbook, outputs) if outputs else spec, percents))
    workbook = with_pasted_cells(workbook, plan)
    with located(source=plan.spec.source):
        bindings = bind(plan, workbook.graph)
    plan = _with_stored_trials(plan, bindings, workbook, compiled)
    return Planned(_switched_on(workbook, plan, bindings) if finds_switches else workbook, plan)


def with_pasted_cells(workbook: AddInWorkbook, plan: Plan) -> AddInWorkbook:
    """Where the spec sends what it reads from one cell to another, the second shows the first."""
    sources, changes = {link.key: link.place for link in plan.cells.outputs}, {}
    for link in plan.cells.pasted:
        with located(link.span, plan.spec.source):
            if (cell := one_cell(workbook.graph, link.place)) in changes or cell in workbook.book.changes:
                raise refusal("cell", f"Two inputs go to {cell}.", hint="Keep one.")
            changes[cell] = CellChange(source := one_cell(workbook.graph, sources[link.key]))
            behind = Precedents(workbook.graph.variant([cell]), refuses=False)
            behind.follow([source])
            if cell in behind.needs or not any(own.shape.draws for own in behind.formulas.values()):
                message = (
                    f"{plan.column_of[link.key].name} comes from the workbook, so it cannot also go into it."
                )
                raise refusal(
                    "cycle",
                    message,
                    hint="Only a draw of the workbook's own can go to a cell that it does not read.",
                )
    return changed(workbook, changes)


def _switched_on(workbook: AddInWorkbook, plan: Plan, bindings: Bindings) -> AddInWorkbook:
    if plan.fixed_trials or not (drawing := drawing_cells(workbook)):
        return workbook
    held: dict[Key, Result] = {}
    for index, ((cell, call), (key, _)) in enumerate(bindings.inputs.items()):
        if not call:
            saved = workbook.book.values.get(cell)
            spread = np.random.default_rng(index).uniform(0.5, 1.5, TRIALS)
            held[cell] = plan.constants.get(
                key, spread * (saved if isinstance(saved, float) and saved else 1)
            )
    outputs, pilot = [*bindings.outputs.values()], Pilot(workbook.graph, held)
    precedents = Precedents(workbook.graph.variant(held), refuses=False)
    precedents.follow(outputs)
    tried = {cell for cell, _ in bindings.in_scenarios}
    with repeatable_arithmetic():
        switches = switches_to_turn(workbook, precedents, outputs, drawing, pilot)
    return workbook if tried & switches.keys() else changed(workbook, switches)


def _places_read(spec: Spec) -> list[Step]:
    """The texts in the spec's `name = cell("...")` statements."""
    firsts = (item.value.steps[0] for item in spec.all(Definition) if item.value.is_call_of("cell"))
    return [step for step in firsts if step.kind == "text"]


def _with_addresses(spec: Spec, workbook: AddInWorkbook) -> Spec:
    """An output that reads a named range gets its address, so that the spec alone says how many steps it has."""
    lines = list(spec.source.lines)
    for step in reversed(_places_read(spec)):
        if isinstance(span := step.span, Span) and span.line <= len(lines):
            try:
                area = area_named(workbook.graph, step.word)
                if area.size == 1 or steps_in_range(step.word):
                    continue
            except SpecError:  # It is refused later, with the spec's other faults.
                continue
            line, address = lines[span.line - 1], str(area).replace('"', '""')
            lines[span.line - 1] = f'{line[: span.column - 1]}"{address}"{line[span.end_column - 1 :]}'
    source = spec.source
    return spec if lines == source.lines else parse("\n".join(lines), name=source.name, folder=source.folder)


def _with_outputs(spec: Spec, workbook: AddInWorkbook, outputs: Sequence[str]) -> Spec:
    """The spec, which also reads those of these cells that it does not read yet."""
    book = workbook.book
    namer = Namer(
        workbook.graph,
        [name.text for item in spec.statements if isinstance(item, Naming) for name in names_of(item)],
    )
    read = [area_named(workbook.graph, step.word) for step in _places_read(spec)]
    added = [
        At(book.place(area.first)).definition(
            namer.name("", area.first) if area.size == 1 else namer.series_name(area), Term("cell", str(area))
        )
        for area in output_areas(workbook.graph, outputs)
        if area not in read
    ]
    return _with_statements(spec, added)


def _with_stored_trials(
    plan: Plan, bindings: Bindings, workbook: AddInWorkbook, compiled: Callable[[Spec], Plan]
) -> Plan:
    """Where PM_Index drives what the spec reads, and the spec leaves it alone, it still steps through the trials."""
    if not (trial := trial_cell(workbook)) or name_key(NAME) in {*plan.column_of, *plan.constants}:
        return plan
    given = {cell for cell, position in bindings.inputs if not position}
    precedents = Precedents(workbook.graph.variant(given))
    precedents.follow([*bindings.outputs.values(), *(cell for cell, _ in bindings.drawn.values())])
    if trial.address in given or not trial.is_read_by(precedents):
        return plan
    if trial.trials is None:
        return replace(plan, warnings=(*plan.warnings, STAYS_AT_ITS_TRIAL))
    return compiled(_with_statements(as_written(plan.spec), trial.statements(workbook.book)))


def _with_statements(spec: Spec, added: Sequence[Statement]) -> Spec:
    text = spec.source.text.rstrip("\n") + "\n" + format_statements(added)
    return Spec.model_construct(statements=(*spec.statements, *added), source=replace(spec.source, text=text))
