"""A workbook's formulas as code. Each is compiled when it is first needed, so the rest cannot stop a run."""

import re
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from corrspec.formulas.addresses import Address, Area, Key, area_of
from corrspec.formulas.book import ModelBook
from corrspec.formulas.compiling import steps
from corrspec.formulas.compiling.compiled_shape import Shape
from corrspec.formulas.compiling.declaration import Function
from corrspec.formulas.compiling.shapes import Resolver, ShapeCompiler, Sites
from corrspec.formulas.errors import Error, Unsupported
from corrspec.formulas.formats.precision import as_displayed
from corrspec.formulas.host import Host
from corrspec.formulas.syntax import tree
from corrspec.formulas.syntax.data_tables import TableLayout, table_layout, table_layouts
from corrspec.formulas.syntax.operands import FilledDown, Lifted, Lifter, Operand, owner_name
from corrspec.formulas.syntax.parser import parse
from corrspec.formulas.values.arrays import Result, Values
from corrspec.formulas.values.cell_index import CellIndex
from corrspec.formulas.values.spills import Spill, room_to_grow
from corrspec.xlsx.contents import ErrorValue

_NO_CALLS = Sites()
_LIKE_A_REFERENCE = re.compile(r"\[1\]!A1|\b(?!A1\b)[A-Za-z]{1,3}[0-9]+\b(?!\()")
_MOST_LINKED_CELLS = 100_000


class Compiled(NamedTuple):
    shape: Shape
    operands: list[Operand]
    fills: Area | None = None
    """For an array formula of several cells, or one that may spill."""
    spills: bool = False
    table: TableLayout | None = None

    @property
    def text(self) -> str:
        return self.shape.text

    def needs(self) -> list[Key | Area]:
        found: list[Key | Area] = []
        for index in self.shape.reads:
            operand = self.operands[index]
            if isinstance(operand, tuple):
                found.append(operand)
            elif type(operand) is list:
                found += operand
        return found


