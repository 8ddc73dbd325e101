"""Gathers the facts about the cells that could be a workbook's answer, and ranks them by their signs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

from corrspec.formulas.addresses import Address, Area, Key, area_of
from corrspec.formulas.evaluation.typed_addresses import areas_of
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.graph.precedents import Node, Precedents
from corrspec.workbook.detecting import signs
from corrspec.workbook.detecting.flow import copied_cell
from corrspec.workbook.detecting.labels import LEFT, UP, Direction, labels_of, moved
from corrspec.workbook.detecting.signs import Facts
from corrspec.workbook.detecting.traits import traits_of

_MOST_DRAWS_COUNTED = 2000
_MOST_CHARTED_RANGES = 300
_MOST_COPIES = 8
_SHORTEST_PATH = 4
_FEW_DECLARED = 12
"""An author who marks no more results than this means them all, so which of them comes first is no cause for doubt."""


@dataclass
class Uses:
    """What a workbook's author did with its cells."""

    marks: Mapping[Any, str] = field(default_factory=dict)
    """With the name that each gives, if any."""
    summaries: dict[Key, list[Key]] = field(default_factory=dict)
    """The cells that sum up a cell's trials, by an add-in's statistic or by a formula."""
    tables: dict[Key, Area | None] = field(default_factory=dict)
    """By a Data Table's head, its trials if it has any."""
    copies: dict[Key, Area] = field(default_factory=dict)
    """By the first of many copies of one trial, all of them."""
    pasted: dict[Key, Area] = field(default_factory=dict)
    pasted_elsewhere: dict[Key, Area] = field(default_factory=dict)


