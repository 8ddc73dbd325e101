"""Sorts a spec's names into inputs, joint tables, series and derived columns."""

from collections import ChainMap
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from corrspec.compiler.cells import output_place, steps_in_range
from corrspec.compiler.correlation.series_pairs import read_series_pairs
from corrspec.compiler.joints import DIRICHLET_USAGE, read_joint
from corrspec.compiler.libraries import has_fixed_trials, read_fixed_trials
from corrspec.compiler.scope import Scope, Skipped
from corrspec.core import limits
from corrspec.core.diagnostics import refusal
from corrspec.core.names import name_key, shortened
from corrspec.core.places import between
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.parameters import Parameters
from corrspec.distributions.shapes import Uniform
from corrspec.language.evaluate import evaluate
from corrspec.language.expression import Expression
from corrspec.language.figure_calls import figure_calls
from corrspec.language.marginals import build_marginal, parameter_expressions
from corrspec.language.printer import name_text, right_side
from corrspec.language.recurrence import starts_of
from corrspec.language.statements import Declaration, Definition, JointDeclaration, Recurrence
from corrspec.language.usage import expressions_of
from corrspec.language.values import (
    Value,
    as_series,
    constant_list,
    is_constant,
    one_per_row,
    starts_key,
    whole_number,
)
from corrspec.plan import Column, FixedTrials, Joint, Settings, Variable

_MOST_STEPS = 100_000_000


@dataclass
class DeclaredColumns:
    columns: list[Column] = field(default_factory=list)
    variables: list[Variable] = field(default_factory=list)
    joints: list[Joint] = field(default_factory=list)
    fixed_trials: list[FixedTrials] = field(default_factory=list)
    derived: list[Declaration | Definition] = field(default_factory=list)
    figures: list[Definition] = field(default_factory=list)


def read_columns(scope: Scope, settings: Settings) -> DeclaredColumns:
    limits.require_at_most(len(scope.random), limits.VARIABLES, "variables and outputs")
    reader = _Reader(scope, settings)
    for key in scope.order:
        if key in scope.random:
            with scope.attempt(scope.statements[key]):
                reader.read(key)
    reader.model.variables.sort(key=lambda variable: variable.key)
    reader.model.figures.sort(key=lambda statement: reader.position[statement.name.key])
    # A workbook model's outputs follow all of its inputs.
    from_workbook = any(statement.value.is_call_of("cell") for statement in scope.spec.all(Definition))
    keys = [key for key in scope.names if key in reader.found]
    first = 0
    for key in sorted(keys, key=lambda key: from_workbook and reader.found[key].kind == "output"):
        name, found = scope.names[key], reader.found[key]
        definition = _definition(scope, scope.statements[key])
        reader.model.columns.append(
            Column(
                key,
                name.text,
                found.kind,
                name.span,
                definition,
                first,
                found.steps,
                found.marginal,
                found.parameters,
                found.kind in ("input", "series") and _is_drawn_as_uniform(found.marginal, settings),
            )
        )
        first += found.steps or 1
    scope.series_pairs = read_series_pairs(scope, reader.model.columns, settings)
    return reader.model


def _is_drawn_as_uniform(marginal: Marginal | None, settings: Settings) -> bool:
    return settings.of_uniforms and marginal is not None and marginal.has_ties and not marginal.is_constant


def _definition(scope: Scope, statement: Declaration | JointDeclaration | Definition) -> str:
    """What follows ~ or =, as it was typed. A recurrence has its statements whole."""
    if isinstance(statement, Recurrence):
        own = (part for part in statement.parts if part.name.key == statement.name.key)
        return shortened("; ".join(scope.spec.source.excerpt(part.span) for part in own))
    start = statement.value.span if isinstance(statement, Definition) else statement.family.span
    return scope.spec.source.excerpt(between(start, statement.span)) or shortened(right_side(statement))


