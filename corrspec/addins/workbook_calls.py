"""What each call in a workbook's formulas means, whichever add-in it belongs to."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache

from corrspec.addins.dialect import Drawn, Mark, Meaning, Scenarios, StatisticCall
from corrspec.addins.dialects import dialect_of
from corrspec.addins.dialects.excel import excel_draw
from corrspec.addins.drawing import draw_function, scenario_function, zero
from corrspec.formulas.addresses import Key
from corrspec.formulas.book import ModelBook
from corrspec.formulas.compiling.declaration import Function
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.functions import excel_function
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.graph.precedents import Precedents
from corrspec.formulas.host import Host
from corrspec.formulas.syntax import tree
from corrspec.formulas.syntax.parser import parse

_OF_INTEREST = re.compile(r"(?:risk|psi|vose|cb\.|rand)\w*\(", re.IGNORECASE)


@dataclass(frozen=True)
class Site:
    """A call that "Sheet!B4#2" counts."""

    call: tree.Call
    is_classic: bool
    """A Risk call that stands in no other. These are counted first, and keep their rule for names."""
    is_single: bool
    """It is worked out once in a trial."""
    stands_alone: bool
    """It can use no variable of a LET."""


@dataclass
class Calls:
    """Those of one shape of formula."""

    sites: list[Site] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    statistics: list[tuple[tree.Call, StatisticCall]] = field(default_factory=list)
    scenarios: list[Scenarios] = field(default_factory=list)
    readings: list[tuple[str, str]] = field(default_factory=list)
    """A function's name, and a reading of it that its vendor does not confirm."""
    whole: tree.Call | None = None
    """The call that is all of the formula, but for marks."""


class AddInWorkbook(Host):
    """A workbook whose formulas may call add-ins. Its one graph serves every step of a run."""

    def __init__(self, book: ModelBook) -> None:
        self.book, self.graph = book, FormulaGraph(book, self)
        self.precedents_of, self.calls = lru_cache(maxsize=1)(self._followed), cache(self._calls_in)
        self._of: dict[tree.Call, Meaning | None] = {}
        self._calls: dict[str, Calls] = {}

    def _followed(self, *cells: Key) -> Precedents:
        precedents = Precedents(self.graph)
        precedents.follow(cells)
        return precedents

    def meaning(self, call: tree.Call) -> Meaning | None:
        """None for Excel's ordinary functions. Raises Unsupported."""
        if call not in self._of:
            if not (dialect := dialect_of(self.book, call)):
                self._of[call] = excel_draw(call)
            elif (meaning := dialect.read(call, call.name.removeprefix(dialect.prefix))) is None:
                raise Unsupported(
                    f"{call.bare_name} is not a function of {dialect.title} that corrspec knows."
                )
            else:
                self._of[call] = meaning
        return self._of[call]

    def function(self, call: tree.Call) -> Function | None:
        """For a run."""
        if (self.book.definition(call.bare_name) or "").upper().count("LAMBDA("):
            return excel_function(call)
        meaning = self.meaning(call)
        if isinstance(meaning, Drawn):
            return draw_function(meaning)
        if isinstance(meaning, StatisticCall):
            raise Unsupported(
                f"{call.bare_name} reports on a finished run, so an output cannot depend on it."
            )
        if isinstance(meaning, Scenarios):
            return scenario_function(call, meaning.items)
        return zero(call) if isinstance(meaning, Mark) else meaning or excel_function(call)

    @cached_property
    def cells(self) -> list[Key]:
        """Those that may hold a call of interest, or use a name that does."""
        names = [re.escape(name) for name, text in self.book.names.values() if _OF_INTEREST.search(text)]
        pattern = re.compile("|".join([_OF_INTEREST.pattern, *names]), re.IGNORECASE)
        holds_one = cache(pattern.search)  # The cells of a shared formula have one text.
        return [cell for cell, formula in self.book.formulas.items() if holds_one(formula.text)]

    def _calls_in(self, cell: Key) -> Calls:
        """What cannot be read is left for the engine to refuse, if an output depends on it."""
        try:
            compiled = self.graph.compiled_if_sound(cell)
            shape = (compiled and compiled.text) or (
                self.graph.lifted(cell)[0] if cell in self.book.formulas else "1"
            )
            if shape not in self._calls:
                self._calls[shape] = self._surveyed(parse(shape))
        except Unsupported:
            return Calls()
        return self._calls[shape]

    def known(self, node: tree.Node) -> Meaning | None:
        try:
            return self.meaning(node) if isinstance(node, tree.Call) else None
        except Unsupported:
            return None

    def _surveyed(self, whole: tree.Node) -> Calls:
        found, waiting = Calls(), [(whole, False, True, True)]
        while waiting:
            node, in_risk, is_single, stands_alone = waiting.pop()
            meaning, redrawn = self.known(node), []
            if isinstance(node, tree.Call):
                is_classic = node.name.startswith("RISK") and not in_risk
                if isinstance(meaning, Drawn) or (is_classic and node.name != "RISKOUTPUT"):
                    found.sites.append(Site(node, is_classic, is_single, stands_alone))
                if isinstance(meaning, StatisticCall | Function) and meaning.unconfirmed:
                    found.readings.append((node.bare_name, meaning.unconfirmed))
                if isinstance(meaning, Drawn):
                    found.readings += [(node.bare_name, reading) for reading in meaning.unconfirmed]
                    redrawn = [*meaning.redraws, *(own for kind, own in meaning.arguments if kind == "d")]
                elif isinstance(meaning, Mark):
                    found.marks.append(meaning)
                elif isinstance(meaning, StatisticCall):
                    found.statistics.append((node, meaning))
                elif isinstance(meaning, Scenarios):
                    found.scenarios.append(meaning)
                elif isinstance(meaning, Function):
                    redrawn = [own for own in node.arguments if own not in (meaning.arguments or ())]
                in_risk, stands_alone = in_risk or is_classic, stands_alone and node.name != "LET"
                is_single = is_single and node.name != "LAMBDA"
            waiting += [
                (child, in_risk, is_single and child not in redrawn, stands_alone)
                for child in reversed(tree.children(node))
            ]
        found.sites.sort(key=lambda site: not site.is_classic)
        terms = list(self._terms(whole))
        found.whole = terms[0] if len(terms) == 1 and isinstance(terms[0], tree.Call) else None
        return found

    def _terms(self, node: tree.Node) -> Iterator[tree.Node]:
        """What a formula adds up, but for marks."""
        if isinstance(node, tree.Unary) and node.sign == "+":
            yield from self._terms(node.operand)
        elif isinstance(node, tree.Chain) and set(node.signs) == {"+"}:
            for operand in node.operands:
                yield from self._terms(operand)
        elif not isinstance(self.known(node), Mark):
            yield node

    def draws_in(self, cell: Key) -> bool:
        try:
            return self.graph.compiled(cell).shape.draws
        except Unsupported:
            return False
