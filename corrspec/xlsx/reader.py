"""The one reader of .xlsx and .xlsm files. It only ever reads, and takes each part when it is asked for."""

import re
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from html import unescape
from pathlib import Path
from xml.etree.ElementTree import Element

from corrspec.core import limits
from corrspec.core.arrays import Ints
from corrspec.core.diagnostics import SpecError, refusal
from corrspec.core.runtime import progress
from corrspec.xlsx.contents import (
    CalculationSettings,
    Cells,
    DefinedName,
    Link,
    Position,
    Row,
    TableDefinition,
    Value,
    position_of,
    range_of,
)
from corrspec.xlsx.package import SAVE_AS_XLSX, Damage, Package, damage_refused, flag, namespace, relation_id
from corrspec.xlsx.rows import RowReader, is_in_use
from corrspec.xlsx.values import (
    SharedStrings,
    date_styles,
    emphasising_styles,
    number_formats,
    saved_value,
    unescaped,
)
from corrspec.xlsx.widths import row_widths

_BYTES_PER_CELL = 500
_CELLS_BETWEEN_CHECKS = 100_000
_CHART = re.compile(r"charts/chart[^/]*\.xml$", re.IGNORECASE)
_CHARTED = re.compile(r"<(?:c:)?(?:val|yVal|xVal)>\s*<(?:c:)?numRef>\s*<(?:c:)?f>([^<]{1,300})<")
_MOST_CHART_BYTES = 4_000_000


@contextmanager
def open_workbook(path: Path) -> Iterator["Workbook"]:
    with closing(Package(path)) as package:
        with damage_refused(path):
            book = Workbook(package)
        yield book


class Workbook:
    def __init__(self, package: Package) -> None:
        self.package, self.path = package, package.path
        main = next(iter(package.related("", "officeDocument")), "xl/workbook.xml")
        self._root = root = package.xml(main)
        self._relations = package.relations(main)
        self.is_strict = "purl.oclc.org/ooxml" in namespace(root)
        self.sheets = [self._sheet(item) for item in root.iterfind("{*}sheets/{*}sheet")]
        """In the order of their tabs, of every kind."""
        if not self.sheets:
            raise refusal("workbook", f"{self.path.name} is not an .xlsx workbook.", hint=SAVE_AS_XLSX)
        self.worksheets = {sheet.name: sheet for sheet in self.sheets if sheet.has_cells}
        self.names = _defined_names(root, "localSheetId", [sheet.name for sheet in self.sheets])
        self.date1904 = any(flag(item, "date1904") for item in root.iterfind("{*}workbookPr"))
        self.calculation = _calculation(next(root.iterfind("{*}calcPr"), Element("calcPr")))
        self._strings = SharedStrings(package, self._part("sharedStrings"))

    def _sheet(self, item: Element) -> "Sheet":
        if (key := relation_id(item)) and key not in self._relations:
            raise Damage("it does not say where its sheets are")
        kind, _, part = self._relations.get(key, ("", "", ""))
        return Sheet(unescaped(item.attrib["name"]), item.get("state", "visible"), kind, part, self)

    def _part(self, kind: str) -> str:
        return next((item.part for item in self._relations.values() if item.kind == kind), f"xl/{kind}.xml")

    @cached_property
    def styles(self) -> Element:
        part = self._part("styles")
        return self.package.xml(part) if part in self.package else Element("styleSheet")

    @cached_property
    def _marking_styles(self) -> tuple[frozenset[str], frozenset[str]]:
        return date_styles(self.styles), emphasising_styles(self.styles)

    def row_reader(self) -> RowReader:
        with damage_refused(self.path):
            return RowReader(self._strings, *self._marking_styles, self.date1904)

    @property
    def has_macros(self) -> bool:
        return any(part.lower().endswith("vbaproject.bin") for part in self.package.parts)

    def charted_ranges(self) -> list[str]:
        """What the charts' series show, as they spell it. A damaged chart is passed over, since no value rests on it."""
        found: list[str] = []
        for part in filter(_CHART.search, self.package.parts):
            with suppress(SpecError), damage_refused(self.path), self.package.open(part) as file:
                text = file.read(_MOST_CHART_BYTES).decode(errors="replace")
                found += map(unescape, _CHARTED.findall(text))
        return list(dict.fromkeys(found))

    def links(self) -> list[Link]:
        """The workbooks behind [1], [2] and so on."""
        items = self._root.iterfind("{*}externalReferences/{*}externalReference")
        with damage_refused(self.path):
            return [self._link(self._relations.get(relation_id(item), ("", "", ""))[2]) for item in items]

    def _link(self, part: str) -> Link:
        if part not in self.package:
            return Link([], {}, [])
        source = next(iter(self.package.xml(part)), Element("externalBook"))
        sheets = [unescaped(item.get("val", "")) for item in source.iterfind("{*}sheetNames/{*}sheetName")]
        values = {
            sheets[index]: dict(self._linked_values(data))
            for data in source.iterfind("{*}sheetDataSet/{*}sheetData")
            if (index := int(data.get("sheetId", 0))) < len(sheets)
        }
        paths = [relation.target for relation in self.package.relations(part).values()]
        return Link(paths, values, _defined_names(source, "sheetId", sheets))

    def _linked_values(self, data: Element) -> Iterator[tuple[Position, Value]]:
        for cell in data.iterfind("{*}row/{*}cell[@r]"):
            text = cell.findtext("{*}v")
            if (
                text is not None
                and (value := saved_value(cell.get("t", "n"), text, self.date1904)) is not None
            ):
                yield position_of(cell.attrib["r"]), value


