"""Reads the copula statements."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corrspec.compiler.correlation.members import Members
from corrspec.compiler.scope import Scope
from corrspec.core import limits
from corrspec.core.arrays import Ints
from corrspec.core.diagnostics import refusal
from corrspec.core.names import did_you_mean, name_key
from corrspec.core.number_format import in_full
from corrspec.core.places import Message, Place
from corrspec.dependence.archimedean import Archimedean, Clayton, Frank, Gumbel
from corrspec.dependence.copulas import CopulaFamily, StudentT
from corrspec.language.statements import Argument, Call, Copula
from corrspec.methods.automatic import Auto
from corrspec.plan import Settings, Variable

MOST_MEMBERS = 500
_FREEDOM = (1, 1000)
_ARCHIMEDEAN: dict[str, type[Archimedean]] = {"clayton": Clayton, "gumbel": Gumbel, "frank": Frank}
_WORDS = ("t", *_ARCHIMEDEAN, "gaussian")
_ELSEWHERE = {"normal": "gaussian", "gauss": "gaussian", "student": "t(4)", "studentt": "t(4)"}


@dataclass(frozen=True, eq=False)
class AskedCopula:
    members: Ints
    """Indices into the variables, ascending."""
    family: CopulaFamily | None
    """None for the Gaussian one, which a group has anyway."""
    span: Place


def read_copulas(scope: Scope, variables: Sequence[Variable], settings: Settings) -> list[AskedCopula]:
    found: list[AskedCopula] = []
    lookup, taken = Members(scope, variables, "copula"), dict[str, Place]()
    for statement in scope.spec.all(Copula):
        with scope.attempt(statement):
            family = _family(scope, statement.choice)
            _refuse_other_methods(settings, family, statement.span)
            if family:
                limits.require_at_most(len(statement.names), MOST_MEMBERS, "variables in one copula")
            if not statement.names:
                raise refusal("arguments", "This copula names no variables.", statement.span, lookup.example)
            lookup.check(statement.names)
            members = [lookup.index(name) for name in statement.names]
            for name in statement.names:
                if (other := taken.setdefault(name.key, statement.span)) is not statement.span:
                    message = Message.of(f"{name.text} is in two copulas: here and on ", other, ".")
                    hint = "A variable has one copula. Keep one statement, and name all of them in it."
                    raise refusal("duplicate", message, name.span, hint, [other])
            if len(varying := _without_constants(scope, variables, members, statement.span)) > 1:
                found.append(AskedCopula(varying, family, statement.span))
    return found


def _without_constants(scope: Scope, variables: Sequence[Variable], members: list[int], span: Place) -> Ints:
    for member in members:
        if variables[member].marginal.is_constant:
            message = f"{variables[member].name} has no spread, so it had to be left out of the copula."
            scope.findings.warn("constant-correlated", message, span)
    return np.array(sorted(member for member in members if variables[member].takes_correlations), dtype=int)


def _family(scope: Scope, call: Call) -> CopulaFamily | None:
    word, arguments = call.name.key, call.arguments
    if word not in _WORDS:
        hint = f"Did you mean {_ELSEWHERE[word]}?" if word in _ELSEWHERE else did_you_mean(word, _WORDS[1:])
        hint = hint or "Write t(4), clayton, gumbel, frank or gaussian."
        raise refusal("setting", f"There is no copula called {call.name.text}.", call.name.span, hint)
    if word in _ARCHIMEDEAN:
        for position, argument in enumerate(arguments):
            if position or not _is_flip(argument):
                message = f"A {word} copula takes its strength from corr, and has no option but flip."
                raise refusal(
                    "arguments", message, argument.span, f"Write {word}, or {word}(flip) for the other tail."
                )
        return _ARCHIMEDEAN[word](flipped=bool(arguments))
    for position, argument in enumerate(arguments):
        names_the_freedom = word == "t" and position == 0 and "flip" in scope.names
        if _is_flip(argument) and not names_the_freedom:
            message = f"The two tails of a {word} copula are alike, so flip would change nothing."
            hint = "For one tail alone, write clayton (low) or gumbel (high)."
            raise refusal("arguments", message, argument.span, hint)
    if word == "t":
        return StudentT(_freedom(scope, call))
    if arguments:
        message = "A gaussian copula takes its strength from corr, and has no options."
        raise refusal("arguments", message, arguments[0].span, "Write gaussian.")
    return None


def _is_flip(argument: Argument) -> bool:
    steps = [(step.kind, name_key(step.word)) for step in argument.value.steps]
    return argument.name is None and steps == [("name", "flip")]


def _freedom(scope: Scope, call: Call) -> float:
    hint = "Write t(4). The fewer they are, the more often extremes come together. corr gives the strength."
    if len(call.arguments) != 1 or ((name := call.arguments[0].name) and name.key != "df"):
        raise refusal("arguments", "A t copula takes one number, its degrees of freedom.", call.span, hint)
    freedom, (fewest, most) = scope.number(call.arguments[0].value), _FREEDOM
    if not fewest <= freedom <= most:
        message = f"A t copula's degrees of freedom must be from {fewest} to {most:,}, and this is {in_full(freedom)}."
        hint = "With so many it is the Gaussian copula: write gaussian." if freedom > most else hint
        raise refusal("range", message, call.arguments[0].span, hint)
    return freedom


def _refuse_other_methods(settings: Settings, family: CopulaFamily | None, span: Place) -> None:
    method = settings.method
    if isinstance(method, Auto) or (family is None and method.uses_copula and not method.anneals):
        return
    message = Message.of(
        f"method {method.name} gives the variables a dependence of its own, so it cannot keep the copula on ",
        span,
        ".",
    )
    raise refusal("infeasible-method", message, settings.spans["method"], "Remove the method.", [span])
