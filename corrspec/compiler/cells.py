"""The `cell` statements, which tie a spec's names to a workbook model."""

import re
from collections.abc import Sequence

from corrspec.compiler.scope import Scope
from corrspec.core import limits
from corrspec.core.diagnostics import refusal
from corrspec.core.names import name_key
from corrspec.language.expression import Expression
from corrspec.language.statements import Declaration, Definition, Name, Property
from corrspec.language.usage import keys_used_by, reads_a_cell
from corrspec.plan import CellLink, CellLinks, DrawnLink
from corrspec.xlsx.contents import column_number
from corrspec.xlsx.package import Damage

Derived = Declaration | Definition
_RANGE = re.compile(r"(?s)(?:[^:]*!|=)?([A-Za-z]{1,3})([0-9]{1,7}):([A-Za-z]{1,3})([0-9]{1,7})")


def read_cells(scope: Scope, derived: Sequence[Derived]) -> tuple[CellLinks, list[Derived]]:
    """The links, and `derived` with all that the workbook needs placed before all that needs the workbook."""
    after: set[str] = set()
    for statement in derived:
        if reads_a_cell(statement) or keys_used_by(statement) & after:
            after.add(statement.name.key)
    inputs, outputs, drawn, pasted = list[CellLink](), [], [], list[CellLink]()
    for statement in filter(reads_a_cell, derived):
        with scope.attempt(statement):
            if isinstance(statement, Declaration):
                drawn.append(_drawn(scope, statement, after))
                continue
            outputs.append(CellLink(statement.name.key, output_place(scope, statement), statement.span))
    read = {output.key for output in outputs}
    for link in scope.spec.all(Property):
        if link.word == "cell":
            with scope.attempt(link):
                is_pasted = link.name.key in read
                if not is_pasted:
                    _require_known_before(scope, link.name, after)
                (pasted if is_pasted else inputs).append(
                    CellLink(link.name.key, _place(scope, link.value), link.span)
                )
    return CellLinks(tuple(inputs), tuple(outputs), tuple(drawn), tuple(pasted)), sorted(
        derived, key=lambda statement: statement.name.key in after
    )


def _require_known_before(scope: Scope, name: Name, after: set[str]) -> None:
    if name.key not in scope.names:
        raise scope.unknown(name)
    if name.key in scope.after_the_run:
        message = f"{name.text} is known only after the whole run, so it cannot go into a cell."
        raise refusal("type", message, name.span)
    if name.key in after:
        raise refusal(
            "cycle", f"{name.text} comes from the workbook, so it cannot also go into it.", name.span
        )
    if not isinstance(scope.constants.get(name.key, 0.0), float):
        raise refusal("type", f"Only numbers go into cells, and {name.text} is not one.", name.span)


def output_place(scope: Scope, statement: Definition) -> str:
    *argument, call = statement.value.steps
    return _place(scope, Expression(steps=tuple(argument)) if call.operands == 1 else None)


def steps_in_range(place: str) -> int | None:
    """None for one cell, and for a defined name, whose size only its workbook knows."""
    corners = _RANGE.fullmatch(place.strip().replace("$", ""))
    if corners is None:
        return None
    rows = abs(int(corners[2]) - int(corners[4])) + 1
    try:
        columns = abs(column_number(corners[1]) - column_number(corners[3])) + 1
    except Damage:  # It lies outside the sheet, as the workbook will say.
        return None
    if min(rows, columns) > 1:
        message = f"A series comes from one row or one column, and {place} is {rows:,} by {columns:,} cells."
        raise refusal("cell", message, hint="Give each row or column an output of its own.")
    limits.require_at_most(rows * columns, limits.VARIABLES, "cells in an output's range")
    return rows * columns if rows * columns > 1 else None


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
