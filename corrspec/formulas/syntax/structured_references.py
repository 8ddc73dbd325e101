"""From a reference such as Parts[[#This Row],[Cost]] to its cells."""

import re
from collections.abc import Callable

from corrspec.formulas.addresses import Area, Key, area_of
from corrspec.formulas.book import ExcelTable, ModelBook
from corrspec.formulas.errors import Error, Unsupported


def table_part(book: ModelBook, text: str) -> Callable[[Key], Area | Error]:
    """The cells, as seen from a formula's own."""
    name, bracket, inside = text.partition("[")
    name, inside = (
        name.rpartition("!")[2],
        inside.replace("@", "[#This Row],", 1) if inside[:1] == "@" else inside,
    )
    parts = re.findall(
        r"\[((?:'.|[^\[\]'])*)\]", re.sub(r"(?<=\],)([^\[\]\s].*)\]$", r"[\1]]", bracket + inside)
    )
    items = {part.casefold() for part in parts if part.startswith("#")} or {"#data"}
    columns = [re.sub("'(.)", r"\1", part).casefold() for part in parts if part and not part.startswith("#")]
    if unknown := items - {"#all", "#data", "#headers", "#totals", "#this row"}:
        raise Unsupported(f"a table has no part {unknown.pop()}.")

    def cells(host: Key) -> Area | Error:
        around = (table for table in book.tables.values() if table.area.overlap(area_of(host)))
        table = book.tables.get(name.casefold()) if name else next(around, None)
        if table is None:
            raise Unsupported(f"there is no table for {text}.")
        if not set(columns) <= set(table.columns):
            raise Unsupported(f"the table {name} has no column for {text}.")
        offsets = [table.columns.index(column) for column in columns] or [0, len(table.columns) - 1]
        rows = [row for item in items for row in _rows(table, item, host[1])]
        if not rows:
            return Error.VALUE if "#this row" in items else Error.REF
        sheet, _, left, _, _ = table.area
        return Area(sheet, min(rows), left + min(offsets), max(rows), left + max(offsets))

    return cells


def _rows(table: ExcelTable, item: str, own: int) -> tuple[int, ...]:
    top, bottom = table.area.top, table.area.bottom
    data = (top + table.header_rows, bottom - table.totals_rows)
    return {
        "#all": (top, bottom),
        "#data": data,
        "#headers": (top,) * table.header_rows,
        "#totals": (bottom,) * table.totals_rows,
        "#this row": (own,) * (data[0] <= own <= data[1]),
    }[item]
