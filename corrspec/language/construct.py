"""Builds statements for a model that was never text. All the parts of one share its place."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corrspec.core.names import name_key
from corrspec.core.places import Place
from corrspec.language.expression import Expression, Step
from corrspec.language.statements import (
    Argument,
    Call,
    Copula,
    Correlation,
    Declaration,
    Definition,
    Name,
    Property,
    Setting,
)


class Term:
    """A family, a modifier or a function, with its arguments: `Term("Normal", 0, sd=1)`."""

    def __init__(self, name: str, /, *arguments: "Literal", **named: "Literal") -> None:
        self.name, self.arguments, self.named = name, arguments, named


class Named(str):
    """A variable, where plain text would be a text."""


Literal = float | str | Sequence["Literal"] | np.ndarray | Term


@dataclass(frozen=True)
class At:
    place: Place

    def declaration(self, name: str, family: Term, *modifiers: Term) -> Declaration:
        calls = tuple(map(self._call, modifiers))
        return Declaration(
            name=self._name(name), steps=None, family=self._call(family), modifiers=calls, span=self.place
        )

    def definition(self, name: str, value: Literal) -> Definition:
        return Definition(name=self._name(name), value=self._expression(value), span=self.place)

    def correlation(
        self, names: Sequence[str], value: Literal, weight: Literal | None = None, fixed: bool = False
    ) -> Correlation:
        return Correlation(
            names=tuple(map(self._name, names)),
            value=self._expression(value),
            weight=None if weight is None else self._expression(weight),
            fixed=fixed,
            span=self.place,
        )

    def copula(self, names: Sequence[str], family: Term) -> Copula:
        return Copula(names=tuple(map(self._name, names)), choice=self._call(family), span=self.place)

    def property(self, word: str, name: str, value: Literal) -> Property:
        return Property(word=word, name=self._name(name), value=self._expression(value), span=self.place)

    def setting(self, word: str, value: float | str | Sequence[float | Named]) -> Setting:
        if isinstance(value, str):
            return Setting(word=word, choice=self._call(Term(value)), span=self.place)
        return Setting(word=word, number=self._expression(value), span=self.place)

    def _name(self, text: str) -> Name:
        return Name(text=text, span=self.place)

    def _call(self, term: Term) -> Call:
        given = [*((None, value) for value in term.arguments), *term.named.items()]
        arguments = (
            Argument(name=self._name(name) if name else None, value=self._expression(value), span=self.place)
            for name, value in given
        )
        return Call(name=self._name(term.name), arguments=tuple(arguments), span=self.place)

    def _expression(self, value: Literal) -> Expression:
        return Expression.model_construct(steps=tuple(self._steps(value)))

    def _steps(self, value: Literal) -> list[Step]:
        """The same steps as the parser would make of its text."""
        place = self.place
        if isinstance(value, str):
            return [Step("name" if isinstance(value, Named) else "text", place, str(value))]
        if isinstance(value, float | int):
            sign = [Step("operator", place, "-", operands=1)] if value < 0 else []
            return [Step("number", place, number=abs(float(value))), *sign]
        items = value.arguments if isinstance(value, Term) else value
        operands = [step for item in items for step in self._steps(item)]
        if isinstance(value, Term):
            for name, item in value.named.items():
                operands += [*self._steps(item), Step("named", place, name, operands=1)]
            count = len(items) + len(value.named)
            return [*operands, Step("call", place, name_key(value.name), operands=count, spelling=value.name)]
        return [*operands, Step("row", place, operands=len(items)), Step("list", place, operands=1)]
