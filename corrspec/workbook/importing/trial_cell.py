"""A SIPmath model: a workbook whose cell PM_Index chooses the trial."""

import re
from dataclasses import dataclass

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.diagnostics import refusal, warning
from corrspec.formulas.addresses import Address, Area, Key, area_of
from corrspec.formulas.book import ModelBook
from corrspec.formulas.evaluation.typed_addresses import areas_of
from corrspec.formulas.graph.precedents import Precedents
from corrspec.formulas.syntax.data_tables import TableLayout
from corrspec.language.construct import At, Term
from corrspec.language.statements import Statement

NAME = "PM_Index"
STAYS_AT_ITS_TRIAL = warning(
    "setting-left-out",
    "PM_Index stays at its saved trial, since nothing says how many trials it has.",
    hint="Define the name PM_Trials as their number.",
)


@dataclass(frozen=True)
class TrialCell:
    address: Address
    heads: dict[Address, str]
    """The cells whose trials its Data Tables list, each with the name of its trials, if any."""
    trials: int | None

    def is_read_by(self, precedents: Precedents) -> bool:
        if (precedents.is_open and self.trials is not None) or self.address in precedents.needs:
            return True
        needs = (need for compiled in precedents.formulas.values() for need in compiled.needs())
        own = area_of(self.address)
        return any(need.overlap(own) if isinstance(need, Area) else need == self.address for need in needs)

    def statements(self, book: ModelBook) -> list[Statement]:
        """Those that step it through its trials."""
        at, file = At(book.place(self.address)), book.path.name
        if self.trials is None:
            message = f"{NAME} drives {file}, but no whole number in PM_Trials and no Data Table says how many trials it has."
            raise refusal("model", message, hint="Define the name PM_Trials as the number of trials.")
        return [
            at.declaration(NAME, Term("Trial", self.trials)),
            at.property("cell", NAME, str(self.address)),
        ]


def trial_cell(workbook: AddInWorkbook) -> TrialCell | None:
    book = workbook.book
    if not (address := _named_cell(workbook, NAME)) or address in book.changes:
        return None
    tables = [table for table in workbook.graph.tables if table.has_edges and address in table.inputs]
    plain = [table for table in tables if len(table.axes) == 1]
    names = _names_of_ranges(workbook) if plain else {}
    heads: dict[Address, str] = {}
    for table in plain:
        rows, columns = table.entries.shape
        for index, head in enumerate(table.heads.addresses()):
            if head in book.formulas and (shown := _shown_by(workbook, head)) != address:
                line = (
                    table.entries.part(0, index, rows, 1)
                    if table.down
                    else table.entries.part(index, 0, 1, columns)
                )
                heads.setdefault(shown, names.get(line, ""))
    return TrialCell(address, heads, _trials(workbook, plain))


def _names_of_ranges(workbook: AddInWorkbook) -> dict[Area, str]:
    """A name such as Output_1 was not chosen by anyone, and a label says more."""
    return {
        areas[0]: name
        for (sheet, _), (name, _) in workbook.book.names.items()
        if not re.fullmatch(r"Output_\d+|PM_.*|_xl.*", name)
        and (areas := areas_of(workbook.graph, name, sheet or workbook.book.sheets[0]))
    }


def _trials(workbook: AddInWorkbook, tables: list[TableLayout]) -> int | None:
    cell = _named_cell(workbook, "PM_Trials")
    stated = workbook.book.values.get(cell) if cell else workbook.book.definition("PM_Trials")
    text = str(stated).strip('=" ').removesuffix(".0")
    if text.isdecimal() and len(text) < 13 and int(text):
        return int(text)
    return min((table.cases for table in tables), default=None)


def _named_cell(workbook: AddInWorkbook, name: str) -> Address | None:
    owners = [sheet for sheet, key in workbook.book.names if key == name.casefold()]
    if not owners:
        return None
    return _one_cell(
        workbook, name, next(filter(None, owners)) if None not in owners else workbook.book.sheets[0]
    )


def _shown_by(workbook: AddInWorkbook, head: Key) -> Address:
    """A head is mostly a plain link, and the labels stand beside the cell that it links to."""
    linked = _one_cell(workbook, workbook.book.formula_text(head)[1:], head[0])
    return linked if linked and linked in workbook.book.formulas else Address(*head)


def _one_cell(workbook: AddInWorkbook, text: str, sheet: str) -> Address | None:
    areas = areas_of(workbook.graph, text, sheet)
    return areas[0].first if areas and len(areas) == 1 and areas[0].size == 1 else None
