"""What an analyst should know about the formulas on the way to a model's outputs."""

from collections.abc import Container
from dataclasses import replace

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.diagnostics import Diagnostic, warning
from corrspec.core.names import count_of, join_words, name_key
from corrspec.formulas.addresses import Address, Key
from corrspec.formulas.book import ModelBook
from corrspec.formulas.evaluation.program import Program
from corrspec.formulas.graph.precedents import Precedents
from corrspec.formulas.values.arrays import Item
from corrspec.language.usage import Naming, names_of, names_used
from corrspec.plan import Plan
from corrspec.workbook.binding import Bindings
from corrspec.workbook.changes import value_text


def warnings_of(program: Program, workbook: AddInWorkbook) -> tuple[list[Diagnostic], list[str]]:
    """Warnings, and notes."""
    book, formulas, warnings = program.graph.book, program.precedents.formulas, []
    if unchecked := len(program.check.unchecked):
        message = f"{book.path.name} has no saved values for {count_of(unchecked, 'formula')} on the way to the outputs, so the calculation could not be checked against Excel's."
        warnings.append(warning("no-saved-values", message, hint="Open it in Excel, and save it."))
    first_cells = {
        id(compiled.shape): (cell, compiled.shape) for cell, compiled in reversed(formulas.items())
    }
    used = [
        (function, cell)
        for cell, shape in reversed(first_cells.values())
        for function in shape.functions.values()
    ]
    if clocks := [
        f"{function.name} in {Address(*cell)}"
        for function, cell in used
        if function.is_volatile and not (function.draws or function.is_add_in)
    ]:
        message = f"The outputs depend on {join_words(clocks)}, which this run fixes at {book.now:%Y-%m-%d %H:%M:%S}."
        warnings.append(
            warning("volatile", message, hint="A later run will differ. Make it an input, or a constant.")
        )
    warnings += saved_stand_ins(program.precedents) + unconfirmed_meanings(workbook, program.precedents.needs)
    borrowed = sorted({function.name for function, _ in used if function.is_borrowed})
    notes = [f"The ironcalc engine works out {join_words(borrowed, most=30)}, one call at a time."] * bool(
        borrowed
    )
    if book.displayed_formats:
        notes.append(f"{book.path.name} sets precision as displayed, so each cell is rounded as it is shown.")
    return [*switched_on(book), *warnings, *_idle_changes(program, workbook)], [*_set_cells(book), *notes]


def switched_on(book: ModelBook) -> list[Diagnostic]:
    switches = {cell: change.value for cell, change in book.changes.items() if change.is_a_switch}
    if not switches:
        return []
    turns = [
        f"{cell} from {value_text(book.file_value(cell))} to {value_text(value)}"
        for cell, value in switches.items()
    ]
    first = next(iter(switches))
    message = (
        f"A switch was saved off, and kept the draws from the model. This run turns {join_words(turns)}."
    )
    hint = f'To say so yourself, add --set "{first}={value_text(switches[first]).strip(chr(34))}". Any other value overrules it.'
    return [warning("draws-switched-on", message, hint=hint)]


def _typed_changes(book: ModelBook) -> dict[Address, Item]:
    changes = book.changes.items()
    return {
        cell: own.value for cell, own in changes if not (own.is_a_switch or isinstance(own.value, Address))
    }


def _set_cells(book: ModelBook) -> list[str]:
    return [
        f"This run sets {cell} to {value_text(value)}. In the file it is {value_text(book.file_value(cell))}."
        for cell, value in _typed_changes(book).items()
    ]


def _idle_changes(program: Program, workbook: AddInWorkbook) -> list[Diagnostic]:
    """A mistyped cell would otherwise give the old result, and seem to have been set."""
    graph, precedents, cells = program.graph, program.precedents, _typed_changes(program.graph.book)
    if not cells or precedents.is_open or not program.outputs:
        return []
    # An input's own formula is not worked out in a run, but its parameters were read from cells.
    whole = Precedents(graph.variant(cells), refuses=False)
    whole.follow([output[0] if len(output) == 2 else output for output in program.outputs])
    named = {
        own
        for cell in whole.formulas
        if workbook.calls(cell).sites
        for own in graph.lifted(cell)[1]
        if type(own) is not list
    }
    whole.follow(own for own in named if isinstance(own, tuple))
    if idle := [str(cell) for cell in cells if cell not in whole.needs]:
        return [
            warning(
                "input-unused", f"No output depends on {join_words(idle)}.", hint="Check the cell in --set."
            )
        ]
    return []


