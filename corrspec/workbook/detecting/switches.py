"""Finds a switch that was saved off and keeps the draws from the model, as health-economics models have."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core.runtime import progress
from corrspec.formulas.addresses import Address, Key
from corrspec.formulas.book import CellChange
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.evaluation.typed_addresses import areas_of
from corrspec.formulas.graph.formula_graph import Compiled
from corrspec.formulas.graph.precedents import Node, Precedents
from corrspec.formulas.syntax import tree
from corrspec.formulas.syntax.parser import parse
from corrspec.formulas.values.arrays import Item
from corrspec.workbook.detecting.flow import is_cell
from corrspec.workbook.detecting.labels import labels_of
from corrspec.workbook.detecting.pilot import Pilot

_SWITCH_WORDS = re.compile(
    r"probabil+istic|determin[ií]stic|stochastic|estoc[aá]stic|(?<![a-z])psa(?![a-z])|monte.?carlo|random|simulat|uncertain",
    re.IGNORECASE,
)
_COUNT_WORDS = re.compile(
    r"number|count|seed|\bn[o_ ]|\bnum|#|iterations|trials|runs|simulations", re.IGNORECASE
)
_OPPOSITES = {"no": "Yes", "n": "Y", "off": "On", "false": "TRUE", "deterministic": "Probabilistic"}
_OPPOSITES |= {value.casefold(): key.capitalize() for key, value in _OPPOSITES.items()}
_OPPOSITES["true"] = "FALSE"
_NEXT_NUMBERS = {0.0: (1.0,), 1.0: (0.0, 2.0), 2.0: (1.0, 3.0, 0.0), 3.0: (2.0, 1.0)}
_SELECTING_ARGUMENTS = {
    **dict.fromkeys(("IF", "CHOOSE", "SWITCH", "MATCH", "VLOOKUP", "HLOOKUP", "XLOOKUP"), slice(1)),
    **dict.fromkeys(("INDEX", "OFFSET"), slice(1, 3)),
    "IFS": slice(0, None, 2),
}
_LOOKED_THROUGH = ("AND", "OR", "NOT", "UPPER", "LOWER", "TRIM")
_MOST_STEPS_FROM_A_SWITCH = 4
_MOST_FORMULAS_TRIED = 150_000
_FEW_LIVE = 0.25
"""Where more of the draws than this reach the outputs already, what is off is the author's choice of model."""


class _Selectors(NamedTuple):
    nodes: tuple[tree.Slot | tree.Name, ...]
    """The cells and names that choose between branches."""
    texts: tuple[str, ...]
    """Those that the formula holds."""


class _Suspect(NamedTuple):
    cell: Key
    is_called_a_switch: bool
    other_values: list[Item]


