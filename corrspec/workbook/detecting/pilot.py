"""A few trials before a run, to see which cells the draws can move at all."""

import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import SpecError
from corrspec.formulas.addresses import Key
from corrspec.formulas.compiling.frame import DrawSite, Missing
from corrspec.formulas.evaluation.calculation import Calculation, TooManyTrials
from corrspec.formulas.graph.formula_graph import FormulaGraph
from corrspec.formulas.graph.precedents import Node, Precedents
from corrspec.formulas.host import Draws
from corrspec.formulas.values.arrays import Result, Values
from corrspec.statistics.moments import varies

TRIALS = 24
_TOWARDS_THE_ENDS = np.concatenate([np.ones(TRIALS // 2), np.geomspace(0.3, 1e-5, TRIALS // 2)])
_OUTERMOST = 1e-6
_MOST_FORMULAS = 20_000


class _FarOut(Draws):
    """Half of the trials lie far out in the tails, so that a rare event shows too."""

    trial_numbers = np.arange(1.0, TRIALS + 1)

    def uniforms(self, draw: DrawSite, count: int) -> Floats:
        signed = np.random.default_rng(zlib.crc32(repr((*draw.cell, *draw[1:])).encode())).uniform(
            -1, 1, (count, TRIALS)
        )
        return np.clip(
            (1 + np.sign(signed) * np.abs(signed) ** _TOWARDS_THE_ENDS) / 2, _OUTERMOST, 1 - _OUTERMOST
        )


class Pilot:
    """Each cell is worked out when it is first asked about."""

    def __init__(self, graph: FormulaGraph, held: Mapping[Key, Result] | None = None) -> None:
        """`held` cells take these values, which may be arrays of TRIALS numbers."""
        self.held, self._graph = held or {}, graph
        self.precedents = Precedents(graph.variant(self.held) if held else graph, refuses=False)
        changing = graph.book.formulas.keys() | self.held.keys() if held else graph.book.formulas
        self._calculation = Calculation(self.precedents.graph, TRIALS, self.held, changing, draws=_FarOut())
        self._is_sound = True

    def may_vary(self, cell: Key) -> bool:
        """True also where it would take too much work to say."""
        return not self._worked_out([cell], _MOST_FORMULAS) or self._varies(cell)

    def span(self, cell: Key) -> tuple[float, float]:
        """The least and the greatest value that it took."""
        if not self._worked_out([cell], _MOST_FORMULAS):
            return -np.inf, np.inf
        numbers = Values.of(self._calculation.values[cell]).numbers
        return float(numbers.min()), float(numbers.max())

    def live_sources(self, outputs: Iterable[Key], sources: set[Key]) -> set[Key] | None:
        """Those of the sources that reach an output through cells that vary. None if the outputs cannot be worked out."""
        waiting: list[Node] = [*outputs]
        if not self._worked_out(waiting, len(self._graph.book.formulas)):
            return None
        seen, found, formulas = set(waiting), set(), self.precedents.formulas
        for node in waiting:
            if (node in formulas or node in self.held) and not self._varies(node):
                continue
            if node in sources or (node in formulas and formulas[node].shape.may_read_any_cell):
                found.add(node)
            further = [need for need in self.precedents.needs.get(node, ()) if need not in seen]
            seen.update(further)
            waiting += further
        return found

    def _worked_out(self, cells: list[Key], most: int) -> bool:
        added = self.precedents.follow(cells)
        self._is_sound = self._is_sound and len(self.precedents.formulas) <= most
        if self._is_sound:
            try:
                with self._calculation.working():
                    self._calculation.ensure(node for node in added if node in self.precedents.formulas)
            except (SpecError, TooManyTrials):  # The run will say what is wrong.
                self._is_sound = False
        return self._is_sound

    def _varies(self, cell: Key) -> bool:
        values = self._calculation.values
        with suppress(Missing):
            whole = values[(cell,)].values if (cell,) in values and cell in self.precedents.formulas else None
            own = whole or Values.of(values[cell])
            if own.texts is not None and (own.texts != own.texts[..., :1]).any():
                return True
            return bool((own.kinds != own.kinds[..., :1]).any() or varies(own.numbers).any())
        return True
