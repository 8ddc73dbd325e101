"""Lifts the numbers and references out of a formula's text. What is left is its shape, which many cells share."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from corrspec.formulas.addresses import LAST_COLUMN, LAST_ROW, Area
from corrspec.formulas.errors import Unsupported

LONGEST_FORMULA = 16_384
"""In a file. Excel shows at most half as many characters."""
Operand = Any
"""A float, a cell's key, an Area, a list of Areas on several sheets, a link's text, or None for a lost sheet."""

_CELL = r"(\$?)([A-Za-z]{1,3})(\$?)([0-9]{1,7})"
_TOKEN = re.compile(
    rf"""
    (?<![\w.?\\\]!$])(?:
        ('(?:[^']|'')+'!|(?:\[\d+\])?(?:(?![A-Za-z]{{1,3}}[0-9]+:)[\w.]+:)?[\w.]+!|(?:\[\d+\])?!)?
        (?:{_CELL}(?::\1?{_CELL})?|(\$?)([A-Za-z]{{1,3}}):\1?(\$?)([A-Za-z]{{1,3}})|(\$?)([0-9]{{1,7}}):\1?(\$?)([0-9]{{1,7}}))
        (?![\w.?\\(\[!])
        |((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?![\w.!])
    )
    |"(?:[^"]|"")*"|'(?:[^']|'')*'|\{{(?:"(?:[^"]|"")*"|[^}}"])*\}}|\[(?:'.|[^\[\]']|\[(?:'.|[^\[\]'])*\])*\]
    |\#DIV/0!|\#REF!(?:\$?[A-Z]{{1,3}}\$?[0-9]+(?::\$?[A-Z]{{1,3}}\$?[0-9]+)?)?
    """,
    re.VERBOSE,
)
_TOP, _LEFT, _BOTTOM, _RIGHT = 1, 2, 4, 8


class Lifted(NamedTuple):
    shape: str
    operands: list[Operand]
    moving: list[int]
    """For each operand, which of its edges move when the formula is copied."""

    def moved(self, rows: int, columns: int) -> list[Operand]:
        """The operands of a copy. References wrap around the sheet, as those in defined names do."""
        operands = self.operands.copy()
        for index, edges in enumerate(self.moving):
            if edges == _TOP | _LEFT and type(cell := operands[index]) is tuple:
                operands[index] = (
                    cell[0],
                    (cell[1] + rows - 1) % LAST_ROW + 1,
                    (cell[2] + columns - 1) % LAST_COLUMN + 1,
                )
            elif edges:
                operands[index] = _moved(operands[index], edges, rows, columns)
        return operands


class FilledDown:
    """Recognises the copies of a formula in other rows from their text, which is several times quicker than lifting."""

    def __init__(self, text: str, row: int, lifted: Lifted) -> None:
        self.lifted, self.row = lifted, row
        pieces, self._offsets, done = [], [], 0
        for match in _TOKEN.finditer(text):
            for mark, digits in ((4, 5), (8, 9), (14, 15), (16, 17)):
                if match[digits] and not match[mark]:
                    pieces.append(text[done : match.start(digits)].replace("%", "%%"))
                    self._offsets.append(int(match[digits]) - row)
                    done = match.end(digits)
        self._form = "%d".join([*pieces, text[done:].replace("%", "%%")])

    def is_copy(self, text: str, row: int) -> bool:
        return text == self._form % tuple([row + offset for offset in self._offsets])


class Lifter:
    def __init__(self, sheets: Sequence[str]) -> None:
        self._sheets = list(sheets)
        self._position = {sheet.casefold(): index for index, sheet in enumerate(sheets)}
        self._owners: dict[str, list[str] | None] = {}

    def lift(self, text: str, sheet: str) -> Lifted:
        if len(text) > LONGEST_FORMULA:
            raise Unsupported("its formula is longer than Excel allows.")
        operands: list[Operand] = []
        moving: list[int] = []

        def replace(match: re.Match[str]) -> str:
            if match.lastindex is None:
                return match[0]
            groups = match.groups()
            if groups[17]:
                operands.append(float(groups[17]))
                moving.append(0)
                return "1"
            bounds, edges = _bounds(groups)
            if not (0 < bounds[0] <= bounds[2] <= LAST_ROW and bounds[3] <= LAST_COLUMN):
                if ":" in match[0] or "$" in match[0]:
                    raise Unsupported(f"{match[0]} lies outside the sheet.")
                return match[0]  # A name, such as ZZZ1.
            sheets = [sheet] if groups[0] in (None, "!") else self._sheets_of(groups[0])
            moving.append(edges if sheets else 0)
            if not sheets:
                operands.append(match[0] if sheets is None else None)
                return "[1]!A1" if sheets is None else "S:S!A1"
            if len(sheets) > 1:
                operands.append([Area(own, *bounds) for own in sheets])
                moving[-1] |= (
                    edges << 2 if groups[2] and not groups[6] else 0
                )  # One cell is both its corners.
                return "S:S!A1"
            # The two ends of B1:Sheet!B9 are two operands, and must not read as one range.
            apart = " " * match.string.endswith(":", 0, match.start())
            if groups[2] and not groups[6]:
                operands.append((sheets[0], bounds[0], bounds[1]))
                return apart + "A1"
            operands.append(Area(sheets[0], *bounds))
            return apart + "A1:A1"

        return Lifted(_TOKEN.sub(replace, text[1:] if text.startswith("=") else text), operands, moving)

    def _sheets_of(self, owner: str) -> list[str] | None:
        """None for another file, and empty for a sheet that does not exist."""
        if owner not in self._owners:
            titles = owner_name(owner).removeprefix("[0]")
            ends = [self._position.get(title.casefold(), -1) for title in titles.split(":")]
            found = [] if -1 in ends else self._sheets[min(ends) : max(ends) + 1]
            self._owners[owner] = None if not found and is_another_file(titles) else found
        return self._owners[owner]


def owner_name(owner: str) -> str:
    """The sheet or file in `'Bob''s'!`."""
    owner = owner.removesuffix("!")
    return owner[1:-1].replace("''", "'") if owner.startswith("'") else owner


def is_another_file(owner: str) -> bool:
    return bool(re.search(r"\[(?!0\])[^\]]+\]|\.xl\w+$", owner))


@cache
def _column(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _bounds(groups: Sequence[str]) -> tuple[tuple[int, int, int, int], int]:
    if groups[2] and not groups[6]:
        row, column = int(groups[4]), _column(groups[2])
        return (row, column, row, column), (0 if groups[3] else _TOP) | (0 if groups[1] else _LEFT)
    rows, columns = [(1, "$"), (LAST_ROW, "$")], [(1, "$"), (LAST_COLUMN, "$")]
    if groups[2]:
        rows = [(int(groups[4]), groups[3]), (int(groups[8]), groups[7])]
        columns = [(_column(groups[2]), groups[1]), (_column(groups[6]), groups[5])]
    elif groups[10]:
        columns = [(_column(groups[10]), groups[9]), (_column(groups[12]), groups[11])]
    else:
        rows = [(int(groups[14]), groups[13]), (int(groups[16]), groups[15])]
    (top, bottom), (left, right) = sorted(rows), sorted(columns)
    edges = (not top[1]) * _TOP | (not left[1]) * _LEFT | (not bottom[1]) * _BOTTOM | (not right[1]) * _RIGHT
    return (top[0], left[0], bottom[0], right[0]), edges


def _moved(operand: Operand, edges: int, rows: int, columns: int) -> Operand:
    if type(operand) is list:
        return [_moved(area, edges, rows, columns) for area in operand]
    top = (operand[1] + rows - 1) % LAST_ROW + 1 if edges & _TOP else operand[1]
    left = (operand[2] + columns - 1) % LAST_COLUMN + 1 if edges & _LEFT else operand[2]
    if type(operand) is tuple:
        return operand[0], top, left
    bottom = (operand[3] + rows - 1) % LAST_ROW + 1 if edges & _BOTTOM else operand[3]
    right = (operand[4] + columns - 1) % LAST_COLUMN + 1 if edges & _RIGHT else operand[4]
    return Area(operand[0], min(top, bottom), min(left, right), max(top, bottom), max(left, right))
