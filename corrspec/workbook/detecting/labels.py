"""What a reader takes a cell to be, from the words and headings around it."""

import re
from datetime import date, timedelta
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from corrspec.core.names import tidy
from corrspec.formulas.addresses import Area, Key
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.evaluation.typed_addresses import areas_of
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.values.cell_index import CellBlock

Direction = tuple[int, int]
LEFT, UP = (0, -1), (-1, 0)
_MOST_BLANKS = 60
_LAST_DAY = 2_900_000
_UNIT = re.compile(
    r"[\W\d_]*(?:in |per )?(?:(?:usd|eur|gbp|chf|jpy|cad|aud|inr|us|bn|mn|mm|[km]?[$€£][km]?|000s|kg|mg|km|cm|ml"
    r"|[km]wh?|hrs?|yrs?|secs?|mins|pcs|pct|p\.a|n/a|cfu(?:/\w+)?|millions?|thousands?)\b[\W\d_]*){1,3}"
    r"|[\W\d]*[$€£] ?(?:k|m|mm|bn)\W*|[km] ?[$€£]|\(.{,12}\)|\[.{,12}\]|(?:[$€£%] ?/|/|per )\s*\w+",
    re.IGNORECASE,
)
_UNIT_AFTER_A_LABEL = re.compile(
    r"(?:unit|year|month|week|day|hour|minute|second|dollar|euro|tonne|ton|percent)s?|[gmsh]", re.IGNORECASE
)
_INSTRUCTION = re.compile(
    r"(?:press|hit|click|enter|type|please|use|see|do not|don't)\b(?: \S+){3}|notes?:|.*\bF9\b|https?:",
    re.IGNORECASE,
)
_NUMBERED = r"(?:(?:no|nr|number|#)\W*(?:of )?)?(?:{})s?\W*(?:no|nr|num|number|id)?[\W\d]*"
TRIAL = re.compile(
    _NUMBERED.format("trial|iter|iteration|sim|simulation|run|rep|replication|replicate|path|experiment"),
    re.I,
)
PERIOD = re.compile(
    _NUMBERED.format("hour|day|week|month|quarter|year|period|step|time") + r"|[\d-]{10}", re.I
)
CHART = re.compile(r"\b(?:chart|graph|plot|plotting|histogram|bins?|[xy][ -]axis|jitter)\b", re.IGNORECASE)
_SAYS_NOTHING = re.compile(r"(?:value|result|output|input|formula|calculation)s?", re.IGNORECASE)


class CellLabel(NamedTuple):
    text: str = ""
    is_step: bool = False
    """It counts rows or columns, as "Year 3" and "2027" do."""


class _Way(NamedTuple):
    """From a cell to the nearest label in one direction."""

    end: Key | None = None
    blanks: int = 0
    filled: int = 0
    leaves_its_table: bool = False


@lru_cache(maxsize=1)
def labels_of(graph: FormulaGraph) -> "CellLabels":
    """All the steps of a run share what has been found."""
    return CellLabels(graph)


def has_a_word(text: str) -> bool:
    return bool(re.search(r"[^\W\d_]", text))


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text))


def moved(cell: Key, direction: Direction, steps: int = 1) -> Key:
    return cell[0], cell[1] + direction[0] * steps, cell[2] + direction[1] * steps


