"""Chooses a run's outputs: those asked for, else those that the workbook marks, else those that can be found."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from corrspec.addins.dialect import Drawn, StatisticCall
from corrspec.addins.drawing import zero
from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.diagnostics import Findings, SpecError
from corrspec.core.names import join_words
from corrspec.formulas.addresses import Address, Key
from corrspec.formulas.compiling.declaration import Function
from corrspec.formulas.evaluation.saved_values import CheckBeforeRun
from corrspec.formulas.graph.precedents import Precedents
from corrspec.formulas.syntax.tree import Call
from corrspec.workbook.arguments import Arguments
from corrspec.workbook.binding import output_cells
from corrspec.workbook.detecting.detect_outputs import detect_outputs, summaries_among
from corrspec.workbook.detecting.marked_outputs import marked_outputs, statistics_targets

_MOST_SUMMARIES = 300


@dataclass
class ChosenOutputs:
    outputs: dict[Address, str]
    """With the name that the workbook gives each, if any."""
    marked: set[Address]
    summaries: dict[Address, int] = field(default_factory=dict)
    """Cells that sum up many trials, and how many."""
    notes: list[str] = field(default_factory=list)


def drawing_cells(workbook: AddInWorkbook) -> set[Key]:
    """Those that may draw, through a defined name too."""
    found = set()
    for cell in workbook.cells:
        calls = workbook.calls(cell)
        known = [workbook.known(site.call) for site in calls.sites]
        if any(
            own is None or (isinstance(own, Drawn) and not own.properties.percentile) for own in known
        ) or (not calls.sites and workbook.draws_in(cell)):
            found.add(cell)
    return found


def choose_outputs(
    workbook: AddInWorkbook,
    asked: Sequence[str] | None,
    drawing: set[Key],
    findings: Findings,
    heads: Mapping[Address, str] | None = None,
) -> ChosenOutputs:
    """`heads` are the cells that a SIPmath model's Data Tables collect, with their names."""
    arguments = Arguments(workbook)
    marked = marked_outputs(workbook, arguments)
    if asked:
        cells = output_cells(workbook.graph, asked)
        if summaries := summaries_among(workbook.graph, drawing, cells):
            message = f"{join_words([*map(str, summaries)])} sums up many trials, so its spread is only sampling error."
            findings.warn("output-is-a-summary", message, hint="For the risk, take the result of one trial.")
        return ChosenOutputs({cell: marked.get(cell, "") for cell in cells}, set(marked))
    targets = [cell for cell in statistics_targets(workbook, arguments) if cell not in marked]
    late = _resting_on_statistics(workbook, marked, targets, drawing, findings)
    marked = {cell: name for cell, name in marked.items() if cell not in late}
    targets = [cell for cell in targets if cell not in late]
    # An input is in the sample already.
    further = [cell for cell in targets if not (cell in drawing and workbook.calls(cell).whole)]
    if marked or further:
        return ChosenOutputs(
            marked | dict.fromkeys(_trusted(workbook, further, findings, bool(marked)), ""), set(marked)
        )
    if heads:
        return ChosenOutputs(
            {cell: heads[cell] for cell in _trusted(workbook, [*heads], findings, False)}, set()
        )
    found = detect_outputs(workbook.graph, drawing)
    outputs = _trusted(workbook, list(dict.fromkeys([*targets, *found.outputs])), findings, has_others=False)
    return ChosenOutputs(
        dict.fromkeys(outputs, ""), set(), dict(islice(found.summaries.items(), _MOST_SUMMARIES)), found.notes
    )


def _resting_on_statistics(
    workbook: AddInWorkbook,
    marked: dict[Address, str],
    targets: list[Address],
    drawing: set[Key],
    findings: Findings,
) -> set[Key]:
    """They have no value during a run. Those that rest on nothing else are figures. If all do, the run refuses."""
    cells = [*marked, *targets]
    if not (reporting := [cell for cell in workbook.cells if workbook.calls(cell).statistics]):
        return set()

    def lenient(call: Call) -> Function | None:
        return zero(call) if isinstance(workbook.known(call), StatisticCall) else workbook.function(call)

    precedents = Precedents(workbook.graph.variant(resolve=lenient))
    for cell in cells:
        with suppress(SpecError):
            precedents.follow([cell])
    sources = dict.fromkeys(drawing, 2)
    behind = precedents.behind(sources | {cell: sources.get(cell, 0) | 1 for cell in reporting}, when_open=0)
    late = [cell for cell in cells if behind.get(cell, 0) & 1]
    mixed = [str(cell) for cell in late if behind[cell] & 2]
    if len(late) == len(cells) or (mixed and marked and marked.keys() <= set(late)):
        return set()
    if mixed:
        message = f"The outputs leave out {join_words(mixed)}, since a statistic such as RiskMean has no value during a run."
        findings.warn("output-left-out", message)
    return set(late)


def _trusted(
    workbook: AddInWorkbook, cells: list[Address], findings: Findings, has_others: bool
) -> list[Address]:
    """An output that nobody asked for must not stop the others."""
    if (len(cells) < 2 and not has_others) or not _problem(workbook, cells):
        return cells
    problems = {cell: _problem(workbook, [cell]) for cell in cells}
    kept = [cell for cell, problem in problems.items() if not problem]
    by_cause: dict[str, list[str]] = {}
    for cell, problem in problems.items():
        if problem and not (kept or has_others):
            raise problem
        if problem:
            by_cause.setdefault(problem.diagnostics[0].message, []).append(str(cell))
    for cause, places in by_cause.items():
        findings.warn("output-left-out", f"{cause} So the outputs leave out {join_words(places)}.")
    return kept


def _problem(workbook: AddInWorkbook, cells: list[Address]) -> SpecError | None:
    try:
        CheckBeforeRun(workbook.graph).check(workbook.precedents_of(*cells).formulas)
    except SpecError as error:
        return error
    return None
