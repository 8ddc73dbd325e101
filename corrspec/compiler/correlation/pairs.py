"""From corr statements to one target for each stated pair."""

from collections.abc import Sequence

import numpy as np

from corrspec.compiler.correlation.inline_matrix import inline_matrix
from corrspec.compiler.correlation.members import Members
from corrspec.compiler.correlation.series import is_between_series
from corrspec.compiler.scope import Scope
from corrspec.core import limits
from corrspec.core.arrays import Bools, Floats
from corrspec.core.diagnostics import located, refusal
from corrspec.core.names import count_of, join_words
from corrspec.core.number_format import in_full
from corrspec.core.places import Message, Place
from corrspec.language.expression import Expression
from corrspec.language.statements import Correlation, Name
from corrspec.language.values import Listing, TableReference, finite_number
from corrspec.plan import Pairs, Settings, Variable
from corrspec.tables.matrix import read_matrix
from corrspec.tables.stated_matrix import StatedMatrix, picked_matrix

_NO_PAIRS = Pairs(*(np.empty(0, dtype=kind) for kind in (np.int32, np.int32, float, float, bool, np.int32)))


def read_pairs(scope: Scope, variables: Sequence[Variable], settings: Settings) -> Pairs:
    reader = _Reader(scope, variables)
    parts, single = [_NO_PAIRS], np.zeros(len(scope.spec.statements), dtype=bool)
    for index, statement in enumerate(scope.spec.statements):
        if isinstance(statement, Correlation) and not is_between_series(scope, statement):
            with scope.attempt(statement):
                part, single[index] = reader.read(statement, index)
                parts.append(part)
    pairs = Pairs(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
    pairs = _without_constants(scope, variables, _one_for_each_pair(scope, variables, pairs, single))
    if settings.measure == "pearson":
        _refuse_infinite_variance(scope, variables, pairs)
    return pairs


class _Reader:
    def __init__(self, scope: Scope, variables: Sequence[Variable]) -> None:
        self._scope = scope
        self._members = Members(scope, variables, "correlation")

    def read(self, statement: Correlation, index: int) -> tuple[Pairs, bool]:
        """The statement's pairs, and whether it is the single-pair kind that overrides the others."""
        names = list(statement.names)
        self._members.check(names)
        stated = self._scope.constant(statement.value)
        target: Floats | float
        if isinstance(stated, Listing | TableReference):
            names, matrix = self._matrix(stated, names, statement.value)
            with located(statement.value.span):
                target = matrix.correlations()
        elif not names:
            raise refusal(
                "arguments", "This corr names no variables.", statement.span, "Write corr(A, B) = 0.5."
            )
        elif abs(target := finite_number(stated, statement.value.span)) > 1:
            hint = (
                f"Did you mean {in_full(target)}%?"
                if 2 <= abs(target) <= 100
                else "Write a value in that range: 1 and -1 are perfect."
            )
            raise refusal(
                "range",
                f"A correlation must be from -1 to 1, and this is {in_full(target)}.",
                statement.value.span,
                hint,
            )
        members = np.array([self._members.index(name) for name in names], dtype=np.int32)
        weight = self._weight(statement.weight, names) if statement.weight else 1.0
        first, second = np.triu_indices(len(names), 1)
        targets, weights = (
            np.broadcast_to(value, (len(names),) * 2)[first, second] for value in (target, weight)
        )
        pairs = Pairs(
            members[first],
            members[second],
            targets + 0.0,
            weights,
            np.full(len(first), statement.fixed),
            np.full(len(first), index, dtype=np.int32),
        )
        return pairs.where(~np.isnan(targets)), len(names) == 2 and np.ndim(target) == 0

    def _weight(self, expression: Expression, names: list[Name]) -> Floats | float:
        stated = self._scope.constant(expression)
        if isinstance(stated, Listing | TableReference):
            with located(expression.span):
                return self._matrix(stated, names, expression)[1].weights()
        if not 0 <= (weight := finite_number(stated, expression.span)) <= 1e12:
            message = f"A weight must be from 0 to 1e12, and this is {in_full(weight)}."
            raise refusal(
                "range", message, expression.span, "0 means no preference, and fixed means no compromise."
            )
        return weight

    def _matrix(
        self, stated: Listing | TableReference, names: list[Name], expression: Expression
    ) -> tuple[list[Name], StatedMatrix]:
        span, texts = expression.span, [name.text for name in names]
        if isinstance(stated, Listing):
            return names, inline_matrix(stated, texts, span)
        known = list(self._scope.names.values())
        with located(span):
            grid = self._scope.tables.grid(stated.path, stated.part)
            found = read_matrix(grid, [name.text for name in known])
        if found.members is None:
            if len(found.values) != len(names):
                message = f"{grid.name} has {len(found.values):,} rows and no labels, and this corr names {count_of(len(names), 'variable')}."
                raise refusal(
                    "matrix-shape",
                    message,
                    span,
                    "Label the table, or name one variable for each row, as in corr(A, B, C).",
                )
            return names, StatedMatrix(texts, found.values, found.place)
        position = {known[member].key: index for index, member in enumerate(found.members)}
        names = names or [Name(text=known[member].text, span=span) for member in found.members]
        limits.require_at_most(len(names), limits.GROUP, "variables in one correlated group", span)
        if missing := [name.text for name in names if name.key not in position]:
            raise refusal(
                "table", f"{grid.name} has no label for {join_words(missing)}.", span, "Add it to the table."
            )
        picked = [position[name.key] for name in names]
        return names, picked_matrix(found, picked, [name.text for name in names])


def _one_for_each_pair(scope: Scope, variables: Sequence[Variable], pairs: Pairs, single: Bools) -> Pairs:
    codes = np.minimum(pairs.a, pairs.b).astype(np.int64) * len(variables) + np.maximum(pairs.a, pairs.b)
    if len(np.unique(pairs.statement)) < 2:
        return pairs
    order = np.lexsort((~single[pairs.statement], codes))
    ranked, is_single = pairs.where(order), single[pairs.statement[order]]
    is_first = np.diff(codes[order], prepend=-1) != 0
    winner = np.maximum.accumulate(np.where(is_first, np.arange(len(order)), 0))
    other_value = np.abs(ranked.target - ranked.target[winner]) > 1e-12
    other_strength = (ranked.weight != ranked.weight[winner]) | (ranked.fixed != ranked.fixed[winner])
    clashes = np.flatnonzero((other_value | other_strength) & (is_single == is_single[winner]))
    for later in clashes[np.unique(ranked.statement[clashes], return_index=True)[1]]:
        here, there = (_span(scope, ranked, index) for index in (later, winner[later]))
        pair = f"corr({variables[ranked.a[later]].name}, {variables[ranked.b[later]].name})"
        values = (
            f"as {in_full(ranked.target[later])} here, and as {in_full(ranked.target[winner[later]])}"
            if other_value[later]
            else "with one weight here, and with another"
        )
        with scope.findings.attempt():
            raise refusal(
                "duplicate",
                Message.of(f"{pair} is stated twice: {values} on ", there, "."),
                here,
                "Keep one of them.",
                [there],
            )
    return pairs.where(np.sort(order[is_first]))


def _without_constants(scope: Scope, variables: Sequence[Variable], pairs: Pairs) -> Pairs:
    constant = np.array([variable.marginal.is_constant for variable in variables], dtype=bool)
    for index in np.flatnonzero(constant).tolist():
        if (dropped := np.flatnonzero((pairs.a == index) | (pairs.b == index))).size:
            message = f"{variables[index].name} has no spread, so {count_of(len(dropped), 'correlation')} with it had to be dropped."
            scope.findings.warn(
                "constant-correlated",
                message,
                _span(scope, pairs, dropped[0]),
                "The other pairs are still met.",
            )
    return pairs.where(~constant[pairs.a] & ~constant[pairs.b])


def _refuse_infinite_variance(scope: Scope, variables: Sequence[Variable], pairs: Pairs) -> None:
    for index in np.union1d(pairs.a, pairs.b):
        if not variables[index].marginal.has_finite_variance:
            first = np.flatnonzero((pairs.a == index) | (pairs.b == index))[0]
            message = f"{variables[index].name} has no finite variance, so it has no Pearson correlation with anything."
            with scope.findings.attempt():
                raise refusal(
                    "infinite-variance",
                    message,
                    _span(scope, pairs, first),
                    "Add measure spearman, or truncate it.",
                )


def _span(scope: Scope, pairs: Pairs, index: int) -> Place:
    return scope.spec.statements[pairs.statement[index]].span
