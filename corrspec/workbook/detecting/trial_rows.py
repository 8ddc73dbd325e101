"""Tells rows that repeat one trial from rows that are parts of one, and finds the cells that summarise the former.

Cells are alike if they work the same formulas on the same numbers, all the way back. They are copies of one
trial if they also share no draw.
"""

import re
from collections import Counter
from functools import lru_cache, reduce
from typing import NamedTuple

from corrspec.core.runtime import progress
from corrspec.formulas.addresses import Area, Key
from corrspec.formulas.graph.precedents import Node
from corrspec.workbook.detecting.flow import Flow, is_cell
from corrspec.workbook.detecting.labels import LEFT, PERIOD, TRIAL, UP, CellLabels, moved

FEW, SOME, MANY = 20, 100, 500
"""How many copies are trials: under a statistic, beside their own total, and under a count or an extreme."""

_STATISTIC = re.compile(
    r"AVERAGE|STDEV|VAR|PERCENT(ILE|RANK)|QUARTILE|MEDIAN|SKEW|KURT|CORREL|PEARSON|COVAR|RSQ|SLOPE|INTERCEPT"
    r"|(TRIM|GEO|HAR)MEAN|AVEDEV|DEVSQ"
)
_COUNT_OR_EXTREME = re.compile(r"COUNT|FREQUENCY|MODE|MIN(A|IFS)?$|MAX|LARGE|SMALL|RANK|SORT|AGGREGATE")
_TOTAL = re.compile(r"SUM|SUBTOTAL")
_MAKES_DRAWS = {"RANDARRAY", "MAKEARRAY"}
_COUNTS = {"COUNT", "COUNTA", "ROWS", "COLUMNS"}

Box = tuple[int, int, int, int]
"""The rows and columns within which lie all the draws behind a cell."""


class Alike(NamedTuple):
    """The most numerous kind of random cell in a range."""

    kind: int
    cells: int
    first: Key
    last: Key

    @property
    def runs_down(self) -> bool:
        return self.last[1] - self.first[1] >= self.last[2] - self.first[2]

    @property
    def lines(self) -> tuple[str, bool, int]:
        """Shared by the columns of one table of trials."""
        return self.first[0], self.runs_down, self.last[1] if self.runs_down else self.last[2]


class _Range(NamedTuple):
    alike: Alike
    random_cells: int
    first: Key
    last: Key


