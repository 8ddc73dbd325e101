"""Where the parts of a Data Table stand: its entries, the formulas at its head, and the values that it tries."""

from typing import NamedTuple

from corrspec.formulas.addresses import Area, Key
from corrspec.formulas.book import ModelBook


class Axis(NamedTuple):
    cell: Key | None
    """The input cell, unless it has been deleted."""
    values: Area


class TableLayout(NamedTuple):
    entries: Area
    heads: Area
    across: Axis | None
    """The row input, which takes the values above the entries."""
    down: Axis | None
    """The column input, which takes those to their left."""

    @property
    def anchor(self) -> Key:
        return self.entries[:3]

    @property
    def axes(self) -> list[Axis]:
        return [axis for axis in (self.across, self.down) if axis]

    @property
    def inputs(self) -> list[Key]:
        return [axis.cell for axis in self.axes if axis.cell]

    @property
    def lacks_input(self) -> bool:
        return len(self.inputs) < len(self.axes)

    @property
    def has_edges(self) -> bool:
        return self.entries.top > 1 and self.entries.left > 1

    def head_of(self, cell: Key) -> Key:
        """The formula that an entry works out."""
        return (
            self.heads.sheet,
            cell[1] if not self.down else self.heads.top,
            cell[2] if not self.across else self.heads.left,
        )

    @property
    def cases(self) -> int:
        """How often the heads are worked out. The entries for one value of a single input are one case."""
        return self.entries.size // self.heads.size


def table_layout(book: ModelBook, anchor: Key) -> TableLayout:
    table, entries = book.formulas[anchor].data_table, book.filled_by(anchor)
    assert table and entries
    rows, columns = entries.shape
    above, beside = entries.part(-1, 0, 1, columns), entries.part(0, -1, rows, 1)
    first, second = (
        (anchor[0], *position) if position and not is_deleted else None
        for position, is_deleted in (
            (table.first_input, table.first_is_deleted),
            (table.second_input, table.second_is_deleted),
        )
    )
    if table.has_two_inputs:
        return TableLayout(entries, entries.part(-1, -1, 1, 1), Axis(first, above), Axis(second, beside))
    if table.is_row_input:
        return TableLayout(entries, beside, Axis(first, above), None)
    return TableLayout(entries, above, None, Axis(first, beside))


def table_layouts(book: ModelBook) -> list[TableLayout]:
    return [table_layout(book, cell) for cell, formula in book.formulas.items() if formula.data_table]
