"""Finds the cells of a sheet whose formulas sum up their own column."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from corrspec.core.names import name_key
from corrspec.tables.grid import Bounds, column_letters, parse_range, split_reference
from corrspec.xlsx.contents import TableDefinition

Place = tuple[int, int]
"""A row and a column of the sheet, from 1."""

_AGGREGATES = (
    r"SUM(?:PRODUCT|IFS?)?|SUBTOTAL|AGGREGATE|(?:AVERAGE|COUNT|MIN|MAX)(?:A|IFS?)?|MEDIAN|ROWS|LARGE|SMALL"
    r"|(?:GEO|HAR|TRIM)MEAN|AVEDEV|KURT|(?:STDEV|VAR|MODE|SKEW|PERCENTILE|QUARTILE)(?:\.\w+|P|A|PA)?"
)
_AGGREGATE = re.compile(rf"(?<![\w.])({_AGGREGATES})\(")
_CELL = r"\$?[A-Z]{1,3}\$?\d+"
_ADDITION = re.compile(rf"\(?{_CELL}(?:\+{_CELL})+\)?(?:/\d+)?")
_DRESSING = re.compile(r'(?:ROUND(?:UP|DOWN)?|IFERROR)\((.*),(?:-?\d+|"[^"]*")\)')
_UP_TO_HERE = re.compile(r":(?:OFFSET\(\$?([A-Z]+)\$?(\d+),-1,0\)|INDEX\(\$?([A-Z]+):\$?[A-Z]+,ROW\(\)-1\))")
_REFERENCE = re.compile(
    r"(?:'(?:[^']|'')+'!|[\w.]+!)?[\w.$:]*\[(?:[^\[\]]|\[[^\[\]]*\])*\]|(?:'(?:[^']|'')+'!)?[\w.$:!]+"
)
_LONGEST_FORMULA = 8192


@dataclass(frozen=True)
class _Use:
    """What a formula does with its own column."""

    functions: tuple[str, ...]
    offsets: tuple[tuple[int, int], ...]
    """The first and last row of each reference, counted from the formula's own."""


class Aggregates:
    def __init__(self, title: str, names: Mapping[str, str], tables: Iterable[TableDefinition]) -> None:
        """`names` are the defined names, and `tables` those of this sheet."""
        self._title = name_key(title)
        self._names = {name.upper(): target for name, target in names.items()}
        self._totals: set[Place] = set()
        self._table_columns: dict[tuple[str, int], Bounds] = {}
        for table in tables:
            (top, left, bottom, right), has_totals = table.range, table.totals_rows > 0
            self._totals |= {(bottom, column) for column in range(left, right + 1) if has_totals}
            for column, heading in enumerate(table.columns, left):
                key = _without_brackets(f"{table.name}[{heading}]".upper())
                self._table_columns[key, column] = (top + 1, column, bottom - has_totals, column)

    def among(self, formulas: Mapping[Place, str], bounds: Bounds) -> set[Place]:
        """Those that sum up rows within `bounds`, and the totals rows of tables."""
        uses = {place: use for place, text in formulas.items() if (use := self._use(place, text))}
        top, bottom = bounds[0], bounds[2] or float("inf")
        return self._totals | {
            (row, column)
            for (row, column), use in uses.items()
            if any(row + last >= top and row + first <= bottom for first, last in use.offsets)
            # The same formula filled down is a series, such as a forecast by moving average.
            and use not in (uses.get((row - 1, column)), uses.get((row + 1, column)))
        }

    def _use(self, place: Place, text: str) -> _Use | None:
        row, column = place
        text = text.upper().replace("_XLFN.", "").lstrip("=+")
        if not self._may_refer_to(column, text) or len(text) > _LONGEST_FORMULA:
            return None
        text = (
            re.sub(r" +(?=[-+/,()])|(?<=[-+/,(]) +", "", text)
            if "'" not in text and "[" not in text
            else text
        )
        while dressed := _DRESSING.fullmatch(text):
            text = dressed[1]
        text = _UP_TO_HERE.sub(lambda end: f":{end[1] or end[3]}{int(end[2] or row) - 1}", text)
        functions = tuple(_AGGREGATE.findall(text))
        if not (_is_only_aggregates(text) if functions else _ADDITION.fullmatch(text)):
            return None
        offsets = []
        for reference in _REFERENCE.findall(re.sub(r'"[^"]*"', "", text)):
            if not (bounds := self._resolved(reference, column)):
                continue
            top, left, bottom, right = bounds
            if bottom and left <= column <= (right or left):
                offsets.append((top - row, bottom - row))
            elif top == bottom and not any("IF" in function for function in functions):
                return None  # Such as a running balance, which adds a cell of another column.
        # Rows on both sides mean a gap that is filled in from its neighbours.
        one_side = all(last < 0 for _, last in offsets) or all(first > 0 for first, _ in offsets)
        several = len(offsets) > 1 or any(first < last for first, last in offsets)
        is_sum = functions in (("SUM",), ("SUBTOTAL",))
        return _Use(functions, tuple(offsets)) if offsets and one_side and (several or is_sum) else None

    def _may_refer_to(self, column: int, text: str) -> bool:
        """A quick test, for sheets with a formula in every row."""
        if "[" in text:
            return "#THIS ROW" not in text and "[@" not in text
        return bool(re.search(rf"(?<![A-Z]){column_letters(column)}\$?\d", text)) or (
            bool(self._names) and not self._names.keys().isdisjoint(re.findall(r"[\w.]+", text))
        )

    def _resolved(self, reference: str, column: int) -> Bounds | None:
        reference = self._names.get(reference, reference)
        if "[" in reference:
            return self._table_columns.get((_without_brackets(reference.upper()), column))
        sheet, cells = split_reference(reference)
        return parse_range(cells) if sheet is None or name_key(sheet) == self._title else None


def _without_brackets(reference: str) -> str:
    return re.sub(r"\[#DATA\],|[\[\]' ]", "", reference)


def _is_only_aggregates(text: str) -> bool:
    """Sums and quotients of them count. A remainder, 100-SUM(...), or a surcharge, SUM(...)*10%, is data."""
    text = re.sub(r"""'[^']*'|"[^"]*"|\[[^\[\]]*\]""", "", text)
    outside, depth = "", 0
    for piece in re.split(r"([()])", _AGGREGATE.sub("#(", text)):
        if depth or (piece == "(" and outside.endswith("#")):
            depth += (piece == "(") - (piece == ")")
        elif piece not in "()":
            outside += piece.strip()
    return bool(re.fullmatch(rf"(?:#|{_CELL})(?:\+(?:#|{_CELL}))*(?:/(?:#|\d+))?", outside))
