"""The one pass through a sheet, which gives each cell's value, its formula and whether it is a date."""

from collections.abc import Iterator
from itertools import starmap
from xml.etree.ElementTree import Element

from corrspec.core import limits
from corrspec.xlsx.contents import (
    DIGITS,
    LAST_ROW,
    DataTable,
    Formula,
    Position,
    Range,
    Row,
    Value,
    column_number,
    position_of,
    range_of,
)
from corrspec.xlsx.package import Damage, Package, flag, namespace
from corrspec.xlsx.values import SharedStrings, finished_children, rich_text, saved_value, unescaped


class RowReader:
    def __init__(
        self, strings: SharedStrings, date_styles: frozenset[str], emphasising: frozenset[str], date1904: bool
    ) -> None:
        self._emphasising = emphasising
        self._strings, self._date_styles, self._date1904 = strings, date_styles, date1904
        self._shared: dict[str | None, Formula] = {}
        self.filter: Range | None = None
        """The sheet's own filter, if it is in use. It is known once the last row has been read."""

    def rows(self, package: Package, part: str) -> Iterator[Row]:
        return starmap(self._row, self._elements(package, part))

    def styles(self, package: Package, part: str) -> Iterator[tuple[Position, str]]:
        """Of each cell that the file holds, empty ones included."""
        for element, number, space in self._elements(package, part):
            column = 0
            for cell in element.findall(space + "c"):
                column = position_of(address)[1] if (address := cell.get("r")) else column + 1
                yield (number, column), cell.get("s", "0")

    def _elements(self, package: Package, part: str) -> Iterator[tuple[Element, int, str]]:
        """Each row's, with its number and the namespace."""
        data, number = None, 0
        for root, is_whole in package.growing(part):
            if data is None and (data := root.find("{*}sheetData")) is None:
                continue
            space = namespace(data)
            for element in finished_children(data, is_whole):
                if element.tag == space + "row":
                    number = _row_number(element, number)
                    yield element, number, space
            if len(data) and len(data[0]) > limits.SHEET_COLUMNS + 1:
                raise Damage("a row has more cells than a sheet has columns")
        for found in root.iterfind("{*}autoFilter[@ref]"):
            if is_in_use(found):
                self.filter = range_of(found.attrib["ref"])

    def _row(self, element: Element, number: int, space: str) -> Row:
        """Nearly all of the time goes here, so a plain number takes no call of ours."""
        values: dict[int, Value] = {}
        formulas: dict[int, Formula] = {}
        dates, emphasised = list[int](), list[int]()
        value_tag, formula_tag, date_styles = space + "v", space + "f", self._date_styles
        column = width = 0
        for cell in element.findall(space + "c"):
            address = cell.get("r")
            column = column_number(address.rstrip(DIGITS)) if address else column + 1
            if column > width:
                width = column
            text, kind = None, cell.get("t", "n")
            for child in cell[:]:  # Quicker than find, or than iterating over the cell itself.
                if (tag := child.tag) == value_tag:
                    text = child.text or ""
                elif tag == formula_tag and (formula := self._formula(child, cell, number, column)):
                    formulas[column] = formula
                    if cell.get("s") in self._emphasising:
                        emphasised.append(column)
            if kind == "n" and text:
                try:
                    figure = float(text)
                except ValueError:
                    if text.isspace():
                        continue
                    raise Damage(f"a number in row {number} is not one") from None
                if figure - figure == 0:
                    values[column] = figure
                    if date_styles and cell.get("s", "0") in date_styles:
                        dates.append(column)
                    continue
            if kind == "s":
                if text:
                    values[column] = self._strings[int(text)]
            elif kind == "inlineStr" and (item := cell.find(space + "is")) is not None:
                values[column] = rich_text(item, space)
            elif text is not None and (value := saved_value(kind, text, self._date1904)) is not None:
                values[column] = value
                if kind == "d":
                    dates.append(column)
        return Row(number, values, formulas, dates, width, element.get("hidden") in ("1", "true"), emphasised)

    def _formula(self, written: Element, cell: Element, row: int, column: int) -> Formula | None:
        kind, text = written.get("t"), written.text
        if kind == "shared":
            group = written.get("si")
            if text and (group not in self._shared or written.get("ref")):
                self._shared[group] = Formula(unescaped(text), row, column)
            return self._shared.get(group) or Formula("", row, column)
        if kind == "dataTable":
            return Formula("", row, column, _filled(written, row, column), data_table=_data_table(written))
        if not text:  # Excel marks the cells that a volatile array spills into with an empty formula.
            return None
        if kind == "array":
            is_dynamic = cell.get("cm", "0") != "0"
            return Formula(unescaped(text), row, column, _filled(written, row, column), is_dynamic)
        return Formula(unescaped(text), row, column)


def is_in_use(auto_filter: Element | None) -> bool:
    return auto_filter is not None and auto_filter.find("{*}filterColumn/*") is not None


def _row_number(element: Element, previous: int) -> int:
    if stated := element.get("r"):
        number = int(float(stated))
    else:
        address = next((cell.attrib["r"] for cell in element if cell.get("r")), None)
        number = position_of(address)[0] if address else previous + 1
    if number > LAST_ROW:
        raise Damage(f"it has a row {number:,}, and a sheet ends at {LAST_ROW:,}")
    if number <= previous:
        raise Damage(f"row {number} is out of order")
    return number


def _filled(written: Element, row: int, column: int) -> Range:
    return range_of(text) if (text := written.get("ref")) else Range(row, column, row, column)


def _data_table(written: Element) -> DataTable:
    inputs = (written.get(name, "") for name in ("r1", "r2"))
    first, second = (position_of(text) if text[-1:].isdigit() else None for text in inputs)
    return DataTable(first, second, *(flag(written, name) for name in ("dt2D", "dtr", "del1", "del2")))
