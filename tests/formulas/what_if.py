"""Workbooks in memory with Data Tables and circles, and runs of them."""

import zlib

import numpy as np

from corrspec.formulas.evaluation.program import Program
from corrspec.formulas.evaluation.saved_values import SavedValueCheck
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.host import Draws
from corrspec.xlsx.contents import CalculationSettings, DataTable, Formula, position_of, range_of
from tests.formulas.sheets import book_of, key


def made(cells, tables=None, saved=None, passes=0, change=0.001):
    """A table is its range, with its row input and its column input."""
    book, _ = book_of(cells)
    book.values |= book_of(saved or {})[0].values
    book.calculation = CalculationSettings(passes > 0, passes, change, True, False)
    for text, (row, column) in (tables or {}).items():
        fills, inputs = range_of(text), [position_of(cell) for cell in (row, column) if cell]
        table = DataTable(*[*inputs, None][:2], len(inputs) == 2, bool(row), False, False)
        anchor = ("S", *fills[:2])
        book.formulas[anchor] = Formula("", *fills[:2], fills, data_table=table)
        book.anchors |= {cell: anchor for cell in book.filled_by(anchor).addresses() if cell != anchor}
    return book


class Seeded(Draws):
    """A trial's numbers are the same in whichever chunk it is."""

    def __init__(self, chunk):
        self.chunk = chunk

    def uniforms(self, draw, count):
        seed = zlib.crc32(repr((tuple(draw.cell), draw.site, draw.invocation)).encode())
        return np.random.default_rng(seed).random((self.chunk.stop, count))[self.chunk.start :].T


def program_of(book, outputs, **options):
    cells = [key(output) if isinstance(output, str) else output for output in outputs]
    return Program(FormulaGraph(book, given=[key("A1")], **options), cells)


def run(book, outputs, x, at_once=None):
    """With `x` in A1."""
    program = book if isinstance(book, Program) else program_of(book, outputs.split())
    program.trials_at_once = at_once or program.trials_at_once
    return program.run(len(x), {key("A1"): np.asarray(x, dtype=float)}, Seeded)


def checked(book):
    check = SavedValueCheck(FormulaGraph(book))
    with check.working():
        check.ensure(book.formulas)
    return check