def switches_to_turn(
    workbook: AddInWorkbook, precedents: Precedents, outputs: Collection[Key], drawing: set[Key], pilot: Pilot
) -> dict[Address, CellChange]:
    """Each is tried in a pilot. It must let further draws reach the outputs, and cut none off."""
    suspects = [item for item in _Suspects(workbook, precedents).found() if item.cell not in pilot.held]
    if not any(item.is_called_a_switch for item in suspects) and (
        not suspects or any(map(pilot.may_vary, outputs))
    ):
        return {}
    sources = drawing | pilot.held.keys()
    if (before := pilot.live_sources(outputs, sources)) is None or before - drawing:
        return {}
    if len(before) > _FEW_LIVE * len(sources & precedents.needs.keys()):
        return {}
    tries = [
        (item, value)
        for item in suspects
        if item.is_called_a_switch or not before
        for value in item.other_values
    ]
    working: dict[Key, tuple[_Suspect, Item]] = {}
    for index, (item, value) in enumerate(
        tries[: max(3, _MOST_FORMULAS_TRIED // (len(precedents.formulas) + 1))]
    ):
        if item.cell in working or any(
            own.is_called_a_switch > item.is_called_a_switch for own, _ in working.values()
        ):
            continue
        progress("Looking for a switch", index / len(tries))
        after = Pilot(workbook.graph, {**pilot.held, item.cell: value}).live_sources(outputs, sources)
        if after and before <= after and len(before) <= _FEW_LIVE * len(after):
            working[item.cell] = item, value
    return {Address(*cell): CellChange(value, is_a_switch=True) for cell, (_, value) in working.items()}


class _Suspects:
    def __init__(self, workbook: AddInWorkbook, precedents: Precedents) -> None:
        self._graph, self._book, self._formulas = workbook.graph, workbook.book, precedents.formulas
        self._labels = labels_of(workbook.graph)
        self._named = cache(self._cell_of_name)
        self._selections, self._reads = Counter[Key](), Counter[Node]()
        self._texts: dict[Key, dict[str, None]] = defaultdict(dict)

    def found(self) -> list[_Suspect]:
        """Those that are called a switch come first, and then those that most formulas ask."""
        book = self._book
        for compiled in self._formulas.values():
            self._reads.update(compiled.needs())
        for cell, compiled in self._formulas.items():
            if not _SELECTING_ARGUMENTS.keys().isdisjoint(compiled.shape.functions):
                self._note_selectors(cell, compiled, _MOST_STEPS_FROM_A_SWITCH)
        suspects = []
        for cell in (cell for cell in self._reads if is_cell(cell) and not book.is_calculated(cell)):
            if cell not in book.changes and (others := self._other_values(cell)):
                words = f"{self._labels.name_or_words(cell)} {book.values[cell]}"
                is_called = bool(_SWITCH_WORDS.search(words)) and not _COUNT_WORDS.search(words)
                # A quantity that happens to be 0 is no switch, though a formula may test it too.
                if (
                    is_called
                    or self._selections[cell] >= self._reads[cell]
                    or type(book.values[cell]) is bool
                ):
                    suspects.append(_Suspect(cell, is_called, others))
        return sorted(suspects, key=lambda item: (not item.is_called_a_switch, -self._reads[item.cell]))

    def _note_selectors(self, cell: Key, compiled: Compiled, steps: int, is_tested: bool = False) -> None:
        nodes, texts = _selectors_of(compiled.text, is_tested)
        for node in nodes:
            own: Any = (
                self._named(node.text, cell[0])
                if isinstance(node, tree.Name)
                else compiled.operands[node.index]
            )
            if own in self._formulas and steps and not self._selections[own]:
                self._note_selectors(own, self._formulas[own], steps - 1, is_tested=True)
            self._selections[own] += 1
            if texts:
                self._texts[own].update(dict.fromkeys(texts))

    def _cell_of_name(self, name: str, sheet: str) -> Key | None:
        areas = areas_of(self._graph, name, sheet)
        return areas[0][:3] if areas and areas[0].size == 1 else None

    def _other_values(self, cell: Key) -> list[Item]:
        value = self._book.values.get(cell)
        if isinstance(value, bool):
            return [not value]
        if isinstance(value, float):
            return [*_NEXT_NUMBERS.get(value, ())]
        if not isinstance(value, str) or not value.strip():
            return []
        others = [*self._texts.get(cell, ()), _OPPOSITES.get(value.casefold(), f"Not {value}")]
        return [text for text in others if text and text.casefold() != value.casefold()][:4]


@lru_cache(maxsize=4096)
def _selectors_of(shape: str, is_tested: bool) -> _Selectors:
    try:
        root = parse(shape)
    except (Unsupported, RecursionError):
        return _Selectors((), ())
    nodes = list(tree.walk(root))
    tests = [root] * is_tested + [
        argument
        for call in nodes
        if isinstance(call, tree.Call) and call.name in _SELECTING_ARGUMENTS
        for argument in call.arguments[_SELECTING_ARGUMENTS[call.name]]
    ]
    texts = (node.value for node in nodes if isinstance(node, tree.Constant) and isinstance(node.value, str))
    return _Selectors(tuple(own for test in tests for own in _tested_by(test)), tuple(texts))


def _tested_by(node: tree.Node) -> Iterator[tree.Slot | tree.Name]:
    if isinstance(node, tree.Name) or (isinstance(node, tree.Slot) and node.kind == "cell"):
        yield node
    elif (
        isinstance(node, tree.Unary)
        or (isinstance(node, tree.Call) and node.name in _LOOKED_THROUGH)
        or (isinstance(node, tree.Chain) and node.signs[0] in ("=", "<>", "+", "-"))
    ):
        for child in tree.children(node):
            yield from _tested_by(child)
