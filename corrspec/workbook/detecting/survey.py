"""Which of a workbook's random cells could be the result of one trial, and what their author did with them."""

from collections.abc import Collection, Iterable, Iterator
from functools import cached_property

from corrspec.formulas.addresses import Address, Area, Key, area_of
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.graph.precedents import Node
from corrspec.formulas.syntax.data_tables import TableLayout
from corrspec.workbook.detecting import signs
from corrspec.workbook.detecting.flow import Flow, copied_cell, is_cell
from corrspec.workbook.detecting.labels import labels_of
from corrspec.workbook.detecting.pasted_trials import PastedTrials, words_in
from corrspec.workbook.detecting.ranking import Uses
from corrspec.workbook.detecting.trial_rows import FEW, TrialRows

_MOST_POSSIBLE_ANSWERS = 400
_MOST_LOOKED_AT = 5000


class Survey:
    def __init__(self, graph: FormulaGraph, drawing: set[Key]) -> None:
        """`drawing` are the cells that hold a random call."""
        self._book, self._labels = graph.book, labels_of(graph)
        self.flow = Flow(graph, drawing)
        self.copies = TrialRows(self.flow, self._labels)
        self._pasted = PastedTrials(graph, self._labels, self.flow.random)
        self.originals: dict[Key, Key] = {}
        """By each mere copy, the cell that it shows."""
        self.text: set[Key] = set()
        for cell in self.flow.random_cells:
            self._note_kind_of_value(cell)

    def may_be_output(self, cell: Key) -> bool:
        flow = self.flow
        return cell in flow.random and not (
            cell in flow.obstacles
            or cell in self.text
            or cell in self.copies.summaries
            or cell in self.from_pasted_trials
            or flow.table_of(cell)
        )

    def possible_answers(self) -> list[Key]:
        """The first of each column of trials that is summed up, and the single cells that do not stand amid a series."""
        copies, labels = self.copies, self._labels
        singles = [
            cell
            for cell in self._outside_series[-_MOST_LOOKED_AT:]
            if self.may_be_output(cell)
            and cell not in copies.after_summary
            and not labels.serves_a_chart(cell)
        ]
        if len(singles) > _MOST_POSSIBLE_ANSWERS:
            singles.sort(key=self._is_called_a_result)
        summarised = filter(self.may_be_output, self._summaries)
        return self._book.in_order(
            {*summarised, *self._over_pasted_trials, *singles[-_MOST_POSSIBLE_ANSWERS:]}
        )

    def uses(self, cells: Collection[Key]) -> Uses:
        tables: dict[Key, Area | None] = {}
        for table in self.flow.tables.values():
            tables |= {head: tables.get(head) or table.trials_of(head, self._book) for head in table.heads}
        return Uses(
            summaries=self._summaries,
            tables=tables,
            copies={cell: area for cell in dict.fromkeys(cells) if (area := self._copies_of(cell))},
            pasted=self._over_pasted_trials,
            pasted_elsewhere=dict(self._named_like_pasted_trials(cells)),
        )

    def trial_tables(self, outputs: Iterable[Address]) -> dict[TableLayout, list[Address]]:
        """The Data Tables that only repeat one trial, each with its heads as the outputs show them."""
        shown = {self.originals.get(cell, cell): cell for cell in outputs}
        return {
            table.layout: [shown.get(self.originals.get(head, head), Address(*head)) for head in table.heads]
            for table in self.flow.tables.values()
            if table.trials_run_down is not None and len(table.layout.axes) == 1 and not table.inputs
        }

    @cached_property
    def from_pasted_trials(self) -> set[Key]:
        """Such as the average of a table of pasted trials, which varies a little since its range takes in the live row."""
        flow, found = self.flow, set[Node]()
        columns = [
            (area_of(live), area.part(0, 0, FEW, 1)) for live, area in self._over_pasted_trials.items()
        ]
        for node in flow.order if columns else ():
            if node in flow.random and (
                not found.isdisjoint(flow.needs[node])
                or (
                    isinstance(node, Area)
                    and any(node.overlap(live) and node.overlap(own) == own for live, own in columns)
                )
            ):
                found.add(node)
        return set(filter(is_cell, found))

    @cached_property
    def _outside_series(self) -> list[Key]:
        kinds, counts, shape_of = self.copies.kinds, self.copies.counts, self.flow.shape_of
        found = []
        for cell in self.flow.random_cells:
            if counts[kinds[cell]] < FEW:
                (sheet, row, column), shape = cell, shape_of(cell)
                goes_down = shape_of((sheet, row + 1, column)) == shape == shape_of((sheet, row + 4, column))
                if not (
                    goes_down
                    or shape_of((sheet, row, column + 1)) == shape == shape_of((sheet, row, column + 12))
                ):
                    found.append(cell)
        return found

    @cached_property
    def _over_pasted_trials(self) -> dict[Key, Area]:
        cells = (cell for cell in self._outside_series[-_MOST_LOOKED_AT:] if cell not in self.flow.obstacles)
        return {
            cell: area
            for cell in cells
            if cell not in self.copies.summaries and (area := self._pasted.under(cell))
        }

    def _copies_of(self, cell: Key) -> Area | None:
        """Rows that are called trials need not be alike."""
        summarised = (Area(*cell, *alike.last[1:]) for alike in self.copies.trials if alike.first == cell)
        return self.copies.copies_of(cell) or max(summarised, key=lambda area: area.size, default=None)

    @cached_property
    def _summaries(self) -> dict[Key, list[Key]]:
        """By the first of some copies of a trial, or by the head of the Data Table that makes them."""
        found: dict[Key, list[Key]] = {}
        firsts: dict[tuple[int, str, int], Key] = {}
        for alike in sorted(self.copies.trials, key=lambda alike: alike.first):
            table, line = (
                self.flow.table_of(alike.first),
                alike.first[2] if alike.runs_down else alike.first[1],
            )
            first = firsts.setdefault((alike.kind, alike.first[0], line), alike.first)
            found.setdefault(table.layout.head_of(first) if table else first, []).extend(
                self.copies.trials[alike]
            )
        return found

    def _named_like_pasted_trials(self, cells: Iterable[Key]) -> Iterator[tuple[Key, Area]]:
        ranges = (node for node in self.flow.ranges if node not in self.flow.random)
        for area, words in self._pasted.under_headings(ranges).items():
            for cell in cells:
                if words <= words_in(self._labels.name_or_words(cell)) and self._pasted.is_within(area, cell):
                    yield cell, area

    def _is_called_a_result(self, cell: Key) -> bool:
        facts = signs.Facts(self._labels.name_or_words(cell))
        return signs.is_a_bottom_line(facts) or signs.is_a_result(facts)

    def _note_kind_of_value(self, cell: Key) -> None:
        written, saved = self.flow.written.get(cell), self._book.values.get(cell)
        if written and written.traits.is_copy and (source := copied_cell(self.flow.graph, cell)):
            self.originals[cell] = self.originals.get(source, source)
            if source in self.text:
                self.text.add(cell)
        elif (written and written.traits.is_text) or (
            isinstance(saved, str) and saved and not (written and written.traits.may_be_number)
        ):
            self.text.add(cell)


def uses_without_a_survey(graph: FormulaGraph, cells: Iterable[Key]) -> Uses:
    """For marked outputs, which need no look at the rest of the workbook."""
    pasted = PastedTrials(graph, labels_of(graph), graph.book.formulas)
    return Uses(pasted={cell: area for cell in cells if (area := pasted.under(cell))})
