"""Works out a live copy with corrspec's own engine: to check every trial, and for the values that it stores."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from corrspec.core.diagnostics import SpecError
from corrspec.formulas.addresses import Key
from corrspec.formulas.book import ModelBook
from corrspec.formulas.errors import Error, Unsupported
from corrspec.formulas.evaluation.calculation import Calculation
from corrspec.formulas.evaluation.program import Program
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.graph.precedents import Precedents
from corrspec.formulas.host import Watcher
from corrspec.formulas.values.arrays import Values
from corrspec.live.capture import Capture
from corrspec.xlsx.contents import ErrorValue, Value

_TOLERANCE = 1e-7


def read_draft(path: Path, original: Path, tables: str) -> ModelBook:
    """Without saved results, and with the new Data Tables as constants."""
    book = ModelBook.read(path)
    book.path = original
    book.formulas = {
        cell: own for cell, own in book.formulas.items() if not (cell[0] == tables and own.data_table)
    }
    book.anchors = {cell: own for cell, own in book.anchors.items() if cell[0] != tables}
    for cell in (*book.formulas, *book.anchors):
        book.values.pop(cell, None)
    return book


def require_same_trials(book: ModelBook, index: Key, capture: Capture) -> None:
    program = Program(FormulaGraph(book, given=[index]), [*capture.outputs.values()])
    found = program.run(capture.trials, {index: np.arange(1.0, capture.trials + 1)})
    for (heading, cell), own in zip(capture.outputs.items(), found, strict=True):
        wanted = capture.values[heading]
        size = np.abs(wanted[np.isfinite(wanted)])
        room = _TOLERANCE * size.mean() if size.size else 0
        for trial in np.flatnonzero(~np.isclose(own, wanted, _TOLERANCE, room, equal_nan=True))[:1]:
            raise book.refuse(
                cell,
                f"a live copy would give {own[trial]:.10g} in trial {trial + 1:,}, where the run gives "
                f"{wanted[trial]:.10g}, so none was written.",
                "Look for a draw in a defined name, or one with a range as its parameter. Give each a cell of its own.",
            )


class _Lenient(Watcher):
    def __init__(self) -> None:
        self.failed: set[Key] = set()

    def stand_in(self, cell: Key) -> Error:
        self.failed.add(cell)
        return Error.NA


def fresh_values(book: ModelBook, edited: Iterable[Key]) -> Iterator[tuple[Key, Value | None]]:
    """Of the cells that the edits may have changed. None for one that only Excel can work out."""
    graph, lenient, sources = FormulaGraph(book), _Lenient(), dict.fromkeys(edited, 1)
    precedents, calculation = Precedents(graph, refuses=False), Calculation(graph, watcher=lenient)
    for cell in book.formulas:
        with suppress(SpecError):
            precedents.follow([cell])
        try:
            functions = graph.compiled(cell).shape.functions.values()
        except Unsupported:
            continue
        if any(function.computes_references for function in functions):
            sources[cell] = 1
    behind = precedents.behind(sources)
    stale = [cell for cell in book.formulas if cell in sources or behind.get(cell)]
    with calculation.working():
        for cell in stale:
            try:
                calculation.ensure([cell])
            except (SpecError, LookupError):
                calculation.on_unsupported(cell, "")
    unknown = precedents.behind(dict.fromkeys(lenient.failed, 1))
    for anchor in stale:
        area = book.filled_by(anchor)
        for cell in area.addresses() if area else [anchor]:
            if anchor in lenient.failed or unknown.get(anchor):
                yield cell, None
            else:
                item = Values.of(calculation.values[tuple(cell)]).item()
                yield (
                    cell,
                    ErrorValue(item.text) if isinstance(item, Error) else 0.0 if item is None else item,
                )
