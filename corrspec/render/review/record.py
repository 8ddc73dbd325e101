"""The Spec sheet: all that is needed to make the sample again. Column A says what each row is."""

import json
import platform
import re
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path, PurePath
from typing import Any

from pydantic import ValidationError

from corrspec.core import limits
from corrspec.core.diagnostics import SpecError, refusal
from corrspec.core.names import from_printable
from corrspec.render.review.from_model import FromModel
from corrspec.report.sample import MeasuredSample
from corrspec.tables.grid import Aggregate, Cell, Grid, Unusable
from corrspec.tables.numbers import readings
from corrspec.tables.source import TableKey
from corrspec.tables.workbook import plain_cell
from corrspec.version import __version__
from corrspec.xlsx.contents import as_seen
from corrspec.xlsx.page import Entry, Page
from corrspec.xlsx.reader import Workbook

FORMAT = 1
"""Goes up only when this sheet or Samples changes in a way that an older reader would get wrong."""

TITLE = "How this sample was made"

_COLUMNS = 11
_PIECE = 1500
_PRECISION_NOTE = re.compile("(A|The search for a) precision of ")
_UNUSABLE = "#unusable: "
_AGGREGATE = "#summary: "


@dataclass
class Record:
    version: str = ""
    platform: str = ""
    seed: int = 0
    samples: int = 0
    name: str = ""
    model: str = ""
    scenario: str | None = None
    precision: str = ""
    """The note that a search for a precision left."""
    shortfall: str = ""
    """Its warning."""
    from_model: FromModel | None = None
    set_cells: list[str] = field(default_factory=list)
    """Each as CELL=VALUE, as are the `switches` that corrspec turned itself."""
    switches: list[str] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    grids: dict[TableKey, Grid] = field(default_factory=dict)

    @property
    def is_imported(self) -> bool:
        return self.name.startswith("<spec of ")


