"""Puts each row of a sample into a workbook's cells, recalculates, and collects the outputs."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from corrspec.addins.dialect import Drawn
from corrspec.addins.meanings import AddInModel, Meanings, Site
from corrspec.compiler.pipeline import compile_spec
from corrspec.core import limits
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Findings, located, refusal
from corrspec.core.names import name_key
from corrspec.core.runtime import without_collection
from corrspec.engine.records import DrawBlock, Figure, Run, Scenario
from corrspec.engine.run import run, scenario_index
from corrspec.formulas.addresses import Address, Key
from corrspec.language.usage import Naming, names_of
from corrspec.plan import Plan
from corrspec.workbook.binding import Slot, bind
from corrspec.workbook.detecting.naming import Namer
from corrspec.workbook.importing.importer import Imported
from corrspec.workbook.lints import idle_names, warnings_of
from corrspec.workbook.running.dependencies import dependencies_of
from corrspec.workbook.running.figures import StatisticsFigures, summary_figures
from corrspec.workbook.running.lost_correlations import lost_correlations, replaced_correlated_calls
from corrspec.workbook.running.recalculation import Job, Recalculated, Recalculation, Wiring, run_warnings
from corrspec.workbook.running.scenarios import scenario_names, scenario_number

_MOST_FORMULAS_FOR_PRECISION = 1e10


class WorkbookModel:
    """A workbook that has been tied to a plan's names, and has passed its check."""

    def __init__(
        self,
        meanings: Meanings,
        plan: Plan,
        imported: Imported | None = None,
        scenario: str | None = None,
        scheduler: str | None = None,
    ) -> None:
        """`imported` is what gave the plan, if anything did. `scenario` is the one whose sample is wanted."""
        self._meanings, self._unbound, findings = meanings, AddInModel(meanings), Findings()
        with located(source=plan.spec.source):
            self._bindings = bindings = bind(plan, self._unbound)
            self._places = {slot: self._place_of(slot, key) for slot, (key, _) in bindings.inputs.items()}
            self._watched = {key: self._place_of(slot, key) for key, slot in bindings.drawn.items()}
            self._uniforms = {key: self._uniform_of(slot, key) for key, slot in bindings.drawn.items()}
        plan = self._without_false_slips(plan)
        self._plan, self._summaries = plan, imported.summaries if imported else {}
        self._notes_of_spec = [note for note in plan.notes if not imported or note not in imported.notes]
        self._warnings_of_spec = [
            item for item in plan.warnings if not imported or item not in imported.warnings
        ]
        given = [address for address, position in self._places if not position]
        given += [address for address, _ in bindings.in_scenarios if address not in meanings.book.formulas]
        calls = _sites_by_cell([place for place in self._places.values() if len(place) == 2])
        self._results = {**bindings.outputs, **self._watched}
        watched = _sites_by_cell([*self._watched.values()])
        replaceable: list[Key] = [
            address for address, _ in bindings.in_scenarios if address in meanings.book.formulas
        ]
        wiring = Wiring(
            [*given], calls, watched, {*self._uniforms.values()}, [*self._results.values()], replaceable
        )
        self._recalculation = Recalculation(meanings, wiring)
        self._run_job = self._recalculation.run
        if scheduler:
            from corrspec.workbook.running.on_cluster import OnCluster

            self._run_job = OnCluster(scheduler, meanings.book, wiring).run
        program = self._recalculation.program
        followed = program.precedents.formulas
        standing = {self._places[slot]: key for slot, (key, _) in bindings.inputs.items()}
        standing |= {self._watched[link.key]: link.percentile for link in plan.cells.drawn}
        replaced = replaced_correlated_calls(self._unbound, program.precedents, standing)
        findings.warnings += [] if imported else lost_correlations(self._unbound, replaced, plan)
        self._scenarios = scenario_names(
            self._unbound, (cell for cell in meanings.cells if cell in followed), findings
        )
        if self._scenarios and plan.scenarios:
            message = f"{meanings.book.path.name} lists simulations, and the spec has scenarios too."
            raise refusal(
                "scenario",
                message,
                hint="Give the list's cell one value with cell(NAME), or remove the scenarios.",
            )
        self._in_spec = scenario if plan.scenarios else None
        scenario_index(plan, self._in_spec)
        self._chosen = 1 if plan.scenarios else scenario_number(self._scenarios, scenario)
        self.feeding, driving, self._fed_by_blocks = dependencies_of(
            self._recalculation, bindings, plan.cells.drawn, self._results
        )
        warnings, notes = warnings_of(program, self._unbound)
        is_moved = {
            key for key in self._results if self.feeding[key] or self._fed_by_blocks[key] or self._scenarios
        }
        self.plan = replace(
            plan,
            cells=replace(
                plan.cells,
                feeding=self.feeding,
                driving=driving,
                addresses={key: str(cell) for key, cell in bindings.outputs.items()},
            ),
            notes=(*plan.notes, *notes),
            warnings=(
                *plan.warnings,
                *findings.warnings,
                *(item for item in warnings if item not in plan.warnings),
                *idle_names(plan, bindings, program, is_moved),
            ),
        )

    @without_collection()
    def run(self) -> Run:
        settings, numbers = self.plan.settings, range(1, max(len(self._scenarios), 1) + 1)
        arrays = len(numbers) * (len(self._results) + len(self._recalculation.blocks) + self.plan.width)
        limits.require_memory(
            8 * settings.samples * arrays, f"A run of {settings.samples:,} trials", "Take fewer samples."
        )
        runs = [self._one_run(number) for number in numbers]
        chosen = runs[self._chosen - 1]
        if self._scenarios:
            chosen = replace(chosen, trace=replace(chosen.trace, warnings=[*chosen.trace.warnings]))
            chosen.trace.scenarios = [
                Scenario(name, own) for name, own in zip(self._scenarios, runs, strict=True)
            ]
            chosen.trace.scenario = self._scenarios[self._chosen - 1]
        chosen.trace.figures = [*chosen.trace.figures, *self._figures(runs)]
        chosen.trace.repeat = self._repeated
        precedents = self._recalculation.program.precedents
        chosen.trace.formulas = len(precedents.formulas) + len(precedents.redrawn())
        return chosen

    def with_trials(self, samples: int) -> "WorkbookModel":
        plan = self._plan
        return self._for(compile_spec(plan.spec, samples, plan.settings.seed, plan.tables))

    @property
    def most_trials(self) -> int:
        """How far a search for precision may go."""
        work = len(self._recalculation.program.precedents.formulas) * max(1, len(self._scenarios)) + 1
        return int(float(f"{_MOST_FORMULAS_FOR_PRECISION / work:.1g}"))

    def _repeated(self, plan: Plan) -> Run:
        other = self._for(plan)
        other._summaries = {}  # They are worked out apart from the run.
        return other.run()

    def _for(self, plan: Plan) -> "WorkbookModel":
        """For another plan of the same spec."""
        other, own, plan = copy(self), self._plan, self._without_false_slips(plan)
        notes = [note for note in self.plan.notes if note not in self._notes_of_spec]
        warnings = [item for item in self.plan.warnings if item not in self._warnings_of_spec]
        other._plan = replace(plan, cells=own.cells)
        other.plan = replace(
            plan, cells=self.plan.cells, notes=(*plan.notes, *notes), warnings=(*warnings, *plan.warnings)
        )
        return other

    def _without_false_slips(self, plan: Plan) -> Plan:
        """The compiler knows no workbook, so it takes a name that only a scenario has for a slip."""
        keys = {key for key, _ in self._bindings.in_scenarios.values()}
        statements = (item for scenario in plan.scenarios if keys for item in scenario.plan.spec.statements)
        places = [
            name.span
            for item in statements
            if isinstance(item, Naming)
            for name in names_of(item)
            if name.key in keys
        ]
        kept = (item for item in plan.warnings if item.code != "likely-slip" or item.place not in places)
        return replace(plan, warnings=tuple(kept)) if keys else plan

    def read_cells(self, known: Mapping[str, Floats]) -> dict[str, Floats]:
        return dict(zip(self._results, self._recalculated(known, self._chosen).values, strict=True))

    def _one_run(self, scenario: int) -> Run:
        found: list[Recalculated] = []

        def read_cells(known: Mapping[str, Floats]) -> dict[str, Floats]:
            found.append(self._recalculated(known, scenario))
            return dict(zip(self._results, found[-1].values, strict=True))

        done = run(self.plan, read_cells, self._in_spec)
        runs = [own for _, own in done.trace.scenarios] or [done]
        for own, result in zip(runs, found, strict=False):
            warnings = run_warnings(self._recalculation.program, result, len(self._bindings.outputs))
            done.trace.warnings += [item for item in warnings if item not in done.trace.warnings]
            own.trace.blocks[:] = [
                DrawBlock(
                    name,
                    sums,
                    frozenset(key for key, mask in self._fed_by_blocks.items() if mask >> index & 1),
                )
                for index, (name, sums) in enumerate(zip(self._block_names, result.block_sums, strict=True))
                if sums.any()
            ]
        return done

    def _recalculated(self, known: Mapping[str, Floats], scenario: int) -> Recalculated:
        inputs, undefined = {}, np.zeros(self._plan.settings.samples, dtype=bool)
        changed = {slot: own for slot, own in self._bindings.in_scenarios.items() if own[0] in known}
        for slot, (key, step) in (self._bindings.inputs | changed).items():
            values = np.atleast_2d(known[key])[step] if key in known else self._plan.constants[key]
            if not np.isfinite(np.sum(values)):
                undefined |= ~np.isfinite(values)
                values = np.where(np.isfinite(values), values, 0.0)
            inputs[self._places.get(slot, slot[0])] = values
        uniforms = {self._uniforms[link.key]: known[link.percentile] for link in self._plan.cells.drawn}
        for link in self._plan.cells.drawn:
            if not 0 <= known[link.percentile].min() <= known[link.percentile].max() <= 1:
                message = f"The percentiles of {self._plan.column_of[link.key].name} must be from 0 to 1."
                raise refusal("parameter", message, link.span)
        settings = self._plan.settings
        found = self._run_job(
            Job(settings.seed, settings.samples, settings.sampling != "random", scenario, inputs, uniforms)
        )
        found.values[:, undefined] = np.nan
        return found

    @cached_property
    def _namer(self) -> Namer:
        return Namer(self._unbound)

    @cached_property
    def _block_names(self) -> list[str]:
        return [
            self._namer.block_name([Address(*cell) for cell in cells]) for cells in self._recalculation.blocks
        ]

    @cached_property
    def _statistics(self) -> StatisticsFigures:
        constants = self._plan.constants
        given: dict[Key, float | None] = {
            cell: None if position else constants.get(key)
            for (cell, position), (key, _) in self._bindings.inputs.items()
        }
        return StatisticsFigures(self._meanings, self._namer, given)

    def _figures(self, runs: list[Run]) -> list[Figure]:
        key_of: dict[Key | str, str] = {
            column.key: column.key for column in self.plan.columns if not column.steps
        }
        key_of |= {
            cell: key
            for (cell, position), (key, _) in self._bindings.inputs.items()
            if not position and key in key_of
        }
        key_of |= {
            cell: key
            for key, (cell, position) in self._bindings.drawn.items()
            if self._site(cell, position, key).call is self._unbound.calls(cell).whole
        }
        key_of |= {cell: key for key, cell in self._bindings.outputs.items()}

        def trials(target: Key | str, scenario: int) -> tuple[str, Floats] | None:
            key = key_of.get(name_key(target) if isinstance(target, str) else target)
            if key is None or not 1 <= scenario <= len(runs):
                return None
            values = runs[scenario - 1].columns[self.plan.column_of[key].first]
            return key, values if isinstance(target, str) else self._unbound.as_displayed(target, values)

        settings = self.plan.settings
        return [
            *self._statistics.of(trials),
            *summary_figures(
                self._meanings, self._summaries, settings.seed, settings.samples, self._statistics.name_of
            ),
        ]

    def _site(self, address: Address, position: int, key: str) -> Site:
        if position > len(sites := self._unbound.calls(address).sites):
            with located(self._bindings.spans[key]):
                raise self._meanings.book.refuse(
                    address,
                    f"there is no random call number {position}.",
                    "If the workbook has changed, import it again.",
                )
        return sites[position - 1]

    def _place_of(self, slot: Slot, key: str) -> Any:
        """Where the program takes an input: a cell, or a cell and a call's site."""
        return (slot[0], self._site(*slot, key).call.site) if slot[1] else slot[0]

    def _uniform_of(self, slot: Slot, key: str) -> tuple[Key, int]:
        site = self._site(*slot, key)
        drawn = self._meanings.known(site.call)
        if not (isinstance(drawn, Drawn) and site.is_single and site.stands_alone):
            with located(self._bindings.spans[key]):
                raise self._meanings.book.refuse(
                    slot[0], f"its {site.call.bare_name} is not one draw in each trial."
                )
        return slot[0], (drawn.uniform_at or site.call).site


def _sites_by_cell(places: list[tuple[Key, int]]) -> dict[Key, frozenset[int]]:
    found: dict[Key, frozenset[int]] = {}
    for cell, site in places:
        found[cell] = found.get(cell, frozenset()) | {site}
    return found
