"""The outputs that a workbook marks: with RiskOutput and its like, as targets of statistics, or on XLRisk's sheet."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice

from corrspec.addins.dialect import Mark
from corrspec.addins.dialects import xlrisk
from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core import limits
from corrspec.core.diagnostics import SpecError
from corrspec.formulas.addresses import Address, Area, Key, quoted
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.evaluation.typed_addresses import areas_of
from corrspec.formulas.syntax import tree
from corrspec.workbook.arguments import Arguments

_XLRISK_FIRST_ROW, _XLRISK_COLUMN = 4, 7


def marked_outputs(workbook: AddInWorkbook, arguments: Arguments) -> dict[Address, str]:
    """With the name that each is given, if any."""
    found: dict[Address, str] = {}
    for cell in workbook.cells:
        for mark in workbook.calls(cell).marks[:1]:
            area = arguments.cells(mark.cells, cell) if mark.cells else None
            # Analytic Solver's one argument is a name, unless it points at formulas.
            if area and any(own in workbook.book.formulas for own in _cells_of(area)):
                found |= dict.fromkeys((own for own in _cells_of(area) if own in workbook.book.formulas), "")
            else:
                found[Address(*cell)] = _name(mark, cell, arguments)
    return found | dict(_on_xlrisks_sheet(workbook))


def statistics_targets(workbook: AddInWorkbook, arguments: Arguments) -> dict[Address, list[Key]]:
    """Each with the cells whose statistics read it."""
    found: dict[Address, list[Key]] = {}
    for cell in workbook.cells:
        for node in (node for _, statistic in workbook.calls(cell).statistics for node in statistic.targets):
            if (
                (area := arguments.cells(node, cell))
                and area.size == 1
                and workbook.book.is_calculated(area.first)
            ):
                found.setdefault(area.first, []).append(cell)
    return found


def _cells_of(area: Area) -> list[Address]:
    return list(islice(area.addresses(), limits.VARIABLES))


def _name(mark: Mark, cell: Key, arguments: Arguments) -> str:
    def label(node: tree.Node | None) -> str:
        with suppress(Unsupported, SpecError):  # A name that is lost is no reason to stop.
            return arguments.label(node, cell)
        return ""

    of_range = [*map(label, mark.range_name)]
    return label(mark.name) or " ".join(filter(None, of_range)) * bool(of_range and of_range[0])


def _on_xlrisks_sheet(workbook: AddInWorkbook) -> Iterator[tuple[Address, str]]:
    book = workbook.book
    for row in count(_XLRISK_FIRST_ROW) if (sheet := book.sheet_named(xlrisk.SHEET)) else ():
        assert sheet
        place, label = (book.values.get((sheet, row, _XLRISK_COLUMN + step)) for step in (0, 1))
        if not isinstance(place, str) or not place.strip():
            return
        owner, mark, cells = place.strip().removeprefix("=").rpartition("!")
        # Excel hides a first apostrophe, so the text may have lost it.
        text = (
            quoted(owner.strip("'").rpartition("]")[2].replace("''", "'")) + mark + cells if mark else cells
        )
        if not (areas := areas_of(workbook.graph, text, book.model_sheets[0])):
            raise book.refuse(
                (sheet, row, _XLRISK_COLUMN), f"the output {place} is not a cell of the workbook."
            )
        yield from ((cell, str(label or "")) for area in areas for cell in _cells_of(area))
