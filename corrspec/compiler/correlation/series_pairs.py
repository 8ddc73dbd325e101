"""Reads `corr` between series. At any one step they are ordinary variables, and are read as such."""

from collections.abc import Sequence
from copy import copy

from corrspec.compiler.correlation.pairs import read_pairs
from corrspec.compiler.correlation.series import is_between_series, is_declared_series
from corrspec.compiler.scope import Scope
from corrspec.core.diagnostics import refusal
from corrspec.language.statements import Correlation
from corrspec.methods.series import SeriesPair
from corrspec.plan import Column, Settings, Variable


def read_series_pairs(scope: Scope, columns: Sequence[Column], settings: Settings) -> list[SeriesPair]:
    series = {column.key: column for column in columns if column.kind == "series"}
    statements = []
    for statement in scope.spec.all(Correlation):
        if is_between_series(scope, statement):
            with scope.attempt(statement):
                _refuse_others(scope, statement)
                statements.append(statement)
    if not statements:
        return []
    variables = [
        Variable(key, column.name, column.span, column.first, column.marginal)
        for key, column in series.items()
        if column.marginal
    ]
    one_step = copy(scope)
    one_step.spec = scope.spec.model_copy(update={"statements": tuple(statements)})
    one_step.statements = {
        key: statement.model_copy(update={"steps": None}) if is_declared_series(scope, key) else statement
        for key, statement in scope.statements.items()
    }
    pairs = read_pairs(one_step, variables, settings)
    found = []
    for index in range(len(pairs)):
        a, b = (series[variables[side[index]].key] for side in (pairs.a, pairs.b))
        span = statements[pairs.statement[index]].span
        if a.steps != b.steps:
            with scope.findings.attempt():
                message = f"{a.name} has {a.width:,} steps and {b.name} has {b.width:,}, so they cannot be correlated step by step."
                raise refusal("not-correlatable", message, span, "Give them the same number of steps.")
            return []
        target, weight, fixed = pairs.target[index], pairs.weight[index], pairs.fixed[index]
        found.append(SeriesPair(a.key, b.key, float(target), float(weight), bool(fixed), span))
    return found


def _refuse_others(scope: Scope, statement: Correlation) -> None:
    for name in statement.names:
        if name.key not in scope.names:
            raise scope.unknown(name)
        if not is_declared_series(scope, name.key):
            series = next(item for item in statement.names if is_declared_series(scope, item.key))
            message = f"{series.text} is a series, and can only be correlated with another that is declared with ~. {name.text} is not one."
            hint = "autocorr states the correlation between its own steps."
            raise refusal("not-correlatable", message, name.span, hint)
