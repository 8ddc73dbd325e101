"""The inputs and outputs of a workbook with random calls, as a Spec."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from corrspec.addins.marginals import marginal_of
from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.compiler.pipeline import compile_spec
from corrspec.core.diagnostics import Diagnostic, Findings, Source, SpecError
from corrspec.core.names import name_key
from corrspec.core.places import Cell
from corrspec.core.runtime import repeatable_arithmetic
from corrspec.formulas.addresses import Address, Area, Key
from corrspec.formulas.book import CellChange
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.evaluation.saved_values import CheckBeforeRun
from corrspec.formulas.graph.precedents import Precedents
from corrspec.formulas.syntax.data_tables import TableLayout
from corrspec.language.construct import At, Named, Term
from corrspec.language.formatter import format_statements
from corrspec.language.statements import Correlation, Spec, Statement
from corrspec.plan import Contender, Plan, SavedTrials
from corrspec.statistics.correlation import UNIFORMS
from corrspec.statistics.moments import varies
from corrspec.workbook.arguments import Arguments
from corrspec.workbook.changes import changed
from corrspec.workbook.detecting import signs
from corrspec.workbook.detecting.choose_outputs import choose_outputs, drawing_cells
from corrspec.workbook.detecting.naming import Namer
from corrspec.workbook.detecting.pasted_trials import saved_numbers
from corrspec.workbook.detecting.switches import switches_to_turn
from corrspec.workbook.importing.correlations import correlation_statements, problem_with_position
from corrspec.workbook.importing.inputs import Input, InputReader
from corrspec.workbook.importing.linking_statements import unused_draws_warning
from corrspec.workbook.importing.no_draws import no_draws
from corrspec.workbook.importing.settings import saved_settings
from corrspec.workbook.importing.stored_assumptions import warn_of_stored_assumptions
from corrspec.workbook.importing.trial_cell import NAME, STAYS_AT_ITS_TRIAL, trial_cell
from corrspec.workbook.lints import saved_stand_ins, switched_on, unconfirmed_meanings

_MOST_WITH_RIVALS = 8
_MOST_RIVALS = 40
_FEWEST_SAVED_TRIALS = 20


@dataclass(frozen=True)
class Imported:
    workbook: AddInWorkbook
    """With any switch turned on."""
    text: str
    plan: Plan
    summaries: Mapping[Address, int]
    """Cells that sum up many trials, and how many."""
    table_heads: Mapping[TableLayout, list[str]]
    """For each Data Table of trials whose heads are all outputs, their keys."""
    notes: Sequence[str]
    warnings: Sequence[Diagnostic]
    """Those of the plan that are about the workbook, and not about the spec."""


def import_model(
    workbook: AddInWorkbook,
    samples: int | None = None,
    seed: int | None = None,
    outputs: Sequence[str] | None = None,
    finds_switches: bool = True,
) -> Imported:
    name = workbook.book.path.name
    with repeatable_arithmetic():
        importer = _Importer(workbook, outputs)
        if finds_switches and (switches := importer.switches()):
            importer = _Importer(workbook := changed(workbook, switches), outputs)
        importer.read_inputs()
        spec = _spec(list(importer.statements()), name)
    try:
        try:
            plan = compile_spec(spec, samples, seed)
        except SpecError as error:
            if error.diagnostics[0].code != "fixed-conflict" or not any(
                item.fixed for item in spec.all(Correlation)
            ):
                raise
            plan = compile_spec(spec := _spec(list(importer.statements(yielding=True)), name), samples, seed)
    except SpecError as error:  # The hints speak of a spec, which the analyst has not seen.
        raise SpecError(
            [replace(item, place=item.place or Cell(name), hint="") for item in error.diagnostics]
        ) from None
    plan = replace(
        plan,
        warnings=(*importer.warnings, *plan.warnings),
        notes=(*importer.choice.notes, *plan.notes),
        cells=replace(
            plan.cells,
            descriptions=importer.descriptions(),
            ranking=tuple(importer.contenders()),
            saved_trials=dict(importer.saved_trials()),
        ),
    )
    choice = importer.choice
    return Imported(
        workbook,
        spec.source.text,
        plan,
        choice.summaries,
        importer.table_heads(),
        choice.notes,
        importer.warnings,
    )


def _spec(items: list[Statement | str], model_name: str) -> Spec:
    return Spec.model_construct(
        statements=tuple(item for item in items if not isinstance(item, str)),
        source=Source(format_statements(items), f"<spec of {model_name}>"),
    )


class _Importer:
    def __init__(self, workbook: AddInWorkbook, outputs: Sequence[str] | None) -> None:
        self._book, self._workbook = workbook.book, workbook
        self.findings = Findings()
        self._drawing, self._trial = drawing, trial = drawing_cells(workbook), trial_cell(workbook)
        warn_of_stored_assumptions(self._book, bool(drawing or trial), self.findings)
        if not (drawing or trial):
            raise no_draws(workbook)
        varying = drawing | {trial.address} if trial else drawing
        self.choice = choose_outputs(
            workbook, outputs, varying, self.findings, trial.heads if trial else None
        )

    def switches(self) -> dict[Address, CellChange]:
        """Where the draws seem to feed nothing, OFFSET may still reach them, so every formula is looked at."""
        workbook, choice = self._workbook, self.choice
        if self._trial:
            return {}
        places = [
            place.last if isinstance(place, Area) else place
            for place in (choice.lead, *choice.outputs)
            if place
        ]
        outputs: list[Key] = [
            cell for cell in places if not (cell in self._drawing and workbook.calls(cell).whole)
        ]
        precedents = workbook.precedents_of(*choice.outputs)
        if choice.unused:
            outputs = [cell for cell in self._book.formulas if cell not in choice.unused.behind]
            (precedents := Precedents(workbook.graph, refuses=False)).follow(outputs)
        return switches_to_turn(workbook, precedents, outputs, self._drawing, choice.pilot)

    def read_inputs(self) -> None:
        workbook, drawing, trial = self._workbook, self._drawing, self._trial
        precedents = workbook.precedents_of(*self.choice.outputs)
        self._trial = trial if trial and (not drawing or trial.is_read_by(precedents)) else None
        if self._trial and self._trial.trials is None and drawing:
            self.findings.warnings.append(STAYS_AT_ITS_TRIAL)
            self._trial = None
        stepped = {self._trial.address} if self._trial else set()
        self._arguments = Arguments(self._workbook, {*precedents.changing_in_a_trial, *stepped})
        needed = _reached(precedents) if self.choice.outputs else drawing
        reader = InputReader(self._workbook, precedents, needed, self._arguments, self.findings)
        self._inputs, self._left_in_workbook = reader.read(), reader.left_in_workbook
        for item in [item for item in self._inputs if item.address not in needed]:
            if problem := problem_with_position(item, self._arguments):
                reader.leave_out(self._book.refuse(item.address, problem), item.address)
                self._inputs.remove(item)
        self.findings.stop_on_errors()
        # The run will not see what lies behind the parameters, since the spec holds them as numbers.
        behind = self._arguments.precedents
        self.findings.warnings += saved_stand_ins(behind)
        if behind.needs:
            self.findings.warnings += unconfirmed_meanings(self._workbook, {*behind.needs, *precedents.needs})
        self._namer = Namer(self._workbook.graph, [NAME] if self._trial else [])
        self._outputs = self._named()

    def statements(self, yielding: bool = False) -> Iterator[Statement | str]:
        """With the comments and blank lines that go between them when they are printed."""
        findings = Findings()
        correlations = correlation_statements(
            self._workbook, self._inputs, self._arguments, self._namer, findings, yielding
        )
        findings.stop_on_errors()
        settings = list(saved_settings(self._workbook.graph, findings))
        body = [*self._of_inputs(correlations), *self._of_outputs(), "", *settings]
        if unused := self.choice.unused:
            stated = [item for item in body if not isinstance(item, str)]
            findings.warnings.append(unused_draws_warning(self._book, unused, stated, self._namer))
        self.warnings = [*self.findings.warnings, *findings.warnings]
        yield f"Imported from {self._book.path.name}. Run it with: corrspec simulate MODEL.xlsx THIS.corr"
        yield "Parameters are copied as numbers. If their cells change in the workbook, import it again."
        if any(not item.terms for item in self._inputs):
            yield "A call that a spec cannot hold stays in the workbook, and is written here as ~ cell(...)."
        if self._left_in_workbook:
            yield f"Calls that stay in the workbook, and get no column: {self._left_in_workbook:,}."
        yield from (f"Warning: {item.message}" for item in (*switched_on(self._book), *self.warnings))
        yield from body

    def _of_inputs(self, correlations: Iterable[Statement | str]) -> Iterator[Statement | str]:
        if self._trial:
            yield ""
            yield from self._trial.statements(self._book)
        for item in self._inputs:
            yield ""
            yield from self._declared(item)
        yield ""
        # The add-ins correlate the uniforms. Only ties tell that from the values' own rank correlation.
        has_ties = any(
            item.terms and item.drawn.properties.correlation and marginal_of(item.terms).has_ties
            for item in self._inputs
        )
        yield At(Cell(self._book.path.name)).setting("measure", UNIFORMS if has_ties else "spearman")
        yield from correlations

    def _of_outputs(self) -> Iterator[Statement | str]:
        yield ""
        for place, name in self._outputs.items():
            yield At(self._book.place(place[:3])).definition(name, Term("cell", str(place)))
        lead, places = self.choice.lead, [*self._outputs]
        # A spec leads with its last output anyway, unless that is a yes or a no.
        if lead and len(places) > 1 and (lead != places[-1] or self.choice.pilot.span(lead[:3]) == (0, 1)):
            yield At(self._book.place(lead[:3])).setting("answer", [Named(self._outputs[lead])])

    def contenders(self) -> Iterator[Contender]:
        choice, keys = self.choice, {place: name_key(name) for place, name in self._outputs.items()}
        if choice.is_asked:
            yield from (Contender(key, "It leads because it was asked for first.") for key in keys.values())
            return
        order = [cell for cell in choice.ranking.best_first() if cell in keys]
        with_rivals = {choice.lead, *order[:_MOST_WITH_RIVALS]}
        for cell in order:
            rivals = (
                (keys[own] for own in choice.ranking.rivals_of(cell) if own in keys)
                if cell in with_rivals
                else ()
            )
            yield Contender(
                keys[cell],
                choice.ranking.reason_for(cell),
                signs.is_declared(choice.ranking.facts_of(cell)),
                tuple(islice(rivals, _MOST_RIVALS)),
            )

    def table_heads(self) -> dict[TableLayout, list[str]]:
        return {
            table: [name_key(self._outputs[head]) for head in heads]
            for table, heads in self.choice.trial_tables.items()
            if self._outputs.keys() >= set(heads)
        }

    def saved_trials(self) -> Iterator[tuple[str, SavedTrials]]:
        """Unless the analyst has set a cell, after which they are another model's."""
        if all(change.is_a_switch for change in self._book.changes.values()):
            for cell, name in self._outputs.items():
                if isinstance(cell, Address) and (area := self.choice.ranking.saved_trials(cell)):
                    values = saved_numbers(self._book, area)
                    if len(values) >= _FEWEST_SAVED_TRIALS and varies(values):
                        yield name_key(name), SavedTrials(str(area), values)

    def descriptions(self) -> dict[str, str]:
        """For the names that say little, by key."""
        named = [(item.address, item.name) for item in self._inputs if item.is_classic]
        named += [(cell, self._outputs[cell]) for cell in self.choice.marked if cell in self._outputs]
        return {name_key(name): text for cell, name in named if (text := self._namer.description(cell, name))}

    def _declared(self, item: Input) -> list[Statement]:
        at = At(self._book.place(item.address))
        if item.terms:
            return [at.declaration(item.name, *item.terms), at.property("cell", item.name, item.place)]
        if not item.percentile_name:
            return [at.declaration(item.name, Term("cell", item.place))]
        return [
            at.declaration(item.percentile_name, Term("Uniform", 0, 1)),
            at.declaration(item.name, Term("cell", item.place, Named(item.percentile_name))),
        ]

    def _named(self) -> dict[Address | Area, str]:
        """Names that the analyst chose come first, so that it is the guessed ones that get a number."""
        namer, choice = self._namer, self.choice
        cells = {cell: label for cell, label in choice.outputs.items() if isinstance(cell, Address)}
        outputs = {cell: namer.name(label, cell) for cell, label in cells.items() if label}
        stated = [(item, self._stated_name(item)) for item in self._inputs]
        for item, label in sorted(stated, key=lambda pair: not pair[1]):
            if label or item.is_classic:
                item.name = namer.name(label, item.address)
        outputs |= {
            cell: namer.name("", cell) for cell in cells if cell in choice.marked and cell not in outputs
        }
        whole = {item.address: item.name for item in self._inputs if item.name and item.is_whole_cell}
        for cell in cells:
            outputs[cell] = outputs.get(cell) or namer.full_name(
                f"{whole[cell]} result" if cell in whole else "", cell
            )
        for item in self._inputs:
            label = f"{outputs[item.address]} draw" if item.address in outputs else ""
            item.name = item.name or namer.full_name(label, item.address)
            if not item.terms and item.drawn.properties.correlation:
                item.percentile_name = namer.name(f"{item.name} percentile", item.address)
        return {
            own: namer.series_name(own) if isinstance(own, Area) else outputs[own] for own in choice.outputs
        }

    def _stated_name(self, item: Input) -> str:
        with suppress(Unsupported, SpecError):
            return self._arguments.label(item.drawn.properties.name, item.address)
        return ""


def _reached(precedents: Precedents) -> Container[Key]:
    """With OFFSET and its like, also the cells that they come upon at rest."""
    if not precedents.is_open:
        return precedents.needs
    check = CheckBeforeRun(precedents.graph).check_all(precedents)
    further = Precedents(precedents.graph)
    with suppress(SpecError):
        further.follow(cell for cell in check.values if cell in precedents.graph.book.formulas)
    return {*precedents.needs, *check.values, *further.needs}
