"""What a model's file holds: formulas, saved values, names and tables. The file is only ever read."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from corrspec.core import limits
from corrspec.core.diagnostics import SpecError, refusal
from corrspec.core.places import Cell, Message
from corrspec.core.runtime import progress
from corrspec.formulas.addresses import Address, Area, Key, area_of
from corrspec.formulas.errors import Error
from corrspec.formulas.values.arrays import Item, Values
from corrspec.xlsx.contents import CalculationSettings, ErrorValue, Formula, Link, Position
from corrspec.xlsx.package import damage_refused
from corrspec.xlsx.reader import Sheet, open_workbook

_ADD_IN_STORAGE = re.compile(r"rsklib|RiskSerializationData|_@RISK|_PalUtil|XLRisk|CB_DATA_", re.IGNORECASE)


@dataclass(frozen=True)
class ExcelTable:
    area: Area
    columns: list[str]
    header_rows: int
    totals_rows: int


class CellChange(NamedTuple):
    """What a cell holds for one run, in place of what was saved."""

    value: Item | Address
    """An Address is another cell, which this one then shows."""
    is_a_switch: bool = False
    """corrspec found it, and the analyst did not ask for it."""


@dataclass
class ModelBook:
    path: Path
    sheets: list[str]
    tabs: list[str]
    """Chart sheets too."""
    names: dict[tuple[str | None, str], tuple[str, str]] = field(default_factory=dict)
    """From the sheet, if it has a name to itself, and the name's key to its spelling and definition."""
    links: list[Link] = field(default_factory=list)
    """The workbooks behind [1], [2] and so on. They are never opened."""
    date1904: bool = False
    calculation: CalculationSettings | None = None
    formulas: dict[Key, Formula] = field(default_factory=dict)
    values: dict[Key, Item] = field(default_factory=dict)
    """Constants, and the saved results of formulas."""
    anchors: dict[Key, Key] = field(default_factory=dict)
    """For each further cell that an array formula or Data Table fills, the cell that holds it."""
    tables: dict[str, ExcelTable] = field(default_factory=dict)
    dates: set[Key] = field(default_factory=set)
    displayed_formats: dict[Key, str] = field(default_factory=dict)
    """The cells' number formats, if the workbook sets precision as displayed."""
    hidden_rows: dict[str, set[int]] = field(default_factory=dict)
    filtered_rows: dict[str, set[int]] = field(default_factory=dict)
    last_row: int = 1
    last_column: int = 1
    now: datetime = field(default_factory=datetime.now)
    emphasised: dict[str, set[Position]] = field(default_factory=dict)
    """By sheet, the formulas that are shown in bold or on a colour."""
    charted: list[str] = field(default_factory=list)
    has_macros: bool = False
    changes: dict[Address, CellChange] = field(default_factory=dict)
    in_the_file: dict[Key, Item] = field(default_factory=dict)
    """What was saved in the cells whose `values` follow the `changes`."""

    @classmethod
    def read(cls, path: Path) -> "ModelBook":
        progress("Reading the model")
        with open_workbook(path) as file, damage_refused(path):
            sheets, tabs = list(file.worksheets), [sheet.name for sheet in file.sheets]
            if not sheets:
                raise refusal("workbook", f"{path.name} has no worksheet.")
            names = {
                (item.sheet, item.name.casefold()): (item.name, item.definition)
                for item in file.names
                if item.sheet in (None, *sheets) and not item.is_built_in
            }
            book = cls(path, sheets, tabs, names, file.links(), file.date1904, file.calculation)
            book.charted, book.has_macros = file.charted_ranges(), file.has_macros
            for title in (*book.model_sheets, *filter(None, [book.sheet_named("XLRisk")])):
                book._keep_cells(file.worksheets[title])
            for sheet in file.worksheets.values():
                book._keep_tables(sheet)
        if file.calculation.is_due_on_load and not any(map(book.values.get, book.formulas)):
            for cell in (*book.formulas, *book.anchors):
                book.values.pop(cell, None)
        return book

    @property
    def model_sheets(self) -> list[str]:
        return [sheet for sheet in self.sheets if not _ADD_IN_STORAGE.match(sheet)]

    @property
    def iterates(self) -> bool:
        """Whether circular references are turned on."""
        return self.calculation is not None and self.calculation.iterates

    @property
    def linked_files(self) -> list[str]:
        return [" ".join(link.paths) for link in self.links]

    def _keep_cells(self, sheet: Sheet) -> None:
        cells, name = sheet.cells("Reading the model"), sheet.name
        self.values |= {
            (name, row, column): Error.of(value.text) if isinstance(value, ErrorValue) else value
            for (row, column), value in cells.values.items()
        }
        self.formulas |= {(name, row, column): formula for (row, column), formula in cells.formulas.items()}
        self.dates |= {(name, row, column) for row, column in cells.dates}
        self.hidden_rows[name], self.filtered_rows[name] = cells.hidden_rows, cells.filtered_rows
        self.emphasised[name] = cells.emphasised
        if not sheet.book.calculation.has_full_precision:
            self.displayed_formats |= {(name, *place): code for place, code in sheet.number_formats().items()}
        corners = [*cells.values, *cells.formulas]
        for (row, column), formula in cells.formulas.items():
            if table := formula.data_table:
                corners += filter(None, (table.first_input, table.second_input))
            if formula.fills and (area := Area(name, *formula.fills)).size > 1:
                limits.require_at_most(area.size, limits.TABLE_CELLS, f"cells in the array at {area.first}")
                limits.require_memory(300 * area.size, f"The array at {area.first}")
                self.anchors |= dict.fromkeys(area.addresses(), (name, row, column))
                self.anchors.pop((name, row, column), None)
                corners.append((area.bottom, area.right))
        self.last_row = max(self.last_row, max(corners, default=(1, 1))[0])
        self.last_column = max(self.last_column, max((column for _, column in corners), default=1))

    def _keep_tables(self, sheet: Sheet) -> None:
        for table in sheet.tables():
            columns = [column.casefold() for column in table.columns]
            self.tables[table.name.casefold()] = ExcelTable(
                Area(sheet.name, *table.range), columns, table.header_rows, table.totals_rows
            )

    def file_value(self, cell: Key) -> Item:
        return self.in_the_file.get(cell, self.values.get(cell))

    def is_calculated(self, cell: Key) -> bool:
        return cell in self.formulas or cell in self.anchors

    def formula_text(self, cell: Key) -> str:
        """With its equals sign. Empty if the cell holds none."""
        return self.formulas[cell].text_at(cell[1], cell[2]) if cell in self.formulas else ""

    def in_order(self, cells: Iterable[Key]) -> list[Key]:
        """Sheet by sheet, and row by row."""
        order = {sheet: index for index, sheet in enumerate(self.sheets)}
        return sorted(cells, key=lambda cell: (order[cell[0]], cell))

    def filled_by(self, cell: Key) -> Area | None:
        """The range of the array formula or Data Table that stands in this cell, as it was saved."""
        fills = self.formulas[cell].fills if cell in self.formulas else None
        return Area(cell[0], *fills) if fills else None

    def saved_at(self, cell: Key) -> Values:
        """What was saved for a formula, in all the cells that it fills."""
        area = self.filled_by(cell) or area_of(cell)
        return Values.of_items([*map(self.values.get, area.addresses())], (*area.shape, 1))

    def sheet_named(self, title: str) -> str | None:
        return next((sheet for sheet in self.sheets if sheet.casefold() == title.casefold()), None)

    def definition(self, name: str, sheet: str | None = None) -> str | None:
        found = self.names.get((sheet, name.casefold())) or self.names.get((None, name.casefold()))
        return found[1] if found else None

    def place(self, cell: Key) -> Cell:
        return Cell(self.path.name, str(Address(*cell)))

    def refuse(self, cell: Key, message: str, hint: str = "") -> SpecError:
        return refusal("model", Message.of("In ", self.place(cell), f": {message}"), hint=hint)
