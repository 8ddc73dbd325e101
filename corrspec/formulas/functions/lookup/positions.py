"""Functions that give a range, or say where one is."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from corrspec.formulas.addresses import LAST_COLUMN, LAST_ROW, Area, sheet_text
from corrspec.formulas.compiling.calling import PASS, common_shape
from corrspec.formulas.compiling.declaration import (
    AnyScalar,
    Context,
    Origin,
    Position,
    RangeOrArray,
    Scalar,
    Tested,
    elementwise,
    function,
)
from corrspec.formulas.errors import Error
from corrspec.formulas.functions.lookup.gathering import corner_of, entries_at, part_of
from corrspec.formulas.functions.lookup.lookups import errors_in, require_no_error
from corrspec.formulas.values.arrays import BLANK, Result, Values, failing
from corrspec.formulas.values.reference import Reference, References, values_of
from corrspec.formulas.values.trials import require_room, uniform
from corrspec.tables.grid import column_letters

_ZERO = Values.of(0.0)
_R1C1 = re.compile(r"(R(\d{1,7}|\[[-+]?\d{1,7}\])?)?(C(\d{1,7}|\[[-+]?\d{1,7}\])?)?", re.IGNORECASE)


def _whole_numbers(rows: Values, columns: Values) -> tuple[Any, Any, list[tuple[Any, Any]]]:
    """Both lined up, and their errors as cases for `failing`."""
    shape = common_shape([rows, columns])
    rows, columns = rows.as_numbers().stretched(shape), columns.as_numbers().stretched(shape)
    down, across = (own.numbers.clip(-(2**30), 2**30).astype(int) for own in (rows, columns))
    return down, across, [errors_in(rows), errors_in(columns)]


def _problems(cases: list[tuple[Any, Any]], *positions: Any) -> Values | None:
    found = failing(_ZERO, *cases)
    return None if found is _ZERO else found.broadcast(np.broadcast(found.numbers, *positions).shape)


def _first_cells(source: Reference | Values, down: Any, across: Any, problems: Values | None) -> Values:
    """For an array of positions, each gives one value."""
    if problems is None:
        return entries_at(source, down, across)
    return failing(entries_at(source, down, across, problems.kinds == 0), errors_in(problems))


def _plain_area(source: Result, numbers: Sequence[Result]) -> Area | None:
    """Of one range, where the numbers are the same in every trial."""
    is_plain = type(source) is Reference and all(
        type(number) is float and abs(number) < 2**30 for number in numbers
    )
    return source.areas[0] if is_plain and len(source.areas) == 1 else None


def _index_shortcut(source: Result, *numbers: Result) -> Result:
    if (area := _plain_area(source, numbers)) and (
        len(numbers) == 2 or (len(numbers) == 1 and area.shape[1] == 1)
    ):
        row, column = int(numbers[0]), int(numbers[-1]) if len(numbers) == 2 else 1
        if 1 <= row <= area.shape[0] and 1 <= column <= area.shape[1]:
            return source.to(area.part(row - 1, column - 1, 1, 1))
    return PASS


def _offset_shortcut(start: Result, *numbers: Result) -> Result:
    if (area := _plain_area(start, numbers)) and len(numbers) in (2, 4) and min(numbers[2:], default=1) >= 1:
        down, across, *shape = map(int, numbers)
        if (moved := area.part(down, across, *(shape or area.shape))).is_on_a_sheet:
            return start.to(moved)
    return PASS


@function("INDEX", shortcut=_index_shortcut, empty_is_blank=("column",))
def index(source: RangeOrArray, row: Tested, column: Tested | None = None, area: int = 1) -> Result:
    require_no_error(source)
    areas = source.areas if type(source) is Reference else ()
    if not 1 <= area <= max(len(areas), 1):
        return Error.VALUE if area < 1 else Error.REF
    if isinstance(source, Reference) and len(areas) > 1:
        source = source.to(areas[area - 1])
    height, width = source.shape
    down, across, cases = _whole_numbers(row, _ZERO if column is None else column)
    if column is None and height == 1:
        down, across = across, down
    cases += [((down < 0) | (across < 0), Error.VALUE), ((down > height) | (across > width), Error.REF)]
    if column is None and isinstance(source, Reference) and min(height, width) > 1:
        cases.append((down > 0, Error.REF))
    problems, top, left = _problems(cases, down, across), np.maximum(down - 1, 0), np.maximum(across - 1, 0)
    if np.broadcast(down, across).shape[:2] != (1, 1):
        return _first_cells(source, top, left, problems)
    if problems is not None and uniform(problems.kinds[0, 0] != 0):
        return problems
    shape = (
        height if height > 1 and uniform(down[0, 0] == 0) else 1,
        width if width > 1 and uniform(across[0, 0] == 0) else 1,
    )
    return part_of(source, top[0, 0], left[0, 0], shape)


def _reach(size: Values | None, own: int) -> int:
    """A fraction of a cell is a whole one. Below 0, it reaches up or to the left."""
    if size is None:
        return own
    numbers = size.as_numbers()
    require_no_error(numbers)
    lengths = numbers.numbers[0, 0].clip(-(2**30), 2**30)
    return int(uniform(np.where(np.abs(lengths) < 1, np.sign(lengths), np.trunc(lengths))))


@function("OFFSET", shortcut=_offset_shortcut, computes_references=True)
def offset(
    start: Position, rows: Tested, columns: Tested, height: Scalar | None = None, width: Scalar | None = None
) -> Result:
    down, across, cases = _whole_numbers(rows, columns)
    tall, wide = _reach(height, start.shape[0]), _reach(width, start.shape[1])
    down, across, shape = down + min(tall + 1, 0), across + min(wide + 1, 0), (abs(tall), abs(wide))
    _, top, left = corner_of(start)
    top, left = top + down, left + across
    outside = (top < 1) | (left < 1) | (top + shape[0] - 1 > LAST_ROW) | (left + shape[1] - 1 > LAST_COLUMN)
    problems = _problems([*cases, (outside | (0 in shape), Error.REF)], down, across)
    if outside.shape[:2] != (1, 1):
        start, (down, across) = start.to(start.area), np.broadcast_arrays(down, across)

        def entry(row: int, column: int) -> Result:
            if problems is not None and uniform(problems.kinds[row, column] != 0):
                return Error(uniform(problems.kinds[row, column]))
            return part_of(start, down[row, column], across[row, column], shape)

        return References(_first_cells(start, down, across, problems), entry)
    if problems is not None and uniform(problems.kinds[0, 0] != 0):
        return problems
    return part_of(start, down[0, 0], across[0, 0], shape)


@function("INDIRECT", computes_references=True, empty_is_blank=("is_a1",))
def indirect(frame: Context, text: str, is_a1: bool = True) -> Result:
    if is_a1:
        return frame.reference(text)
    sheet, mark, cells = text.strip().rpartition("!")
    ends = [_in_a1(end, *frame.cell[1:]) for end in cells.split(":")]
    if all(ends):
        return frame.reference(f"{sheet}{mark}{ends[0]}:{ends[-1]}") if len(ends) <= 2 else Error.REF
    is_address = re.fullmatch(r"[$A-Z]{0,5}\d*:[$A-Z]{0,5}\d*|\$?[A-Z]{1,3}\$?\d+", cells, re.IGNORECASE)
    return Error.REF if is_address else frame.reference(text)


def _in_a1(text: str, row: int, column: int) -> str:
    """A cell, a row or a column. Empty if the text is none of them."""
    if not (parts := _R1C1.fullmatch(text)):
        return ""

    def number(written: str | None, own: int, last: int) -> int:
        return (
            int(written)
            if written and written.isdigit()
            else (own + int((written or "[0]")[1:-1]) - 1) % last + 1
        )

    row, column = number(parts[2], row, LAST_ROW), number(parts[4], column, LAST_COLUMN)
    if not (0 < row <= LAST_ROW and 0 < column <= LAST_COLUMN):
        return ""
    return f"${column_letters(column)}" * bool(parts[3]) + f"${row}" * bool(parts[1])


def _numbering(axis: int) -> Callable[..., Result]:
    def numbers(frame: Context, cells: Position | None = None) -> Result:
        if cells is None:
            filled = frame.book.filled_by(frame.cell)
            if filled is None or filled.size == 1 or frame.book.formulas[frame.cell].is_dynamic:
                return float(frame.cell[1 + axis])
            cells = Reference((filled,), frame)
        if type(cells) is Reference and cells.size == 1:
            return float(cells.area[1:3][axis])
        first, count = corner_of(cells)[1:][axis], frame.length_read(cells.shape[axis], axis)
        require_room(count, 1, np.size(first))
        steps = np.arange(count, dtype=float)
        return Values(first + (steps.reshape(1, -1, 1) if axis else steps.reshape(-1, 1, 1)))

    return numbers


def _counting(axis: int) -> Callable[..., Result]:
    def count(cells: Origin) -> Result:
        require_no_error(cells)
        return Error.REF if type(cells) is Reference and len(cells.areas) > 1 else float(cells.shape[axis])

    return count


function("ROW")(_numbering(0))
function("COLUMN")(_numbering(1))
function("ROWS")(_counting(0))
function("COLUMNS")(_counting(1))


@function("AREAS")
def areas(cells: Position) -> Result:
    return Error.VALUE if len({area.sheet for area in cells.areas}) > 1 else float(len(cells.areas))


@function("ADDRESS")
def address(row: int, column: int, style: int = 1, is_a1: bool = True, sheet: str | None = None) -> Result:
    fixed_row, fixed_column = style in (1, 2), style in (1, 3)
    for number, last, is_fixed in ((row, LAST_ROW, fixed_row), (column, LAST_COLUMN, fixed_column)):
        if not 1 <= style <= 4 or not (1 <= number <= last if is_a1 or is_fixed else abs(number) < last):
            return Error.VALUE
    if is_a1:
        cell = f"{'$' * fixed_column}{column_letters(column)}{'$' * fixed_row}{row}"
    else:
        cell = "".join(
            letter + (str(number) if is_fixed else f"[{number}]" * bool(number))
            for letter, number, is_fixed in (("R", row, fixed_row), ("C", column, fixed_column))
        )
    if sheet is None:
        return cell
    is_plain = not sheet or re.fullmatch(r"\[[\w.]+\]\w+", sheet)
    return f"{sheet if is_plain else sheet_text(sheet)}!{cell}"


def _trimmed(cells: RangeOrArray, rows: int = 3, columns: int = 3) -> Result:
    """Each mode is 1 to trim blanks at the start, 2 at the end, 3 at both or 0 at neither."""
    if not (0 <= rows <= 3 and 0 <= columns <= 3):
        return Error.VALUE
    filled, bounds = values_of(cells).kinds != BLANK, []
    if (rows or columns) and not uniform(filled.any(axis=(0, 1))):
        return Error.REF
    for axis, mode in enumerate((rows, columns)):
        used = filled.any(axis=1 - axis)
        start = int(uniform(used.argmax(axis=0))) if mode & 1 else 0
        stop = len(used) - int(uniform(used[::-1].argmax(axis=0))) if mode & 2 else cells.shape[axis]
        bounds.append((start, stop - start))
    (top, height), (left, width) = bounds
    return part_of(cells, top, left, (height, width))


def _trim_operator(mode: int) -> Callable[..., Result]:
    def trim(cells: RangeOrArray) -> Result:
        return _trimmed(cells, mode, mode)

    return trim


function("TRIMRANGE", varies_in_size=True)(_trimmed)
# A file holds A1.:B9, A1:.B9 and A1.:.B9 as these.
for _mode, _name in enumerate(("_TRO_LEADING", "_TRO_TRAILING", "_TRO_ALL"), 1):
    function(_name, varies_in_size=True)(_trim_operator(_mode))


@elementwise("HYPERLINK")
def hyperlink(link: Scalar, shown: AnyScalar | None = None) -> Result:
    return link if shown is None else Values.where(np.ones(link.numbers.shape, dtype=bool), shown, link)
