"""Names the risks of a spec's registers, and resolves what the spec says about them."""

import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from corrspec.core.diagnostics import Findings, refusal
from corrspec.core.names import join_words, name_key, tidy
from corrspec.core.places import Message, Place
from corrspec.language.evaluate import BUILT_IN_NAMES
from corrspec.language.expression import Expression, Frozen, Step
from corrspec.language.printer import name_text
from corrspec.language.statements import (
    Copula,
    Correlation,
    Declaration,
    Definition,
    Name,
    Property,
    Scenario,
    Spec,
    Statement,
)
from corrspec.language.usage import Naming, names_of
from corrspec.tables.register.reader import Register, Risk

_LONGEST_NAME = 60
_TAKE_A_LIST = ("sum", "max", "min", "mean")


class RiskNames:
    def __init__(
        self, spec: Spec, registers: Sequence[tuple[Declaration, Register]], findings: Findings
    ) -> None:
        self.lists: dict[str, list[str]] = {}
        """The names of each register's risks."""
        self.notes: list[str] = []
        self._findings = findings
        self._own: dict[str, Name] = {}
        self._aliases: dict[str, list[str]] = defaultdict(list)
        self._closed = {name_key(text): place for _, item in registers for text, place in item.closed.items()}
        lists = {statement.name.key for statement, _ in registers}
        for name in (name for item in spec.statements if isinstance(item, Naming) for name in names_of(item)):
            if (first := self._own.setdefault(name.key, name)) is not name and name.key in lists:
                raise refusal(
                    "duplicate", f"{name.text} is declared twice.", name.span, "Rename one.", [first.span]
                )
        self._registers_with = Counter(
            key
            for _, register in registers
            for key in {name_key(_usable(risk.name)) for risk in register.risks}
        )
        self._declared = {*self._own, *BUILT_IN_NAMES}
        for statement, register in registers:
            self.lists[statement.name.key] = self._name_all(statement, register)
        if shared := [self._aliases[key][0] for key, count in self._registers_with.items() if count > 1]:
            message = f"Several registers have risks of one name, such as {shared[0]}. Each happens independently of its namesake."
            findings.warn(
                "register", message, registers[-1][0].span, "If they are one event, tie them with corr."
            )

    def _name_all(self, statement: Declaration, register: Register) -> list[str]:
        uses = Counter(name_key(_usable(risk.name)) for risk in register.risks)
        ids = Counter(name_key(risk.id) for risk in register.risks)
        names, changed = [], []
        seen: dict[object, Risk] = {}
        for risk in register.risks:
            name = _usable(risk.name)
            key = name_key(name)
            if self._registers_with[key] > 1:
                name += f" ({statement.name.text})"
            elif uses[key] == 1 and key in self._own:
                with self._findings.attempt():
                    message = Message.of(
                        f"{self._own[key].text} is also the name of the risk in ", risk.place, "."
                    )
                    raise refusal("duplicate", message, self._own[key].span, "Rename one. Names ignore case.")
            if uses[key] > 1 and risk.id and ids[name_key(risk.id)] == 1:
                name += f" ({_printable(risk.id)})"
            elif uses[key] > 1:
                name += f" (row {risk.row})"
            while name_key(name) in self._declared:
                name += f" (row {risk.row})"
            self._declared.add(name_key(name))
            for alias in {
                key,
                name_key(_printable(risk.name)),
                name_key(risk.id) if re.search(r"\d", risk.id) else key,
            }:
                self._aliases[alias].append(name)
            twin = seen.setdefault((name_key(risk.name), risk.probability, *risk.figures.items()), risk)
            if twin is not risk:
                doubt = f"This risk has the name and figures of row {twin.row}, and both were counted."
                self._findings.warn("register", doubt, risk.place, "Remove one, or name them apart.")
            names.append(name)
            if name not in (risk.name, f"Risk {risk.name}"):
                changed.append(f"row {risk.row} is {name_text(name)}")
        if changed:
            self.notes.append(
                f"In {statement.name.text}, long or repeated names were changed: {join_words(changed)}."
            )
        return names

    def resolved(self, statement: Statement) -> Statement:
        """With each register spelled out as its risks, and each ID or full name as the risk's own."""
        if isinstance(statement, Scenario):
            return statement
        update: dict[str, Any] = {}
        if isinstance(statement, Correlation | Copula):
            update["names"] = tuple(
                Name(text=text, span=name.span)
                for name in statement.names
                for text in self.lists.get(name.key) or [self._one(name.text, name.span)]
            )
        elif isinstance(statement, Property):
            name = statement.name
            update["name"] = Name(text=self._one(name.text, name.span), span=name.span)
        return statement.model_copy(update={key: self._within(part) for key, part in statement} | update)

    def resolved_changes(self, statement: Statement) -> list[Statement]:
        """A scenario may replace a risk by its ID or its full name, or every risk by the register's."""
        if not isinstance(statement, Declaration | Definition):
            return [self.resolved(statement)]
        text, span = statement.name.text, statement.name.span
        names = self.lists.get(statement.name.key) or [self._one(text, span)]
        return [
            self.resolved(statement.model_copy(update={"name": Name(text=own, span=span)})) for own in names
        ]

    def _within(self, part: Any) -> Any:
        if isinstance(part, Expression):
            return self._expression(part)
        if isinstance(part, Frozen) and not isinstance(part, Name):
            return part.model_copy(update={key: self._within(inner) for key, inner in part})
        return tuple(map(self._within, part)) if isinstance(part, tuple) else part

    def _expression(self, expression: Expression) -> Expression:
        stack: list[int] = []
        listed: set[int] = set()
        for index, step in enumerate(expression.steps):
            start = len(stack) - step.operands
            if step.kind == "call" and step.word in _TAKE_A_LIST:
                listed.update(stack[start:])
            stack[start:] = [index]
        steps: list[Step] = []
        for index, step in enumerate(expression.steps):
            if step.kind != "name":
                steps.append(step)
            elif index in listed and (names := self.lists.get(name_key(step.word))):
                steps += [replace(step, word=name) for name in names]
                steps += [Step("row", step.span, operands=len(names)), Step("list", step.span, operands=1)]
            else:
                steps.append(replace(step, word=self._one(step.word, step.span)))
        return Expression.model_construct(steps=tuple(steps))

    def _one(self, text: str, place: Place) -> str:
        if (key := name_key(text)) in self.lists:
            hint = f"Write sum({name_text(text)}) for their total, or name one, such as {name_text(self.lists[key][0])}."
            raise refusal(
                "type", f"One value is needed here, and {text} is a whole register of risks.", place, hint
            )
        if key in self._declared:
            return text
        if len(names := self._aliases.get(key, [])) > 1:
            hint = f"Write {join_words([*map(name_text, names)], 'or')}."
            raise refusal("unknown-name", f"Several risks are called {text}.", place, hint)
        if not names and key in self._closed:
            message = Message.of(f"{text} is closed, in ", self._closed[key], ", so it was left out.")
            raise refusal("unknown-name", message, place, "Remove it here, or open it again.")
        return names[0] if names else text


def _printable(text: str) -> str:
    """As it could be typed between backticks."""
    return tidy(re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text).replace("`", "'"))


def _usable(text: str) -> str:
    name = _printable(text)
    if len(name) > _LONGEST_NAME:
        name = textwrap.wrap(name[: 2 * _LONGEST_NAME], _LONGEST_NAME - 3)[0] + "..."
    return name if any(map(str.isalpha, name)) else f"Risk {name}".strip()
