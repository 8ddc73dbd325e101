"""A spec that is bound to a workbook: each row goes into its cells, and the outputs are recalculated."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.core import limits
from corrspec.core.arrays import Bools, Floats
from corrspec.core.diagnostics import Diagnostic, Findings, located, refusal
from corrspec.core.names import name_key
from corrspec.core.runtime import repeatable_arithmetic, without_collection
from corrspec.engine.derive import Draft
from corrspec.engine.records import DrawBlock, Figure, Run
from corrspec.formulas.addresses import Address, Key
from corrspec.model import Model, scenario_index
from corrspec.plan import Plan, ScenarioPlan
from corrspec.workbook.binding import Slot, Step, bind
from corrspec.workbook.changes import value_text
from corrspec.workbook.detecting.naming import Namer
from corrspec.workbook.importing.importer import Imported
from corrspec.workbook.lints import idle_names, warnings_of, without_false_slips
from corrspec.workbook.running.cell_figures import StatisticsFigures
from corrspec.workbook.running.dependencies import dependencies_of
from corrspec.workbook.running.lost_correlations import lost_correlations, replaced_correlated_calls
from corrspec.workbook.running.recalculation import Job, Recalculation, run_warnings
from corrspec.workbook.running.scenarios import scenario_names, scenario_number
from corrspec.workbook.running.summary_figures import OwnSummaries, SummaryFigures
from corrspec.workbook.running.wiring import wire

_MOST_FORMULAS_FOR_PRECISION = 1e10


class WorkbookModel(Model):
    """Making one checks the formulas on the way to its outputs."""

    has_workbook = True

    def __init__(
        self,
        workbook: AddInWorkbook,
        plan: Plan,
        imported: Imported | None = None,
        scenario: str | None = None,
        scheduler: str | None = None,
    ) -> None:
        """`imported` is what gave the plan, if anything did. `scenario` is the one whose sample is wanted."""
        self.workbook, self._imported, findings = workbook, imported, Findings()
        with located(source=plan.spec.source):
            self.bindings = bind(plan, workbook.graph)
            self.wiring = wire(self.bindings, workbook)
        self.recalculation = Recalculation(workbook, self.wiring)
        self._run_job = self.recalculation.run
        if scheduler:
            from corrspec.workbook.running.on_cluster import OnCluster

            self._run_job = OnCluster(scheduler, workbook.book, self.wiring).run
        precedents = self.recalculation.program.precedents
        replaced = replaced_correlated_calls(workbook, precedents, self._keys_by_place(plan))
        findings.warnings += [] if imported else lost_correlations(workbook, replaced, plan)
        self.simulations = scenario_names(workbook, filter(precedents.formulas.get, workbook.cells), findings)
        """The scenarios that the workbook lists itself."""
        if self.simulations and plan.scenarios:
            message = f"{workbook.book.path.name} lists simulations, and the spec has scenarios too."
            hint = "Give the list's cell one value with cell(NAME), or remove the scenarios."
            raise refusal("scenario", message, hint=hint)
        self.chosen = (
            scenario_index(plan, scenario)
            if plan.scenarios
            else scenario_number(self.simulations, scenario) - 1
        )
        self.formulas = len(precedents.formulas) + len(precedents.redrawn())
        self.cells_read = self.recalculation.program.cells_read
        work = len(precedents.formulas) * max(1, len(self.simulations)) + 1
        self.most_trials = int(float(f"{_MOST_FORMULAS_FOR_PRECISION / work:.1g}"))
        self._behind = dependencies_of(self.recalculation, self.bindings, plan.cells.drawn)
        self.plan = self._bound(without_false_slips(plan, self.bindings), findings.warnings)

    def _keys_by_place(self, plan: Plan) -> dict[Any, str]:
        keys = {self.wiring.inputs[slot]: key for slot, (key, _) in self.bindings.inputs.items()}
        return keys | {self.wiring.watched[link.key]: link.percentile for link in plan.cells.drawn}

    def _bound(self, plan: Plan, found: list[Diagnostic]) -> Plan:
        """With what only the workbook shows. That is kept, for other plans of the same spec."""
        behind, program, imported = self._behind, self.recalculation.program, self._imported
        warnings, notes = warnings_of(program, self.workbook)
        moved = {
            key for key, inputs in behind.inputs.items() if inputs or behind.blocks[key] or self.simulations
        }
        found += [item for item in warnings if item not in plan.warnings]
        found += idle_names(plan, self.bindings, program, moved)
        self._notes = [*(imported.notes if imported else ()), *notes]
        self._warnings = [*(imported.warnings if imported else ()), *found]
        addresses = {
            plan.column_of[key].heading(step): str(cell)
            for (key, step), cell in self.bindings.outputs.items()
        }
        cells = replace(plan.cells, inputs_behind=behind.inputs, driving=behind.driving, addresses=addresses)
        changes = self.workbook.book.changes.items()
        set_cells = {
            f"{cell}={value_text(own.value)}": own.is_a_switch
            for cell, own in changes
            if not isinstance(own.value, Address)
        }
        cells = replace(cells, set_cells=set_cells)
        return replace(plan, cells=cells, notes=(*plan.notes, *notes), warnings=(*plan.warnings, *found))

    @property
    def scenarios(self) -> list[ScenarioPlan]:
        return [ScenarioPlan(name, self.plan) for name in self.simulations] or super().scenarios

    def with_plan(self, plan: Plan) -> Self:
        plan = without_false_slips(plan, self.bindings)
        notes, warnings = (*plan.notes, *self._notes), (*self._warnings, *plan.warnings)
        return super().with_plan(replace(plan, cells=self.plan.cells, notes=notes, warnings=warnings))

    def require_runnable(self) -> None:
        trials, arrays = self.plan.settings.samples, len(self.wiring.results) + len(self.recalculation.blocks)
        needed = 8 * trials * max(len(self.simulations), 1) * (arrays + self.plan.width)
        limits.require_memory(needed, f"A run of {trials:,} trials", "Take fewer samples.")

    @without_collection()
    def finish(self, draft: Draft, index: int) -> Run:
        if not self.wiring.results:
            return draft.finished()
        with located(source=self.plan.spec.source):
            job, undefined = self.job(draft, index)
            rows = [np.atleast_2d(draft.columns[key])[step] for key, step in self.bindings.outputs]
            result = self._run_job(job, rows)
        for row in result.values if undefined.any() else ():
            row[undefined] = np.nan
        watched = dict(zip(self.wiring.watched, result.values[len(rows) :], strict=True))
        run = draft.finished(draft.columns | watched)
        blocks = [
            DrawBlock(
                name, sums, frozenset(key for key, mask in self._behind.blocks.items() if mask >> bit & 1)
            )
            for bit, (name, sums) in enumerate(zip(self._block_names, result.block_sums, strict=True))
            if sums.any()
        ]
        warnings = run_warnings(self.recalculation.program, result, len(self.bindings.outputs))
        return replace(run, blocks=blocks, cell_warnings=warnings)

    def job(self, draft: Draft, index: int) -> tuple[Job, Bools]:
        """With the trials in which an input has no value."""
        plan, settings, base = draft.run.plan, self.plan.settings, self.plan.constants
        known = {
            key: np.broadcast_to(value, settings.samples)
            for key, value in plan.constants.items()
            if isinstance(value, float) and not (isinstance(old := base.get(key), float) and old == value)
        } | draft.columns
        inputs, undefined = {}, np.zeros(settings.samples, dtype=bool)
        changed = {slot: own for slot, own in self.bindings.in_scenarios.items() if own[0] in known}
        for slot, (key, step) in (self.bindings.inputs | changed).items():
            values = np.atleast_2d(known[key])[step] if key in known else base[key]
            if not np.isfinite(np.sum(values)):
                undefined |= ~np.isfinite(values)
                values = np.where(np.isfinite(values), values, 0.0)
            inputs[self.wiring.inputs.get(slot, slot[0])] = values
        uniforms = {self.wiring.uniforms[link.key]: known[link.percentile] for link in plan.cells.drawn}
        for link in plan.cells.drawn:
            if not 0 <= known[link.percentile].min() <= known[link.percentile].max() <= 1:
                message = f"The percentiles of {self.plan.column_of[link.key].name} must be from 0 to 1."
                raise refusal("parameter", message, link.span)
        number, is_stratified = index + 1 if self.simulations else 1, settings.sampling != "random"
        return Job(settings.seed, settings.samples, is_stratified, number, inputs, uniforms), undefined

    @cached_property
    def _namer(self) -> Namer:
        return Namer(self.workbook.graph)

    @cached_property
    def _block_names(self) -> list[str]:
        return [
            self._namer.block_name([Address(*cell) for cell in cells]) for cells in self.recalculation.blocks
        ]

    @cached_property
    def _statistics(self) -> StatisticsFigures:
        plan = self.scenarios[self.chosen].plan
        given = (
            (cell, None if call else plan.constants.get(key)) for (cell, call), key in self._filled(plan)
        )
        return StatisticsFigures(self.workbook, self._namer, dict(given))

    def _filled(self, plan: Plan) -> list[tuple[Slot, str]]:
        """The places that this scenario's plan gives a value, each with its key."""
        slots = (self.bindings.inputs | self.bindings.in_scenarios).items()
        return [(slot, key) for slot, (key, _) in slots if key in plan.column_of or key in plan.constants]

    @without_collection()
    @repeatable_arithmetic()
    def cell_figures(self, runs: Sequence[Run]) -> list[Figure]:
        runs, bindings = runs if self.simulations else [runs[self.chosen]], self.bindings
        plan = runs[0].plan  # A scenario may have other columns than the base.
        step_of: dict[Key | str, Step] = {item.key: (item.key, 0) for item in plan.columns if not item.steps}
        step_of |= {cell: (key, 0) for (cell, call), key in self._filled(plan) if not call and key in step_of}
        for key, (cell, position) in bindings.drawn.items():
            if (calls := self.workbook.calls(cell)).sites[position - 1].call is calls.whole:
                step_of[cell] = key, 0
        step_of |= {cell: step for step, cell in bindings.outputs.items()}

        def trials(target: Key | str, scenario: int) -> tuple[str, Floats] | None:
            key, step = step_of.get(name_key(target) if isinstance(target, str) else target, ("", 0))
            if not key or not 1 <= scenario <= len(runs):
                return None
            values, graph = runs[scenario - 1].columns[plan.column_of[key].first + step], self.workbook.graph
            return key, values if isinstance(target, str) else graph.as_displayed(target, values)

        return self._statistics.of(trials)

    @without_collection()
    def summary_figures(self, run: Run) -> tuple[list[Figure], list[str]]:
        if not (self._imported and self._imported.summaries):
            return [], []
        summaries, settings = (
            OwnSummaries(self._imported.summaries, self._imported.table_heads),
            self.plan.settings,
        )
        columns = {column.key: run.columns[column.first] for column in run.plan.columns}
        with repeatable_arithmetic():
            found = SummaryFigures(self.workbook, summaries, columns, settings.seed, settings.samples)
        return found.figures(self._statistics.name_of), [*found.notes()]
