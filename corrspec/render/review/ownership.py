"""Tells a review, which a new one may replace, from a workbook that holds someone's own work."""

from pathlib import Path

from corrspec.core.diagnostics import SpecError, refusal
from corrspec.core.files import holds_workbook
from corrspec.core.names import join_words
from corrspec.render.review.record import TITLE
from corrspec.xlsx.reader import Sheet, Workbook, open_workbook

# How each sheet's A1 starts. Cells survive being saved by any spreadsheet, which a file's properties do not.
_OPENINGS: dict[str, str | tuple[str, ...]] = {
    "Summary": "Simulation review",
    "Variables": "Variables: as stated",
    "Correlations": "Correlations: target",
    "Series": "Series",
    "Samples": "",
    "Spec": TITLE,
    "Chart data": ("Histogram of", "Fan of"),
}
_PARTS_NEVER_WRITTEN = {
    "xl/comments": "comments",
    "xl/threadedComments": "comments",
    "xl/media": "pictures",
    "xl/pivotTables": "pivot tables",
    "xl/vbaProject": "macros",
}


def require_replaceable(target: Path) -> None:
    if not holds_workbook(target):
        return
    try:
        with open_workbook(target) as book:
            additions = _additions(book) if _is_review(book) else None
    except SpecError:
        what = "cannot be read here, so it may be a workbook that corrspec did not write"
    else:
        if additions == []:
            return
        what = (
            f"is a review with additions that corrspec did not write ({join_words(additions)})"
            if additions
            else "is a workbook that corrspec did not write"
        )
    raise refusal("file", f"{target} {what}, and is left as it is.", hint="Choose another name.")


def _is_review(book: Workbook) -> bool:
    if not {"Spec", "Samples"} <= book.worksheets.keys():
        return False
    labels = {row.values.get(1) for row in book.worksheets["Spec"].rows(20)}
    return {TITLE, "Format", "Version", "Seed", "Samples"} <= labels


def _opening(sheet: Sheet) -> str:
    return next((str(row.values.get(1)) for row in sheet.rows(1)), "")


def _additions(book: Workbook) -> list[str]:
    ours = {
        name
        for name, sheet in book.worksheets.items()
        if name in _OPENINGS and _opening(sheet).startswith(_OPENINGS[name])
    }
    parts = book.package.parts
    kinds = {kind for start, kind in _PARTS_NEVER_WRITTEN.items() for part in parts if part.startswith(start)}
    return [f"the sheet {sheet.name}" for sheet in book.sheets if sheet.name not in ours] + sorted(kinds)