class FormulaGraph:
    def __init__(
        self,
        book: ModelBook,
        host: Host | None = None,
        given: Collection[Key] = (),
        given_calls: Mapping[Key, frozenset[int]] | None = None,
        watched_calls: Mapping[Key, frozenset[int]] | None = None,
    ) -> None:
        """The values of the `given` cells are inputs, and so are those of the calls at some cells' sites.

        A watched call is worked out in every trial, whichever branch it stands in, and its value is kept.
        """
        self.host, self.watched_calls = host or Host(), watched_calls or {}
        self.book, self.given, self.given_calls = book, frozenset(given), given_calls or {}
        self.linked: set[Key] = set()
        """Cells that read another file, whose saved values stand for it."""
        self.fetching: dict[Key, str] = {}
        """Likewise those that fetch data, each with the function that does."""
        self.extent = (
            max([book.last_row, *(cell[1] for cell in self.given)]),
            max([book.last_column, *(cell[2] for cell in self.given)]),
        )
        """The last row and column in use. An input may go to an empty cell beyond the workbook's own."""
        self.tables = table_layouts(book)
        inputs = [cell for table in self.tables for cell in table.inputs]
        self.used = CellIndex(book.values, book.formulas, book.anchors, self.given, inputs)
        self.table_plans: dict[tuple[Key, frozenset[Key]], Any] = {}
        self.changing = CellIndex(book.formulas, book.anchors, self.given)
        self.agreed: dict[Key, Result] = {}
        """The formulas that have been seen to give their saved values, so that none is checked twice."""
        self._resolve: Resolver = self.host.function
        self._lifter = Lifter(book.sheets)
        self._source: FormulaGraph | None = None
        self._cells: dict[Key, Compiled] = {}
        self._shapes: dict[tuple[str, str, bool, Sites, bool], Shape] = {}
        self._last_in_column: dict[tuple[str, int], FilledDown | str] = {}
        self._shared: dict[int, Lifted] = {}
        self._foreseen: set[Area] = set()

    def variant(
        self,
        given: Collection[Key] = (),
        given_calls: Mapping[Key, frozenset[int]] | None = None,
        watched_calls: Mapping[Key, frozenset[int]] | None = None,
        resolve: Resolver | None = None,
    ) -> "FormulaGraph":
        """With inputs, or with more functions than the host allows. It compiles only what that changes."""
        other = FormulaGraph(self.book, self.host, given, given_calls, watched_calls)
        other._source, other.agreed = self, self.agreed
        other._resolve = resolve or self._resolve
        if other.given <= self.book.formulas.keys():
            other.used, other.changing = self.used, self.changing
        return other

    def is_formula(self, cell: Key) -> bool:
        return cell in self.book.formulas and cell not in self.given

    def compiled(self, cell: Key) -> Compiled:
        """Raises Unsupported."""
        if (found := self._cells.get(cell)) is None:
            found = self._cells[cell] = (
                self._source and self._inherited(self._source, cell)
            ) or self._compile(cell)
        return found

    def compiled_if_sound(self, cell: Key) -> Compiled | None:
        try:
            return self.compiled(cell) if cell in self.book.formulas else None
        except Unsupported:
            return None

    def needs_of(self, cell: Key) -> list[Key | Area]:
        """Empty for a constant, and for a formula that cannot be read."""
        return compiled.needs() if (compiled := self.compiled_if_sound(cell)) else []

    def _inherited(self, source: "FormulaGraph", cell: Key) -> Compiled | None:
        if cell in self.given_calls or cell in self.watched_calls:
            return None
        try:
            compiled = source.compiled(cell)
        except Unsupported:
            return None
        if cell in source.linked:
            self.linked.add(cell)
        if cell in source.fetching:
            self.fetching[cell] = source.fetching[cell]
        return compiled

    def as_displayed(self, cell: Key, value: Result) -> Result:
        """What a cell keeps of a value. That is all of it, unless the workbook sets precision as displayed."""
        code = self.book.displayed_formats.get(cell)
        return as_displayed(value, code) if code else value

    def spill_as_displayed(self, anchor: Key, spill: Spill) -> Spill:
        if not (formats := self.book.displayed_formats):
            return spill
        values = spill.values
        cells = area_of(anchor).part(0, 0, *values.shape).addresses()
        codes = np.reshape([formats.get(cell, "") for cell in cells], (*values.shape, 1))
        for code in filter(None, np.unique(codes).tolist()):
            values = Values.where(codes == code, Values.of(as_displayed(values, code)), values)
        return Spill(values, spill.sizes)

    def functions(self) -> list[Function]:
        """Those of the formulas that have been compiled."""
        shapes = {id(compiled.shape): compiled.shape for compiled in [*self._cells.values()]}
        return [function for shape in shapes.values() for function in shape.functions.values()]

    def lifted(self, cell: Key) -> tuple[str, list[Operand]]:
        """A formula's shape and operands."""
        formula = self.book.formulas[cell]
        if formula.row == cell[1] and formula.column == cell[2]:
            return self._written_out(formula.text, cell)
        if (shared := self._shared.get(id(formula))) is None:
            shared = self._shared[id(formula)] = self._lifter.lift(formula.text, cell[0])
        if "[1]!A1" in shared.shape:
            return self._lifter.lift(self.book.formula_text(cell), cell[0])[:2]
        return shared.shape, shared.moved(cell[1] - formula.row, cell[2] - formula.column)

    def _written_out(self, text: str, cell: Key) -> tuple[str, list[Operand]]:
        sheet, row, column = cell
        last = self._last_in_column.get((sheet, column))
        if type(last) is FilledDown and last.is_copy(text, row):
            return last.lifted.shape, last.lifted.moved(row - last.row, 0)
        lifted = self._lifter.lift(text, sheet)
        # Only a shape that has come twice is worth a pattern, and one that holds no name like a cell.
        repeats = last == lifted.shape and not _LIKE_A_REFERENCE.search(lifted.shape)
        self._last_in_column[sheet, column] = FilledDown(text, row, lifted) if repeats else lifted.shape
        return lifted.shape, lifted.operands

    def part(self, node: tree.Node, cell: Key, operands: list[Operand] | None = None) -> Compiled:
        """Part of a formula on its own, by default the cell's. It may give a range."""
        operands = self.lifted(cell)[1] if operands is None else operands
        shape = ShapeCompiler(self.book, self._lifter, self._resolve, cell[0], len(operands)).argument(node)
        return Compiled(shape, self._with_links(shape, shape.operands_at(cell, operands), cell))

    def reference(self, text: str, cell: Key) -> Compiled | None:
        """None unless `text` is an address, a name or a table's part."""
        try:
            shape, operands, _ = self._lifter.lift(text.strip(), cell[0])
            nodes = list(tree.walk(parse(shape)))
            if text.startswith("=") or not all(map(_is_part_of_a_reference, nodes)):
                return None
            found = self.part(nodes[0], cell, operands)
        except Unsupported:
            return None
        return None if found.shape.problem else found

    def _compile(self, cell: Key) -> Compiled:
        formula = self.book.formulas[cell]
        if formula.data_table:
            return self._data_table(table_layout(self.book, cell))
        text, operands = self.lifted(cell)
        sites = _NO_CALLS
        if cell in self.given_calls or cell in self.watched_calls:
            sites = Sites(self.given_calls.get(cell, frozenset()), self.watched_calls.get(cell, frozenset()))
        fills_several = formula.fills is not None and formula.fills[:2] != formula.fills[2:]
        key = (text, cell[0], formula.fills is not None, sites, fills_several)
        if (shape := self._shapes.get(key)) is None:
            compiler = ShapeCompiler(self.book, self._lifter, self._resolve, cell[0], len(operands), key[3])
            try:
                shape = self._shapes[key] = compiler.formula(parse(text), key[2], fills_several)
            except RecursionError:
                raise Unsupported("its formula is nested deeper than Excel allows.") from None
            shape.text = text
        if shape.extras:
            operands = shape.operands_at(cell, operands)
        if shape.links or shape.linked_names:
            if (
                not shape.reads
                and not shape.has_given_calls
                and cell in self.book.values
                and not formula.fills
            ):
                self.linked.add(cell)
                return Compiled(Shape(steps.constant(self.book.values[cell])), [])
            operands = self._with_links(shape, operands, cell)
        if name := shape.fetching_function:
            shape = self._as_fetched(cell, shape, name)
        if formula.fills is None:
            return Compiled(shape, operands)
        fills = Area(cell[0], *formula.fills)
        return Compiled(
            shape, operands, fills if formula.is_dynamic or fills.size > 1 else None, formula.is_dynamic
        )

    def _as_fetched(self, cell: Key, shape: Shape, function: str) -> Shape:
        """It still depends on what it reads, so that a run can tell whether the saved value holds."""
        if shape.varies_by_trial or shape.has_given_calls or cell not in self.book.values:
            return shape
        self.fetching[cell] = function
        return Shape(steps.constant(self.book.saved_at(cell).lightest()), reads=shape.reads)

    def _data_table(self, table: TableLayout) -> Compiled:
        if not table.has_edges:
            raise Unsupported("it is a Data Table with no row above it, or no column to its left.")
        if table.lacks_input:
            return Compiled(Shape(steps.constant(Error.REF)), [], table.entries)
        for cell in table.inputs:
            if cell in self.book.anchors or self.book.filled_by(cell) not in (None, area_of(cell)):
                raise Unsupported(
                    f"it is a Data Table whose input cell, {Address(*cell)}, is part of an array."
                )
        edges: list[Operand] = [table.heads, *(axis.values for axis in table.axes)]
        shape = Shape(lambda frame: frame.surroundings.entries(table), reads=[*range(len(edges))])
        return Compiled(shape, edges, table.entries, table=table)

    def _with_links(self, shape: Shape, operands: list[Operand], cell: Key) -> list[Operand]:
        operands = list(operands)
        for index in shape.links:
            operands[index] = self._linked_values(operands[index])
            self.linked.add(cell)
        for name in shape.linked_names[:1]:
            raise _not_followed(name)
        return operands

    def _linked_values(self, text: str) -> Result:
        """As the workbook last fetched them."""
        owner, _, cells = text.rpartition("!")
        link = re.fullmatch(r"\[(\d+)\](.*)", owner_name(owner))
        links = self.book.links
        saved = (
            links[int(link[1]) - 1].values.get(link[2]) if link and 0 < int(link[1]) <= len(links) else None
        )
        (operand,) = self._lifter.lift(cells, "").operands
        area: Area = area_of(operand) if type(operand) is tuple else operand
        if (
            not saved
            or area.size > _MOST_LINKED_CELLS
            or not any(cell[1:] in saved for cell in area.addresses())
        ):
            raise _not_followed(text)
        found = (saved.get(cell[1:]) for cell in area.addresses())
        items = [Error.of(value.text) if isinstance(value, ErrorValue) else value for value in found]
        return Values.of_items(items, (*area.shape, 1)).lightest()

    @cached_property
    def growth(self) -> dict[str, list[tuple[Key, Area]]]:
        """By sheet, each spill that may change its size, and the cells that it may then cover."""
        found: dict[str, list[tuple[Key, Area]]] = {}
        for cell, formula in self.book.formulas.items():
            if formula.is_dynamic and formula.fills and cell not in self.given:
                try:
                    grows = self.compiled(cell).shape.varies_in_size
                except Unsupported:
                    continue
                saved = Area(cell[0], *formula.fills)
                if grows and (room := room_to_grow(saved, self.used)) != saved:
                    found.setdefault(cell[0], []).append((cell, room))
        return found

    def spills_over(self, area: Area) -> list[Key]:
        """The formulas whose spills may grow into these cells."""
        return [anchor for anchor, room in self.growth.get(area.sheet, ()) if room.overlap(area)]

    def require_foreseen(self, saved: Area, covered: Area) -> None:
        """A spill is expected to grow one way. A formula that reads where it grew another way would see blanks."""
        if covered in self._foreseen:
            return
        anchor = saved[:3]
        room = dict(self.growth.get(saved.sheet, ())).get(anchor, saved)
        if covered.overlap(room) != covered:
            for reader, compiled in list(self._cells.items()):
                for need in compiled.needs():
                    read = (need if isinstance(need, Area) else area_of(need)).overlap(covered)
                    if read and read[:3] != anchor and read.overlap(room) != read:
                        first = Address(*anchor)
                        raise Unsupported(
                            f"in some trials it spills into blank cells that {Address(*reader)} reads. "
                            f"Refer to the whole spill there, as {first}#, or save the workbook with it at its largest."
                        )
        self._foreseen.add(covered)

    def anchor_of(self, cell: Key) -> Key | None:
        """The array formula that fills this cell from elsewhere, or that may."""
        if (anchor := self.book.anchors.get(cell)) or cell[0] not in self.growth:
            return None if cell in self.given else anchor
        if cell in self.book.values or cell in self.book.formulas:
            return None
        return next(iter(self.spills_over(area_of(cell))), None)


def _is_part_of_a_reference(node: tree.Node) -> bool:
    if isinstance(node, tree.Slot):
        return node.kind in ("cell", "area")
    if isinstance(node, tree.Call):
        return node.name == "ANCHORARRAY"
    return (
        node.signs[0] == ":" if isinstance(node, tree.Chain) else isinstance(node, tree.Name | tree.TablePart)
    )


def _not_followed(text: str) -> Unsupported:
    return Unsupported(
        f"it reads {text} in another file, and links are never followed. Put the value in a cell of its own."
    )
