"""The live copy's formulas, and the stored columns that they read."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np

from corrspec.addins.dialect import Drawn, InMatrix, Mark, Paired, Scenarios, StatisticCall
from corrspec.addins.dialects import dialect_of
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import SpecError, refusal
from corrspec.designs.streams import Purpose, stream
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.parameters import ParameterError
from corrspec.formulas.addresses import Address, Area, Key, area_of
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.syntax import tree
from corrspec.formulas.syntax.parser import parse
from corrspec.formulas.values.arrays import Item
from corrspec.live.call_text import CallText, called_in
from corrspec.live.capture import Capture
from corrspec.live.inverses import inverse
from corrspec.workbook.arguments import Varies
from corrspec.xlsx.names import legal_name

MOST_COLUMNS, MOST_NUMBERS = 16_000, 5_000_000
_LONGEST_FORMULA = 8192
_COUNTERS = {"RISKCURRENTITER": "PM_Index", "RISKCURRENTSIM": "1"}
Text = Callable[[tree.Node], str]


class Rewriting:
    def __init__(self, capture: Capture, follows_cells: bool) -> None:
        """Unless it `follows_cells`, the inputs are a spec's, whatever calls their cells hold."""
        self._capture, self._follows_cells, self._book = capture, follows_cells, capture.book
        self._taken = {key for _, key in self._book.names} | set(self._book.tables)
        self.columns: dict[str, Floats] = {}
        self.formulas: dict[Key, str] = {}
        self.watched: dict[Address, Item] = {}
        """The cells that stored values rest on, as they were in the run."""
        self.unavailable: list[Address] = []
        self.tables = {heading: self._name(heading + ".live") for heading in capture.outputs}
        """The name of each output's Data Table."""
        self._refuse_what_cannot_follow()
        self._stored = {
            place: self._store(name, values) for place, (name, values, _) in capture.inputs.items()
        }
        for cell, formula in self._stored.items():
            if len(cell) == 3 and not (follows_cells and capture.workbook.calls(cell).whole):
                self.formulas[cell] = formula
        rest = [cell for cell in capture.workbook.cells if cell not in self.formulas]
        for cell in sorted(rest, key=lambda cell: cell not in capture.on_the_way):
            try:
                self._rewrite(cell)
            except Unsupported as problem:
                if cell in capture.on_the_way or cell in capture.inputs:
                    raise self._book.refuse(cell, str(problem), "corrspec simulate still runs it.") from None
                if self._calls_an_add_in(self._book.formula_text(cell)):
                    self.formulas[cell] = "NA()"
                    self.unavailable.append(Address(*cell))

    def _calls_an_add_in(self, text: str) -> bool:
        return any(self._is_add_in(tree.Call(name, (), 0)) for name in called_in(text))

    def _is_add_in(self, call: tree.Call) -> bool:
        return bool(dialect_of(self._book, call)) and not self._book.definition(call.bare_name)

    def _refuse_what_cannot_follow(self) -> None:
        for name, text in self._book.names.values():
            if self._calls_an_add_in(text):
                message = f"In {self._book.path.name}, the name {name} holds an add-in's call."
                raise refusal(
                    "model", message, hint="Move the call into a cell, and let the name refer to that."
                )
        for table in self._capture.precedents.tables:
            message = "an output depends on this Data Table, and Excel cannot run one table within another."
            raise self._book.refuse(table.anchor, message, "corrspec simulate still runs it.")

    def _name(self, wanted: str) -> str:
        stem = legal_name(wanted[:200], is_sip=True)
        name, number = stem, 0
        while {name.casefold(), name.casefold() + ".md"} & self._taken:
            number += 1
            name = f"{stem}.trials{number if number > 1 else ''}"
        self._taken |= {name.casefold(), name.casefold() + ".md"}
        return name

    def _store(self, wanted: str, values: Floats) -> str:
        self.columns[name := self._name(wanted)] = values
        return f"INDEX({name},PM_Index)"

    def _store_draws(self, wanted: str, values: Floats) -> str:
        if (count := len(self.columns) + 1) > MOST_COLUMNS or count * len(values) > MOST_NUMBERS:
            raise Unsupported(
                f"its draws pass the limit of a live copy, which stores {MOST_COLUMNS:,} columns and "
                f"{MOST_NUMBERS:,} numbers. Take fewer trials."
            )
        return self._store(wanted, values)

    def _rewrite(self, cell: Key) -> None:
        old, root = self._book.formula_text(cell)[1:], parse(self._capture.workbook.graph.lifted(cell)[0])
        spans = CallText(old, root)

        def text(node: tree.Node) -> str:
            return "" if isinstance(node, tree.Empty) else spans.of(node, replacement)

        replacement = cache(partial(self._replacement, cell, text, {}))
        if (new := text(root)) != old.strip():
            if len(new) > _LONGEST_FORMULA:
                raise Unsupported(
                    "its live formula would be longer than Excel allows. Split it over two cells."
                )
            self.formulas[cell] = new

    def _replacement(self, cell: Key, text: Text, inner: dict[tree.Call, str], call: tree.Call) -> str | None:
        """`inner` holds the replacements for each RAND that stands in one of Excel's inverse functions."""
        if call in inner or self._book.definition(call.bare_name):
            return inner.get(call)
        capture = self._capture
        whole = capture.workbook.calls(cell).whole
        place = cell if cell in capture.inputs and whole and whole.site == call.site else (cell, call.site)
        if place in capture.inputs and not self._follows_cells:
            return self._stored[place]
        meaning = capture.workbook.meaning(call)
        if isinstance(meaning, Drawn):
            if not (self._is_add_in(call) or cell in capture.on_the_way or place in capture.inputs):
                return None
            return self._draw(cell, place, meaning, text, inner)
        if isinstance(meaning, Mark):
            return "0"
        if isinstance(meaning, Scenarios):
            return f"INDEX({text(meaning.items)},1,1)"
        if isinstance(meaning, StatisticCall):
            return self._statistic(cell, call, meaning, text)
        if self._is_add_in(call) and call.name not in _COUNTERS:
            raise Unsupported(f"Excel has no formula for {call.bare_name}.")
        return _COUNTERS.get(call.name)

    def _statistic(self, cell: Key, call: tree.Call, statistic: StatisticCall, text: Text) -> str:
        formula = statistic.measure and statistic.measure.excel
        if formula and not statistic.filters and statistic.scenario is None:
            area = self._capture.arguments.cells(statistic.targets[0], cell)
            for heading, output in self._capture.outputs.items():
                if area == area_of(output):
                    return formula.format(self.tables[heading], *map(text, statistic.numbers))
        raise Unsupported(f"{call.bare_name} reports on a finished run.")

    def _draw(
        self, cell: Key, place: Any, drawn: Drawn, text: Text, inner: dict[tree.Call, str]
    ) -> str | None:
        capture, call = self._capture, drawn.call
        given, percentile = capture.inputs.get(place), drawn.properties.percentile
        self._require_one_draw(cell, drawn)
        anonymous = "draw_" + str(Address(*cell)).replace("'", "")
        name = given[0] if given else capture.drawn_names.get(place) or anonymous

        def uniforms() -> Floats:
            if not given:
                return capture.uniforms(cell, (drawn.uniform_at or call).site)
            assert given[2] and given[2].marginal
            rng = stream(capture.plan.settings.seed, name + " step", Purpose.UNIFORMS)
            return _uniforms_of(given[1], given[2].marginal, rng)

        def stored_uniform() -> str:
            return self._store_draws(name + ".u", uniforms())

        with suppress(Varies, Unsupported, SpecError):
            if isinstance(link := drawn.properties.correlation, InMatrix):
                self._watch(cell, [link.matrix])
            elif isinstance(link, Paired) and link.correlation:
                self._watch(cell, [link.correlation])
        if call.name == "RAND":
            return self._stored[place] if given else stored_uniform()
        if drawn.uniform_at:
            inner[drawn.uniform_at] = stored_uniform()
            return None
        nodes = [node for _, node in drawn.arguments]
        if given and not any(map(_reads_cells, nodes)):
            return self._stored[place]
        arguments = [*map(text, nodes)]
        if inverse(drawn, arguments, "u"):
            return inverse(drawn, arguments, f"({text(percentile)})" if percentile else stored_uniform())
        if percentile:
            raise Unsupported(f"Excel has no formula for this {call.bare_name}.")
        try:
            self._watch(cell, nodes)
            if given:
                return self._stored[place]
            return self._store_draws(
                name, np.asarray(capture.marginal(cell, drawn).ppf(uniforms()), dtype=float)
            )
        except Varies:
            raise Unsupported(
                f"its {call.bare_name} has a random parameter, and Excel has no formula for its inverse."
            ) from None
        except ParameterError as error:
            raise Unsupported(error.message) from None

    def _require_one_draw(self, cell: Key, drawn: Drawn) -> None:
        name, fills = drawn.call.bare_name, self._book.filled_by(cell)
        if not drawn.distribution or any(kind == "d" for kind, _ in drawn.arguments):
            raise Unsupported(f"{name} is not one draw in each trial, so a live copy cannot store it.")
        sites = (
            site for site in self._capture.workbook.calls(cell).sites if site.call.site == drawn.call.site
        )
        is_repeated = any(not site.is_single for site in sites) or (fills and fills.size > 1)
        if is_repeated and not drawn.properties.percentile:
            raise Unsupported(f"{name} is drawn many times in a trial, so a live copy cannot store it.")

    def _watch(self, cell: Key, nodes: list[tree.Node]) -> None:
        workbook = self._capture.workbook
        for node in filter(_reads_cells, nodes):
            found = self._capture.arguments.value(node, cell).area
            for need in [*workbook.graph.part(node, cell).needs(), *filter(None, [found])]:
                area = need if isinstance(need, Area) else area_of(need)
                items = (item for row in self._capture.arguments.range(area).rows for item in row)
                self.watched.update(zip(area.addresses(), items, strict=False))


def _reads_cells(node: tree.Node) -> bool:
    return any(
        isinstance(own, tree.Name | tree.TablePart) or (isinstance(own, tree.Slot) and own.kind != "number")
        for own in tree.walk(node)
    )


def _uniforms_of(values: Floats, marginal: Marginal, rng: np.random.Generator) -> Floats:
    """The trials that share a value are spread evenly over its step, so they stay uniform when the step moves."""
    low, high = marginal.cdf(marginal.just_below(values)), marginal.cdf(values)
    order = np.lexsort((rng.random(len(values)), values))
    _, firsts, counts = np.unique(values[order], return_index=True, return_counts=True)
    within = np.empty(len(values))
    within[order] = (np.arange(len(values)) - np.repeat(firsts, counts) + 0.5) / np.repeat(counts, counts)
    return np.clip(low + (high - low) * within, 1e-300, 1 - 1e-15)