class TrialRows:
    def __init__(self, flow: Flow, labels: CellLabels) -> None:
        self._flow, self._book, self._labels = flow, flow.book, labels
        self.kinds: dict[Node, int] = {}
        self.summaries: dict[Key, int] = {}
        self.trials: dict[Alike, list[Key]] = {}
        """The copies that are summarised, and the cells that do so."""
        self.doubtful: dict[Alike, Key] = {}
        """Copies that may be trials or parts, with a cell that reads them."""
        self.after_summary: set[Node] = set()
        """Random in their own right, and reading a summary too."""
        self._ranges: dict[Node, _Range] = {}
        self._boxes: dict[Node, Box] = {}
        self._summarised: dict[Node, int] = {}
        self._arrays: dict[Key, bool] = {}
        """For an array whose rows or columns are alike, whether it is the rows."""
        self._totals: dict[Key, Alike] = {}
        self._longest: dict[Key, Alike] = {}
        self._means: dict[Key, Alike] = {}
        self._averaged: set[tuple[str, bool, int]] = set()
        self._divided: set[Key] = set()
        self._headings: dict[tuple[Key, bool], str] = {}
        for index, node in enumerate(flow.order):
            if not index % 10_000:
                progress("Telling trials from their summaries", index / len(flow.order))
            self._sort(node)
        self.counts = Counter(self.kinds[node] for node in flow.random if is_cell(node))
        self._in_a_trial = self._behind_repeated_heads()
        for node in flow.order:
            if node in flow.random and not self._took_one_trials_box(node):
                self._judge(node)

    def is_numbered_as_trial(self, cell: Key) -> bool:
        return any(TRIAL.fullmatch(self._labels.beside(cell, way).text) for way in (LEFT, UP))

    def copies_of(self, cell: Key) -> Area | None:
        """The column or row that starts with this cell, if it holds copies of one trial."""
        kinds = self.kinds
        for way in (UP, LEFT) if cell in kinds and self.counts[kinds[cell]] >= FEW else ():
            last, length = cell, 1
            while kinds.get(after := moved(last, way, -1)) == kinds[cell]:
                last, length = after, length + 1
            if length >= FEW and self._are_independent(Alike(kinds[cell], length, cell, last)):
                return Area(*cell, *last[1:])
        return None

    def _sort(self, node: Node) -> None:
        flow, kinds = self._flow, self.kinds
        needs = flow.needs[node]
        if node in flow.written and node not in flow.tables:
            kinds[node] = self._kind_of_formula(node)
            if node in flow.random:
                if self._book.formulas[node].fills:
                    self._note_array(node)
                self._note_totals(node)
        elif node in flow.circle_of:
            kinds[node] = hash(node)
        elif not is_cell(node):
            kinds[node] = sum(kinds[need] for need in needs) % 2**61
            if node in flow.random:
                self._gather(node, needs)
        elif table := flow.table_of(node):
            line = node if table.trials_run_down is None else node[2 if table.trials_run_down else 1]
            kinds[node] = hash((table.layout.entries, line))
        elif anchor := self._book.anchors.get(node):
            runs_down = self._arrays.get(anchor)
            place = node if runs_down is None else node[1 + runs_down] - anchor[1 + runs_down]
            kinds[node] = hash((kinds.get(anchor), place)) if place else kinds[anchor]
        else:
            kinds[node] = hash((node if node in flow.random else repr(self._book.values.get(node)),))

    def _kind_of_formula(self, cell: Key) -> int:
        flow, kinds = self._flow, self.kinds
        shape, traits, operands = flow.written[cell]
        parts: list[object] = [shape, cell if traits.knows_its_place else None]
        for index, operand in enumerate(operands):
            if type(operand) is tuple and not traits.switches:
                parts.append(kinds.get(operand))
            elif type(operand) is float:
                parts.append(repr(operand))
            elif not isinstance(operand, tuple):
                parts.append(str(operand))
            elif index not in traits.switches or operand in flow.random:
                parts.append(kinds.get(operand[:3] if operand[1:3] == operand[3:] else operand))
        if traits.pointers or "ANCHORARRAY" in traits.calls:
            parts += [kinds.get(need) for need in flow.needs[cell] if need in flow.random]
        return hash(tuple(parts))

    def _gather(self, node: Node, pieces: list[Node]) -> None:
        kinds = {self.kinds[piece] for piece in pieces}
        if (
            len(kinds) == 1 and self._flow.random.issuperset(pieces) and all(map(is_cell, pieces))
        ):  # As most are.
            whole = Alike(kinds.pop(), len(pieces), pieces[0], pieces[-1])
            self._ranges[node] = _Range(whole, *whole[1:])
            return
        found: dict[int, Alike] = {}
        parts = [
            self._ranges.get(piece) or _Range(Alike(self.kinds[piece], 1, piece, piece), 1, piece, piece)
            for piece in pieces
            if piece in self._flow.random and (piece in self._ranges or is_cell(piece))
        ]
        for alike, *_ in parts:
            old = found.get(alike.kind)
            found[alike.kind] = (
                Alike(old.kind, old.cells + alike.cells, old.first, alike.last) if old else alike
            )
        if parts:
            most = max(reversed(found.values()), key=lambda alike: alike.cells)
            count = sum(part.random_cells for part in parts)
            self._ranges[node] = _Range(most, count, parts[0].first, parts[-1].last)

    def _alike_in(self, node: Node) -> Alike | None:
        if (own := self._ranges.get(node)) is None:
            return None
        whole = Alike(self.kinds[own.first], own.random_cells, own.first, own.last)
        if own.alike.cells >= min(0.8 * own.random_cells, SOME):
            return own.alike if own.alike.cells > 1 else None
        is_a_line = own.first[1] == own.last[1] or own.first[2] == own.last[2]
        return whole if is_a_line and TRIAL.fullmatch(self._heading(whole)) else None

    def _heading(self, alike: Alike) -> str:
        """What the sheet calls the last of these rows, as "Trial 1000"."""
        key = (alike.last, alike.runs_down)
        if key not in self._headings:
            self._headings[key] = self._labels.beside(alike.last, LEFT if alike.runs_down else UP).text
        return self._headings[key]

    def _note_array(self, cell: Key) -> None:
        fills, flow = self._book.filled_by(cell), self._flow
        if fills is None or fills.size == 1:
            return
        runs_down, length = fills.shape[0] >= fills.shape[1], max(fills.shape)
        calls = flow.written[cell].traits.calls
        if min(fills.shape) == 1 and calls & {"SCAN", "MMULT", "SORT", "SORTBY", "FREQUENCY"}:
            return
        has_copies = cell in flow.drawing
        for need in flow.needs[cell]:
            is_as_long = isinstance(need, Area) and max(need.shape) == length
            if need in flow.random:
                if not (is_as_long and self._alike_in(need)):
                    return
                has_copies = True
            elif is_as_long and not calls & _COUNTS:  # Each row has its own parameters.
                return
        if has_copies:
            self._arrays[cell] = runs_down

    def _note_totals(self, cell: Key) -> None:
        """Follows totals of like cells, running or not, to where they are divided by their number."""
        flow = self._flow
        shape, traits, _ = flow.written[cell]
        needs = flow.needs[cell]
        if (
            self._ranges.keys().isdisjoint(needs)
            and self._totals.keys().isdisjoint(needs)
            and not _is_a_sum_of_two(shape)
        ):
            return
        random = [need for need in needs if need in flow.random]
        for need in random:
            if need in self._ranges and (alike := self._alike_in(need)):
                if _any(_STATISTIC, traits.calls):
                    self._averaged.add(alike.lines)
                elif _any(_TOTAL, traits.calls) or _any(_COUNT_OR_EXTREME, traits.calls):
                    self._totals[cell] = alike
        if random and cell not in flow.drawing and all(need in self._totals for need in random):
            self._totals[cell] = self._totals[random[0]]
        elif cell not in self._totals and len(random) <= 2:
            self._note_running_total(cell, random)
        if traits.divides and (total := self._totals.get(cell)) and self._divides_by(cell, total.cells):
            self._means[cell] = total
            self._divided.add(total.first)

    def _note_running_total(self, cell: Key, random: list[Node]) -> None:
        above, beside = moved(cell, UP), moved(cell, LEFT)
        before = above if above in random else beside if beside in random else None
        added = [need for need in random if need != before]
        if before is None or len(added) != 1 or not is_cell(added[0]) or added[0] not in self.kinds:
            return
        if not _is_a_sum_of_two(self._flow.written[cell].shape):
            return
        kind, so_far = self.kinds[added[0]], self._totals.get(before)
        if so_far and so_far.kind == kind:
            total = Alike(kind, so_far.cells + 1, so_far.first, added[0])
        else:
            earlier = moved(added[0], (before[1] - cell[1], before[2] - cell[2]))
            total = Alike(kind, 2, earlier if self.kinds.get(earlier) == kind else added[0], added[0])
        self._totals[cell] = self._longest[total.first] = total

    def _divides_by(self, cell: Key, count: int) -> bool:
        flow = self._flow
        _, traits, operands = flow.written[cell]
        if traits.calls & _COUNTS or sum(need in self._totals for need in set(flow.needs[cell])) > 1:
            return True
        for operand in operands:
            value = self._book.values.get(operand) if is_cell(operand) else operand
            if type(value) is float and abs(value - count) <= 1:
                return True
            if is_cell(operand) and operand in flow.written and flow.written[operand].traits.calls & _COUNTS:
                return True
        return traits.knows_its_place

    def _behind_repeated_heads(self) -> set[Node]:
        """What a Data Table draws again and again is one trial, whatever it holds."""
        flow = self._flow
        waiting: list[Node] = [
            head
            for table in flow.tables.values()
            if table.trials_run_down is not None and not table.inputs
            for head in table.heads
        ]
        found = set(waiting)
        while waiting:
            for need in flow.needs.get(waiting.pop(), ()):
                if need in flow.random and need not in found:
                    found.add(need)
                    waiting.append(need)
        return found

    def _took_one_trials_box(self, node: Node) -> bool:
        """The quick way, for a formula that reads no range and no summary."""
        flow, boxes = self._flow, self._boxes
        if node not in flow.written or node in self._means or node in self._arrays or node in flow.tables:
            return False
        box = None
        if node in flow.drawing:
            if not _MAKES_DRAWS.isdisjoint(flow.written[node].traits.calls):
                return False
            box = (node[1], node[2], node[1], node[2])
        for need in flow.needs[node]:
            if need in flow.random:
                if (own := boxes.get(need)) is None or need in self._ranges or need in self.after_summary:
                    return False
                box = own if box is None else _around(box, own)
        if box:
            boxes[node] = box
        return True

    def _judge(self, node: Node) -> None:
        flow, boxes, summarised = self._flow, self._boxes, self._summarised
        own: list[Box] = []
        trials = 0
        anchor = self._book.anchors.get(node, node) if is_cell(node) else None
        if anchor in flow.tables and flow.tables[anchor].layout.head_of(node) not in summarised:
            boxes[node] = (node[1], node[2], node[1], node[2])
            return
        for need in flow.needs[node]:
            if need in summarised:
                trials = max(trials, summarised[need])
            elif need in flow.random:
                if anchor and need in self._ranges and (count := self._trials_in(node, need)):
                    trials = max(trials, count)
                elif need in boxes:
                    own.append(boxes[need])
        if node in self._means and (count := self._trials_behind_mean(node)):
            trials, own = max(trials, count), []
        if node in flow.drawing:
            if count := self._trials_within(node):
                trials = max(trials, count)
            else:
                own.append((node[1], node[2], node[1], node[2]))
        if trials and not own:
            summarised[node] = trials
            if anchor:
                self.summaries[node] = trials
            return
        if node not in flow.drawing and (trials or not self.after_summary.isdisjoint(flow.needs[node])):
            self.after_summary.add(node)
        if anchor in self._arrays:
            boxes[node] = (node[1], node[2], node[1], node[2])
        elif own:
            boxes[node] = reduce(_around, own)

    def _are_independent(self, alike: Alike) -> bool:
        one, other = self._boxes.get(alike.first), self._boxes.get(alike.last)
        if one is None or other is None:
            return False
        return one[2] < other[0] or other[2] < one[0] or one[3] < other[1] or other[3] < one[1]

    def _are_called_trials(self, alike: Alike) -> bool:
        table = self._flow.table_of(alike.first)
        return table.trials_run_down is not None if table else bool(TRIAL.fullmatch(self._heading(alike)))

    def _is_part_of_a_trial(self, cell: Key, alike: Alike) -> bool:
        """As is the mean of a sample, where each of a thousand rows draws its own sample."""
        if self._flow.table_of(alike.first):
            return False
        is_repeated = self.counts[self.kinds[cell]] >= min(alike.cells, SOME)
        if is_repeated and alike.cells >= SOME:
            # The ranks of a column are all alike, but they share it.
            beside = (moved(cell, way, steps) for way in (UP, LEFT) for steps in (1, -1))
            ranges = {need for need in self._flow.needs[cell] if need in self._ranges}
            is_repeated = not any(ranges.intersection(self._flow.needs.get(other, ())) for other in beside)
        return is_repeated or cell in self._in_a_trial

    def _trials_in(self, cell: Key, area: Node) -> int:
        """How many trials a formula summarises in a range that it reads. 0 if it does no such thing."""
        alike, written = self._alike_in(area), self._flow.written.get(cell)
        if not alike or not written or cell in self._arrays or not self._are_independent(alike):
            return 0
        if self._is_part_of_a_trial(cell, alike):
            return 0
        calls, count = written.traits.calls, alike.cells
        is_called = self._are_called_trials(alike)
        is_periods = bool(PERIOD.fullmatch(self._heading(alike)))
        is_averaged = alike.lines in self._averaged
        is_divided = alike.first in self._divided and count >= SOME
        if _any(_STATISTIC, calls):
            is_summary = count >= FEW
        elif _any(_COUNT_OR_EXTREME, calls):
            is_summary = not is_periods and (count >= MANY or is_divided or (is_averaged and count >= SOME))
        elif _any(_TOTAL, calls):
            is_summary = not is_periods and (is_divided or (is_averaged and count >= MANY))
        elif not is_called:
            return 0
        if is_called or is_summary:
            self.trials.setdefault(alike, []).append(cell)
            return count
        if count >= SOME and not is_periods:
            self.doubtful.setdefault(alike, cell)
        return 0

    def _trials_behind_mean(self, cell: Key) -> int:
        total = self._means[cell]
        whole = self._longest.get(total.first, total)
        is_enough = whole.cells >= FEW or self._are_called_trials(whole)
        if not is_enough or not self._are_independent(total) or self._is_part_of_a_trial(cell, whole):
            return 0
        self.trials.setdefault(whole, []).append(cell)
        return total.cells

    def _trials_within(self, cell: Key) -> int:
        """For a formula that draws its own trials, as AVERAGE(NORM.S.INV(RANDARRAY(1000))) does."""
        written = self._flow.written.get(cell)
        if not written or not written.traits.calls & _MAKES_DRAWS or cell in self._arrays:
            return 0
        if cell in self._in_a_trial or self.counts[self.kinds[cell]] >= FEW:
            return 0
        _, traits, operands = written
        values = [self._book.values.get(operand) if is_cell(operand) else operand for operand in operands]
        sizes = [values[index] for index in traits.sizes]
        count = max((int(size) for size in sizes if type(size) is float), default=0)
        is_statistic = _any(_STATISTIC, traits.calls) or (traits.divides and _any(_TOTAL, traits.calls))
        return count if is_statistic and count >= MANY else 0


def _around(first: Box, second: Box) -> Box:
    (top, left, bottom, right), (upper, start, lower, end) = first, second
    return (
        top if top < upper else upper,
        left if left < start else start,
        bottom if bottom > lower else lower,
        right if right > end else end,
    )


@lru_cache(maxsize=4096)
def _is_a_sum_of_two(shape: str) -> bool:
    return shape.replace(" ", "") == "A1+A1"


@lru_cache(maxsize=4096)
def _any(pattern: re.Pattern[str], calls: frozenset[str]) -> bool:
    return any(map(pattern.match, calls))