@dataclass(frozen=True)
class _Found:
    kind: str
    marginal: Marginal | None = None
    parameters: Parameters = field(default_factory=dict)
    steps: int | None = None


class _Reader:
    def __init__(self, scope: Scope, settings: Settings) -> None:
        self._scope, self._settings = scope, settings
        self.position = {key: index for index, key in enumerate(scope.names)}
        self.model = DeclaredColumns()
        self.found: dict[str, _Found] = {}
        self._stand_ins: dict[str, Value] = {}
        self._built: dict[object, tuple[Marginal, Parameters]] = {}
        self._joints_seen: set[int] = set()

    def read(self, key: str) -> None:
        statement = self._scope.statements[key]
        if not isinstance(statement, Definition):
            _refuse_figures_in(self._scope, statement)
        if not isinstance(statement, Definition) and has_fixed_trials(statement):
            self._fixed_trials(statement)
        elif isinstance(statement, JointDeclaration):
            self._joint(statement)
        elif isinstance(statement, Definition) and self._is_figure(statement):
            self._stand_ins[key] = np.float64(np.nan)
            self.model.figures.append(statement)
            self.model.derived.append(statement)
        elif isinstance(statement, Definition):
            self._add(key, _Found("output", steps=self._steps_of_output(statement)))
            self.model.derived.append(statement)
        elif statement.family.name.key == "dirichlet":
            message = "Dirichlet declares several shares at once, each with a name of its own."
            raise refusal("arguments", message, statement.family.span, DIRICHLET_USAGE)
        elif statement.is_drawn_in_a_cell:
            self._add_latent(key)
            self.model.derived.append(statement)
            self._add(key, _Found("dependent"))
        elif statement.steps:
            steps = whole_number(
                self._scope.number(statement.steps),
                "The number of steps",
                1,
                _MOST_STEPS,
                statement.steps.span,
                self._scope.typed_number(statement.steps),
            )
            self._refuse_random_parameters(statement)
            self._add(key, _Found("series", *self._marginal(statement), steps))
        elif self._scope.uses_random(statement):
            self._dependent(key, statement)
        else:
            marginal, parameters = self._marginal(statement)
            drawn = Uniform() if _is_drawn_as_uniform(marginal, self._settings) else marginal
            self.model.variables.append(
                Variable(key, statement.name.text, statement.span, self.position[key], drawn, parameters)
            )
            self._add(key, _Found("input", marginal, parameters))

    def _is_figure(self, statement: Definition) -> bool:
        key = statement.name.key
        if (
            key not in self._scope.after_the_run
            or key in self._scope.columns
            or isinstance(statement, Recurrence)
        ):
            return False
        (value,) = self._tried([statement.value])
        if is_constant(value) and not isinstance(value, float):
            message = "A figure is one number, and this is a list of them."
            raise refusal("type", message, statement.value.span, "Give each a name of its own.")
        return is_constant(value)

    def _steps_of_output(self, statement: Definition) -> int | None:
        if isinstance(statement, Recurrence):
            steps = self._scope.steps_of(statement, ChainMap(self._stand_ins, self._scope.constants))
            self._stand_ins[starts_key(statement.name.key)] = starts_of(steps)
            return max(steps)
        if statement.value.is_call_of("cell"):
            return steps_in_range(output_place(self._scope, statement))
        self._warn_of_a_guess(statement.value)
        value = as_series(self._tried([statement.value])[0], statement.value.span)
        return len(value) if np.ndim(value) == 2 else None

    def _warn_of_a_guess(self, expression: Expression) -> None:
        """Excel's IRR(flows, 10%) ends in a guess."""
        for last, call in pairwise(expression.steps):
            if (call.kind, call.word, call.operands) == ("call", "irr", 2) and 0 < last.number < 1:
                message = "irr takes no guess, so this counts as one more flow."
                self._scope.findings.warn("likely-slip", message, last.span, "Leave it out.")

    def _refuse_random_parameters(self, series: Declaration) -> None:
        for expression in expressions_of(series):
            for step in (step for step in expression.names() if name_key(step.word) in self._scope.random):
                message = f"A constant is needed here, and {step.word} is random."
                hint = f"Draw a series with constant parameters, and shift or scale it by {name_text(step.word)} in an output."
                raise refusal("type", message, step.span, hint)

    def _add(self, key: str, found: _Found) -> None:
        self.found[key] = found
        self._stand_ins[key] = np.empty((found.steps, 0) if found.steps else 0)

    def _add_latent(self, key: str) -> None:
        name = self._scope.names[key]
        self.model.variables.append(
            Variable(key, name.text, name.span, self.position[key], Uniform(), latent=True)
        )

    def _marginal(self, statement: Declaration) -> tuple[Marginal, Parameters]:
        """Equal declarations share one marginal, and with it every table and series made from it."""
        same = (statement.family, statement.modifiers)
        if same in self._built:
            return self._built[same]
        warnings = len(self._scope.findings.warnings)
        built = build_marginal(statement, self._scope.constant, self._scope.findings)
        if (
            self._settings.sampling == "lhs_mean"
            and not built[0].discrete
            and not np.isfinite(built[0].moments[0])
        ):
            message = f"{statement.name.text} has no finite mean, so sampling lhs_mean cannot place its outer values."
            raise refusal(
                "infinite-mean", message, statement.span, "Use sampling lhs or lhs_median, or truncate it."
            )
        if len(self._scope.findings.warnings) == warnings:
            self._built[same] = built
        return built

    def _tried(self, expressions: list[Expression]) -> list[Value]:
        """The expressions on no rows at all, which finds every mistake that is not in the numbers."""
        values = ChainMap(self._stand_ins, self._scope.constants)
        for expression in expressions:
            self._scope.require_known(expression)
            if any(
                name_key(step.word) in self._scope.names and name_key(step.word) not in values
                for step in expression.names()
            ):
                raise Skipped
        return [evaluate(expression, values, self._scope.tables.column) for expression in expressions]

    def _dependent(self, key: str, statement: Declaration) -> None:
        parts = list(parameter_expressions(statement))
        values = self._tried([expression for expression, _ in parts])
        for value, (expression, is_list) in zip(values, parts, strict=True):
            (constant_list if is_list else one_per_row)(value, expression.span)
        self._add_latent(key)
        self.model.derived.append(statement)
        self._add(key, _Found("dependent"))

    def _fixed_trials(self, statement: Declaration | JointDeclaration) -> None:
        if id(statement) in self._joints_seen:
            return
        self._joints_seen.add(id(statement))
        fixed = read_fixed_trials(self._scope, statement, self._settings.samples)
        self.model.fixed_trials.append(fixed)
        self._add_latent(fixed.keys[0])  # Unused, but the designs need at least one variable.
        for key in fixed.keys:
            self._add(key, _Found("joint"))

    def _joint(self, statement: JointDeclaration) -> None:
        if id(statement) in self._joints_seen:
            return
        self._joints_seen.add(id(statement))
        joint, marginals = read_joint(self._scope, statement, self._settings.method.for_tables)
        self.model.joints.append(joint)
        for position, key in enumerate(joint.keys):
            if position == 0 or joint.method.has_a_uniform_for_each:
                self._add_latent(key)
            self._add(key, _Found("joint", *marginals[position]))


def _refuse_figures_in(scope: Scope, statement: Declaration | JointDeclaration) -> None:
    for expression in expressions_of(statement):
        steps = [call.steps[-1] for call in figure_calls(expression)]
        steps += [step for step in expression.names() if name_key(step.word) in scope.after_the_run]
        if steps:
            message = f"A distribution cannot use {steps[0].word}, which is known only after the whole run."
            hint = "Type the number here, or use it in an output."
            raise refusal("type", message, steps[0].span, hint)
