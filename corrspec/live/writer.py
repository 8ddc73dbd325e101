"""Writes the live copy of a bound model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from corrspec.core.diagnostics import Diagnostic, Source, refusal
from corrspec.core.files import replacing
from corrspec.core.names import join_words
from corrspec.core.runtime import progress
from corrspec.formulas.addresses import Address, Key
from corrspec.formulas.book import ModelBook
from corrspec.live.capture import Capture
from corrspec.live.layout import NAMES, Layout
from corrspec.live.proof import fresh_values, read_draft, require_same_trials
from corrspec.live.rewriting import MOST_COLUMNS, MOST_NUMBERS, Rewriting
from corrspec.workbook.running.workbook_model import WorkbookModel
from corrspec.xlsx.editor import Editor
from corrspec.xlsx.package import SAVE_AS_XLSX, damage_refused
from corrspec.xlsx.reader import open_workbook

_MOST_TRIALS = 100_000


@dataclass(frozen=True)
class LiveCopy:
    sheet: str
    """The one with the results."""
    remarks: list[str]
    warnings: list[Diagnostic]
    source: Source


def write_live(bound: WorkbookModel, follows_cells: bool, target: Path) -> LiveCopy:
    """It `follows_cells` if the inputs are the workbook's own calls, and not a spec's."""
    _require_fitting(bound)
    with open_workbook(model := bound.workbook.book.path) as file:
        for item in file.names:
            if item.name.casefold() in map(str.casefold, NAMES):
                message = f"{model.name} has the name {item.name} already, and a live copy needs it."
                raise refusal("model", message, hint="Start from the original workbook, or rename it.")
        if file.is_strict:
            raise refusal("workbook", f"{model.name} is in the Strict Open XML format.", hint=SAVE_AS_XLSX)
        with damage_refused(model):
            editor = Editor(file)
        if target.suffix.lower() != (ending := ".xlsm" if editor.takes_macros else ".xlsx"):
            raise refusal("file", f"The live copy of {model.name} needs a name that ends in {ending}.")
        capture = Capture(bound)
        progress("Writing the live copy")
        rewriting = Rewriting(capture, follows_cells)
        formulas, constants = _edits(capture.book, rewriting.formulas)
        with damage_refused(model):
            layout = Layout(editor, capture, rewriting)
            for cell, text in formulas.items():
                editor.set_formula(cell[0], cell[1:], _address(cell), text)
            for cell, value in constants.items():
                editor.set_constant(cell[0], cell[1:], _address(cell), value)
            editor.calculate_on_load()
        with replacing(target) as draft:
            layout.write()
            editor.save(draft)
            book = read_draft(draft, model, layout.tables.title)
            require_same_trials(book, (layout.tables.title, 1, 1), capture)
            new = {sheet.title: sheet for sheet in layout.sheets}
            edited = {
                *formulas,
                *capture.book.in_the_file,
                *(cell for cell in book.formulas if cell[0] in new),
            }
            for cell, value in fresh_values(book, edited):
                if cell[0] in new:
                    new[cell[0]].values[cell[1:]] = value
                elif cell in edited or value != capture.book.values.get(cell):
                    editor.set_result(cell[0], cell[1:], _address(cell), value)
            layout.write()
            editor.save(draft)
    warnings = [*capture.plan.warnings, *capture.run.warnings]
    return LiveCopy(layout.results.title, _remarks(capture, rewriting), warnings, capture.plan.spec.source)


def _require_fitting(bound: WorkbookModel) -> None:
    plan = bound.plan
    if not plan.cells.outputs:
        raise refusal(
            "cell", "A live copy needs an output.", hint='Add one to a spec: total = cell("Sheet1!C10").'
        )
    trials, width = plan.settings.samples, plan.width + 3 * len(bound.bindings.outputs)
    if trials > _MOST_TRIALS or width > MOST_COLUMNS or trials * width > MOST_NUMBERS:
        raise refusal(
            "limit",
            f"A live copy holds at most {_MOST_TRIALS:,} trials, {MOST_COLUMNS:,} columns and {MOST_NUMBERS:,} "
            f"numbers, and this one needs {trials:,} trials of {width:,} columns.",
            hint="Take fewer trials with -n.",
        )


def _address(cell: Key) -> str:
    return Address(*cell).cell


def _edits(book: ModelBook, rewritten: dict[Key, str]) -> tuple[dict[Key, str], dict[Key, Any]]:
    """The formulas and the constants to write. A formula that an edited cell shared with others is written out."""
    changes = {cell: change.value for cell, change in book.changes.items()}
    formulas = {cell: str(value) for cell, value in changes.items() if isinstance(value, Address)} | rewritten
    touched = {id(book.formulas[cell]) for cell in formulas if cell in book.formulas}
    shared = {
        cell: book.formula_text(cell)[1:]
        for cell, own in book.formulas.items()
        if id(own) in touched or (cell[0], own.row, own.column) in changes
    }
    return shared | formulas, {cell: value for cell, value in changes.items() if cell not in formulas}


def _remarks(capture: Capture, rewriting: Rewriting) -> list[str]:
    def listed(cells: list[Address]) -> str:
        return join_words([*map(str, cells)])

    remarks, columns = [], capture.plan.columns
    if rewriting.watched:
        remarks.append(
            f"Stored values cannot follow {listed([*rewriting.watched])}. An edit there turns the status red."
        )
    if rewriting.unavailable:
        remarks.append(
            f"Add-in calls that no output needs, and that Excel has no formula for, show #N/A: {listed(rewriting.unavailable)}."
        )
    if names := [
        own.name
        for own in columns
        if own.kind == "output"
        and own.heading(0) not in capture.outputs
        and own.key not in capture.input_keys
    ]:
        remarks.append(f"Only the spec works out {join_words(names)}, so the copy has no table for that.")
    if capture.has_scenarios:
        remarks.append("The copy shows the first scenario.")
    if capture.precedents.iterating:
        remarks.append(
            "The model has circular references, which may not settle in a Data Table. Watch the status."
        )
    return remarks
