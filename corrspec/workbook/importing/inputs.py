"""Which of a workbook's draws become columns of the sample, and how a spec states each."""

from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from corrspec.addins.dialect import Drawn
from corrspec.addins.drawing import EMPTY_PARAMETER, takes_blanks
from corrspec.addins.marginals import as_stated, marginal_of
from corrspec.addins.quantiles import hashable
from corrspec.addins.workbook_calls import AddInWorkbook, Site
from corrspec.core import limits
from corrspec.core.diagnostics import Findings, SpecError
from corrspec.distributions.catalogue import settled
from corrspec.distributions.parameters import ParameterError
from corrspec.formulas.addresses import Address, Key
from corrspec.formulas.errors import Error, Unsupported
from corrspec.formulas.graph.precedents import Precedents
from corrspec.language.construct import Term
from corrspec.workbook.arguments import Arguments, ArgumentValue, Varies

MOST_UNNAMED_COLUMNS = 300
_MOST_CLASSIC_COLUMNS = limits.VARIABLES - 1000


@dataclass
class Input:
    address: Address
    position: int
    site: Site
    drawn: Drawn
    is_whole_cell: bool
    terms: list[Term] | None = None
    """The family, and then its modifiers. None if the call stays in the workbook, and only takes a column of uniforms."""
    name: str = ""
    percentile_name: str = ""
    """Of the uniforms, where they are correlated."""

    @property
    def place(self) -> str:
        return str(self.address) + ("" if self.is_whole_cell and self.terms else f"#{self.position}")

    @property
    def is_classic(self) -> bool:
        return self.site.is_classic and bool(self.terms)

    @property
    def is_called_for(self) -> bool:
        return bool(self.drawn.properties.name or self.drawn.properties.correlation)


class BadParameters(Exception):
    """The call gives an error, which matters only in the trials that reach it."""


