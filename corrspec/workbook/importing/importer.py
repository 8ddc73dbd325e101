"""The inputs and outputs of a workbook with random calls, as a Spec."""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from corrspec.addins.marginals import marginal_of
from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.compiler.percentiles import with_percentiles
from corrspec.compiler.pipeline import compile_spec
from corrspec.compiler.registers.expansion import as_written
from corrspec.core.diagnostics import Diagnostic, Findings, Source, SpecError, located, refusal, warning
from corrspec.core.names import name_key
from corrspec.core.places import Cell
from corrspec.core.runtime import repeatable_arithmetic
from corrspec.formulas.addresses import Address, Key
from corrspec.formulas.book import ModelBook
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.evaluation.saved_values import CheckBeforeRun
from corrspec.formulas.graph.precedents import Precedents
from corrspec.language.construct import At, Named, Term
from corrspec.language.formatter import format_statements
from corrspec.language.statements import Correlation, Definition, Spec, Statement
from corrspec.language.usage import Naming, names_of
from corrspec.plan import Plan
from corrspec.statistics.correlation import UNIFORMS
from corrspec.workbook.arguments import Arguments
from corrspec.workbook.binding import bind, output_cells
from corrspec.workbook.detecting.choose_outputs import choose_outputs, drawing_cells
from corrspec.workbook.detecting.naming import Namer
from corrspec.workbook.importing.correlations import correlation_statements, problem_with_position
from corrspec.workbook.importing.inputs import Input, InputReader
from corrspec.workbook.importing.settings import saved_settings
from corrspec.workbook.importing.stored_assumptions import warn_of_stored_assumptions
from corrspec.workbook.importing.trial_cell import NAME, TrialCell, trial_cell
from corrspec.workbook.lints import saved_stand_ins, unconfirmed_meanings

_STAYS_AT_ITS_TRIAL = warning(
    "setting-left-out",
    "PM_Index stays at its saved trial, since nothing says how many trials it has.",
    hint="Define the name PM_Trials as their number.",
)


@dataclass(frozen=True)
class Imported:
    text: str
    plan: Plan
    summaries: Mapping[Address, int]
    """Cells that sum up many trials, and how many."""
    notes: Sequence[str]
    warnings: Sequence[Diagnostic]
    """Those of the plan that are about the workbook, and not about the spec."""


def import_model(
    workbook: AddInWorkbook,
    samples: int | None = None,
    seed: int | None = None,
    outputs: Sequence[str] | None = None,
) -> Imported:
    name = workbook.book.path.name
    with repeatable_arithmetic():
        importer = _Importer(workbook, outputs)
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
        cells=replace(plan.cells, descriptions=importer.descriptions()),
    )
    return Imported(
        spec.source.text, plan, importer.choice.summaries, importer.choice.notes, importer.warnings
    )


def plan_for(
    workbook: AddInWorkbook,
    spec: Spec | None,
    samples: int | None,
    seed: int | None,
    outputs: Sequence[str] | None,
    percents: Sequence[float],
) -> tuple[Plan, Imported | None]:
    """Without a spec, the workbook's random calls are imported as one."""
    compiled = partial(compile_spec, samples=samples, seed=seed)
    if spec is not None:
        spec = _with_outputs(spec, workbook, outputs) if outputs else spec
        plan = compiled(with_percentiles(spec, percents))
        return _with_stored_trials(plan, workbook, compiled), None
    plan = (imported := import_model(workbook, samples, seed, outputs)).plan
    if percents:
        changed = compiled(with_percentiles(plan.spec, percents))
        plan = replace(changed, cells=plan.cells, notes=plan.notes, warnings=plan.warnings)
    return plan, imported


def _spec(items: list[Statement | str], model_name: str) -> Spec:
    return Spec.model_construct(
        statements=tuple(item for item in items if not isinstance(item, str)),
        source=Source(format_statements(items), f"<spec of {model_name}>"),
    )


def _with_outputs(spec: Spec, workbook: AddInWorkbook, outputs: Sequence[str]) -> Spec:
    """The spec, which also reads those of these cells that it does not read yet."""
    book = workbook.book
    namer = Namer(
        workbook.graph,
        [name.text for item in spec.statements if isinstance(item, Naming) for name in names_of(item)],
    )
    reading = [item.value.steps[0] for item in spec.all(Definition) if item.value.is_call_of("cell")]
    read = output_cells(workbook.graph, [step.word for step in reading if step.kind == "text"])
    added = [
        At(book.place(cell)).definition(namer.name("", cell), Term("cell", str(cell)))
        for cell in output_cells(workbook.graph, outputs)
        if cell not in read
    ]
    return _with_statements(spec, added)


