"""A workbook that is ready to use: the link to Python, a worked example of each function, and a self-check."""

import io
import os
from pathlib import Path
from typing import Any

from corrspec.excel import udfs, vba
from corrspec.excel.cells import functions
from corrspec.language.parser import parse
from corrspec.language.statements import Spec
from corrspec.language.usage import reads_files
from corrspec.xlsx.page import Entry, Page, new_book

_EXAMPLE = """# Costs in thousands. Change anything, or add statements below.
steel ~ PERT(1080, 1200, 1800)
labour ~ Lognormal(p10=700, p90=1100)
delay ~ Normal(20, 15) truncate(min=0)
corr(steel, labour) = 0.6
corr(labour, delay) = 0.4
total = steel + labour + 4 * delay"""
_SPARE_ROWS = 8
_MOST_LINES = 2000
_MOST_CACHED_CELLS = 200_000
_INCONSISTENT: list[list[Any]] = [
    [None, "A", "B", "C"],
    ["A", 1, None, None],
    ["B", 0.9, 1, None],
    ["C", 0.9, 0.2, 1],
]
_TARGET: list[list[Any]] = [[None, "price", "volume"], ["price", 1, None], ["volume", -0.6, 1]]
_DATA: list[list[Any]] = [
    ["price", "volume"],
    *([10 + index, 100 + 5 * index + index**2 % 7] for index in range(12)),
]
_ARGUMENTS = "CS_SPEC,CS_N,CS_SEED"
_CHECKS = (
    (
        "Macros are enabled, and Python answers",
        'ABS(CS_DRAW("X ~ Uniform(0, 1); sampling lhs_median","X",1,1)-0.5)<0.000001',
    ),
    ("A table comes back whole", 'ROWS(CS_SAMPLE("X ~ Normal(0, 1)",10))=11'),
    (
        "Excel's CORREL shows the number that was typed",
        "ABS(CORREL(INDEX({0},0,1),INDEX({0},0,2))-0.6)<0.001".format(
            'CS_SAMPLE("X ~ Exponential(1); Y ~ Uniform(0, 1); corr(X, Y) = 0.6",200,1,FALSE)'
        ),
    ),
)


def write_starter(target: Path, spec: Spec | None) -> None:
    pages = [*_model_pages(spec or parse(_EXAMPLE), target), _matrices(), _self_check(), _settings()]
    with new_book(target, "corrspec in Excel") as book:
        book.workbook.add_vba_project(io.BytesIO(vba.starter_project()), is_stream=True)
        book.workbook.set_vba_name("ThisWorkbook")
        for index, page in enumerate(pages):
            book.add(page).set_vba_name(f"Sheet{index + 1}")
        last = max(row for row, column in pages[0].cells if column == 0) + 1
        for name, cells in (("CS_N", "$D$4"), ("CS_SEED", "$D$5"), ("CS_SPEC", f"$A$4:$A${last}")):
            book.workbook.define_name(name, f"=Spec!{cells}")


def _spec_lines(spec: Spec, target: Path) -> list[str] | str:
    """The spec's lines, or its path if they would not work in the workbook: paths start from its folder."""
    lines = spec.source.text.rstrip("\n").split("\n")
    folder, home = Path(spec.source.folder or ".").absolute(), target.absolute().parent
    fits = len(lines) <= _MOST_LINES and max(map(len, lines)) < 30_000
    if (fits and (not reads_files(spec) or folder == home)) or spec.source.folder is None:
        return lines
    try:
        return os.path.relpath(folder / Path(spec.source.name).name, home)
    except ValueError:  # On another drive.
        return str(folder / Path(spec.source.name).name)


def _model_pages(spec: Spec, target: Path) -> list[Page]:
    lines = _spec_lines(spec, target)
    rows = [[lines]] if isinstance(lines, str) else [[line] for line in [*lines, *[""] * _SPARE_ROWS]]

    def folder() -> Path:
        return target.absolute().parent

    front = _spec_page(rows, functions.check(rows, None, None, None, folder))
    table = functions.sample_table(rows, None, None, None, None, folder)
    statistics = _result_page(
        "Statistics", f"CS_STATS({_ARGUMENTS})", functions.statistics(rows, None, None, None, folder), front
    )
    sample = _result_page("Sample", f"CS_SAMPLE({_ARGUMENTS})", table, front)

    draws = Page("One trial", (28, 18, 70))
    _opening(draws, "One trial at a time", front)
    draws.paragraph(
        "Point your own model at these cells. A Data Table with the trial number as its column input then runs it for every trial.",
        "note",
    )
    draws.line([Entry("Trial"), Entry(1, "input")])
    for name in table[0][:20] if isinstance(table, list) else ():
        formula = f"=CS_DRAW(CS_SPEC,A{draws.row + 1},$B$4,CS_N,CS_SEED)"
        value = functions.draw(rows, name, 1, None, None, None, folder)
        draws.line([Entry(name), Entry(value, "plain", "#,##0.000", formula), Entry("   " + formula, "note")])
    return [front, statistics, sample, draws]


