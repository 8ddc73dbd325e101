"""What `corrspec check MODEL.xlsx` finds: how far the engine agrees with Excel, and what a run would use."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.diagnostics import Diagnostic, SpecError
from corrspec.formulas.addresses import Address
from corrspec.formulas.book import CellChange
from corrspec.formulas.errors import Error
from corrspec.formulas.evaluation.saved_values import Difference, SavedValueCheck
from corrspec.formulas.graph.precedents import Precedents
from corrspec.formulas.values.arrays import Item
from corrspec.workbook.changes import changed
from corrspec.workbook.importing.importer import import_model
from corrspec.workbook.running.workbook_model import WorkbookModel


@dataclass(frozen=True)
class UsedCell:
    name: str
    cell: str
    definition: str


@dataclass
class Inspection:
    formulas: int
    agree: int
    differ: list[Difference]
    skipped: dict[Address, str]
    borrowed: list[str]
    """The functions that ironcalc worked out."""
    inputs: list[UsedCell] = field(default_factory=list)
    outputs: list[UsedCell] = field(default_factory=list)
    answer: dict[str, str] | None = None
    """The output that a run would lead with, if it varies."""
    warnings: list[Diagnostic] = field(default_factory=list)
    obstacles: list[Diagnostic] = field(default_factory=list)
    """Why `simulate` would refuse the workbook without a spec."""

    def as_dict(self) -> dict[str, Any]:
        return {
            "formulas": self.formulas,
            "agree": self.agree,
            "differ": [
                {
                    "cell": str(Address(*item.cell)),
                    "saved": _plain(item.saved),
                    "computed": _plain(item.computed),
                }
                for item in self.differ
            ],
            "skipped": [{"cell": str(cell), "reason": reason} for cell, reason in self.skipped.items()],
            "borrowed": self.borrowed,
            "inputs": [*map(vars, self.inputs)],
            "outputs": [{"name": item.name, "cell": item.cell} for item in self.outputs],
            "answer": self.answer,
            "warnings": [item.as_dict() for item in self.warnings],
            "obstacles": [item.as_dict() for item in self.obstacles],
        }


def recalculated(workbook: AddInWorkbook) -> SavedValueCheck:
    precedents = Precedents(workbook.graph, refuses=False)
    precedents.follow(workbook.book.formulas)
    return SavedValueCheck(workbook.graph).check_all(precedents).check(workbook.book.formulas)


def inspect(workbook: AddInWorkbook, changes: Mapping[Address, CellChange]) -> Inspection:
    """The formulas are compared as they were saved, and the `changes` are for what a run would use."""
    book, check = workbook.book, recalculated(workbook)
    differences, skipped = {item.cell: item for item in check.differences}, check.skipped
    found = Inspection(
        len(book.formulas),
        check.agreeing,
        [differences[cell] for cell in book.in_order(differences)],
        {Address(*cell): skipped[cell][0].upper() + skipped[cell][1:] for cell in book.in_order(skipped)},
        sorted({function.name for function in check.graph.functions() if function.is_borrowed}),
    )
    try:
        plan = (imported := import_model(changed(workbook, changes))).plan
        for used, links in (
            (found.inputs, [*plan.cells.inputs, *plan.cells.drawn]),
            (found.outputs, plan.cells.outputs),
        ):
            columns = [plan.column_of[link.key] for link in links]
            used += [
                UsedCell(column.name, link.place, column.definition)
                for column, link in zip(columns, links, strict=True)
            ]
        found.warnings += WorkbookModel(imported.workbook, plan).plan.warnings
        leading = plan.settings.answers[:1] or [link.key for link in plan.cells.outputs]
        for item in (item for item in plan.cells.ranking if item.key in leading):
            name = plan.column_of[item.key].name
            cell = next(own.cell for own in found.outputs if own.name == name)
            found.answer = {"name": name, "cell": cell, "reason": item.reason}
    except SpecError as error:
        found.obstacles += error.diagnostics
    return found


def _plain(item: Item) -> float | str | bool | None:
    return item.text if isinstance(item, Error) else item
