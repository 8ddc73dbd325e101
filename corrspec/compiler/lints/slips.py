"""Warns of what is legal, but probably not what an analyst meant."""

import operator
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise

import numpy as np

from corrspec.compiler.lints.claims import warn_of_claim_traps
from corrspec.compiler.lints.reductions import warn_of_idle_reductions
from corrspec.compiler.scope import Scope
from corrspec.core.names import count_of, name_key
from corrspec.distributions.finite import Finite
from corrspec.language.dates import DATE_ADVICE, dates_in
from corrspec.language.expression import Expression
from corrspec.language.figure_calls import figure_calls
from corrspec.language.nesting import operands_of
from corrspec.language.printer import name_text, right_side
from corrspec.language.statements import NUMBER_SETTINGS, Declaration, Definition
from corrspec.language.usage import all_expressions, names_used
from corrspec.plan import Column

_COUNTS = ("poisson", "binomial", "negativebinomial", "geometric", "hypergeometric", "integeruniform")
_COMPARISONS = ("<", "<=", ">", ">=", "=", "<>", "and", "or", "not")
_LONGEST_QUOTED = 80


def warn_of_slips(scope: Scope) -> None:
    warn_of_idle_reductions(scope)
    warn_of_claim_traps(scope)
    _warn_of_dates(scope)
    _warn_of_low_tail_levels(scope)
    used = names_used(scope.spec)
    for expression in all_expressions(scope.spec):
        for inner, outer in pairwise(expression.steps):
            if (inner.kind, inner.word, outer.kind) != ("operator", "^", "operator"):
                continue
            if outer.word == "-" and outer.operands == 1:
                message = "The power is taken before the minus sign: -2^2 is -4 here, where Excel gives 4."
                scope.findings.warn(
                    "minus-power", message, outer.span, "Write -(a^b) or (-a)^b to say which."
                )
            elif outer.word == "^":
                message = "Powers are taken from the right: 2^3^2 is 512 here, where Excel gives 64."
                scope.findings.warn(
                    "power-chain", message, outer.span, "Write a^(b^c) or (a^b)^c to say which."
                )
    for key in (*NUMBER_SETTINGS, "nsim", "iterations", "trials", "percentiles"):
        if key in scope.constants and key not in used:
            name = scope.names[key]
            hint = f"A setting has no = sign: write {key if key in NUMBER_SETTINGS else 'samples'} and then the number."
            if key == "percentiles":
                hint = "A setting has no = sign: write it like percentiles 10%, 50%, 90%."
            scope.findings.warn(
                "not-a-setting",
                f"This makes a constant called {name.text}, and sets nothing.",
                name.span,
                hint,
            )
    for remark in filter(None, (column.remark for column in scope.tables.columns.values())):
        scope.findings.warn("cells-left-out", remark)


def _warn_of_dates(scope: Scope) -> None:
    for expression in all_expressions(scope.spec):
        for date, span in dates_in(expression, scope.spec.source):
            value = reduce(operator.sub if date.sign == "-" else operator.truediv, date.parts)
            message = f"{date.text} looks like a date, but is read as arithmetic, which gives {value:.6g}."
            hint = f"{DATE_ADVICE} If you mean the arithmetic, write {f' {date.sign} '.join(map(str, date.parts))}."
            scope.findings.warn("likely-slip", message, span, hint)


def _warn_of_low_tail_levels(scope: Scope) -> None:
    calls = (call for item in scope.spec.all(Definition) for call in figure_calls(item.value))
    for call in (call for call in calls if call.is_call_of("mean_beyond") and call.steps[-1].operands == 2):
        subject, stated = operands_of(call)
        if any(name_key(step.word) not in scope.constants for step in stated.names()):
            continue
        if isinstance(level := scope.constant(stated), float) and 0 < level < 0.5:
            text = scope.spec.source.excerpt(subject.span, most=60) or "x"
            text = text if len(subject.steps) == 1 else f"({text})"
            low, high = f"{100 * level:.10g}%", f"{100 - 100 * level:.10g}%"
            message = f"This is the mean of the highest {high} of the rows, and not of the lowest {low}."
            hint = f"For the lowest {low}, write -mean_beyond(-{text}, {high}), and for the highest {low}, mean_beyond({text}, {high})."
            scope.findings.warn("likely-slip", message, call.span, hint)


def notes_on_slips(scope: Scope, columns: list[Column]) -> list[str]:
    """`count * severity` is right for units at one price, so it gets a note and no warning."""
    random = {column.key: column for column in columns if not _is_switch_or_constant(scope, column)}
    counts = {key for key, column in random.items() if _is_count(scope, column)}
    products: dict[tuple[str, str], None] = {}
    for expression in all_expressions(scope.spec) if counts else ():
        for factors in _products(expression):
            keys = sorted((key for key in factors if key in random), key=lambda key: key not in counts)
            if len(set(keys)) > 1 and keys[0] in counts:
                products[keys[0], next(key for key in reversed(keys) if key != keys[0])] = None
    if not products:
        return []
    first = next(iter(products))
    count, severity = (name_text(random[key].name) for key in first)
    statement = scope.statements[first[1]]
    drawn = right_side(statement) if isinstance(statement, Declaration) else "..."
    others = f" The same goes for {count_of(len(products) - 1, 'more product')}." if len(products) > 1 else ""
    return [
        f"{count} * {severity} uses one value of {severity} for all that {count} counts in a row, as for units "
        "at one price. If each has a size of its own, as claims do, this overstates the spread: declare the "
        f"total as Compound({count}, {drawn if len(drawn) <= _LONGEST_QUOTED else '...'}).{others}"
    ]


def _products(expression: Expression) -> Iterator[list[str]]:
    """The keys of the names in each run of multiplications. A name capped by min or max still counts."""
    stack: list[list[str]] = []
    for step in expression.steps:
        operands = stack[(start := len(stack) - step.operands) :]
        factors = [name_key(step.word)] if step.kind == "name" else []
        if step.kind == "operator" and step.word == "*":
            factors = operands[0]
            factors += operands[1]
        elif step.kind in ("group", "index") or (step.word, step.operands) in (("/", 2), ("-", 1)):
            factors = operands[0]
        else:
            yield from (operand for operand in operands if len(operand) > 1)
            if step.kind == "call" and step.word in ("min", "max", "at_most", "at_least"):
                factors = next((operand[:1] for operand in operands if operand), [])
        stack[start:] = [factors]
    yield stack[0]


def _is_switch_or_constant(scope: Scope, column: Column) -> bool:
    if marginal := column.marginal:
        low, high = marginal.support
        return marginal.is_constant or bool(marginal.discrete and low == 0 and high == 1)
    statement = scope.statements.get(column.key)
    if isinstance(statement, Definition):
        last = next(step for step in reversed(statement.value.steps) if step.kind != "group")
        return last.kind == "operator" and last.word in _COMPARISONS
    if not isinstance(statement, Declaration):
        return False
    family, first = statement.family.name.key, statement.family.arguments[0].value.steps
    return family == "bernoulli" or (family == "binomial" and [step.number for step in first] == [1])


def _is_count(scope: Scope, column: Column) -> bool:
    statement, marginal = scope.statements.get(column.key), column.marginal
    if isinstance(statement, Declaration) and statement.family.name.key in _COUNTS:
        return marginal is None or bool(marginal.support[0] >= 0)
    # A list of whole numbers may as well be one of amounts, unless it starts as counts do.
    return (
        isinstance(marginal, Finite)
        and marginal.values[0] >= 0
        and bool(np.isin([1, 2], marginal.values).all() and not np.any(marginal.values % 1))
    )
