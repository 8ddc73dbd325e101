"""What a spec's statements declare and use."""

from collections.abc import Iterator

from corrspec.core.names import name_key
from corrspec.language.expression import Expression
from corrspec.language.statements import (
    Copula,
    Correlation,
    Declaration,
    Definition,
    JointDeclaration,
    Name,
    Property,
    Recurrence,
    Scenario,
    Spec,
    StepStatement,
)

Naming = Declaration | JointDeclaration | Definition


def names_of(statement: Naming) -> tuple[Name, ...]:
    return statement.names if isinstance(statement, JointDeclaration) else (statement.name,)


def expressions_of(statement: Naming) -> Iterator[Expression]:
    if isinstance(statement, Definition):
        yield from filter(None, (statement.value, statement.step))
        return
    calls = (
        (statement.family, *statement.modifiers)
        if isinstance(statement, Declaration)
        else (statement.family,)
    )
    yield from (argument.value for call in calls for argument in call.arguments)
    if isinstance(statement, Declaration) and statement.steps:
        yield statement.steps


def keys_used_in(part: StepStatement) -> set[str]:
    keys = {name_key(step.word) for step in part.value.names()} - {part.counter.key if part.counter else ""}
    return keys | {name_key(step.word) for step in (part.number.names() if part.number else ())}


def keys_used_by(statement: Naming) -> set[str]:
    if isinstance(statement, Recurrence):
        return {key for part in statement.parts for key in keys_used_in(part)} - statement.keys
    return {name_key(step.word) for item in expressions_of(statement) for step in item.names()}


def all_expressions(spec: Spec) -> Iterator[Expression]:
    """Outside its scenarios, each of which is compiled as a spec of its own."""
    for statement in spec.statements:
        if isinstance(statement, Scenario):
            continue
        if isinstance(statement, Naming):
            yield from expressions_of(statement)
        elif isinstance(statement, Correlation):
            yield from filter(None, (statement.value, statement.weight))
        elif isinstance(statement, Property):
            yield statement.value
        elif isinstance(statement, Copula):
            yield from (argument.value for argument in statement.choice.arguments)
        elif statement.number:
            yield statement.number
        elif statement.choice:
            yield from (argument.value for argument in statement.choice.arguments)


def names_used(spec: Spec) -> set[str]:
    return {name_key(step.word) for expression in all_expressions(spec) for step in expression.names()}


def reads_files(spec: Spec) -> bool:
    changes = tuple(item for block in spec.all(Scenario) for item in block.statements)
    whole = Spec.model_construct(statements=(*spec.statements, *changes), source=spec.source)
    steps = (step for expression in all_expressions(whole) for step in expression.steps)
    return any(step.kind == "call" and step.word in ("table", "column") for step in steps) or any(
        isinstance(item, Declaration | JointDeclaration) and item.family.name.key == "library"
        for item in whole.statements
    )


def reads_a_cell(statement: Declaration | Definition) -> bool:
    return (
        statement.value.is_call_of("cell")
        if isinstance(statement, Definition)
        else statement.is_drawn_in_a_cell
    )
