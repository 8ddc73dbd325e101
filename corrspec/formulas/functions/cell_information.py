"""What a workbook says of its cells and sheets."""

import os
import re
from collections.abc import Callable
from typing import Any

from corrspec.formulas.addresses import Key, area_of, quoted, sheet_text
from corrspec.formulas.book import ModelBook
from corrspec.formulas.compiling.calling import as_single
from corrspec.formulas.compiling.declaration import Context, Origin, Position, function
from corrspec.formulas.errors import Error, Unsupported
from corrspec.formulas.values.arrays import BLANK, TEXT, Item, Values
from corrspec.formulas.values.reference import Reference
from corrspec.formulas.values.trials import require_room, uniform_item
from corrspec.tables.grid import column_letters

_OF_FORMATTING = ("color", "format", "parentheses", "prefix", "protect", "width")
_PREFIX_OUTSIDE_QUOTES = re.compile(r"""("[^"]*"|'[^']*')|\b_xl(?:fn|ws|pm|l|eta|udf)\.""")


@function("ISREF")
def is_reference(value: Origin) -> bool:
    return isinstance(value, Reference)


def _holder(book: ModelBook, cell: Key) -> Key | None:
    """The cell that holds this one's formula. A cell that is only spilled into has none."""
    if anchor := book.anchors.get(cell):
        return None if book.formulas[anchor].is_dynamic else anchor
    return cell if cell in book.formulas else None


def _for_each_cell(cells: Reference, answer: Callable[[Key], Item]) -> Values:
    require_room(*cells.shape)
    return Values.of_items([*map(answer, cells.area.addresses())], (*cells.shape, 1))


@function("ISFORMULA")
def is_formula(frame: Context, cells: Position) -> Values:
    return _for_each_cell(cells, lambda cell: _holder(frame.book, cell) is not None)


@function("FORMULATEXT")
def formula_text(frame: Context, cells: Position) -> Values:
    def as_typed(cell: Key) -> Item:
        if (holder := _holder(frame.book, cell)) is None:
            return Error.NA
        text = _PREFIX_OUTSIDE_QUOTES.sub(lambda found: found[1] or "", frame.book.formula_text(holder))
        formula = frame.book.formulas[holder]
        return f"{{{text}}}" if formula.fills and not formula.is_dynamic else text

    return _for_each_cell(cells, as_typed)


@function("CELL", computes_references=True)
def cell_(frame: Context, wanted: str, cells: Position | None = None) -> Any:
    """Without a range Excel takes the selected cell, and this takes the formula's own."""
    cells = cells or Reference((area_of(frame.cell),), frame)
    (sheet, row, column), path, wanted = cells.area.first, frame.book.path, wanted.lower()
    if wanted in _OF_FORMATTING:
        raise Unsupported(f'CELL("{wanted}") asks how a cell is formatted, which corrspec does not read.')
    if wanted == "contents":
        return as_single(cells)
    if wanted == "type":
        kinds = as_single(cells).kinds
        return Values.where(
            kinds == BLANK, Values.of("b"), Values.where(kinds == TEXT, Values.of("l"), Values.of("v"))
        )
    owner = f"[{path.name}]{sheet}"
    is_plain = sheet_text(sheet) == sheet and re.fullmatch(r"[\w.]+", path.name)
    before = "" if sheet == frame.cell[0] else f"{owner if is_plain else quoted(owner)}!"
    return {
        "row": float(row),
        "col": float(column),
        "address": f"{before}${column_letters(column)}${row}",
        "filename": os.path.join(path.absolute().parent, owner),
    }.get(wanted, Error.VALUE)


@function("SHEET")
def sheet_(frame: Context, named: Origin | None = None) -> Any:
    if named is None or isinstance(named, Reference):
        title: Item = named.areas[0].sheet if named else frame.cell[0]
    elif isinstance(title := uniform_item(named.at(0, 0)), Error):
        return title
    tabs = [tab.casefold() for tab in frame.book.tabs]
    return (
        tabs.index(title.casefold()) + 1 if isinstance(title, str) and title.casefold() in tabs else Error.NA
    )


@function("SHEETS")
def sheets(frame: Context, cells: Origin | None = None) -> Any:
    if cells is None:
        return len(frame.book.tabs)
    if isinstance(cells, Reference):
        return len({area.sheet for area in cells.areas})
    return item if isinstance(item := uniform_item(cells.at(0, 0)), Error) else Error.NA
