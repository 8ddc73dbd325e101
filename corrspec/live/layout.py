"""The three sheets that a live copy adds: the results, the Data Tables, and the sample as a SIPmath 2.0 library."""

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.formulas.errors import Error
from corrspec.live.capture import Capture
from corrspec.live.new_sheet import (
    BOLD,
    CHART_ROWS,
    DECIMALS,
    HEADING,
    RIGHT,
    STYLES,
    WHOLE,
    Chart,
    NewSheet,
    add_charts,
)
from corrspec.live.rewriting import Rewriting
from corrspec.statistics.catalogue import excel_formula
from corrspec.tables.grid import column_letters
from corrspec.version import __version__
from corrspec.xlsx.editor import Editor

MATCHES = "The tables match corrspec's run."
CHANGED = "The model has changed, so the tables differ from corrspec's run."
STALE = "Out of date: a cell that stored values rest on was edited. Make the live copy again."
NAMES = ("PM_Index", "PM_Trials", "PM_Lib_Provenance", "PM_Meta", "PM_Meta_Index", "PM_SIPtlc")
FIRST_TRIAL_ROW = 4
_STATISTICS = ("Mean", "SD", "Min", "P10", "P50", "P80", "P90", "Max")
_BINS, _MOST_CHARTS = 20, 12


