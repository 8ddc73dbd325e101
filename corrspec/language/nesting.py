"""A distribution inside another's arguments. It is parsed as an expression, and taken apart again here."""

from corrspec.core.diagnostics import refusal
from corrspec.distributions.catalogue import FAMILIES
from corrspec.language.expression import Expression, Step
from corrspec.language.printer import expression_text
from corrspec.language.statements import Argument, Call, Name
from corrspec.language.words import FUNCTION_WORDS
from corrspec.statistics.catalogue import FIGURES

_LONGEST_QUOTED = 80


def operands_of(expression: Expression) -> list[Expression]:
    """Those of its last step."""
    starts: list[int] = []
    for index, step in enumerate(expression.steps[:-1]):
        first = len(starts) - step.operands
        starts[first:] = [starts[first] if step.operands else index]
    ends = [*starts[1:], len(expression.steps) - 1]
    return [
        Expression.model_construct(steps=expression.steps[start:end])
        for start, end in zip(starts, ends, strict=False)
    ]


def as_distribution(expression: Expression) -> tuple[Call, tuple[Call, ...]] | None:
    """Its family and modifiers, or None if it is an ordinary expression."""
    last = expression.steps[-1]
    if last.kind == "group":
        return as_distribution(operands_of(expression)[0])
    if last.kind == "modifier":
        subject, *arguments = operands_of(expression)
        inner = as_distribution(subject)
        return inner and (inner[0], (*inner[1], _call(last, arguments)))
    if last.kind == "call" and last.word not in FUNCTION_WORDS and last.word not in FIGURES:
        return _call(last, operands_of(expression)), ()
    return None


def list_entries(expression: Expression) -> list[Expression] | None:
    """Of a list that is written out, row after row."""
    if expression.steps[-1].kind != "list":
        return None
    return [entry for row in operands_of(expression) for entry in operands_of(row)]


def require_no_distribution(expression: Expression, parameter: str = "", advice: str = "") -> None:
    """Of an expression that must work out to numbers. `parameter` is what it is the value of, if anything."""
    steps = expression.steps
    places = [index for index, step in enumerate(steps) if step.kind == "call" and _is_family(step.word)]
    if not places:
        return
    last = places[-1]  # It holds any that are nested in it.
    while modifier := _next_modifier(steps, last):
        last = modifier
    found = ending_at(steps, last)
    name, text = steps[places[-1]].spelling or steps[places[-1]].word, expression_text(found)
    shown = text if len(text) <= _LONGEST_QUOTED else f"{name}(...)"
    if not parameter and len(found.steps) == len(steps):
        message = f"{name} is a distribution, so it follows ~ and not =."
        raise refusal("type", message, found.span, f"Declare a variable with it, as in x ~ {shown}.")
    if parameter and last == len(steps) - 1:
        message = f"{parameter} takes a number, and this is a distribution."
    else:
        message = f"{name} is a distribution, and cannot be part of a calculation or a list of numbers."
    hint = f"Give it a statement of its own, as in x ~ {shown}, and use that name here.{advice}"
    raise refusal("type", message, found.span, hint)


def _is_family(word: str) -> bool:
    return word not in FUNCTION_WORDS and (word in FAMILIES or word.startswith("scipy."))


def ending_at(steps: tuple[Step, ...], last: int) -> Expression:
    first, missing = last, steps[last].operands
    while missing:
        first -= 1
        missing += steps[first].operands - 1
    return Expression.model_construct(steps=steps[first : last + 1])


def _next_modifier(steps: tuple[Step, ...], last: int) -> int | None:
    """The place of a modifier that applies to what ends at `last`."""
    above = 0  # Values on the stack above it.
    for index in range(last + 1, len(steps)):
        if steps[index].operands > above:
            return index if steps[index].kind == "modifier" and steps[index].operands == above + 1 else None
        above += 1 - steps[index].operands
    return None


def _call(step: Step, operands: list[Expression]) -> Call:
    arguments = []
    for operand in operands:
        last = operand.steps[-1]
        name = Name(text=last.word, span=last.span) if last.kind == "named" else None
        arguments.append(
            Argument(name=name, value=operands_of(operand)[0] if name else operand, span=last.span)
        )
    return Call(
        name=Name(text=step.spelling or step.word, span=step.span), arguments=tuple(arguments), span=step.span
    )