def _spec_page(rows: list[list[str]], checked: Any) -> Page:
    page = Page("Spec", (66, 2, 13, 100))
    page.paragraph("corrspec in Excel", "title")
    page.paragraph(
        "Type one statement a row in the yellow cells. If you see #NAME?, open the Self-check sheet.", "note"
    )
    headings = ("Spec", None, "Settings", "Leave blank for the spec's own")
    page.line([Entry(text, "header") if text else None for text in headings])
    for index, (line,) in enumerate(rows):
        page.cells[3 + index, 0] = Entry(line or None, "input", "@")
    for row, label in ((3, "Samples"), (4, "Seed")):
        page.cells[row, 2], page.cells[row, 3] = Entry(label), Entry(None, "input")
    page.cells[6, 2], page.cells[6, 3] = Entry("Check", "header"), Entry(f"=CS_CHECK({_ARGUMENTS})", "header")
    _spill(page, 7, 2, f"CS_CHECK({_ARGUMENTS})", checked)
    is_trouble = 'OR($C8="Warning",$C8="Error",LEFT($D8,6)="CHECK:",LEFT($D8,8)="REFUSED:")'
    page.conditions.append(((7, 2, 300, 3), _highlight(is_trouble)))
    return page


def _opening(page: Page, title: str, front: Page) -> None:
    """Each sheet of results repeats the status, so that a compromise is seen wherever the numbers are."""
    page.line([Entry(title, "title")], 32)
    status = f"Status of the spec: {front.cells[7, 3].value}"
    page.line([Entry(status, formula='="Status of the spec: "&Spec!D8')])
    page.conditions.append(((1, 0, 1, len(page.widths) - 1), _highlight('RIGHT($A$2,2)<>"OK"')))


def _result_page(name: str, formula: str, result: Any, front: Page) -> Page:
    page = Page(name, [18] + [13] * min(max(len(result[0]), 6) - 1, 200))
    _opening(page, name, front)
    page.line([Entry(f"A4 holds ={formula}")])
    _spill(page, 3, 0, formula, result, "#,##0.000", has_header=True)
    return page


def _matrices() -> Page:
    page = Page("Matrices", [12] * 10)
    page.paragraph("Your own matrices and data", "title")
    page.heading("The nearest valid matrix")
    page.paragraph("No data can have the three correlations on the left. F4 holds =CS_NEAREST(A4:D7)", "note")
    _inputs(page, 3, _INCONSISTENT)
    _spill(page, 3, 5, "CS_NEAREST(A4:D7)", functions.nearest(_INCONSISTENT, None), "0.0000", has_header=True)
    page.row = 8
    page.heading("Reordering columns to meet a matrix")
    page.paragraph("Each column keeps its values. F15 holds =CS_CORRELATE(A15:B27,A11:C13)", "note")
    _inputs(page, 10, _TARGET)
    _inputs(page, 14, _DATA)
    _spill(
        page,
        14,
        5,
        "CS_CORRELATE(A15:B27,A11:C13)",
        functions.correlate(_DATA, _TARGET, None, None, None),
        has_header=True,
    )
    return page


def _self_check() -> Page:
    page = Page("Self-check", (60, 40))
    page.paragraph("Self-check", "title")
    # Nothing here may be cached as PASS: only a real call to Python can earn that.
    page.line(
        [
            Entry("The link to Python", "header"),
            Entry(
                "NOT RUN",
                "header",
                formula=f'=IF(COUNTIF(B3:B{2 + len(_CHECKS)},"PASS")={len(_CHECKS)},"PASS","FAIL")',
            ),
        ],
        24,
    )
    for label, test in _CHECKS:
        page.line(
            [
                Entry(label, "label"),
                Entry("NOT RUN", "label", formula=f'=IFERROR(IF({test},"PASS","FAIL"),"FAIL")', spill=(1, 1)),
            ]
        )
    page.conditions.append(((2, 1, 1 + len(_CHECKS), 1), _highlight('$B3<>"PASS"')))
    page.heading("If it does not say PASS")
    for step in (
        "1. Cell functions need Excel for Windows. Elsewhere, use corrspec sample SPEC -o review.xlsx.",
        "2. Click Enable Content, and press Ctrl+Alt+F9. The first call takes some seconds.",
        "3. If this file was mailed or downloaded: close it, right-click it, choose Properties and tick Unblock.",
        "4. Run corrspec excel doctor with this file's name. It says what is missing.",
    ):
        page.paragraph(step)
    return page


def _settings() -> Page:
    page = Page("xlwings.conf", (36, 90))
    for key, value in (
        ("Interpreter_Win", vba.interpreter()),
        ("UDF Modules", udfs.__name__),
        # On OneDrive or SharePoint the folder is a web address, which can stop the server from starting.
        ("ADD_WORKBOOK_TO_PYTHONPATH", "false"),
    ):
        page.line([Entry(key), Entry(value)])
    return page


def _inputs(page: Page, top: int, rows: list[list[Any]]) -> None:
    for row, cells in enumerate(rows):
        for column, value in enumerate(cells):
            page.cells[top + row, column] = Entry(value, "header right" if row == 0 else "input")


def _spill(
    page: Page,
    top: int,
    left: int,
    formula: str,
    result: Any,
    number_format: str | None = None,
    has_header: bool = False,
) -> None:
    """A spill's other cells need their values too, or they show 0 until Excel calculates."""
    rows = result if isinstance(result, list) else [[result]]
    rows = rows[: max(2, _MOST_CACHED_CELLS // len(rows[0]))]
    for row, cells in enumerate(rows):
        for column, value in enumerate(cells):
            style = "header right" if has_header and row == 0 and isinstance(result, list) else "plain"
            page.cells[top + row, left + column] = Entry(value, style, number_format)
    first = page.cells[top, left]
    page.cells[top, left] = Entry(
        first.value, first.style, number_format, "=" + formula, spill=(len(rows), len(rows[0]))
    )


def _highlight(test: str) -> dict[str, Any]:
    return {
        "type": "formula",
        "criteria": "=" + test,
        "format": {"bg_color": "#FFF1D6", "font_color": "#7A4B00", "bold": True},
    }
