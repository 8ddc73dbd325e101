"""Works out formulas in a workbook that is only in memory."""

from pathlib import Path

import numpy as np

from corrspec.formulas.book import ModelBook
from corrspec.formulas.evaluation.calculation import Calculation
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.values.arrays import Values
from corrspec.xlsx.contents import Formula, position_of

HOST = "AA100"


class Varying(list):
    """A cell's item in each trial."""


def key(address):
    sheet, _, cell = address.rpartition("!")
    return (sheet or "S", *position_of(cell))


def book_of(cells, names=None, date1904=False):
    """A text that starts with = is an ordinary formula, and one that starts with {= spills. A list fills cells from there: down, or by rows."""
    sheets = sorted({"S", *(key(address)[0] for address in cells)})
    book = ModelBook(Path("m.xlsx"), sheets, sheets)
    book.date1904, varying = date1904, {}
    book.names = {(None, name.casefold()): (name, text) for name, text in (names or {}).items()}
    for address, content in cells.items():
        rows = content if type(content) is list else [content]
        for down, row in enumerate(rows):
            for across, item in enumerate(row if type(row) is list else [row]):
                sheet, top, left = key(address)
                cell = (sheet, top + down, left + across)
                if isinstance(item, Varying):
                    varying[cell] = Values.of_items([*map(_item, item)], (1, 1, len(item))).lightest()
                elif isinstance(item, str) and item.startswith(("=", "{=")):
                    spills = item[0] == "{"
                    book.formulas[cell] = Formula(
                        item[1 + spills :], *cell[1:], cell[1:] * 2 if spills else None, spills
                    )
                elif item is not None:
                    book.values[cell] = _item(item)
                book.last_row, book.last_column = max(book.last_row, cell[1]), max(book.last_column, cell[2])
    return book, varying


def _item(item):
    return float(item) if type(item) is int or isinstance(item, np.number) else item


def in_each_trial(formula, cells=None, **options):
    """For each trial, the formula's item, or its rows of items if it spills."""
    book, varying = book_of({**(cells or {}), HOST: formula}, **options)
    trials = max((Values.of(value).trials for value in varying.values()), default=1)
    calculation = Calculation(FormulaGraph(book, given=varying), trials, varying={*varying, *book.formulas})
    calculation.values.update(varying)
    with calculation.working():
        calculation.ensure([key(HOST)])
    if not formula.startswith("{"):
        return [Values.of(calculation.values[key(HOST)]).item(0, 0, trial) for trial in range(trials)]
    spill = calculation.frame.spill(key(HOST))
    items = spill.values.broadcast((*spill.values.shape, trials)).items()
    sizes = np.broadcast_to(spill.sizes, (2, trials)).T
    return [items[:rows, :columns, trial].tolist() for trial, (rows, columns) in enumerate(sizes)]


def calculated(formula, cells=None, **options):
    (result,) = in_each_trial(formula, cells, **options)
    return result
