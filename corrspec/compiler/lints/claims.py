"""Warns where totals of claims share what they should not, or do not share what they should."""

import re
from collections.abc import Iterator, Mapping

from corrspec.compiler.scope import Scope
from corrspec.core.diagnostics import SpecError
from corrspec.core.names import join_words, name_key
from corrspec.language.expression import Expression
from corrspec.language.marginals import checked_arguments
from corrspec.language.nesting import as_distribution, operands_of
from corrspec.language.printer import expression_text, name_text, right_side
from corrspec.language.statements import Argument, Declaration

_LONGEST_QUOTED = 80


def warn_of_claim_traps(scope: Scope) -> None:
    layers: dict[tuple[str, str], list[tuple[Declaration, Mapping[str, Argument]]]] = {}
    for statement in scope.spec.all(Declaration):
        for arguments in _compounds(statement):
            count, severity = arguments["count"].value, arguments["severity"].value
            if as_distribution(severity):
                key = _wording(count), _wording(severity)
                layers.setdefault(key, []).append((statement, arguments))
            else:
                _warn_of_one_size(scope, count, severity)
    for totals in layers.values():
        count = totals[0][1]["count"].value
        terms = {
            tuple(expression_text(own[word].value) if word in own else "" for word in ("deductible", "limit"))
            for _, own in totals
        }
        # Two sites may well have the same Poisson(4) and the same sizes, and claims of their own.
        if len(totals) > 1 and (len(terms) > 1 or (not as_distribution(count) and _is_random(scope, count))):
            names = join_words([*dict.fromkeys(name_text(statement.name.text) for statement, _ in totals)])
            scope.findings.warn(
                "separate-claims",
                f"{names} have the same count and severity, but each draws claims of its own. "
                "If they are layers of the same claims, their sum has too light a tail.",
                totals[1][0].family.span,
                "For the sum of adjoining layers, write one Compound with the lowest deductible and the limits added up.",
            )


def _wording(expression: Expression) -> str:
    """The same however its named parameters are ordered."""
    text = name_key(expression_text(expression))
    parts = re.split(r"[(),] ?", text)
    return repr(([part for part in parts if "=" not in part], sorted(part for part in parts if "=" in part)))


def _compounds(statement: Declaration) -> Iterator[dict[str, Argument]]:
    """Its own, and any that is an Event's impact."""
    waiting = [(statement.family, statement.modifiers)]
    while waiting:
        family, modifiers = waiting.pop()
        if family.name.key not in ("compound", "event"):
            continue
        try:
            waiting += filter(None, (as_distribution(argument.value) for argument in family.arguments))
            if family.name.key == "compound":
                arguments = checked_arguments(
                    statement.model_copy(update={"family": family, "modifiers": modifiers})
                )[0][1]
                if {"count", "severity"} <= arguments.keys():
                    yield arguments
        except SpecError:  # It is refused where it is built.
            continue


def _is_random(scope: Scope, expression: Expression) -> bool:
    return any(name_key(step.word) in scope.random for step in expression.names())


def _warn_of_one_size(scope: Scope, count: Expression, severity: Expression) -> None:
    if not _is_random(scope, severity) or [step.number for step in count.steps] == [1]:
        return
    while severity.steps[-1].kind == "group":
        severity = operands_of(severity)[0]
    source = scope.statements.get(name_key(severity.steps[0].word)) if len(severity.steps) == 1 else None
    drawn = right_side(source) if isinstance(source, Declaration) else "Gamma(2, 50)"
    scope.findings.warn(
        "likely-slip",
        f"{expression_text(severity)[:_LONGEST_QUOTED]} has one value in each row, so all the claims of a row have that one size.",
        severity.span,
        f"For a new size for each claim, write the distribution itself here, as in {drawn[:_LONGEST_QUOTED]}. "
        "If one size is meant, multiply it by a count in an output.",
    )
