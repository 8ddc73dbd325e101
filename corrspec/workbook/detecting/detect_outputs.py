"""Chooses the outputs of a workbook that marks none."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from corrspec.core.names import count_of, join_words
from corrspec.formulas.addresses import Address, Key, area_of
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.graph.precedents import Node
from corrspec.workbook.detecting.flow import is_cell
from corrspec.workbook.detecting.labels import CHART, LEFT, UP, Direction, labels_of, moved
from corrspec.workbook.detecting.survey import Survey
from corrspec.workbook.detecting.trial_rows import FEW

MOST_OUTPUTS = 50
_LONGEST_SERIES = 12
"""Of a longer row or column of one formula, only the last cell is chosen, unless each has its own label."""
_MOST_NOTES_OF_A_KIND = 5


@dataclass(frozen=True)
class Found:
    outputs: list[Address]
    """In the order in which a reader wants them."""
    summaries: dict[Address, int]
    """The cells that summarise many trials or follow from such, with the number of trials. They are never outputs."""
    notes: list[str]
    ends: list[Key]
    """The outputs, and those beyond their limit."""
    survey: Survey


def detect_outputs(graph: FormulaGraph, drawing: set[Key]) -> Found:
    """`drawing` are the cells that hold a random call."""
    return _Finder(Survey(graph, drawing)).found()


class _Finder:
    def __init__(self, survey: Survey) -> None:
        self._survey, self._flow, self._copies = survey, survey.flow, survey.copies
        graph = survey.flow.graph
        self._book, self._labels = graph.book, labels_of(graph)
        self._named = {
            compiled.operands[0]
            for (sheet, _), (name, _) in self._book.names.items()
            if (compiled := graph.reference(name, (sheet or self._book.sheets[0], 1, 1)))
            and compiled.operands
            and is_cell(compiled.operands[0])
        }
        self._chosen: dict[Key, Key] = {}
        """By the cell that each shows, if it is a mere copy."""
        self._originals, self._text, self._may_be_output = survey.originals, survey.text, survey.may_be_output
        self._notes: list[str] = []

    def found(self) -> Found:
        self._choose_heads()
        self._choose_results_of_rows()
        self._choose_ends()
        outputs = [Address(*cell) for cell in self._chosen.values()]
        if len(outputs) > MOST_OUTPUTS:
            self._notes.append(
                f"Only the first {MOST_OUTPUTS} of {len(outputs):,} possible outputs are kept. "
                "Name others with --output."
            )
        summaries = {
            Address(*cell): self._copies.summaries[cell]
            for cell in self._book.in_order(self._copies.summaries)
            if cell not in self._flow.obstacles
            and cell not in self._text
            and cell not in self._survey.from_pasted_trials
        }
        if summaries:
            self._notes.append(
                f"The spread of a summary of many trials is only sampling error, so {_cells_in_words(summaries)} "
                f"{'is reported as a figure' if len(summaries) == 1 else 'are reported as figures'}."
            )
        if pasted := self._book.in_order(self._survey.from_pasted_trials):
            self._notes.append(
                f"{_cells_in_words(pasted)} {'rests' if len(pasted) == 1 else 'rest'} on trials that were pasted "
                "earlier, and so cannot be the result of one trial."
            )
        self._note_obstacles()
        if not outputs:
            self._notes.append("No cell was found that holds the numeric result of one trial.")
        return Found(outputs[:MOST_OUTPUTS], summaries, self._notes, [*self._chosen.values()], self._survey)

    def _choose(self, cells: Iterable[Key]) -> list[Key]:
        new = []
        for cell in cells:
            if (
                self._may_be_output(cell)
                and (original := self._originals.get(cell, cell)) not in self._chosen
            ):
                self._chosen[original] = cell
                new.append(cell)
        return new

    def _choose_heads(self) -> None:
        tables = [self._flow.tables[cell] for cell in self._book.in_order(self._flow.tables)]
        tables.sort(key=lambda table: table.trials_run_down is None)
        if heads := self._choose(head for table in tables for head in table.heads):
            self._notes.append(f"{_as_outputs(heads)} at the head of a Data Table.")

    def _choose_results_of_rows(self) -> None:
        copies = self._copies
        longest: dict[Key, int] = {}
        by_kind: dict[tuple[int, str, bool, int], Key] = {}
        for alike in sorted([*copies.trials, *copies.doubtful], key=lambda alike: alike.first):
            line = alike.first[2] if alike.runs_down else alike.first[1]
            first = by_kind.setdefault((alike.kind, alike.first[0], alike.runs_down, line), alike.first)
            longest[first] = max(longest.get(first, 0), alike.cells)
        results = {
            own: count
            for cell, count in longest.items()
            if not self._flow.table_of(cell)
            for own in self._with_what_it_tests(cell)
            if own not in copies.after_summary
        }
        chosen = self._choose(self._thinned(results))
        for count in list(dict.fromkeys(results[cell] for cell in chosen))[:_MOST_NOTES_OF_A_KIND]:
            cells = [cell for cell in chosen if results[cell] == count]
            self._notes.append(
                f"{_as_outputs(cells)} in the first of {count:,} rows or columns that are alike and share no "
                "draw, and so are read as copies of one trial."
            )
        doubts = {cell: alike for alike, cell in copies.doubtful.items() if alike not in copies.trials}
        for cell in self._thinned(doubts)[-_MOST_NOTES_OF_A_KIND:]:
            self._notes.append(
                f"{Address(*cell)} reads {doubts[cell].cells:,} like cells, which may be parts of one trial or "
                "trials of their own, so both are shown. If they are trials, its spread is only sampling error."
            )

    def _with_what_it_tests(self, cell: Key) -> list[Key]:
        """A yes or no, or a word, would hide the amount behind it."""
        flow = self._flow
        written = flow.written.get(cell)
        if not written or not (written.traits.is_flag or cell in self._text):
            return [cell]
        tested = [need for need in flow.needs[cell] if is_cell(need) and self._may_be_output(need)]
        if cell not in self._text:
            tested = [need for need in tested if need not in flow.drawing and self._is_labelled(need)]
        return [*tested, cell]

    def _choose_ends(self) -> None:
        ends = self._ends()
        kept = [cell for cell in self._thinned(self._one_of_each_kind(ends)) if cell in ends]
        kept = [own for cell in kept for own in self._with_what_it_tests(cell)]
        labelled = [cell for cell in kept if self._is_labelled(cell)]
        # Single results come before the ends of rows and columns, and those before bare draws.
        labelled.sort(key=lambda cell: (cell in self._flow.drawing, self._is_in_series(cell)))
        if chosen := self._choose(labelled):
            self._notes.append(f"{_as_outputs(chosen)} labelled, and at the end of the random flow.")
        # A total with no label is still the risk, if only loose draws or its own rows were found.
        loose = all(cell in self._flow.drawing for cell in self._chosen.values()) and not self._copies.trials
        totals = set(self._copies.doubtful.values())
        unlabelled = [
            cell
            for cell in kept
            if not self._chosen or cell in totals or (loose and cell not in self._flow.drawing)
        ]
        if chosen := self._choose(unlabelled):
            self._notes.append(f"{_as_outputs(chosen)} at the end of the random flow, though unlabelled.")

    def _ends(self) -> set[Key]:
        """The cells that feed no other which could be an output."""
        flow, copies = self._flow, self._copies
        read: set[Node] = set()
        ends: set[Key] = set()
        helpers: set[Key] = set()
        summarised = {alike.kind for alike in copies.trials}
        for node in reversed(flow.order):
            if node not in flow.random:
                continue
            if node not in read:
                if not is_cell(node):
                    continue
                if node not in copies.summaries:
                    if not self._may_be_output(node):
                        continue
                    if self._is_helper(node):
                        helpers.add(node)
                        continue
                    is_of_a_trial = copies.kinds[node] in summarised
                    is_residual = node in copies.after_summary and copies.counts[copies.kinds[node]] >= FEW
                    if not (is_of_a_trial or is_residual):
                        ends.add(node)
            circle = flow.circle_of.get(node)
            if circle is None:
                read.update(flow.needs[node])
            else:
                read.update(need for need in flow.needs[node] if flow.circle_of.get(need) != circle)
        # The first few of a column of running means summarise too little to be known by themselves.
        ends -= {cell for cell in ends if self._leads_to_summaries(cell)}
        return (
            {cell for cell in ends if not self._is_left_over(cell, read)}
            or ends
            or (set() if self._chosen else helpers)
        )

    def _leads_to_summaries(self, cell: Key) -> bool:
        written, summaries = self._flow.written, self._copies.summaries
        if not summaries or cell not in written:
            return False
        later = [moved(cell, UP, -steps) for steps in (1, FEW, FEW + 1)]
        return later[-1] in summaries and all(
            other in written and written[other].shape == written[cell].shape for other in later
        )

    def _is_helper(self, cell: Key) -> bool:
        """Whether it only serves a chart."""
        if self._labels.serves_a_chart(cell):
            return True
        written, copies = self._flow.written.get(cell), self._copies
        if not (written and written.traits.only_selects and self._is_in_series(cell)):
            return False
        hides_points = "NA" in written.traits.calls and copies.counts[copies.kinds[cell]] >= FEW
        return hides_points or bool(CHART.search(self._labels.banner(cell)))

    def _is_left_over(self, cell: Key, read: set[Node]) -> bool:
        """An unused cell of a column that is otherwise used: its first, or a draw too many."""
        if self._labels.both(cell)[0].text and not self._labels.both(cell)[0].is_step:
            return False
        above, below = moved(cell, UP), moved(cell, UP, -1)
        if below in read and self._continues(below, UP) and self._labels.both(cell)[1].text:
            return True
        is_bare = cell in self._flow.drawing and self._flow.random.isdisjoint(self._flow.needs[cell])
        return is_bare and above in read and self._continues(cell, UP, 1)

    def _is_labelled(self, cell: Key) -> bool:
        if cell in self._named or self._labels.of(cell):
            return True
        anchor = self._book.anchors.get(cell)
        return anchor is not None and bool(self._labels.of(anchor))

    def _one_of_each_kind(self, ends: set[Key]) -> list[Key]:
        kinds = self._copies.kinds
        counts = Counter(kinds[cell] for cell in ends)
        seen: set[object] = set()
        kept = []
        for cell in self._book.in_order(ends):
            kind = kinds[cell]
            if kind not in seen:
                seen.add(kind)
                kept.append(cell)
                if (
                    counts[kind] >= FEW
                    and len(self._notes) < _MOST_NOTES_OF_A_KIND
                    and self._is_labelled(cell)
                ):
                    self._notes.append(f"{Address(*cell)} stands for {counts[kind]:,} cells that are alike.")
            elif counts[kind] < FEW and not self._copies.is_numbered_as_trial(cell):
                kept.append(cell)
        return kept

    def _formula_of(self, cell: Key) -> object:
        if (fills := self._book.filled_by(self._book.anchors.get(cell, cell))) and fills != area_of(cell):
            return fills
        return self._flow.written[cell].shape if cell in self._flow.written else cell

    def _continues(self, cell: Key, direction: Direction, steps: int = -1) -> bool:
        return self._formula_of(moved(cell, direction, steps)) == self._formula_of(cell)

    def _is_in_series(self, cell: Key) -> bool:
        return any(self._continues(cell, way, steps) for way in (UP, LEFT) for steps in (1, -1))

    def _thinned(self, cells: Iterable[Key]) -> list[Key]:
        """Of each long series, such as the steps of a walk, only the last."""
        kept = set(cells)
        for direction, across in ((UP, LEFT), (LEFT, UP)):
            for last in [cell for cell in kept if not self._goes_on(cell, direction, -1, kept)]:
                series = [last]
                while self._goes_on(series[-1], direction, 1, kept):
                    series.append(moved(series[-1], direction))
                if len(series) <= _LONGEST_SERIES:
                    continue
                words = {self._labels.beside(cell, across).text.strip("0123456789-") for cell in series}
                is_a_list = direction == UP and series[1] not in self._flow.needs[last]
                if not is_a_list or len(words) < len(series) / 2:
                    kept.difference_update([*series[1:], moved(series[-1], direction)][: self._span(series)])
        return self._book.in_order(kept)

    def _span(self, series: list[Key]) -> int:
        """A series often starts with a formula of its own, which goes with the rest."""
        first, second = series[-1], series[-2]
        start = moved(first, (first[1] - second[1], first[2] - second[2]))
        across = LEFT if first[2] == second[2] else UP
        label = self._labels.beside(start, across)
        return len(series) - (bool(label.text) and not label.is_step)

    def _goes_on(self, cell: Key, direction: Direction, steps: int, among: set[Key]) -> bool:
        return moved(cell, direction, steps) in among and self._continues(cell, direction, steps)

    def _note_obstacles(self) -> None:
        flow = self._flow
        lost: dict[str, list[Key]] = {}
        for cell in self._book.in_order(
            node for node in flow.obstacles if node in flow.random and is_cell(node)
        ):
            lost.setdefault(flow.obstacles[cell][1], []).append(cell)
        groups = list(lost.values())
        for cells in groups[:_MOST_NOTES_OF_A_KIND]:
            verb = "is" if len(cells) == 1 else "are"
            self._notes.append(f"{_cells_in_words(cells)} {verb} left out. {flow.obstacle_text(cells[0])}")
        if rest := sum(map(len, groups[_MOST_NOTES_OF_A_KIND:])):
            self._notes.append(f"Other faults leave out {count_of(rest, 'more cell')}.")


def _cells_in_words(cells: Iterable[Key]) -> str:
    return join_words([str(Address(*cell)) for cell in cells], most=5)


def _as_outputs(cells: list[Key]) -> str:
    rest = "is an output because it is" if len(cells) == 1 else "are outputs because they are"
    return f"{_cells_in_words(cells)} {rest}"
