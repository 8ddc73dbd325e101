"""Ties a review's plan to the workbook that it was made from."""

from contextlib import suppress
from pathlib import Path

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.diagnostics import SpecError
from corrspec.core.runtime import without_collection
from corrspec.formulas.book import ModelBook
from corrspec.plan import Plan
from corrspec.render.review.record import Record
from corrspec.version import __version__
from corrspec.workbook.changes import changed, read_changes
from corrspec.workbook.importing.planning import plan_for, with_pasted_cells
from corrspec.workbook.running.workbook_model import WorkbookModel


@without_collection()
def bound_again(model: Path, plan: Plan, record: Record) -> tuple[WorkbookModel, bool]:
    """Also whether its warnings come out in the same words, which name the file and depend on the outputs."""
    workbook, imported = AddInWorkbook(ModelBook.read(model)), None
    for texts, are_switches in ((record.set_cells, False), (record.switches, True)):
        workbook = changed(workbook, read_changes(workbook, texts, are_switches))
    if not record.is_imported:
        return WorkbookModel(
            with_pasted_cells(workbook, plan), plan, None, record.scenario
        ), model.name == record.model
    places = [link.place for link in plan.cells.outputs]
    for outputs in (None, places):
        with suppress(SpecError):  # The recorded spec may run all the same.
            _, own, imported = plan_for(
                workbook,
                None,
                record.samples,
                record.seed,
                outputs,
                plan.settings.percentiles,
                finds_switches=False,
            )
            if own.spec.source.text.split() == " ".join(record.lines).split():
                return WorkbookModel(workbook, own, imported, record.scenario), True
            if {link.place for link in own.cells.outputs} == set(places) and record.version != __version__:
                break
    return WorkbookModel(workbook, plan, imported, record.scenario), False
