"""The operators # and @, which a file holds as functions."""

from corrspec.formulas.addresses import area_of
from corrspec.formulas.compiling.declaration import Context, RangeOrArray, function
from corrspec.formulas.errors import Error
from corrspec.formulas.values.arrays import Result
from corrspec.formulas.values.reference import Reference


@function("ANCHORARRAY", varies_in_size=True)
def anchor_array(frame: Context, cell: Reference) -> Result:
    anchor, book = cell.area.first, frame.book
    if cell.size > 1 or anchor not in book.formulas:
        return Error.REF
    saved = book.filled_by(anchor)
    if saved is None or not (saved.size > 1 or book.formulas[anchor].is_dynamic):
        return cell
    return cell.to(cell.area.part(0, 0, *frame.spill(anchor).shape))


@function("SINGLE")
def single(value: RangeOrArray) -> Result:
    if not isinstance(value, Reference):
        return value.at(0, 0)
    cell = value.cell_in_line()
    return Error.VALUE if cell is None else value.to(area_of(cell))
