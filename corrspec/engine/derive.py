"""The columns that follow from others: joint tables, variables with random parameters, and outputs."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from corrspec.core import limits
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Findings, located, refusal
from corrspec.designs.strata import stratum_means
from corrspec.engine.figure_terms import FigureWork
from corrspec.engine.records import Run
from corrspec.language.evaluate import evaluate
from corrspec.language.marginals import build_marginal
from corrspec.language.recurrence import starts_of, work_out
from corrspec.language.statements import Declaration, Definition, Recurrence
from corrspec.language.usage import reads_a_cell
from corrspec.language.values import as_series, starts_key
from corrspec.plan import Column, Plan

_OPEN_ENDS = (2.0**-54, 1 - 2.0**-53)


class Draft:
    """A run as far as it goes without its workbook. The compiler puts all that the workbook needs first."""

    def __init__(self, run: Run, statements: Sequence[Declaration | Definition], first_row: int = 0) -> None:
        self.run, self._first_row, self._findings, plan = run, first_row, Findings(), run.plan
        self.columns = {column.key: run.columns[column.place] for column in plan.columns}
        self._scope = ChainMap({}, self.columns, dict(plan.constants))
        self._figures = FigureWork(self._scope, plan.tables.column, self._findings)
        for key, values in self.columns.items():
            _hold_steps(plan.column_of[key], values)
        early = [*takewhile(lambda statement: not reads_a_cell(statement), statements)]
        self._later = statements[len(early) :]
        for statement in early:
            self._work_out(statement, {})

    @classmethod
    def of_inputs(cls, plan: Plan, columns: Floats) -> "Draft":
        """For working the outputs out again, in place, from inputs that are final."""
        return cls(Run(plan, columns), [item for item in plan.derived if isinstance(item, Definition)])

    def finished(self, from_cells: Mapping[str, Floats] | None = None) -> Run:
        with located(source=self.run.plan.spec.source):
            for statement in self._later:
                self._work_out(statement, from_cells or {})
        figures = [
            self._figures.figure(item) for item in self.run.plan.figures if item.name.key in self._scope
        ]
        return replace(self.run, warnings=self._findings.warnings, figures=figures)

    def _work_out(self, statement: Declaration | Definition, from_cells: Mapping[str, Floats]) -> None:
        plan, own, scope, key = self.run.plan, self.columns, self._scope, statement.name.key
        value_of = partial(evaluate, scope=scope, read_column=plan.tables.column)
        if (values := own.get(key)) is None:
            assert isinstance(statement, Definition)
            scope[key] = np.float64(self._figures.value(statement, is_figure=True))
            return
        if reads_a_cell(statement):
            values[:] = from_cells[key]
        elif isinstance(statement, Declaration):
            marginal, _ = build_marginal(statement, value_of, self._findings, self._first_row)
            with located(statement.span):
                values[:] = marginal.ppf(np.clip(values, *_OPEN_ENDS))
            require_finite(plan, key, values, self._first_row)
        elif isinstance(statement, Recurrence):
            if starts_key(key) not in scope:  # Else it was worked out with another.
                lengths = {part.name.key: len(own[part.name.key]) for part in statement.parts}
                for part, steps in work_out(statement, lengths, scope, plan.tables.column).items():
                    scope[starts_key(part)] = starts_of(steps)
                    for step in range(lengths[part]):
                        own[part][step] = steps[step + 1]
        elif key in plan.after_the_run:
            values[:] = as_series(self._figures.value(statement, is_figure=False), statement.value.span)
        else:
            values[:] = as_series(value_of(statement.value), statement.value.span)
        _hold_steps(plan.column_of[key], values)


def derive(run: Run, first_row: int = 0, whole: bool = True) -> Draft:
    """Replaces each latent uniform by its variable, and fills the outputs. Only a `whole` run has figures."""
    plan, columns = run.plan, run.columns
    own = {column.key: columns[column.place] for column in plan.columns}
    for joint in plan.joints:
        members = joint.method.draw(
            joint.outcomes, joint.probabilities, np.array([own[key] for key in joint.keys])
        )
        for key, values in zip(joint.keys, members, strict=True):
            own[key][:] = values
    for fixed in plan.fixed_trials:
        rows = range(first_row, first_row + columns.shape[1])
        for key, values in zip(fixed.keys, fixed.values(rows), strict=True):
            own[key][:] = values
            require_finite(plan, key, values, first_row)
    uniforms = {column.key: own[column.key].copy() for column in plan.columns if column.is_drawn_as_uniform}
    for key, drawn in uniforms.items():
        own[key][:] = _values_at(drawn, plan.column_of[key], plan.settings.sampling)
        require_finite(plan, key, own[key], first_row)
    statements = [item for item in plan.derived if whole or item.name.key not in plan.after_the_run]
    return Draft(replace(run, uniforms=uniforms), statements, first_row)


def _values_at(uniforms: Floats, column: Column, sampling: str) -> Floats:
    assert column.marginal
    if sampling == "lhs_mean" and not column.steps:
        return stratum_means(column.marginal, len(uniforms))[uniforms.argsort().argsort()]
    return np.reshape(column.marginal.ppf(np.clip(uniforms.ravel(), *_OPEN_ENDS)), uniforms.shape)


def _hold_steps(column: Column, values: Floats) -> None:
    for step, value in column.held_steps.items():
        values[step] = value


def require_finite(plan: Plan, key: str, values: Floats, first_row: int) -> None:
    if not -limits.LARGEST_VALUE <= values.min() <= values.max() <= limits.LARGEST_VALUE:
        column = plan.column_of[key]
        row = first_row + np.argwhere(~(np.abs(values) <= limits.LARGEST_VALUE))[0, -1] + 1
        message = f"In row {row:,} of the sample, {column.name} overflows or cannot be computed."
        raise refusal("overflow", message, column.span, "Check its parameters, or truncate it.")
