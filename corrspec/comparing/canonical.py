"""A form of expressions and distributions that is equal whenever only the writing differs."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from corrspec.core.diagnostics import SpecError
from corrspec.core.names import count_of, name_key
from corrspec.core.number_format import shown
from corrspec.distributions.parameters import Parameters
from corrspec.language.evaluate import run_step
from corrspec.language.expression import Expression, Step
from corrspec.language.marginals import checked_arguments
from corrspec.language.nesting import as_distribution, list_entries
from corrspec.language.statements import Call, Declaration
from corrspec.tables.source import Tables

_IN_ANY_ORDER = ("sum", "min", "max", "mean", "and", "or", "=", "<>")
_MIRRORED = {">": "<", ">=": "<="}
_FAMILY_OF = {"+": "+", "-": "+", "*": "*", "/": "*"}


def digest(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=12).hexdigest()


def number_form(value: float) -> str:
    """Without the last digits, in which 7% and 0.07 may differ."""
    return f"{value + 0.0:.14g}"


@dataclass
class _Node:
    """A number, a list (`[`), a chain of sums (`+`) or of products (`*`), or else just its `word`."""

    kind: str = ""
    word: str = ""
    number: float = 0.0
    parts: list[tuple[int, str]] = field(default_factory=list)
    """Each with -1 if it is subtracted or divided by."""

    @property
    def form(self) -> str:
        if self.kind == "number":
            return number_form(self.number)
        if not self.kind:
            return self.word
        return digest(self.kind, self.parts if self.kind == "[" else sorted(self.parts))

    def within(self, kind: str, sign: int = 1) -> list[tuple[int, str]]:
        if self.kind != kind:
            return [(sign, self.form)]
        return self.parts if sign > 0 else [(-own, form) for own, form in self.parts]


class CanonicalForms:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self.data: list[str] = []
        """A few words on each column of a table that has been read."""

    def expression(self, expression: Expression | None, counter: str = "") -> str:
        """`counter` is a rule's name for its step."""
        return self._node(expression, counter).form if expression else ""

    def call(self, call: Call) -> str:
        arguments = [
            (item.name.key if item.name else "", self.expression(item.value)) for item in call.arguments
        ]
        named = sorted(item for item in arguments if item[0])
        return digest(call.name.key, [item for item in arguments if not item[0]], named)

    def distribution(self, declaration: Declaration, resolved: Parameters | None = None) -> str:
        """`resolved` are the family's own parameters, however they were stated."""
        if declaration.family.name.key in ("fit", "cell"):
            return digest(*map(self.call, (declaration.family, *declaration.modifiers)))
        forms = []
        for position, (family, arguments) in enumerate(checked_arguments(declaration)):
            values = {name: number_form(value) for name, value in family.defaults.items()}
            for name, argument in arguments.items():
                if name in family.nested_lists:
                    entries = list_entries(argument.value) or []
                    values[name] = digest(*(self._nested(declaration, entry) for entry in entries))
                elif family.name == "Empirical" and len(arguments) == 1:
                    values[name] = digest(sorted(self._node(argument.value).within("[")))
                else:
                    values[name] = self._nested(declaration, argument.value)
            has_lists = family.takes_lists or family.nested or family.nested_lists or family.number_lists
            is_whole = resolved and family.parameters and set(family.parameters) <= set(resolved)
            if resolved and is_whole and not position and not has_lists:
                values = {
                    name: digest(*map(number_form, np.ravel(value))) for name, value in resolved.items()
                }
            forms.append((family.name, sorted(values.items())))
        return digest(*forms)

    def _nested(self, outer: Declaration, expression: Expression) -> str:
        if found := as_distribution(expression):
            return self.distribution(outer.model_copy(update={"family": found[0], "modifiers": found[1]}))
        return self.expression(expression)

    def _node(self, expression: Expression, counter: str = "") -> _Node:
        return expression.fold(partial(self._step, counter=counter))

    def _step(self, step: Step, operands: list[_Node], counter: str) -> _Node:
        match step.kind:
            case "number":
                return _Node("number", number=step.number)
            case "text":
                return _Node(word='"' + step.word)
            case "name":
                return _Node(word="step" if name_key(step.word) == counter else "`" + name_key(step.word))
            case "group":
                return operands[0]
            case "row":
                return _list(item.form for item in operands)
            case "list" if len(operands) == 1:
                return operands[0]
            case "list":
                return _list(row.parts[0][1] if len(row.parts) == 1 else row.form for row in operands)
            case "call" if step.word == "column":
                return self._column([item.word[1:] for item in operands])
        if step.kind in ("operator", "call") and all(item.kind == "number" for item in operands):
            with suppress(SpecError), np.errstate(all="ignore"):
                placed = [(item.number, step.span) for item in operands]
                if isinstance(value := run_step(step, placed, {}, self._tables.column), float):
                    return _Node("number", number=value)
        return _operation(name_key(step.word) or step.kind, operands)

    def _column(self, texts: list[str]) -> _Node:
        values = np.asarray(self._tables.column(*texts).values, dtype=float)
        figures = f", mean {shown(values.mean())}, sd {shown(values.std(ddof=1))}" if len(values) > 1 else ""
        self.data.append(f"{texts[-1]}: {count_of(len(values), 'value')}{figures}")
        return _list(map(number_form, values.tolist()))


def _list(forms: Iterable[str]) -> _Node:
    return _Node("[", parts=[(1, form) for form in forms])


def _operation(word: str, operands: Sequence[_Node]) -> _Node:
    if kind := _FAMILY_OF.get(word):
        parts = operands[0].within(kind) if len(operands) == 2 else []
        parts += operands[-1].within(kind, 1 if word == kind else -1)
        return _Node(kind, parts=parts)
    if word in _IN_ANY_ORDER:
        return _Node(word=digest(word, sorted(part for item in operands for part in item.within("["))))
    forms = [item.form for item in operands]
    return _Node(word=digest(_MIRRORED[word], forms[::-1]) if word in _MIRRORED else digest(word, forms))
