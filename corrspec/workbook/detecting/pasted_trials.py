"""The tables into which a macro has pasted each trial's results."""

import re
from collections.abc import Container, Iterable

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.formulas.addresses import Area, Key, area_of
from corrspec.formulas.book import ModelBook
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.graph.precedents import Node
from corrspec.workbook.detecting.labels import LEFT, PERIOD, TRIAL, UP, CellLabels, moved

_FEWEST_UNDER_A_CELL = 20
_FEWEST_UNNUMBERED = 100
_MOST_ROWS_BETWEEN = 6
"""Headings, and a mean or two, may stand between a live cell and its trials."""


def saved_numbers(book: ModelBook, area: Area) -> Floats:
    values = (book.file_value(cell) for cell in area.addresses())
    return np.array([value for value in values if isinstance(value, float | bool)], dtype=float)


class PastedTrials:
    def __init__(self, graph: FormulaGraph, labels: CellLabels, random: Container[Node]) -> None:
        self._graph, self._book, self._labels, self._random = graph, graph.book, labels, random

    def under(self, cell: Key) -> Area | None:
        """The trials below a live cell. They are numbers, or its own formula on the pasted numbers beside them."""
        for steps in range(1, _MOST_ROWS_BETWEEN + 2):
            if self._is_stored(first := moved(cell, UP, -steps), cell):
                area = self._column_from(first, cell)
                return area if self._are_trials(area, cell) else None
            if first in self._random and not self._sums_up(first):
                break
        return None

    def under_headings(self, ranges: Iterable[Area]) -> dict[Area, frozenset[str]]:
        """Of these ranges, the numbers in rows that are called trials, each with the words of its heading."""
        found = {}
        for first in dict.fromkeys(
            area[:3] for area in ranges if area.left == area.right and area.size >= _FEWEST_UNNUMBERED
        ):
            first = first if self._is_stored(first) else moved(first, UP, -1)
            if self._is_stored(first) and TRIAL.fullmatch(
                self._labels.beside(moved(first, UP, -2), LEFT).text
            ):
                found[self._column_from(first)] = words_in(self._labels.beside(first, UP).text)
        return {area: words for area, words in found.items() if words}

    def is_within(self, area: Area, cell: Key, slack: float = 0.0) -> bool:
        """Whether the cell's saved value lies among those of the area, or at most so many of their spans outside."""
        values, own = saved_numbers(self._book, area), self._book.values.get(cell)
        room = slack * np.ptp(values)
        return isinstance(own, float) and bool(values.min() - room <= own <= values.max() + room)

    def _is_stored(self, cell: Key, live: Key | None = None) -> bool:
        book = self._book
        if not isinstance(book.values.get(cell), float | bool) or cell in book.anchors:
            return False
        if cell not in book.formulas:
            return True
        return live in book.formulas and cell not in self._random and self._shape(cell) == self._shape(live)

    def _shape(self, cell: Key) -> object:
        return compiled.text if (compiled := self._graph.compiled_if_sound(cell)) else cell

    def _sums_up(self, cell: Key) -> bool:
        needs = self._graph.needs_of(cell)
        return any(isinstance(need, Area) and need.size >= _FEWEST_UNDER_A_CELL for need in needs)

    def _column_from(self, first: Key, live: Key | None = None) -> Area:
        sheet, bottom, column = first
        while self._is_stored((sheet, bottom + 1, column), live):
            bottom += 1
        return area_of(first)._replace(bottom=bottom)

    def _are_trials(self, area: Area, live: Key) -> bool:
        """Not a list of items, a history, a schedule, or the data that the cell draws from."""
        if area.size < _FEWEST_UNDER_A_CELL or any(
            isinstance(need, Area) and need.overlap(area) for need in self._graph.needs_of(live)
        ):
            return False
        steps = np.diff(saved_numbers(self._book, area))
        if not len(steps) or np.allclose(steps, steps[0]):
            return False
        label = self._labels.beside(moved(area.first, UP, 1 - _FEWEST_UNDER_A_CELL), LEFT)
        if TRIAL.fullmatch(label.text):
            return True
        if PERIOD.fullmatch(label.text) or (
            label.text and not label.is_step and area.size < _FEWEST_UNNUMBERED
        ):
            return False
        return (label.is_step and area.size >= _FEWEST_UNNUMBERED) or self.is_within(area, live, slack=1)


def words_in(text: str) -> frozenset[str]:
    return frozenset(word.removesuffix("s") for word in re.findall(r"[^\W\d_]{2,}", text.casefold()))
