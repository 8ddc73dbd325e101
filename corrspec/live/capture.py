"""Runs a bound model, and keeps what went into the workbook. Only this module looks inside BoundModel."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from corrspec.addins.dialect import Drawn
from corrspec.addins.marginals import marginal_of
from corrspec.addins.meanings import AddInModel
from corrspec.core.arrays import Floats
from corrspec.distributions.marginal import Marginal
from corrspec.engine.run import run
from corrspec.formulas.addresses import Key
from corrspec.formulas.errors import Unsupported
from corrspec.plan import Column
from corrspec.workbook.arguments import Arguments
from corrspec.workbook.importing.inputs import _BadParameters, _converted
from corrspec.workbook.running.run_draws import AnonymousUniforms, RunDraws, Tally
from corrspec.workbook.running.workbook_model import WorkbookModel


class Capture:
    def __init__(self, bound: WorkbookModel) -> None:
        self.run, self.plan, self.meanings = bound.run(), bound.plan, bound._meanings
        self.book, self.model = self.meanings.book, AddInModel(self.meanings)
        self.trials, bindings = self.plan.settings.samples, bound._bindings
        self.outputs, self.has_scenarios = bindings.outputs, bool(bound._scenarios)
        self.input_keys = {key for key, _ in bindings.inputs.values()}
        program = bound._recalculation.program
        self.precedents = precedents = program.precedents
        self.on_the_way = {*precedents.formulas, *(program.check.values if precedents.is_open else ())}
        self.inputs: dict[Any, tuple[str, Floats, Column | None]] = {}
        """By cell, or by cell and site: a name, the values, and their column."""
        for slot, (key, step) in bindings.inputs.items():
            column = self.plan.column_of.get(key)
            values = self.run.columns[column.first + step] if column else self.plan.constants[key]
            name = (f"{column.name}_{step + 1}" if column.steps else column.name) if column else key
            self.inputs[bound._places[slot]] = (
                name,
                np.broadcast_to(values, self.trials).astype(float),
                column,
            )
        self.drawn_names = {place: self.plan.column_of[key].name for key, place in bound._watched.items()}
        changing = [place[0] if len(place) == 2 else place for place in self.inputs]
        self.arguments = Arguments(self.model, [*changing, *precedents.changing_in_a_trial])
        tally = Tally({}, np.zeros((0, self.trials)))
        settings = self.plan.settings
        anonymous = AnonymousUniforms(settings.seed, self.trials, settings.sampling != "random")
        self._draws = RunDraws(range(self.trials), 1, anonymous, _columns(bound), tally)

    def uniforms(self, cell: Key, site: int) -> Floats:
        """Those that the run gave a call that it drew itself, also in a branch that no trial took."""
        frame: Any = SimpleNamespace(cell=tuple(cell), site=site, depth=0, invocation=0)
        return self._draws.uniforms(frame, 1)[0]

    def marginal(self, cell: Key, drawn: Drawn) -> Marginal:
        """Raises Varies if a parameter is random."""
        try:
            values = [
                _converted(kind, self.arguments.value(node, cell), True) for kind, node in drawn.arguments
            ]
        except _BadParameters as problem:
            raise Unsupported(str(problem)) from None
        return marginal_of(drawn.terms(values))


def _columns(bound: WorkbookModel) -> dict[tuple[Key, int], Floats]:
    """A finished run holds such a call's values in place of its uniforms, so they are sampled once more."""
    found: dict[tuple[Key, int], Floats] = {}

    def read_cells(known: Mapping[str, Floats]) -> Mapping[str, Floats]:
        for link in bound.plan.cells.drawn:
            found[bound._uniforms[link.key]] = known[link.percentile].copy()
        return bound.read_cells(known)

    if bound.plan.cells.drawn:
        run(bound.plan, read_cells)
    return found
