"""Chooses a run's outputs: those asked for, else those that the workbook marks, else those that can be found."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from corrspec.addins.dialect import Drawn, StatisticCall
from corrspec.addins.drawing import zero
from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.diagnostics import Diagnostic, Findings, SpecError, warning
from corrspec.core.names import join_words
from corrspec.core.runtime import progress
from corrspec.formulas.addresses import Address, Area, Key
from corrspec.formulas.compiling.declaration import Function
from corrspec.formulas.evaluation.saved_values import CheckBeforeRun
from corrspec.formulas.graph.precedents import Precedents
from corrspec.formulas.syntax.data_tables import TableLayout
from corrspec.formulas.syntax.tree import Call
from corrspec.workbook.arguments import Arguments
from corrspec.workbook.binding import output_areas
from corrspec.workbook.detecting import signs
from corrspec.workbook.detecting.detect_outputs import detect_outputs
from corrspec.workbook.detecting.flow import is_cell
from corrspec.workbook.detecting.labels import labels_of
from corrspec.workbook.detecting.marked_outputs import marked_outputs, statistics_targets
from corrspec.workbook.detecting.pilot import Pilot
from corrspec.workbook.detecting.ranking import AnswerRanking
from corrspec.workbook.detecting.signs import Facts
from corrspec.workbook.detecting.survey import Survey, uses_without_a_survey
from corrspec.workbook.detecting.unused_draws import UnusedDraws, unused_draws

_MOST_SUMMARIES = 300
_MOST_TRIED = 60
_MOST_RIVALS_ADDED = 3


@dataclass
class ChosenOutputs:
    outputs: dict[Address | Area, str]
    """With the name that the workbook gives each, if any. An Area is a series."""
    marked: set[Address]
    ranking: AnswerRanking
    pilot: Pilot
    lead: Address | Area | None
    """The likeliest answer that the draws can move."""
    is_asked: bool = False
    summaries: dict[Address, int] = field(default_factory=dict)
    """Cells that sum up many trials, and how many."""
    notes: list[str] = field(default_factory=list)
    unused: UnusedDraws | None = None
    trial_tables: dict[TableLayout, list[Address]] = field(default_factory=dict)
    """The Data Tables that only repeat one trial, with the outputs that their heads show."""


def drawing_cells(workbook: AddInWorkbook) -> set[Key]:
    """Those that may draw, through a defined name too."""
    found, draws = set(), dict[int, bool]()
    for index, cell in enumerate(workbook.cells):
        if not index % 5000:
            progress("Finding the draws", index / len(workbook.cells))
        if id(calls := workbook.calls(cell)) not in draws:
            known = (workbook.known(site.call) for site in calls.sites)
            draws[id(calls)] = any(
                own is None or (isinstance(own, Drawn) and not own.properties.percentile) for own in known
            )
        if draws[id(calls)] or (not calls.sites and workbook.draws_in(cell)):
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
    arguments, graph = Arguments(workbook), workbook.graph
    marked = marked_outputs(workbook, arguments)
    if asked:
        return _as_asked(workbook, asked, marked, drawing, findings)
    readers = statistics_targets(workbook, arguments)
    targets = [cell for cell in readers if cell not in marked]
    late = _resting_on_statistics(workbook, marked, targets, drawing, findings)
    marked = {cell: name for cell, name in marked.items() if cell not in late}
    targets = [cell for cell in targets if cell not in late]
    # An input is in the sample already.
    further = [cell for cell in targets if not (cell in drawing and workbook.calls(cell).whole)]
    if marked or further:
        outputs = marked | dict.fromkeys(_trusted(workbook, further, findings, bool(marked)), "")
    elif heads:
        outputs = {cell: heads[cell] for cell in _trusted(workbook, [*heads], findings, False)}
    else:
        return _as_found(workbook, targets, drawing, findings)
    uses = Survey(graph, drawing).uses(outputs) if graph.tables else uses_without_a_survey(graph, outputs)
    uses.marks, uses.summaries = marked or outputs, uses.summaries | {**readers}
    ranking = AnswerRanking(graph, drawing, outputs, uses)
    order, pilot = ranking.best_first(), Pilot(graph)
    lead = next(iter(order), None) if heads else _first_that_varies(order, pilot)
    return ChosenOutputs(dict(outputs.items()), set(marked), ranking, pilot, lead)


def _as_asked(
    workbook: AddInWorkbook,
    asked: Sequence[str],
    marked: dict[Address, str],
    drawing: set[Key],
    findings: Findings,
) -> ChosenOutputs:
    areas, survey = output_areas(workbook.graph, asked), Survey(workbook.graph, drawing)
    cells = [area.first for area in areas if area.size == 1]
    if summaries := [str(area) for area in areas if area.last in survey.copies.summaries]:
        message = f"{join_words(summaries)} sums up many trials, so its spread is only sampling error."
        findings.warn("output-is-a-summary", message, hint="For the risk, take the result of one trial.")
    places = [area.first if area.size == 1 else area for area in areas]
    outputs = {place: marked.get(place, "") if isinstance(place, Address) else "" for place in places}
    ranking = AnswerRanking(workbook.graph, drawing, cells, survey.uses(cells))
    return ChosenOutputs(outputs, set(marked), ranking, Pilot(workbook.graph), places[0], is_asked=True)


def _as_found(
    workbook: AddInWorkbook, targets: list[Address], drawing: set[Key], findings: Findings
) -> ChosenOutputs:
    """The likeliest answer and its rivals come last, unless they are among the ends of the flow."""
    found, pilot = detect_outputs(workbook.graph, drawing), Pilot(workbook.graph)
    unused = unused_draws(workbook, found, pilot)
    idle = unused.behind if unused else set()
    cells = [cell for cell in dict.fromkeys([*targets, *found.outputs]) if cell not in idle]
    candidates = [
        cell for cell in (*cells, *found.ends, *found.survey.possible_answers()) if cell not in idle
    ]
    ranking = AnswerRanking(workbook.graph, drawing, candidates, found.survey.uses(candidates))
    order, ends = ranking.best_first(), set(cells)
    # Where the result does not vary, a parameter must not take its place, and the run must say so.
    order[1:] = [cell for cell in order[1:] if cell in ends or not ranking.facts_of(cell).is_a_bare_draw]
    if lead := _first_that_varies(order, pilot):
        rivals = filter(pilot.may_vary, islice(ranking.rivals_of(lead), _MOST_TRIED))
        meant = [cell for cell in order[:1] if signs.is_surely_a_result(ranking.facts_of(cell))]
        cells = list(dict.fromkeys([*cells, *meant, lead, *islice(rivals, _MOST_RIVALS_ADDED)]))
    outputs = _trusted(workbook, cells, findings, has_others=False)
    if lead not in outputs:
        lead = _first_that_varies([cell for cell in ranking.best_first() if cell in outputs], pilot)
    if lead:
        findings.warnings += _blocked_results(found.survey, ranking.facts_of(lead))
    summaries = dict(islice(found.summaries.items(), _MOST_SUMMARIES))
    notes = found.notes if outputs or not unused else []
    tables = found.survey.trial_tables(outputs)
    return ChosenOutputs(
        dict.fromkeys(outputs, ""), set(), ranking, pilot, lead, False, summaries, notes, unused, tables
    )


def _first_that_varies(cells: list[Address], pilot: Pilot) -> Address | None:
    """Or else the first of all, since a switch may still be found."""
    return next(
        filter(pilot.may_vary, cells[:_MOST_TRIED] if len(cells) > 1 else ()), next(iter(cells), None)
    )


def _blocked_results(survey: Survey, lead: Facts) -> list[Diagnostic]:
    """What leads must not pass for the answer merely because the answer could not be worked out."""
    flow, labels = survey.flow, labels_of(survey.flow.graph)
    blocked = flow.book.in_order(cell for cell in flow.obstacles if cell in flow.random and is_cell(cell))
    if not lead.is_a_bare_draw:
        likely = (
            cell for cell in blocked[-200:] if signs.is_a_bottom_line(Facts(labels.name_or_words(cell)))
        )
        blocked = [] if signs.is_surely_a_result(lead) else [*likely]
    return [
        warning(
            "output-left-out",
            f"{flow.obstacle_text(cell)} So the outputs leave out {Address(*cell)}, which may be the answer.",
        )
        for cell in blocked[-1:]
    ]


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
        CheckBeforeRun(workbook.graph).check_all(workbook.precedents_of(*cells))
    except SpecError as error:
        return error
    return None