def _with_stored_trials(plan: Plan, workbook: AddInWorkbook, compiled: Callable[[Spec], Plan]) -> Plan:
    """Where PM_Index drives what the spec reads, and the spec leaves it alone, it still steps through the trials."""
    if not (trial := trial_cell(workbook)) or name_key(NAME) in {*plan.column_of, *plan.constants}:
        return plan
    with located(source=plan.spec.source):
        bindings = bind(plan, workbook.graph)
    given = {cell for cell, position in bindings.inputs if not position}
    precedents = Precedents(workbook.graph.variant(given))
    precedents.follow([*bindings.outputs.values(), *(cell for cell, _ in bindings.drawn.values())])
    if trial.address in given or not trial.is_read_by(precedents):
        return plan
    if trial.trials is None:
        return replace(plan, warnings=(*plan.warnings, _STAYS_AT_ITS_TRIAL))
    return compiled(_with_statements(as_written(plan.spec), _stepping(trial, workbook.book)))


def _stepping(trial: TrialCell, book: ModelBook) -> list[Statement]:
    at = At(book.place(trial.address))
    return [
        at.declaration(NAME, Term("Trial", trial.count(book.path.name))),
        at.property("cell", NAME, str(trial.address)),
    ]


def _with_statements(spec: Spec, added: Sequence[Statement]) -> Spec:
    text = spec.source.text.rstrip("\n") + "\n" + format_statements(added)
    return Spec.model_construct(statements=(*spec.statements, *added), source=replace(spec.source, text=text))


class _Importer:
    def __init__(self, workbook: AddInWorkbook, outputs: Sequence[str] | None) -> None:
        self._book, self._workbook = workbook.book, workbook
        self.findings = Findings()
        drawing = drawing_cells(self._workbook)
        trial = trial_cell(self._workbook)
        warn_of_stored_assumptions(self._book, bool(drawing or trial), self.findings)
        if not (drawing or trial):
            raise refusal(
                "model",
                f"{self._book.path.name} has no RAND, and no distribution of an add-in that corrspec knows.",
                hint="Give a spec that says which cells are uncertain: corrspec simulate MODEL.xlsx SPEC.",
            )
        varying = drawing | {trial.address} if trial else drawing
        self.choice = choose_outputs(
            self._workbook, outputs, varying, self.findings, trial.heads if trial else None
        )
        precedents = workbook.precedents_of(*self.choice.outputs)
        self._trial = trial if trial and (not drawing or trial.is_read_by(precedents)) else None
        if self._trial and self._trial.trials is None and drawing:
            self.findings.warnings.append(_STAYS_AT_ITS_TRIAL)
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
        self.warnings = [*self.findings.warnings, *findings.warnings]
        yield f"Imported from {self._book.path.name}. Run it with: corrspec simulate MODEL.xlsx THIS.corr"
        yield "Parameters are copied as numbers. If their cells change in the workbook, import it again."
        if any(not item.terms for item in self._inputs):
            yield "A call that a spec cannot hold stays in the workbook, and is written here as ~ cell(...)."
        if self._left_in_workbook:
            yield f"Calls that stay in the workbook, and get no column: {self._left_in_workbook:,}."
        yield from (f"Warning: {item.message}" for item in self.warnings)
        if self._trial:
            yield ""
            yield from _stepping(self._trial, self._book)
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
        yield ""
        for address, name in self._outputs.items():
            yield At(self._book.place(address)).definition(name, Term("cell", str(address)))
        yield ""
        yield from settings

    def descriptions(self) -> dict[str, str]:
        """For the names that say little, by key."""
        named = [(item.address, item.name) for item in self._inputs if item.is_classic]
        named += [item for item in self._outputs.items() if item[0] in self.choice.marked]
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

    def _named(self) -> dict[Address, str]:
        """Names that the analyst chose come first, so that it is the guessed ones that get a number."""
        namer, choice = self._namer, self.choice
        outputs = {cell: namer.name(label, cell) for cell, label in choice.outputs.items() if label}
        stated = [(item, self._stated_name(item)) for item in self._inputs]
        for item, label in sorted(stated, key=lambda pair: not pair[1]):
            if label or item.is_classic:
                item.name = namer.name(label, item.address)
        outputs |= {
            cell: namer.name("", cell)
            for cell in choice.outputs
            if cell in choice.marked and cell not in outputs
        }
        whole = {item.address: item.name for item in self._inputs if item.name and item.is_whole_cell}
        for cell in choice.outputs:
            outputs[cell] = outputs.get(cell) or namer.full_name(
                f"{whole[cell]} result" if cell in whole else "", cell
            )
        for item in self._inputs:
            label = f"{outputs[item.address]} draw" if item.address in outputs else ""
            item.name = item.name or namer.full_name(label, item.address)
            if not item.terms and item.drawn.properties.correlation:
                item.percentile_name = namer.name(f"{item.name} percentile", item.address)
        return {cell: outputs[cell] for cell in choice.outputs}

    def _stated_name(self, item: Input) -> str:
        with suppress(Unsupported, SpecError):
            return self._arguments.label(item.drawn.properties.name, item.address)
        return ""


def _reached(precedents: Precedents) -> Container[Key]:
    """With OFFSET and its like, also the cells that they come upon at rest."""
    if not precedents.is_open:
        return precedents.needs
    check = CheckBeforeRun(precedents.graph).check(precedents.formulas)
    further = Precedents(precedents.graph)
    with suppress(SpecError):
        further.follow(cell for cell in check.values if cell in precedents.graph.book.formulas)
    return {*precedents.needs, *check.values, *further.needs}