class AnswerRanking:
    def __init__(self, graph: FormulaGraph, drawing: set[Key], cells: Iterable[Key], uses: Uses) -> None:
        """Of cells that are copies of each other, the first stands for all. Ties keep the order of the cells."""
        self._graph, self._book, self._labels = graph, graph.book, labels_of(graph)
        self._drawing, self._uses = drawing, uses
        self._copies: dict[Key, list[Key]] = defaultdict(list)
        for cell in dict.fromkeys(cells):
            self._copies[self._original(cell)].append(cell)
        self._bit = {original: 1 << index for index, original in enumerate(self._copies)}
        self._behind = self._sources_behind()
        self._charted = [
            area
            for text in self._book.charted[:_MOST_CHARTED_RANGES]
            for area in areas_of(self._graph, text, self._book.sheets[0]) or ()
        ]
        self.facts = {original: self._own_facts(original) for original in self._copies}
        self._note_places_in_the_flow()
        self._scores = {original: signs.score(facts) for original, facts in self.facts.items()}
        self._order = sorted(self._scores, key=lambda original: -self._scores[original])
        self._next_best = dict(pairwise(self._order))

    def best_first(self) -> list[Address]:
        return [Address(*self._copies[original][0]) for original in self._order]

    def facts_of(self, cell: Key) -> Facts:
        return self.facts[self._original(cell)]

    def reason_for(self, cell: Key) -> str:
        next_best = self._next_best.get(self._original(cell))
        return signs.reason(self.facts_of(cell), self.facts[next_best] if next_best else Facts())

    def rivals_of(self, cell: Key) -> Iterator[Address]:
        """Those behind it whose evidence is nearly as good, and that are no steps on the way to it."""
        original = self._original(cell)
        for other in self._order[self._order.index(original) + 1 :]:
            if self._scores[other] <= self._scores[original] - signs.CLOSE:
                break
            if not (self._behind[original] & self._bit[other] or self._are_both_meant(original, other)):
                yield Address(*self._copies[other][0])

    def saved_trials(self, cell: Key) -> Area | None:
        uses, original = self._uses, self._original(cell)
        cells = self._cells_like(original)
        places = (own.get(copy) for own in (uses.tables, uses.copies, uses.pasted) for copy in cells)
        if area := next(filter(None, places), None):
            return area
        return self._named_like_a_column.get(original)

    @cached_property
    def _named_like_a_column(self) -> dict[Key, Area]:
        """Several cells may be called like one column of pasted trials, and it is the likeliest one's."""
        columns = self._uses.pasted_elsewhere
        owners = {
            columns[cell]: own
            for own in self._order[::-1]
            for cell in self._cells_like(own)
            if cell in columns
        }
        return {owner: area for area, owner in owners.items()}

    def _original(self, cell: Key) -> Key:
        for _ in range(_MOST_COPIES):
            if (source := copied_cell(self._graph, cell)) is None or not self._book.is_calculated(source):
                break
            cell = source
        return cell[:]

    def _cells_like(self, original: Key) -> list[Key]:
        return list(dict.fromkeys([*self._copies.get(original, ()), original]))

    def _sources_behind(self) -> dict[Key, int]:
        """For each candidate, a bit for each candidate behind it, and above those a bit for each draw."""
        precedents = Precedents(self._graph, refuses=False)
        precedents.follow(self._copies)
        draws = [cell for cell in precedents.needs if cell in self._drawing]
        sources = dict(self._bit)
        for index, cell in enumerate(draws[:: len(draws) // _MOST_DRAWS_COUNTED + 1], start=len(self._bit)):
            sources[cell] = sources.get(cell, 0) | 1 << index
        behind = precedents.behind(sources, when_open=0)
        return {original: behind.get(original, 0) & ~bit for original, bit in self._bit.items()}

    def _own_facts(self, original: Key) -> Facts:
        uses, book, cells = self._uses, self._book, self._cells_like(original)
        summaries = [summary for cell in cells for summary in uses.summaries.get(cell, ())]
        lines = [own.get(cell) or area_of(cell) for cell in cells for own in (uses.tables, uses.copies)]
        labels = (
            text for cell in cells for text in (uses.marks.get(cell, ""), self._labels.name_or_words(cell))
        )
        is_collected = any(uses.tables.get(cell) or cell in uses.pasted for cell in cells)
        compiled = self._graph.compiled_if_sound(original)
        return Facts(
            label=", ".join(dict.fromkeys(filter(None, labels))),
            sheets=" ".join(cell[0] for cell in cells),
            is_marked=any(cell in uses.marks for cell in cells),
            heads_trials=any(map(uses.tables.get, cells)),
            heads_a_table=any(cell in uses.tables for cell in cells),
            is_over_pasted_trials=any(cell in uses.pasted for cell in cells),
            names_pasted_trials=any(cell in uses.pasted_elsewhere for cell in cells),
            summaries=len(summaries),
            is_summarised_in_front=any(cell[0] == book.sheets[0] for cell in summaries),
            is_charted=any(area.overlap(line) for area in self._charted for line in lines),
            is_named=any(map(self._labels.is_in_a_named_line, cells)),
            is_emphasised=any(cell[1:] in book.emphasised.get(cell[0], ()) for cell in cells),
            ends_a_path=any(self._ends_a_path(original, way) for way in (UP, LEFT)),
            is_a_bare_draw=self._is_a_bare_draw(original),
            is_a_step=any(self._is_a_step(original, way) for way in (UP, LEFT)),
            is_a_flag=compiled is not None and not is_collected and traits_of(compiled.text).is_flag,
        )

    def _note_places_in_the_flow(self) -> None:
        count, feeding = len(self._bit), 0
        draws = {original: (mask >> count).bit_count() for original, mask in self._behind.items()}
        results = sum(bit for original, bit in self._bit.items() if not self.facts[original].is_a_bare_draw)
        others = {original: (mask & results).bit_count() for original, mask in self._behind.items()}
        for original, mask in self._behind.items():
            facts = self.facts[original]
            if not (facts.is_a_flag or signs.is_a_check(facts)):
                feeding |= mask
        most_draws, most_others = max(draws.values(), default=0), max(others.values(), default=0)
        for original, facts in self.facts.items():
            facts.share_of_draws = draws[original] / max(most_draws, 1)
            facts.share_of_candidates = others[original] / max(most_others, 2)
            facts.is_an_end = not feeding & self._bit[original]

    def _is_a_bare_draw(self, cell: Key) -> bool:
        return cell in self._drawing and (self._behind[cell] >> len(self._bit)).bit_count() <= 1

    def _run_length(self, cell: Key, way: Direction, steps: int) -> int:
        """How many of the next few cells hold its formula."""
        own, length = self._graph.compiled_if_sound(cell), 0
        while own and length < _SHORTEST_PATH:
            other = self._graph.compiled_if_sound(moved(cell, way, steps * (length + 1)))
            if not other or other.text != own.text:
                break
            length += 1
        return length

    def _follows_its_neighbour(self, cell: Key, way: Direction) -> bool:
        """By a few steps at most, as a balance follows last year's."""
        before, reached = moved(cell, way), list[Node]([cell])
        for _ in range(3):
            reached = [need for own in reached[:50] if len(own) == 3 for need in self._graph.needs_of(own)]
            if before in reached:
                return True
        return False

    def _ends_a_path(self, cell: Key, way: Direction) -> bool:
        is_last = not self._run_length(cell, way, -1) and self._run_length(cell, way, 1) >= _SHORTEST_PATH
        return is_last and self._follows_its_neighbour(cell, way) and not self._is_an_increment(cell, way)

    def _is_an_increment(self, cell: Key, way: Direction) -> bool:
        """Whether its line is added, step by step, to a running line beside it."""
        before, needs_of = moved(cell, way), self._graph.needs_of
        beside = (moved(cell, way[::-1], steps) for steps in (-3, -2, -1, 1, 2, 3))
        return before not in needs_of(cell) and any(
            moved(own, way) in (needs := needs_of(own)) and (before in needs or cell in needs)
            for own in beside
        )

    def _is_a_step(self, cell: Key, way: Direction) -> bool:
        """One of a series before its last. Copies of one trial are no series."""
        copies = self._uses.copies.get(cell)
        if self._run_length(cell, way, 1) >= _SHORTEST_PATH and self._is_an_increment(cell, way):
            return True
        if not self._run_length(cell, way, -1) or (copies and (copies.shape[0] > 1) == (way == UP)):
            return False
        after = moved(cell, way, -1)
        if self._follows_its_neighbour(after, way):
            return self._run_length(cell, way, -1) + self._run_length(cell, way, 1) >= 2
        own, other = (self._labels.beside(place, way[::-1]).text for place in (cell, after))
        return own != other and own.rstrip("0123456789-") == other.rstrip("0123456789-")

    def _are_both_meant(self, first: Key, second: Key) -> bool:
        """As are a few marked outputs, and the few results that one table of trials collects."""
        uses, both = self._uses, [self._cells_like(first), self._cells_like(second)]
        if len(uses.marks) <= _FEW_DECLARED and all(any(cell in uses.marks for cell in own) for own in both):
            return True
        tables = [
            {
                (area.sheet, area.top, area.bottom)
                for cell in own
                for area in (uses.tables.get(cell), uses.pasted.get(cell))
                if area
            }
            for own in both
        ]
        return bool(tables[0] & tables[1])
