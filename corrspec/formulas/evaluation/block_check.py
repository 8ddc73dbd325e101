"""Compares blocks of copied formulas with their saved values at once. Whatever is not plainly right is left for later."""

from collections.abc import Iterable, Iterator

import numpy as np

from corrspec.formulas.addresses import Key
from corrspec.formulas.compiling.frame import Missing
from corrspec.formulas.errors import Error
from corrspec.formulas.evaluation.blocks import Member, copies_among, in_pieces, may_go_together, together
from corrspec.formulas.evaluation.calculation import Calculation
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.values.arrays import FIRST_ERROR, TEXT, Item, Values

_PLAINLY_RIGHT = 1e-13
"""Relative. A value that is further off may have been saved with few digits, which needs a closer look."""


def plainly_agreeing(graph: FormulaGraph, members: Iterable[Member]) -> Iterator[Key]:
    """Each formula works on saved values alone, so even those of a running total go together."""
    book, calculation = graph.book, Calculation(graph, known=graph.book.values)

    def saved_value(cell: Key) -> Item:
        if (value := book.values.get(cell)) is None and (cell in book.formulas or graph.anchor_of(cell)):
            raise Missing([cell])
        return value

    with calculation.working():
        for copies in filter(may_go_together, copies_among(members)):
            for piece in in_pieces(copies, 1):
                items = [book.values.get(cell, Error.NA) for cell, _ in piece]
                saved = Values.of_items(items, (len(piece), 1, 1))
                if (saved.kinds >= FIRST_ERROR).all() or (
                    computed := together(calculation, piece, saved_value)
                ) is None:
                    break
                agrees = (computed.kinds == saved.kinds) & (saved.kinds < FIRST_ERROR)
                agrees &= np.abs(computed.numbers - saved.numbers) <= _PLAINLY_RIGHT * np.abs(saved.numbers)
                if saved.texts is not None:
                    agrees &= (saved.kinds != TEXT) | (computed.texts == saved.texts)
                yield from (piece[row][0] for row in np.flatnonzero(agrees).tolist())