class Layout:
    def __init__(self, editor: Editor, capture: Capture, rewriting: Rewriting) -> None:
        self._editor, self._capture, self._rewriting, self._trials = (
            editor,
            capture,
            rewriting,
            capture.trials,
        )
        self._first_style, self._red = editor.add_styles(STYLES)
        self.results = self._sheet("Live", [28, 16])
        self.tables, self.sample = self._sheet("PMTable", [16]), self._sheet("Sample", [20, 12, 16])
        self.sheets = (self.results, self.tables, self.sample)
        self._fill_sample()
        self._fill_results()

    def write(self) -> None:
        for sheet in self.sheets:
            self._editor.put(sheet.part, sheet.xml(self._first_style), "spreadsheetml.worksheet")

    def _sheet(self, stem: str, widths: list[int]) -> NewSheet:
        taken = {title.casefold() for title in self._capture.book.tabs}
        titles = (stem, *(f"{stem}_{number}" for number in range(2, len(taken) + 2)))
        title = next(title for title in titles if title.casefold() not in taken)
        return NewSheet(title, self._editor.add_sheet(title), widths)

    def _column(self, sheet: NewSheet, column: int, values: Floats) -> None:
        for row, value in enumerate(values.tolist(), start=FIRST_TRIAL_ROW):
            sheet.values[row, column] = value if abs(value) < np.inf else "failed"

    def _fill_sample(self) -> None:
        sheet, trials, name = self.sample, self._trials, self._editor.add_name
        seed, after = self._capture.plan.settings.seed, FIRST_TRIAL_ROW + trials
        sheet.put(1, 1, "Trials", BOLD)
        sheet.put(1, 2, trials)
        sheet.put(2, 1, "Provenance", BOLD)
        sheet.put(2, 2, f"corrspec {__version__}, {self._capture.book.path.name}, seed {seed}")
        sheet.put(3, 2, "Trial", HEADING)
        sheet.put(after, 1, "Average", BOLD)
        sheet.put(after, 2, trials + 1)
        self._column(sheet, 2, np.arange(1.0, trials + 1))
        for title, position in zip(NAMES[1:5], ((1, 2), (2, 2), (after, 1), (after, 2)), strict=True):
            name(title, sheet.cells(*position))
        name("PM_SIPtlc", sheet.cells(FIRST_TRIAL_ROW, 3), is_hidden=True)
        for column, (title, values) in enumerate(self._rewriting.columns.items(), start=3):
            sheet.put(3, column, title, HEADING)
            self._column(sheet, column, values)
            sheet.put(after, column, float(values.mean()) if np.isfinite(values).all() else None)
            name(title, sheet.cells(FIRST_TRIAL_ROW, column, trials))
            name(title + ".MD", sheet.cells(FIRST_TRIAL_ROW, column, trials + 1))

    def _add_table(self, title: str, column: int, values: Floats) -> str:
        """Each output has a table of its own, since LibreOffice fills only two columns of one. Returns its check."""
        sheet, cell, live = self.tables, self._capture.outputs[title], self._rewriting.tables[title]
        for offset, label in enumerate(("Trial", title, "corrspec's run")):
            sheet.put(2, column + offset, label, HEADING)
            self._column(sheet, column + offset, values if offset else np.arange(1.0, self._trials + 1))
        is_plain = np.isfinite(values).all() and not np.isin(values, (0, 1)).all()
        link = str(cell) if is_plain else f'IF(OR(ISNUMBER({cell}),ISLOGICAL({cell})),{cell}+0,"failed")'
        sheet.formula(3, column + 1, link)
        letters = column_letters(column + 1)
        last = FIRST_TRIAL_ROW + self._trials - 1
        sheet.tables[FIRST_TRIAL_ROW, column + 1] = f"{letters}{FIRST_TRIAL_ROW}:{letters}{last}"
        self._editor.add_name(live, sheet.cells(FIRST_TRIAL_ROW, column + 1, self._trials))
        run = sheet.cells(FIRST_TRIAL_ROW, column + 2, self._trials)
        return f'IF(IFERROR(AND(COUNT({live})=COUNT({run}),SUMXMY2({live},{run})<=1E-14*SUMSQ({run})),FALSE),"same","differs")'

    def _fill_results(self) -> None:
        sheet, capture, charts = self.results, self._capture, []
        sheet.put(1, 1, f"{capture.book.path.name}, {self._trials:,} trials", BOLD)
        sheet.put(3, 1, "Trial that the model shows", BOLD)
        sheet.put(3, 2, 1)
        self.tables.formula(1, 1, sheet.cells(3, 2))
        self.tables.put(1, 2, f"PM_Index. Choose the trial on the sheet {sheet.title}.")
        self._editor.add_name("PM_Index", self.tables.cells(1, 1))
        for column, label in enumerate(("Output", *_STATISTICS, "Failed trials", "Against the run"), start=1):
            sheet.put(5, column, label, HEADING if column > 1 else BOLD)
        below = 7 + len(capture.outputs)
        for index, title in enumerate(capture.outputs):
            values, live, row = capture.values[title], self._rewriting.tables[title], 6 + index
            size = np.abs(values[np.isfinite(values)]).max(initial=0)
            style = WHOLE if size >= 1000 else DECIMALS if size >= 2 else None
            sheet.put(row, 1, title)
            for place, heading in enumerate(_STATISTICS, start=2):
                sheet.formula(row, place, excel_formula(heading.lower(), live), style)
            sheet.formula(row, 10, f"PM_Trials-COUNT({live})")
            sheet.formula(row, 11, self._add_table(title, 2 + 4 * index, values), RIGHT)
            if index < _MOST_CHARTS:
                charts.append(self._histogram(title, live, row, below, style))
                below += CHART_ROWS + 1
        status = f'IF(COUNTIF(K6:K{5 + len(capture.outputs)},"same")={len(capture.outputs)},"{MATCHES}","{CHANGED}")'
        if watched := self._rewriting.watched:
            self._list_watched(below)
            status = f'IF(SUM(C{below + 1}:C{below + len(watched)})>0,"{STALE}",{status})'
        sheet.formula(2, 1, status, BOLD)
        sheet.rules = (
            f'<conditionalFormatting sqref="A2:K2"><cfRule type="expression" dxfId="{self._red}" priority="1">'
            f'<formula>$A$2="{STALE}"</formula></cfRule></conditionalFormatting>'
            '<dataValidations count="1"><dataValidation type="whole" showErrorMessage="1" sqref="B3">'
            f"<formula1>1</formula1><formula2>{self._trials}</formula2></dataValidation></dataValidations>"
        )
        add_charts(self._editor, sheet, charts)

    def _histogram(self, title: str, live: str, figures: int, top: int, style: int | None) -> Chart:
        sheet, first = self.results, top + 1
        for column, label in enumerate((f"{title}, up to", "Trials", "Running total"), start=1):
            sheet.put(top, column, label, HEADING)
        for step, row in enumerate(range(first, first + _BINS), start=1):
            edge = f"I{figures}-(I{figures}-D{figures})*{_BINS - step}/{_BINS}"
            sheet.formula(row, 1, edge, style)
            sheet.formula(row, 2, f"C{row}" + f"-C{row - 1}" * (step > 1))
            sheet.formula(row, 3, f"SUMPRODUCT(ISNUMBER({live})*({live}<=A{row}))")
        return Chart(title, sheet.cells(first, 1, _BINS), sheet.cells(first, 2, _BINS), top, style)

    def _list_watched(self, top: int) -> None:
        sheet = self.results
        for column, label in enumerate(("Stored values rest on", "In the run", "Edited"), start=1):
            sheet.put(top, column, label, HEADING if column > 1 else BOLD)
        for row, (cell, value) in enumerate(self._rewriting.watched.items(), start=top + 1):
            sheet.put(row, 1, str(cell))
            sheet.put(row, 2, value.text if isinstance(value, Error) else value)
            same = f"ABS({cell}-B{row})<=1E-12*ABS(B{row})" if isinstance(value, float) else f"{cell}=B{row}"
            edited = f"IF(ISERROR({cell}),0,1)" if isinstance(value, Error) else f"IFERROR(IF({same},0,1),1)"
            sheet.formula(row, 3, edited)
