"""`(A, B) ~ Joint(...)` and `(A, B) ~ Dirichlet(...)`."""

import numpy as np

from corrspec.compiler.scope import Scope
from corrspec.core import limits
from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import located, refusal
from corrspec.core.names import count_of, did_you_mean, join_words
from corrspec.core.number_format import in_full
from corrspec.core.places import Place
from corrspec.distributions.finite import Finite
from corrspec.distributions.marginal import Marginal
from corrspec.distributions.parameters import Parameters
from corrspec.language.statements import JointDeclaration
from corrspec.language.values import Listing, TableReference, constant_list, finite_number
from corrspec.methods.dirichlet import dirichlet, share_marginals
from corrspec.methods.joint import JointMethod
from corrspec.plan import Joint
from corrspec.tables.numbers import looks_numeric
from corrspec.tables.outcomes import read_outcomes

_USAGE = 'Write Joint([1, 1, 0.25; 1, 2, 0.75]), each row an outcome with its probability last, or Joint(table("file.csv")).'
DIRICHLET_USAGE = "Write (oil, gas, coal) ~ Dirichlet([2, 3, 5]), with one number for each name."
_SUM_SLACK = 1e-6
_LARGEST_CONCENTRATION = 1e12
Members = list[tuple[Marginal, Parameters]]


def read_joint(scope: Scope, statement: JointDeclaration, method: JointMethod) -> tuple[Joint, Members]:
    """With each member's exact distribution."""
    if statement.family.name.key == "dirichlet":
        return _read_dirichlet(scope, statement)
    joint = _read_table(scope, statement, method)
    return joint, [(Finite(outcomes, joint.probabilities), {}) for outcomes in joint.outcomes.T]


def _read_dirichlet(scope: Scope, statement: JointDeclaration) -> tuple[Joint, Members]:
    call, names = statement.family, statement.names
    stated = scope.constant(call.arguments[0].value) if len(call.arguments) == 1 else None
    if not isinstance(stated, Listing) or call.arguments[0].name:
        raise refusal("arguments", "Dirichlet takes one list.", call.span, DIRICHLET_USAGE)
    concentrations = constant_list(stated, call.span)
    if len(names) < 2 or len(concentrations) != len(names):
        message = f"Dirichlet needs two or more names and a number for each, and this has {count_of(len(names), 'name')} and {count_of(len(concentrations), 'number')}."
        raise refusal("arguments", message, call.span, DIRICHLET_USAGE)
    for name, value in zip(names, concentrations, strict=True):
        if not 1 / _LARGEST_CONCENTRATION <= value <= _LARGEST_CONCENTRATION:
            message = f"The number for {name.text} must be from 1e-12 to 1e12, and it is {in_full(value)}."
            hint = "Each share's mean is its number over their sum, and a larger sum means less spread."
            raise refusal("parameter", message, call.arguments[0].span, hint)
    if abs(concentrations.sum() - 1) < _SUM_SLACK and len(set(concentrations)) > 1:
        message = "These numbers sum to 1, so they look like mean shares. With so small a sum, one share takes nearly all in many rows."
        hint = "Multiply the list to narrow it, as in Dirichlet(20 * [0.2, 0.3, 0.5])."
        scope.findings.warn("likely-slip", message, call.arguments[0].span, hint)
    keys, no_table = tuple(name.key for name in names), np.empty((0, len(names)))
    return Joint(keys, no_table, np.empty(0), dirichlet(concentrations)), [
        (share, {"alpha": share.alpha, "beta": share.beta}) for share in share_marginals(concentrations)
    ]


def _read_table(scope: Scope, statement: JointDeclaration, method: JointMethod) -> Joint:
    call, names = statement.family, [name.text for name in statement.names]
    if call.name.key != "joint":
        raise refusal(
            "unknown-family",
            "Several variables at once can only be declared with Joint, Dirichlet or Library.",
            call.name.span,
            did_you_mean(call.name.text, ["Joint", "Dirichlet", "Library"]) or _USAGE,
        )
    stated = (
        scope.constant(call.arguments[0].value)
        if len(call.arguments) == 1 and not call.arguments[0].name
        else None
    )
    if isinstance(stated, TableReference):
        with located(call.span):
            grid = scope.tables.grid(stated.path, stated.part)
            table, rows = read_outcomes(grid, names)
        numeric = {row for row, cells in enumerate(grid.rows) if any(map(looks_numeric, cells))}
        if left_out := [str(row + grid.top) for row in sorted(numeric - set(rows))]:
            message = f"In {grid.name}, totals or other summaries were left out: row {join_words(left_out)}."
            scope.findings.warn("cells-left-out", message, call.span)
        places = [f"row {row + grid.top} of {grid.name}" for row in rows]
    elif isinstance(stated, Listing) and stated.rows:
        table = _inline(stated, len(names), call.span)
        places = [f"row {row + 1}" for row in range(len(table))]
    else:
        raise refusal("arguments", "Joint takes one table.", call.span, _USAGE)
    outcomes, probabilities = table[:, :-1], table[:, -1]
    if (probabilities < 0).any():
        row = int(np.argmin(probabilities))
        raise refusal(
            "parameter",
            f"The probability in {places[row]} is negative: {in_full(probabilities[row])}.",
            call.span,
            _USAGE,
        )
    if abs(probabilities.sum() - 1) > _SUM_SLACK:
        hint = "Every outcome needs a row, with its probability last. Write a third as 1/3."
        raise refusal(
            "parameter",
            f"The probabilities sum to {probabilities.sum():.10g}, and must sum to 1.",
            call.span,
            hint,
        )
    if np.abs(outcomes).max() > limits.LARGEST_VALUE:
        raise refusal("parameter", f"The outcomes overflow: some pass {limits.LARGEST_VALUE:g}.", call.span)
    return Joint(
        tuple(name.key for name in statement.names), outcomes, probabilities / probabilities.sum(), method
    )


def _inline(listing: Listing, members: int, span: Place) -> Floats:
    for index, row in enumerate(listing.rows):
        if len(row) != members + 1:
            message = f"Row {index + 1} has {count_of(len(row), 'number')}, and needs {members + 1}: one for each variable, and the probability."
            raise refusal(
                "arguments",
                message,
                listing.spans[index][0] if listing.spans else span,
                "End each row with ; or a line end.",
            )
    return np.array([[finite_number(entry, span) for entry in row] for row in listing.rows])