class CellLabels:
    def __init__(self, graph: FormulaGraph) -> None:
        self._graph, self._book = graph, graph.book
        self._ways: dict[Direction, dict[Key, _Way]] = {LEFT: {}, UP: {}}
        self._words: dict[Key, str] = {}
        self._fixed: dict[Any, bool] = {}

    def of(self, cell: Key) -> str:
        """Such as "Demand, Year 3". Empty if no word stands near it."""
        parts = sorted((part for part in self.both(cell) if part.text), key=lambda part: part.is_step)
        text = ", ".join(dict.fromkeys(part.text for part in parts))
        return text if has_a_word(text) else self._word(moved(cell, LEFT, -1))

    @cached_property
    def names_of(self) -> dict[Area, list[str]]:
        """The defined names of each range that has any."""
        found: dict[Area, list[str]] = {}
        for (sheet, _), (name, _) in self._book.names.items():
            if not name.startswith("_xl") and (
                areas := areas_of(self._graph, name, sheet or self._book.sheets[0])
            ):
                found.setdefault(areas[0], []).append(name)
        return found

    @cached_property
    def _named_lines(self) -> dict[Key, str]:
        return {area[:3]: names[0] for area, names in self.names_of.items() if 1 in area.shape}

    def is_in_a_named_line(self, cell: Key) -> bool:
        """Whether it has a defined name, or starts a row or column that has."""
        return cell in self._named_lines

    def name_or_words(self, cell: Key) -> str:
        """All that it is called."""
        return ", ".join(filter(None, (self._named_lines.get(cell, "").replace("_", " "), self.of(cell))))

    def both(self, cell: Key) -> tuple[CellLabel, CellLabel]:
        """Its row's label and its column's."""
        across, down = self._way(cell, LEFT), self._way(cell, UP)
        row, column = self.beside(cell, LEFT), self.beside(cell, UP)
        is_headed = bool(column.text) and (column.is_step or not down.leaves_its_table)
        if across.leaves_its_table and (row.is_step or (is_headed and not column.is_step)):
            row = CellLabel()
        if row.is_step and column.text and not column.is_step and down.leaves_its_table and down.blanks > 2:
            column = CellLabel()
        if row.text and not row.is_step and not column.is_step:
            in_a_table = is_headed and down.blanks < 2 and self._has_neighbour(cell, LEFT)
            if not in_a_table or _SAYS_NOTHING.fullmatch(column.text):
                column = CellLabel()
        elif not row.text and down.blanks > 2 and not column.is_step:
            column = CellLabel()
        return row, column

    def beside(self, cell: Key, direction: Direction) -> CellLabel:
        if (end := self._way(cell, direction).end) is None:
            return CellLabel()
        if word := self._word(end):
            return CellLabel(word)
        along = _other(direction)
        if not self._has_neighbour(cell, along):
            return CellLabel()
        value = self._book.values[end]
        assert isinstance(value, float)
        if end in self._book.dates and 1 <= value < _LAST_DAY:
            start = date(1904, 1, 1) if self._book.date1904 else date(1899, 12, 30)
            return CellLabel(str(start + timedelta(value)), True)
        way = self._way(end, along)
        word = self._word(way.end) if way.end and not way.leaves_its_table else ""
        return CellLabel(f"{word.rstrip('#. ')} {value:.0f}".strip(), True)

    def serves_a_chart(self, cell: Key) -> bool:
        return any(CHART.search(label.text) for label in self.both(cell))

    def banner(self, cell: Key) -> str:
        """The words over the heading of a cell's column, which may span several headings."""
        heading = self._way(cell, UP).end
        for _ in range(8):
            if heading is None or not self._word(heading):
                break
            if found := self._word(moved(heading, UP)):
                return found
            heading = moved(heading, LEFT)
        return ""

    def _has_neighbour(self, cell: Key, direction: Direction) -> bool:
        values, formulas = self._book.values, self._book.formulas
        return any(
            isinstance(values.get(other), float) or (other in formulas and not self._word(other))
            for other in (moved(cell, direction), moved(cell, direction, -1))
        )

    def _way(self, cell: Key, direction: Direction) -> _Way:
        ways, book = self._ways[direction], self._book
        passed: list[tuple[Key, bool]] = []
        blanks = 0
        while (way := ways.get(cell)) is None:
            other = moved(cell, direction)
            if other[1] < 1 or other[2] < 1 or blanks > _MOST_BLANKS:
                way = ways[cell] = _Way()
                break
            if self._is_label(other, direction):
                way = ways[cell] = _Way(other)
                break
            is_blank = other not in book.values and other not in book.formulas and other not in book.anchors
            blanks = blanks + 1 if is_blank else 0
            passed.append((cell, is_blank))
            cell = other
        for cell, is_blank in reversed(passed):
            leaves = way.leaves_its_table or (is_blank and way.filled > 0)
            is_number = not is_blank and not isinstance(book.values.get(moved(cell, direction)), str)
            way = ways[cell] = _Way(way.end, way.blanks + is_blank, way.filled + is_number, leaves)
        return way

    def _is_label(self, cell: Key, direction: Direction) -> bool:
        if not (word := self._word(cell)):
            return self._is_step(cell, _other(direction))
        return not (
            direction == LEFT
            and _UNIT_AFTER_A_LABEL.fullmatch(word)
            and (self._word(moved(cell, LEFT)) or self._word(moved(cell, LEFT, 2)))
        )

    def _is_step(self, cell: Key, along: Direction) -> bool:
        """Whether it is one of three whole numbers in a row that count up, or one of a row of dates."""
        values, dates = self._book.values, self._book.dates
        value = values.get(cell)
        if type(value) is not float or not value.is_integer():
            return False
        if cell in dates:
            return (moved(cell, along) in dates or moved(cell, along, -1) in dates) and self._is_fixed(cell)
        fits = {steps for steps in (-2, -1, 1, 2) if values.get(moved(cell, along, steps)) == value - steps}
        return any(pair <= fits for pair in ({-2, -1}, {-1, 1}, {1, 2})) and self._is_fixed(cell)

    def _word(self, cell: Key) -> str:
        value = self._book.values.get(cell)
        if not isinstance(value, str):
            return ""
        if cell not in self._words:
            text = tidy(value).rstrip(":= ")
            is_sentence = len(text) > 120 or (text[-1:] in ".!" and text.count(" ") > 4)
            is_label = has_a_word(text) and not (
                text[0] in "=<←" or is_sentence or is_unit(text) or _INSTRUCTION.match(text)
            )
            self._words[cell] = text if is_label and self._is_fixed(cell) else ""
        return self._words[cell]

    def _is_fixed(self, cell: Key) -> bool:
        """Whether no draw lies behind it."""
        fixed = self._fixed
        path = [(None, iter([cell]))]
        while path:
            for node in path[-1][1]:
                if fixed.get(node):
                    continue
                if node in fixed or (needs := self._needs(node)) is None:
                    fixed.update(dict.fromkeys([node, *(own for own, _ in path)], False))
                    return False
                fixed[node] = True
                path.append((node, iter(needs)))  # type: ignore[arg-type]
                break
            else:
                path.pop()
        return True

    def _needs(self, node: Any) -> list[Any] | None:
        """None for what draws, or may."""
        graph = self._graph
        if isinstance(node, CellBlock):
            return node.parts
        if isinstance(node, Area):
            return graph.changing.pieces_of(node)
        if node in graph.given:
            return None
        if node not in self._book.formulas:
            return [self._book.anchors[node]] if node in self._book.anchors else []
        try:
            compiled = graph.compiled(node)
        except Unsupported:
            return None
        shape = compiled.shape
        return None if shape.draws or shape.has_given_calls or shape.problem else compiled.needs()


def _other(direction: Direction) -> Direction:
    return UP if direction == LEFT else LEFT
