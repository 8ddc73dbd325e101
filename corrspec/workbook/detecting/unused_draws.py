"""Draws that feed nothing, because a macro pastes them into the model's input cells, or because nothing links them."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.formulas.addresses import Address, Area, Key
from corrspec.formulas.graph.precedents import Node
from corrspec.workbook.detecting import signs
from corrspec.workbook.detecting.detect_outputs import Found, detect_outputs
from corrspec.workbook.detecting.flow import Flow, is_cell
from corrspec.workbook.detecting.labels import labels_of
from corrspec.workbook.detecting.pilot import Pilot
from corrspec.workbook.detecting.ranking import AnswerRanking

_MOST_DRAWS = 2000
_FURTHEST_COLUMN = 30


class UnusedDraws(NamedTuple):
    cells: list[Address]
    behind: set[Key]
    """They, and the draws that only they read."""
    inputs: dict[Address, Address]
    """By a draw, the number beside it that the model reads in its place."""
    result: Address | None
    """What those numbers lead to."""


def unused_draws(workbook: AddInWorkbook, found: Found, pilot: Pilot) -> UnusedDraws | None:
    survey, flow = found.survey, found.survey.flow
    if survey.copies.trials or not 0 < len(flow.drawing) <= _MOST_DRAWS:
        return None
    read = {need for node in flow.random for need in flow.needs[node]}
    ends = flow.book.in_order(
        cell for cell in flow.random_cells if cell not in read and survey.may_be_output(cell)
    )
    if len(ends) > _MOST_DRAWS:
        return None
    uses = survey.uses(ends)
    loose = [
        cell
        for cell in ends
        if _is_a_parameter(flow, cell) and cell not in uses.tables and cell not in uses.pasted
    ]
    if not loose or 2 * len(loose) < len(ends):
        return None
    behind_draws = _upstream(flow, flow.random)
    model = [cell for cell in flow.written if cell not in behind_draws and flow.needs[cell]]
    inputs = _inputs_beside(flow, loose, _upstream(flow, model), behind_draws, pilot)
    is_all_bare = len(loose) == len(flow.random_cells) and all(workbook.calls(cell).whole for cell in loose)
    are_pasted = 2 * len(inputs) >= len(loose)
    if not (are_pasted or (model and is_all_bare)):
        return None
    in_use = _upstream(flow, set(ends).difference(loose))
    behind = {cell for cell in _upstream(flow, loose) - in_use if is_cell(cell)}
    # Numbers from which no result follows are data, and stand beside the draws by chance.
    result = _result_of(flow, inputs.values()) if are_pasted else None
    return UnusedDraws([Address(*cell) for cell in loose], behind, inputs if result else {}, result)


def _is_a_parameter(flow: Flow, cell: Key) -> bool:
    """A draw, or one step from its own random number, and not called a result."""
    random = [need for need in flow.needs[cell] if need in flow.random]
    facts = signs.Facts(labels_of(flow.graph).name_or_words(cell))
    is_near = cell in flow.drawing or all(
        need in flow.drawing and need[:2] == cell[:2] for need in random if is_cell(need)
    )
    return (
        is_near and (cell in flow.drawing or any(map(is_cell, random))) and not signs.is_a_bottom_line(facts)
    )


def _upstream(flow: Flow, starts: Iterable[Node]) -> set[Node]:
    waiting = list(found := set(starts))
    for node in waiting:
        further = [need for need in flow.needs.get(node, ()) if need not in found]
        found.update(further)
        waiting += further
    return found


def _inputs_beside(
    flow: Flow, draws: list[Key], in_model: set[Node], behind_draws: set[Node], pilot: Pilot
) -> dict[Address, Address]:
    """In the draw's row, a number that the model reads, that no draw does, and that the draw could be.

    They mostly share a column.
    """
    book, fitting = flow.book, {}
    for cell in draws:
        (sheet, row, column), (low, high) = cell, pilot.span(cell)
        line = Area(sheet, row, max(1, column - _FURTHEST_COLUMN), row, column + _FURTHEST_COLUMN)
        fitting[cell] = [
            own
            for own in line.addresses()
            if own in in_model
            and own not in behind_draws
            and not book.is_calculated(own)
            and type(value := book.values.get(own)) is float
            and low <= value <= high
        ]
    shared = Counter(own.column for cells in fitting.values() for own in cells)
    chosen = {
        max(cells, key=lambda own: (shared[own.column], -abs(own.column - cell[2]))): cell
        for cell, cells in reversed(fitting.items())
        if cells
    }
    return {Address(*cell): own for own, cell in reversed(chosen.items())}


def _result_of(flow: Flow, inputs: Iterable[Address]) -> Address | None:
    varying = {cell[:] for cell in inputs}
    found, random = detect_outputs(flow.graph, varying), flow.random | varying
    cells = [cell for cell in (*found.ends, *found.survey.possible_answers()) if cell not in random]
    return next(iter(AnswerRanking(flow.graph, varying, cells, found.survey.uses(cells)).best_first()), None)
