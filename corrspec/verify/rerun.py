"""Ties a review's plan to the workbook model that it was made from."""

from contextlib import suppress
from pathlib import Path

from corrspec.addins.meanings import Meanings
from corrspec.compiler.percentiles import with_percentiles
from corrspec.core.diagnostics import SpecError
from corrspec.core.runtime import without_collection
from corrspec.formulas.book import ModelBook
from corrspec.plan import Plan
from corrspec.render.review.record import Record
from corrspec.workbook.importing.importer import import_model
from corrspec.workbook.running.workbook_model import WorkbookModel


@without_collection()
def bound_again(model: Path, plan: Plan, record: Record) -> tuple[WorkbookModel, bool]:
    """Also whether its warnings come out in the same words, which name the file and depend on the outputs."""
    meanings, imported = Meanings(ModelBook.read(model)), None
    if not record.is_imported:
        return WorkbookModel(meanings, plan, None, record.scenario), model.name == record.model
    places = [link.place for link in plan.cells.outputs]
    for outputs in (None, places):
        with suppress(SpecError):  # The recorded spec may run all the same.
            imported = import_model(meanings, record.samples, record.seed, outputs)
            own, percents = imported.plan, plan.settings.percentiles
            if percents:
                own = imported.plan_of(with_percentiles(own.spec, percents))
            if own.spec.source.text.split() == " ".join(record.lines).split():
                return WorkbookModel(meanings, own, imported, record.scenario), True
            if {link.place for link in imported.plan.cells.outputs} == set(places):
                break
    return WorkbookModel(meanings, plan, imported, record.scenario), False
