"""A statement as text, for a Spec that was built and not typed. The formatter gives it its layout."""

import re

from corrspec.language.expression import Expression, Step
from corrspec.language.statements import (
    Call,
    Copula,
    Correlation,
    Declaration,
    Definition,
    JointDeclaration,
    Name,
    Property,
    Scenario,
    Statement,
)

_SIGNS = ("+", "-")


def statement_text(statement: Statement) -> str:
    if isinstance(statement, Declaration):
        steps = f"[{expression_text(statement.steps)}]" if statement.steps else ""
        return f"{name_text(statement.name.text)}{steps} ~ {right_side(statement)}"
    if isinstance(statement, JointDeclaration):
        return f"{_names(statement.names)} ~ {right_side(statement)}"
    if isinstance(statement, Definition):
        step = f"[{expression_text(statement.step)}]" if statement.step else ""
        return f"{name_text(statement.name.text)}{step} = {right_side(statement)}"
    if isinstance(statement, Correlation):
        strength = (
            f" weight {expression_text(statement.weight)}" if statement.weight else " fixed" * statement.fixed
        )
        return f"corr{_names(statement.names)} = {expression_text(statement.value)}{strength}"
    if isinstance(statement, Copula):
        return f"copula{_names(statement.names)} = {_call(statement.choice).removesuffix('()')}"
    if isinstance(statement, Property):
        return f"{statement.word}{_names((statement.name,))} = {expression_text(statement.value)}"
    if isinstance(statement, Scenario):
        body = "".join(f"    {statement_text(item)}\n" for item in statement.statements)
        name = statement.name.text
        quoted = '"' + name.replace('"', '""') + '"' if "`" in name else name_text(name)
        return f"scenario {quoted} {{\n{body}}}"
    if statement.number and statement.word == "answer":
        return f"answer {expression_text(statement.number)[1:-1]}"
    if statement.number and statement.word == "percentiles":
        listed = expression_text(statement.number)[1:-1].split(", ")
        # A bare 1 is refused, since it could mean 1%.
        has_whole = "1" in listed and all(step.number <= 1 for step in statement.number.steps)
        return "percentiles " + ", ".join("100%" if has_whole and item == "1" else item for item in listed)
    if statement.number:
        return f"{statement.word} {expression_text(statement.number)}"
    assert statement.choice
    return f"{statement.word} {_call(statement.choice).removesuffix('()')}"


def right_side(statement: Declaration | JointDeclaration | Definition) -> str:
    if isinstance(statement, Definition):
        return expression_text(statement.value)
    modifiers = statement.modifiers if isinstance(statement, Declaration) else ()
    return " ".join(map(_call, (statement.family, *modifiers)))


def expression_text(expression: Expression) -> str:
    """Brackets are steps of their own, so none need to be worked out."""
    return expression.fold(_step)


def name_text(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z_][A-Za-z_0-9]*", name) else f"`{name}`"


def number_text(value: float) -> str:
    """As Excel would show it, unless that loses digits."""
    short = f"{value + 0.0:.15g}"
    return short if float(short) == value else repr(value)


def _step(step: Step, operands: list[str]) -> str:
    match step.kind:
        case "number":
            return number_text(step.number)
        case "text":
            return '"' + step.word.replace('"', '""') + '"'
        case "name":
            return name_text(step.word)
        case "operator" if len(operands) == 1:
            return step.word + " " * (step.word not in _SIGNS) + operands[0]
        case "operator":
            return (step.word if step.word == "^" else f" {step.word} ").join(operands)
        case "index":
            return f"{operands[0]}[{operands[1]}]"
        case "row":
            return ", ".join(operands)
        case "list":
            return f"[{'; '.join(operands)}]"
        case "named":
            return f"{step.word}={operands[0]}"
        case "modifier":
            return f"{operands[0]} {step.word}({', '.join(operands[1:])})"
    return f"{step.spelling or step.word}({', '.join(operands)})"


def _names(names: tuple[Name, ...]) -> str:
    return f"({', '.join(name_text(name.text) for name in names)})" if names else ""


def _call(call: Call) -> str:
    arguments = (
        (f"{argument.name.text}=" if argument.name else "") + expression_text(argument.value)
        for argument in call.arguments
    )
    return f"{call.name.text}({', '.join(arguments)})"