def _installed(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "absent"


def this_platform() -> str:
    """What else than corrspec can change the last digits, and through them an arrangement."""
    return ", ".join(
        [
            f"{platform.system()} {platform.machine()}",
            *(f"{name} {_installed(name)}" for name in ("numpy", "scipy", "numba")),
        ]
    )


def record_page(sample: MeasuredSample, model_name: str) -> Page:
    plan, page = sample.plan, Page("Spec", [14] * _COLUMNS)
    page.paragraph(TITLE, "title")
    page.paragraph(
        "corrspec verify makes the sample again from this sheet alone. Please leave it as it is.", "note"
    )
    facts: dict[str, object] = {"Format": FORMAT, "Version": __version__, "Platform": this_platform()}
    facts |= {"Seed": plan.settings.seed, "Samples": plan.settings.samples}
    facts |= {"Spec file": PurePath(plan.spec.source.name).name}
    facts |= {
        key: text for key, text in (("Model", model_name), ("Scenario", sample.measured.scenario)) if text
    }
    for label, value in (facts | _search_facts(sample)).items():
        _add_fact(page, label, str(value))
    for text, is_a_switch in plan.cells.set_cells.items():
        _add_fact(page, "Switched" if is_a_switch else "Set", text)
    page.heading("The spec")
    for number, line in enumerate(plan.spec.source.text.rstrip("\n").split("\n"), start=1):
        for start in range(0, len(line) or 1, _PIECE):
            piece = line[start : start + _PIECE].replace("\t", " ")
            _add_fact(page, "continued" if start else f"Line {number}", piece, "code")
    for (path, part), grid in plan.tables.grids.items():
        _add_table(page, path, part, grid)
    if model_name:
        page.heading("What only the model can give, for corrspec verify")
        # Every piece stands between marks, so that none can lose a space.
        text = json.dumps(FromModel.of(sample.measured).model_dump(), separators=(",", ":"))
        for start in range(0, len(text), _PIECE):
            _add_fact(page, "Given", f"|{text[start : start + _PIECE]}|", "plain")
    return page


def _add_fact(page: Page, label: str, text: str, style: str = "text") -> None:
    page.line([Entry(label, "note"), Entry(text, style, "@", across=_COLUMNS - 1)], 16)


def _add_table(page: Page, path: str, part: str | None, grid: Grid) -> None:
    page.heading("A table that it read")
    _add_fact(page, "Table", path)
    if part is not None:
        _add_fact(page, "Part", part)
    if grid.name != path:  # Warnings name places by these two.
        _add_fact(page, "Called", grid.name)
    if grid.left != 1:
        _add_fact(page, "Column", str(grid.left))
    if grid.point_may_group:
        _add_fact(page, "Separator", "semicolon")
    for number, cells in enumerate(grid.rows, start=grid.top):
        if any(cell is not None for cell in cells):
            entries = (None if cell is None else Entry(_stored(cell), "cell") for cell in cells)
            page.line([Entry(f"Row {number}", "note"), *entries])
    hint = "The Spec sheet must hold every table that the spec reads. Give a smaller range."
    limits.require_fits_a_sheet(page.row, grid.width + 1, hint)


def _search_facts(sample: MeasuredSample) -> dict[str, str]:
    """What a search for a precision said, which a plain run of as many rows does not."""
    notes = [("Precision", note) for note in sample.plan.notes if _PRECISION_NOTE.match(note)]
    warned = [("Shortfall", item.text) for item in sample.warnings if item.code == "precision-not-reached"]
    return dict(notes + warned)


def _stored(cell: float | str | Unusable) -> float | str:
    if isinstance(cell, Aggregate):
        return _AGGREGATE + repr(cell)
    return _UNUSABLE + cell.what if isinstance(cell, Unusable) else cell


def read_record(book: Workbook) -> Record:
    path = book.path
    if not {"Spec", "Samples"} <= book.worksheets.keys():
        raise _not_a_review(path, "it has no Spec sheet, or no Samples sheet")
    rows = [(*as_seen(row), None, None) for row in book.worksheets["Spec"].rows()]
    facts = {row[0]: _text(row[1]) if row[1] != 0 else "0" for row in rows[:20]}
    if not all(facts.get(label, "").isdecimal() for label in ("Format", "Seed", "Samples")):
        raise _not_a_review(path, "its Spec sheet lacks the format, the seed or the number of samples")
    if int(facts["Format"]) > FORMAT:
        message = f"{path.name} has format {facts['Format']}, from corrspec {facts.get('Version')}, and this version reads up to {FORMAT}."
        raise refusal("workbook", message, hint="Upgrade corrspec.")
    record = Record(
        facts.get("Version", ""),
        facts.get("Platform", ""),
        int(facts["Seed"]),
        int(facts["Samples"]),
        facts.get("Spec file", ""),
        facts.get("Model", ""),
        facts.get("Scenario"),
        facts.get("Precision", ""),
        facts.get("Shortfall", ""),
        _from_model("".join(str(row[1])[1:-1] for row in rows if row[0] == "Given")),
    )
    record.set_cells, record.switches = (
        [_text(row[1]) for row in rows if row[0] == own] for own in ("Set", "Switched")
    )
    _read_spec_and_tables(rows, record)
    return record


def _read_spec_and_tables(rows: list[tuple[Any, ...]], record: Record) -> None:
    tables: list[dict[str, Any]] = []
    for label, text, *rest in rows:
        word, _, number = str(label).partition(" ")
        if word == "Line":
            record.lines.append(_text(text))
        elif word == "continued" and record.lines:
            record.lines[-1] += _text(text)
        elif word == "Table":
            tables.append({"Table": _text(text), "rows": {}})
        elif word in ("Part", "Separator", "Called", "Column") and tables:
            tables[-1][word] = _text(text)
        elif word == "Row" and tables and number.isdecimal() and int(number) <= limits.TABLE_CELLS:
            tables[-1]["rows"][int(number)] = _cells([text, *rest])
    for table in tables:
        top, bottom = min(table["rows"], default=1), max(table["rows"], default=0)
        cells = [table["rows"].get(number, []) for number in range(top, bottom + 1)]
        left = int(table["Column"]) if re.fullmatch(r"[0-9]{1,5}", table.get("Column", "")) else 1
        record.grids[table["Table"], table.get("Part")] = Grid(
            cells, table.get("Called", table["Table"]), top, left, point_may_group="Separator" in table
        )


def _text(value: Any) -> str:
    return from_printable(str(value or ""), with_control_codes=False)


def _from_model(text: str) -> FromModel | None:
    try:
        return FromModel.model_validate_json(text) if text else None
    except ValidationError:
        return None


def _cells(values: list[Any]) -> list[Cell]:
    while values and values[-1] is None:
        values.pop()
    return list(map(_restored, values))


def _restored(value: Any) -> Cell:
    if str(value).startswith(_UNUSABLE):
        return Unusable(value.removeprefix(_UNUSABLE))
    if str(value).startswith(_AGGREGATE) and (found := readings(value.removeprefix(_AGGREGATE))):
        return Aggregate(found[0][0])
    return plain_cell(from_printable(value, with_control_codes=True) if type(value) is str else value)


def _not_a_review(path: Path, why: str) -> SpecError:
    return refusal(
        "workbook",
        f"{path.name} is not a reviewer workbook: {why}.",
        hint="corrspec sample SPEC -o review.xlsx writes one.",
    )
