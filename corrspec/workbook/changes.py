"""Gives cells other values for one run, as `--set` does. The file is never touched."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.diagnostics import SpecError, refusal
from corrspec.core.runtime import progress
from corrspec.formulas.addresses import Address, Key, area_of
from corrspec.formulas.book import CellChange, ModelBook
from corrspec.formulas.errors import Error
from corrspec.formulas.evaluation.saved_values import SavedValueCheck
from corrspec.formulas.graph.precedents import Precedents
from corrspec.formulas.values.arrays import Item, Values
from corrspec.formulas.values.conversions import number_of_text
from corrspec.language.printer import number_text
from corrspec.workbook.binding import one_cell
from corrspec.xlsx.contents import Formula

_ASSIGNMENT = re.compile(r"(?s)\s*((?:'(?:[^']|'')*')?[^=]+)=(.*)")
_USAGE = 'Write it like --set "Inputs!B4=1".'


def read_changes(
    workbook: AddInWorkbook, texts: Sequence[str], are_switches: bool = False
) -> dict[Address, CellChange]:
    """Each text is CELL=VALUE. The cell may be a defined name, and the value is read as Excel reads what is typed."""
    changes: dict[Address, CellChange] = {}
    for text in texts:
        if not (parts := _ASSIGNMENT.fullmatch(text)):
            raise refusal("cell", f"{text} does not give a cell and a value.", hint=_USAGE)
        cell = one_cell(workbook.graph, parts[1].strip())
        change = CellChange(_typed_value(parts[2].strip(), cell, workbook.book), are_switches)
        if changes.setdefault(cell, change) != change:
            raise refusal("cell", f"{cell} is set twice.", hint="Keep one.")
    return changes


def _typed_value(text: str, cell: Address, book: ModelBook) -> Item:
    if re.fullmatch(r'(?s)".*"', text):
        return text[1:-1].replace('""', '"')
    if text.upper() in ("TRUE", "FALSE"):
        return text.upper() == "TRUE"
    if (number := number_of_text(text)) is not None:
        return number
    if not text or text.startswith("="):
        raise book.refuse(cell, "it can be set to a number, a text, TRUE or FALSE.", _USAGE)
    if isinstance(
        book.values.get(cell), float | bool
    ):  # As text, most formulas would pass it over in silence.
        hint = 'Decimals take a point. If it is meant as text, put it in quotes: "' + text + '".'
        raise book.refuse(cell, f"{text} is not a number, TRUE or FALSE, as the cell's own value is.", hint)
    return text


def value_text(value: Item | Address) -> str:
    """As `read_changes` reads it back."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"'
    return "empty" if value is None else value.text if isinstance(value, Error) else str(value)


def changed(workbook: AddInWorkbook, changes: Mapping[Address, CellChange]) -> AddInWorkbook:
    """As if those cells had been edited, and the workbook recalculated and saved.

    A formula that did not give its saved value keeps that value, so that the check before a run still refuses it.
    """
    if not changes:
        return workbook
    progress("Setting the cells")
    old, following = workbook.book, _following(workbook, changes)
    before = SavedValueCheck(workbook.graph).check(following)
    untrusted = {old.anchors.get(item.cell, item.cell) for item in before.differences}
    stale = [cell for cell in following if cell not in untrusted and cell not in before.skipped]
    stale += [cell for cell, change in changes.items() if isinstance(change.value, Address)]
    book = _edited(old, changes)
    filled = [own[:] for cell in stale for own in (book.filled_by(cell) or area_of(cell)).addresses()]
    for cell in filled:
        book.values.pop(cell, None)
    edited = AddInWorkbook(book)
    after = SavedValueCheck(edited.graph).check(stale)
    # A spill that has changed its size no longer fits the cells that the file gave it.
    resized = {
        cell
        for cell in stale
        if (cell,) in after.values and after.values[(cell,)].values.shape != book.saved_at(cell).shape
    }
    fresh = {
        cell: Values.of(after.values[cell]).item()
        for cell in filled
        if book.anchors.get(cell, cell) not in resized
    }
    book.values.update({cell: value for cell, value in fresh.items() if value is not None})
    book.in_the_file = {cell: old.file_value(cell) for cell in (*filled, *changes)} | old.in_the_file
    return edited


def _edited(old: ModelBook, changes: Mapping[Address, CellChange]) -> ModelBook:
    book = replace(
        old, values=dict(old.values), formulas=dict(old.formulas), changes={**old.changes, **changes}
    )
    for address, (value, _) in changes.items():
        if address in old.anchors or old.filled_by(address) not in (None, area_of(address)):
            raise old.refuse(address, "it is part of an array formula or a Data Table, and cannot be set.")
        cell = address[:]
        book.formulas.pop(cell, None)
        if isinstance(value, Address):
            book.formulas[cell] = Formula(str(value), address.row, address.column)
        else:
            book.values[cell] = value
        book.last_row, book.last_column = max(book.last_row, cell[1]), max(book.last_column, cell[2])
    return book


def _following(workbook: AddInWorkbook, cells: Iterable[Key]) -> list[Key]:
    """The formulas that these cells may reach, each after those that it needs."""
    sources = dict.fromkeys(cells, 1)
    precedents = Precedents(workbook.graph.variant(sources), refuses=False)
    with suppress(SpecError):
        precedents.follow(workbook.book.formulas)
    behind = precedents.behind(sources)
    return [cell for cell in precedents.formulas if behind[cell]]
