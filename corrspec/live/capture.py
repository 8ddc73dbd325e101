"""Runs a workbook model, and keeps what went into its cells."""

from typing import Any

import numpy as np

from corrspec.addins.dialect import Drawn
from corrspec.addins.marginals import marginal_of
from corrspec.core.arrays import Floats
from corrspec.core.runtime import repeatable_arithmetic
from corrspec.distributions.marginal import Marginal
from corrspec.engine.run import draw
from corrspec.formulas.addresses import Key
from corrspec.formulas.compiling.frame import DrawSite
from corrspec.formulas.errors import Unsupported
from corrspec.plan import Column
from corrspec.simulation.scenarios import run_scenarios
from corrspec.workbook.arguments import Arguments
from corrspec.workbook.importing.inputs import BadParameters, parameter_value
from corrspec.workbook.running.recalculation import Job
from corrspec.workbook.running.run_draws import Tally
from corrspec.workbook.running.workbook_model import WorkbookModel


class Capture:
    def __init__(self, model: WorkbookModel) -> None:
        self.run, self.plan, self.workbook = run_scenarios(model).chosen, model.plan, model.workbook
        self.book, self.trials, bindings = self.workbook.book, self.plan.settings.samples, model.bindings
        self.has_scenarios, column_of = bool(model.simulations), self.plan.column_of
        self.outputs = {column_of[key].heading(step): cell for (key, step), cell in bindings.outputs.items()}
        """By heading, as are their `values`."""
        self.values = dict(zip(self.run.plan.names, self.run.columns, strict=True))
        self.input_keys = {key for key, _ in bindings.inputs.values()}
        program = model.recalculation.program
        self.precedents = precedents = program.precedents
        self.on_the_way = {*precedents.formulas, *(program.check.values if precedents.is_open else ())}
        self.inputs: dict[Any, tuple[str, Floats, Column | None]] = {}
        """By cell, or by cell and site: a name, the values, and their column."""
        for slot, (key, step) in bindings.inputs.items():
            column = self.plan.column_of.get(key)
            values = self.run.columns[column.first + step] if column else self.plan.constants[key]
            name = (f"{column.name}_{step + 1}" if column.steps else column.name) if column else key
            self.inputs[model.wiring.inputs[slot]] = name, np.full(self.trials, values, dtype=float), column
        self.drawn_names = {
            place: self.plan.column_of[key].name for key, place in model.wiring.watched.items()
        }
        changing = [place[0] if len(place) == 2 else place for place in self.inputs]
        self.arguments = Arguments(self.workbook, [*changing, *precedents.changing_in_a_trial])
        job = Job(self.plan.settings.seed, self.trials, self.plan.settings.sampling != "random", 1, {}, {})
        if self.plan.cells.drawn:  # A finished run holds such a call's values in place of its uniforms.
            with repeatable_arithmetic():
                job, _ = model.job(draw(self.plan), 0)
        self._draws = job.draws(Tally({}, np.zeros((0, self.trials))))(range(self.trials))

    def uniforms(self, cell: Key, site: int) -> Floats:
        """Those that the run gave a call that it drew itself, also in a branch that no trial took."""
        return self._draws.uniforms(DrawSite(cell, site), 1)[0]

    def marginal(self, cell: Key, drawn: Drawn) -> Marginal:
        """Raises Varies if a parameter is random."""
        try:
            values = [
                parameter_value(kind, self.arguments.value(node, cell), True)
                for kind, node in drawn.arguments
            ]
        except BadParameters as problem:
            raise Unsupported(str(problem)) from None
        return marginal_of(drawn.terms(values))