@dataclass(frozen=True)
class Sheet:
    name: str
    state: str
    """visible, hidden or veryHidden."""
    kind: str
    """worksheet, chartsheet, dialogsheet or xlMacrosheet. It is empty for a module of Excel 5."""
    part: str
    book: Workbook = field(repr=False)

    @property
    def has_cells(self) -> bool:
        return self.kind not in ("chartsheet", "")

    @property
    def unzipped_bytes(self) -> int:
        with damage_refused(self.book.path):
            return self.book.package.size(self.part)

    def rows(self, last: int | None = None) -> Iterator[Row]:
        """Those that the file holds, from the top. Only the row at hand is kept in memory."""
        with damage_refused(self.book.path):
            for row in self.book.row_reader().rows(self.book.package, self.part):
                if last is not None and row.number > last:
                    return
                yield row

    def row_widths(self) -> Generator[tuple[Ints, Ints], None, None]:
        """The rows' numbers and widths, in batches, many times faster than `rows`."""
        with damage_refused(self.book.path):
            yield from row_widths(self.book.package, self.part)

    def cells(self, doing: str = "Reading the workbook") -> Cells:
        """The whole sheet at once. `doing` is shown as progress."""
        cells, reader, checked = Cells(), self.book.row_reader(), 0
        with damage_refused(self.book.path):
            rows = reader.rows(self.book.package, self.part)
            for number, values, formulas, dates, _, is_hidden, emphasised in rows:
                for column, value in values.items():
                    cells.values[number, column] = value
                for column, formula in formulas.items():
                    cells.formulas[number, column] = formula
                for column in dates:
                    cells.dates.add((number, column))
                for column in emphasised:
                    cells.emphasised.add((number, column))
                if is_hidden:
                    cells.hidden_rows.add(number)
                if (count := len(cells.values) + len(cells.formulas)) >= checked + _CELLS_BETWEEN_CHECKS:
                    checked = count
                    progress(doing)
                    limits.require_memory(
                        _BYTES_PER_CELL * max(count, 4 * _CELLS_BETWEEN_CHECKS),
                        f"Reading more of {self.book.path.name}",
                    )
        if cells.hidden_rows:
            filters = [reader.filter, *(table.range for table in self.tables() if table.is_filtered)]
            for area in filter(None, filters):
                cells.filtered_rows |= {row for row in cells.hidden_rows if area.top < row <= area.bottom}
        return cells

    def number_formats(self) -> dict[Position, str]:
        """Of the cells that have one other than General."""
        with damage_refused(self.book.path):
            codes, cells = (
                number_formats(self.book.styles),
                self.book.row_reader().styles(self.book.package, self.part),
            )
            return {place: codes[style] for place, style in cells if style in codes}

    def tables(self) -> list[TableDefinition]:
        package = self.book.package
        with damage_refused(self.book.path):
            return [_table(package.xml(part)) for part in package.related(self.part, "table")]


def _table(root: Element) -> TableDefinition:
    return TableDefinition(
        unescaped(root.get("displayName") or root.get("name", "")),
        range_of(root.attrib["ref"]),
        [unescaped(item.get("name", "")) for item in root.iterfind("{*}tableColumns/{*}tableColumn")],
        int(root.get("headerRowCount", 1)),
        int(root.get("totalsRowCount", 0)),
        is_in_use(root.find("{*}autoFilter")),
    )


def _defined_names(root: Element, scope: str, sheets: list[str]) -> list[DefinedName]:
    """Those of the whole workbook come first. A name whose sheet is gone is left out."""
    items = [(int(item.get(scope, -1)), item) for item in root.iterfind("{*}definedNames/{*}definedName")]
    return [
        DefinedName(
            unescaped(item.attrib["name"]),
            unescaped(item.get("refersTo") or item.text or "").removeprefix("="),
            sheets[index] if index >= 0 else None,
            flag(item, "hidden"),
        )
        for index, item in sorted(items, key=lambda pair: pair[0])
        if index < len(sheets)
    ]


def _calculation(item: Element) -> CalculationSettings:
    return CalculationSettings(
        flag(item, "iterate"),
        int(item.get("iterateCount", 100)),
        float(item.get("iterateDelta", 0.001)),
        flag(item, "fullPrecision", True),
        flag(item, "fullCalcOnLoad"),
    )
