"""The `cell` statements, which tie a spec's names to a workbook model."""

from collections.abc import Sequence

from corrspec.compiler.scope import Scope
from corrspec.core.diagnostics import refusal
from corrspec.core.names import name_key
from corrspec.language.expression import Expression
from corrspec.language.statements import Declaration, Definition, Property
from corrspec.language.usage import keys_used_by, reads_a_cell
from corrspec.plan import CellLink, CellLinks, DrawnLink

Derived = Declaration | Definition


def read_cells(scope: Scope, derived: Sequence[Derived]) -> tuple[CellLinks, list[Derived]]:
    """The links, and `derived` with all that the workbook needs placed before all that needs the workbook."""
    after: set[str] = set()
    for statement in derived:
        if reads_a_cell(statement) or keys_used_by(statement) & after:
            after.add(statement.name.key)
    inputs, outputs, drawn = [], [], []
    for statement in filter(reads_a_cell, derived):
        with scope.attempt(statement):
            if isinstance(statement, Declaration):
                drawn.append(_drawn(scope, statement, after))
                continue
            *argument, call = statement.value.steps
            outputs.append(
                CellLink(
                    statement.name.key,
                    _place(scope, Expression(steps=tuple(argument)) if call.operands == 1 else None),
                    statement.span,
                )
            )
    for link in scope.spec.all(Property):
        if link.word == "cell":
            with scope.attempt(link):
                name = link.name
                if name.key not in scope.names:
                    raise scope.unknown(name)
                if name.key in scope.after_the_run:
                    message = f"{name.text} is known only after the whole run, so it cannot go into a cell."
                    raise refusal("type", message, name.span)
                if name.key in after:
                    raise refusal(
                        "cycle",
                        f"{name.text} comes from the workbook, so it cannot also go into it.",
                        name.span,
                    )
                if not isinstance(scope.constants.get(name.key, 0.0), float):
                    raise refusal(
                        "type", f"Only numbers go into cells, and {name.text} is not one.", name.span
                    )
                inputs.append(CellLink(name.key, _place(scope, link.value), link.span))
    return CellLinks(tuple(inputs), tuple(outputs), tuple(drawn)), sorted(
        derived, key=lambda statement: statement.name.key in after
    )


def _drawn(scope: Scope, statement: Declaration, after: set[str]) -> DrawnLink:
    given = [argument.value for argument in statement.family.arguments]
    steps = [step for value in given[1:] for step in value.steps]
    percentiles = [name_key(step.word) for step in steps if step.kind == "name"]
    is_plain = len(steps) == len(percentiles) <= 1
    if statement.steps or statement.modifiers or not is_plain or set(percentiles) - (scope.random - after):
        raise refusal(
            "arguments",
            "Here cell takes the place of a call in the workbook, and perhaps a variable that holds its percentiles.",
            hint='Write X ~ cell("Costs!B4#1"), or X ~ cell("Costs!B4#1", U) with U ~ Uniform(0, 1).',
        )
    key = statement.name.key
    return DrawnLink(
        key, _place(scope, next(iter(given), None)), statement.span, next(iter(percentiles), key)
    )


def _place(scope: Scope, expression: Expression | None) -> str:
    place = scope.constant(expression) if expression else None
    if not isinstance(place, str):
        raise refusal(
            "arguments",
            "A cell is given as text in quotes.",
            hint='Write "Costs!B4", or a defined name in quotes.',
        )
    return place
