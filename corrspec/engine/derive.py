"""The columns that follow from others: joint tables, variables with random parameters, and outputs."""

from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from corrspec.core import limits
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Findings, located, refusal
from corrspec.designs.strata import stratum_means
from corrspec.engine.figures import FigureWork
from corrspec.engine.records import Trace
from corrspec.language.evaluate import evaluate
from corrspec.language.marginals import build_marginal
from corrspec.language.recurrence import starts_of, work_out
from corrspec.language.statements import Declaration, Definition, Recurrence
from corrspec.language.values import as_series, starts_key
from corrspec.plan import Column, Plan

_OPEN_ENDS = (2.0**-54, 1 - 2.0**-53)
CellReader = Callable[[Mapping[str, Floats]], Mapping[str, Floats]]
"""From the columns known so far to those that are read from a workbook, both by key."""


def derive(
    plan: Plan, columns: Floats, first_row: int = 0, read_cells: CellReader | None = None, whole: bool = True
) -> Trace:
    """Replaces each latent uniform by its variable, and fills the outputs. Only a `whole` run has figures."""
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
    return replace(_evaluate(plan, own, statements, first_row, read_cells), uniforms=uniforms)


def _values_at(uniforms: Floats, column: Column, sampling: str) -> Floats:
    assert column.marginal
    if sampling == "lhs_mean" and not column.steps:
        return stratum_means(column.marginal, len(uniforms))[uniforms.argsort().argsort()]
    return np.reshape(column.marginal.ppf(np.clip(uniforms.ravel(), *_OPEN_ENDS)), uniforms.shape)


def output_values(plan: Plan, columns: Floats, read_cells: CellReader | None) -> Floats:
    """`columns`, with its outputs worked out again from its inputs."""
    derive_again(plan, columns, read_cells)
    return columns


def derive_again(plan: Plan, columns: Floats, read_cells: CellReader | None = None) -> Trace:
    """The outputs, in place, and the figures, from inputs that are final."""
    own = {column.key: columns[column.place] for column in plan.columns}
    return _evaluate(
        plan, own, [item for item in plan.derived if isinstance(item, Definition)], 0, read_cells
    )


def _evaluate(
    plan: Plan,
    own: dict[str, Floats],
    statements: Sequence[Declaration | Definition],
    first_row: int,
    read_cells: CellReader | None,
) -> Trace:
    findings, from_cells = Findings(), None
    scope = ChainMap({}, own, dict(plan.constants))
    value_of = partial(evaluate, scope=scope, read_column=plan.tables.column)
    work = FigureWork(scope, plan.tables.column, findings)
    for key, values in own.items():
        _hold_steps(plan.column_of[key], values)
    for statement in statements:
        if statement.name.key not in own:
            assert isinstance(statement, Definition)
            scope[statement.name.key] = np.float64(work.value(statement, is_figure=True))
            continue
        values = own[statement.name.key]
        if isinstance(statement, Declaration) and not statement.is_drawn_in_a_cell:
            marginal, _ = build_marginal(statement, value_of, findings, first_row)
            with located(statement.span):
                values[:] = marginal.ppf(np.clip(values, *_OPEN_ENDS))
            require_finite(plan, statement.name.key, values, first_row)
        elif isinstance(statement, Recurrence):
            if starts_key(statement.name.key) not in scope:  # Else it was worked out with another.
                lengths = {part.name.key: len(own[part.name.key]) for part in statement.parts}
                for key, steps in work_out(statement, lengths, scope, plan.tables.column).items():
                    scope[starts_key(key)] = starts_of(steps)
                    for step in range(lengths[key]):
                        own[key][step] = steps[step + 1]
        elif isinstance(statement, Declaration) or statement.value.is_call_of("cell"):
            assert read_cells
            from_cells = from_cells or read_cells(own)
            values[:] = from_cells[statement.name.key]
        elif statement.name.key in plan.after_the_run:
            values[:] = as_series(work.value(statement, is_figure=False), statement.value.span)
        else:
            values[:] = as_series(value_of(statement.value), statement.value.span)
        _hold_steps(plan.column_of[statement.name.key], values)
    return Trace(
        findings.warnings, figures=[work.figure(item) for item in plan.figures if item.name.key in scope]
    )


def _hold_steps(column: Column, values: Floats) -> None:
    for step, value in column.held_steps.items():
        values[step] = value


def require_finite(plan: Plan, key: str, values: Floats, first_row: int) -> None:
    if not -limits.LARGEST_VALUE <= values.min() <= values.max() <= limits.LARGEST_VALUE:
        column = plan.column_of[key]
        row = first_row + np.argwhere(~(np.abs(values) <= limits.LARGEST_VALUE))[0, -1] + 1
        message = f"In row {row:,} of the sample, {column.name} overflows or cannot be computed."
        raise refusal("overflow", message, column.span, "Check its parameters, or truncate it.")