def saved_stand_ins(precedents: Precedents) -> list[Diagnostic]:
    """For the cells among these that take their data from outside the workbook."""
    graph, messages = precedents.graph, []
    if linked := [str(Address(*cell)) for cell in precedents.formulas if cell in graph.linked]:
        messages.append(
            f"Links to other files are not followed, so the saved value stands in {join_words(linked)}."
        )
    if fetching := [cell for cell in precedents.formulas if cell in graph.fetching]:
        functions = join_words(sorted({graph.fetching[cell] for cell in fetching}))
        cells = join_words([str(Address(*cell)) for cell in fetching])
        messages.append(f"No data are fetched for {functions}, so the saved value stands in {cells}.")
    return [warning("external-link", message) for message in messages]


def unconfirmed_meanings(workbook: AddInWorkbook, followed: Container[Key]) -> list[Diagnostic]:
    """Of the calls in these cells, and in the statistics, which are worked out wherever they stand."""
    first: dict[tuple[str, str], Key] = {}
    for cell in workbook.cells:
        if (calls := workbook.calls(cell)).statistics or cell in followed:
            for reading in calls.readings:
                first.setdefault(reading, cell)
    return [
        warning(
            "unconfirmed-meaning",
            f"{name}, as in {Address(*cell)}, {reading}. The add-in's help does not confirm that.",
            hint="Compare its mean and spread with what the add-in shows.",
        )
        for (name, reading), cell in first.items()
    ]


def idle_names(plan: Plan, bindings: Bindings, program: Program, moved: set[str]) -> list[Diagnostic]:
    """A mistyped cell would otherwise give a narrow result that looks right."""
    precedents, book = program.precedents, program.graph.book
    if not bindings.outputs and any(item.code == "draws-unused" for item in plan.warnings):
        return []
    if not bindings.outputs:
        return [
            warning(
                "no-outputs",
                "No output is read from the workbook, so only the inputs were sampled.",
                hint='Mark a cell with RiskOutput, or write total = cell("Sheet1!C10").',
            )
        ]
    used = names_used(plan.spec) | bindings.drawn.keys()
    used |= {
        key
        for (cell, _), (key, _) in bindings.inputs.items()
        if precedents.is_open or cell in precedents.needs
    }
    found = []
    if idle := [column for column in plan.columns if column.kind != "output" and column.key not in used]:
        message = f"No output depends on {join_words([column.name for column in idle])}."
        found.append(
            warning("input-unused", message, idle[0].span, "Check that each input goes to the right cell.")
        )
    for (key, step), address in bindings.outputs.items():
        if key not in moved and not step:
            found.append(
                warning(
                    "output-constant",
                    f"{plan.column_of[key].name}, in {address}, depends on no input.",
                    bindings.spans[key],
                )
            )
    linked = {link.key for link in (*plan.cells.inputs, *plan.cells.outputs)}
    worked_out = {column.key for column in plan.columns if column.kind == "output"} | (
        plan.constants.keys() - used
    )
    for name, _ in book.names.values():
        if name_key(name) in worked_out - linked:
            message = f"The spec works out {name}, but the workbook keeps its own: only inputs go to their names unasked."
            found.append(
                warning("name-not-linked", message, hint=f'Add cell({name}) = "{name}", or rename it.')
            )
    return found


def without_false_slips(plan: Plan, bindings: Bindings) -> Plan:
    """The compiler knows no workbook, so it takes a name that only a scenario has for a slip."""
    if not (keys := {key for key, _ in bindings.in_scenarios.values()}):
        return plan
    naming = (item for own in plan.scenarios for item in own.plan.spec.statements if isinstance(item, Naming))
    places = [name.span for item in naming for name in names_of(item) if name.key in keys]
    kept = (item for item in plan.warnings if item.code != "likely-slip" or item.place not in places)
    return replace(plan, warnings=tuple(kept))
