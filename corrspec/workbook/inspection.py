"""What `corrspec check MODEL.xlsx` finds: how far the engine agrees with Excel, and what a run would use."""

from dataclasses import dataclass, field
from typing import Any

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.diagnostics import Diagnostic, SpecError
from corrspec.core.runtime import progress
from corrspec.formulas.addresses import Address
from corrspec.formulas.errors import Error
from corrspec.formulas.evaluation.saved_values import Difference, SavedValueCheck
from corrspec.formulas.values.arrays import Item
from corrspec.workbook.importing.importer import import_model
from corrspec.workbook.running.workbook_model import WorkbookModel

_CELLS_BETWEEN_REPORTS = 5000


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
            "warnings": [item.as_dict() for item in self.warnings],
            "obstacles": [item.as_dict() for item in self.obstacles],
        }


def recalculated(workbook: AddInWorkbook) -> SavedValueCheck:
    check, cells = SavedValueCheck(workbook.graph), list(workbook.book.formulas)
    with check.working():
        for start in range(0, len(cells), _CELLS_BETWEEN_REPORTS):
            progress("Recalculating the workbook", start / len(cells))
            check.ensure(cells[start : start + _CELLS_BETWEEN_REPORTS])
    return check


def inspect(workbook: AddInWorkbook) -> Inspection:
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
        plan = import_model(workbook).plan
        for used, links in (
            (found.inputs, [*plan.cells.inputs, *plan.cells.drawn]),
            (found.outputs, plan.cells.outputs),
        ):
            columns = [plan.column_of[link.key] for link in links]
            used += [
                UsedCell(column.name, link.place, column.definition)
                for column, link in zip(columns, links, strict=True)
            ]
        found.warnings += WorkbookModel(workbook, plan).plan.warnings
    except SpecError as error:
        found.obstacles += error.diagnostics
    return found


def _plain(item: Item) -> float | str | bool | None:
    return item.text if isinstance(item, Error) else item