class InputReader:
    def __init__(
        self,
        workbook: AddInWorkbook,
        precedents: Precedents,
        needed: Container[Key],
        arguments: Arguments,
        findings: Findings,
    ) -> None:
        self._workbook, self._needed, self._arguments, self._findings = workbook, needed, arguments, findings
        self._redrawn, self._redrawn_wholly = precedents.redrawn(), precedents.redrawn(blank_only=True)
        self._redrawn_wholly |= set(self._severities())
        self._stated: dict[Any, list[Term] | None] = {}
        self.left_in_workbook = 0
        """How many calls that an output depends on get no column."""

    def read(self) -> list[Input]:
        candidates = list(self._candidates())
        classic = [item for item in candidates if item.site.is_classic]
        tried = classic if len(classic) <= _MOST_CLASSIC_COLUMNS else []
        failed = {id(item) for item in tried if not self._read(item)}
        others = [item for item in candidates if id(item) not in failed and not item.is_classic]
        read = set(map(id, tried))
        chosen = {id(item) for item in self._fewest_alike(others) if id(item) in read or self._read(item)}
        inputs = [item for item in candidates if item.is_classic or id(item) in chosen]
        self.left_in_workbook += sum(item.address in self._needed for item in candidates) - sum(
            item.address in self._needed for item in inputs
        )
        return inputs

    def _severities(self) -> Iterator[Key]:
        for cell in self._workbook.cells:
            for site in self._workbook.calls(cell).sites if cell in self._needed else ():
                drawn = self._workbook.known(site.call)
                for node in drawn.redraws if isinstance(drawn, Drawn) else ():
                    if area := self._arguments.cells(node, cell):
                        yield area.first

    def _candidates(self) -> Iterator[Input]:
        workbook, book = self._workbook, self._workbook.book
        for cell in workbook.cells:
            calls, inner = self._workbook.calls(cell), set()
            for position, site in enumerate(calls.sites, start=1):
                try:
                    drawn = workbook.meaning(site.call)
                except Unsupported as problem:
                    self.leave_out(book.refuse(cell, str(problem)), cell)
                    continue
                if not isinstance(drawn, Drawn) or drawn.properties.percentile or site.call in inner:
                    continue
                inner.add(drawn.uniform_at)
                if cell not in self._needed and not (site.is_classic or drawn.properties.correlation):
                    continue
                if self._has_one_value(cell, site, drawn):
                    yield Input(Address(*cell), position, site, drawn, calls.whole is site.call)
                elif cell in self._needed and drawn.properties.correlation:
                    raise book.refuse(
                        cell,
                        f"{site.call.bare_name} is drawn many times in a trial, so it cannot be correlated.",
                    )
                else:
                    self.left_in_workbook += cell in self._needed

    def _has_one_value(self, cell: Key, site: Site, drawn: Drawn) -> bool:
        fills = self._workbook.book.filled_by(cell)
        is_excels = drawn.function and not drawn.function.is_add_in
        return (
            site.is_single
            and site.call.name != "RANDARRAY"
            and not (fills and fills.size > 1)
            and cell not in self._redrawn_wholly
            and not (is_excels and cell in self._redrawn)
        )

    def _fewest_alike(self, inputs: list[Input]) -> Iterator[Input]:
        """Those that are named or correlated, and then whole blocks of copies, from the smallest, up to the limit."""
        blocks: dict[tuple[str, int], list[Input]] = defaultdict(list)
        for item in inputs:
            if item.is_called_for:
                yield item
            elif item.address in self._needed:
                blocks[item.address.sheet, id(item.site)].append(item)
        room = MOST_UNNAMED_COLUMNS
        for block in sorted(blocks.values(), key=len):
            if (room := room - len(block)) >= 0:
                yield from block

    def _read(self, item: Input) -> bool:
        """Whether it can have a column."""
        book, is_needed = self._workbook.book, item.address in self._needed
        try:
            item.terms = self._terms(item)
        except Varies:
            item.terms = None
        except BadParameters as problem:
            if not is_needed:
                self.leave_out(book.refuse(item.address, str(problem)), item.address)
            return False
        except (Unsupported, SpecError) as problem:
            if isinstance(problem, Unsupported) and not item.site.stands_alone:
                return self._refuse_if_correlated(item)
            self.leave_out(
                problem if isinstance(problem, SpecError) else book.refuse(item.address, str(problem)),
                item.address,
            )
            return False
        return bool(item.terms) or (
            is_needed and (item.site.stands_alone or self._refuse_if_correlated(item))
        )

    def _refuse_if_correlated(self, item: Input) -> bool:
        if item.drawn.properties.correlation and item.address in self._needed:
            raise self._workbook.book.refuse(
                item.address,
                "a correlated call inside LET needs constant parameters.",
                "Move it into a cell of its own.",
            )
        return False

    def leave_out(self, error: SpecError, cell: Key) -> None:
        """A problem stops the run only if an output depends on the input."""
        if cell in self._needed:
            self._findings.errors += error.diagnostics
        else:
            message = f"{error.diagnostics[0].message} No output depends on it, so it was left out."
            self._findings.warn("input-left-out", message)

    def _terms(self, item: Input) -> list[Term] | None:
        drawn, arguments = item.drawn, item.drawn.arguments
        if not drawn.distribution or any(kind == "d" for kind, _ in arguments):
            return None
        blanks_count = takes_blanks(self._workbook.book, item.address) or bool(drawn.function)
        found = [self._arguments.value(node, item.address) for _, node in arguments]
        values = [
            parameter_value(kind, own, blanks_count) for (kind, _), own in zip(arguments, found, strict=True)
        ]
        key = (drawn, *map(hashable, values))
        if key not in self._stated:
            try:
                terms = drawn.terms(values)
                written = as_stated(terms)
                settled(marginal_of(written or terms))
            except ParameterError as error:
                raise BadParameters(error.message) from None
            except Unsupported as problem:
                raise BadParameters(str(problem)) from None
            self._stated[key] = written
        return self._stated[key]


def parameter_value(kind: str, argument: ArgumentValue, blanks_count: bool) -> Any:
    items = [item for row in argument.rows for item in row]
    for error in (item for item in items if isinstance(item, Error)):
        raise BadParameters(f"a parameter works out to {error.text}.")
    if kind in "lt":
        rows = argument.rows if kind == "t" else [[item] for item in items]
        while blanks_count and len(rows) > 1 and all(item is None for item in rows[-1]):
            rows = rows[:-1]
        for index, item in enumerate(item for row in rows for item in row):
            if not isinstance(item, float):
                where = list(argument.area.addresses())[index] if argument.area else "one entry"
                raise (Unsupported if item is None and not blanks_count else BadParameters)(
                    f"its list must hold only numbers, and {where} is {'empty' if item is None else repr(item)}."
                )
        return np.array(rows if kind == "t" else [row[0] for row in rows])
    if len(items) > 1 or (kind != "w" and isinstance(items[0], str | bool) and items[0] != ""):
        raise Varies  # The engine intersects a range, and reads text, as Excel does.
    if kind == "w" or isinstance(items[0], float):
        return items[0]
    if kind == "o":
        return None
    if items[0] == "":
        raise BadParameters("a parameter must be one number, and is empty text.")
    if not blanks_count:
        raise BadParameters(EMPTY_PARAMETER)
    return 0.0
