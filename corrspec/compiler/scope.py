"""The names of a spec: what each is, in which order they can be worked out, and the constants' values."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from corrspec.compiler.recurrences import lengths_of, with_recurrences
from corrspec.core.diagnostics import Findings, SpecError, refusal
from corrspec.core.names import did_you_mean, name_key
from corrspec.core.places import Citation, Message, encloses
from corrspec.language.dates import DATE_ADVICE, dates_in
from corrspec.language.evaluate import BUILT_IN_NAMES, evaluate
from corrspec.language.expression import Expression
from corrspec.language.figure_calls import figure_calls
from corrspec.language.nesting import require_no_distribution
from corrspec.language.printer import name_text
from corrspec.language.recurrence import Steps, starts_of, work_out
from corrspec.language.statements import (
    Declaration,
    Definition,
    Name,
    Recurrence,
    Spec,
    Statement,
)
from corrspec.language.usage import Naming, expressions_of, keys_used_by, names_of
from corrspec.language.values import Listing, TableReference, Value, finite_number, listing_of, starts_key
from corrspec.methods.series import SeriesPair
from corrspec.tables.source import Tables


class Skipped(Exception):
    """Something that this needs has already been refused, and one error is enough."""


class Scope:
    def __init__(self, spec: Spec, tables: Tables, findings: Findings, columns: Collection[str] = ()) -> None:
        """`columns` stay columns even if they are constant, so that a scenario has all that its base has."""
        self.columns = columns
        self.spec, self.tables, self.findings = spec, tables, findings
        self.names: dict[str, Name] = {}
        self.statements: dict[str, Naming] = {}
        self.constants: dict[str, Value] = {}
        self.random: set[str] = set()
        self.after_the_run: set[str] = set()
        """The figures, and all that use one. They count as random too."""
        self.series_pairs: list[SeriesPair] = []
        """Known once the model has been read."""
        self._recurrences: dict[str, Steps | None] = {}
        for statement in with_recurrences(spec.statements, findings):
            for name in names_of(statement):
                with findings.attempt():
                    self._declare(name, statement)
        self.order = self._order()
        for key in self.order:
            self._classify(key)

    @contextmanager
    def attempt(self, statement: Statement) -> Iterator[None]:
        """Like `Findings.attempt`, at the statement's place, and silent about knock-on failures."""
        with self.findings.attempt(statement.span), suppress(Skipped):
            try:
                yield
            except SpecError as error:
                raise self._blaming_dates(statement, error) from None

    def _blaming_dates(self, statement: Statement, error: SpecError) -> SpecError:
        """Dates that were read as sums come out in any order, so the usual hint would mislead."""
        if isinstance(statement, Declaration) and error.diagnostics[0].code == "parameter":
            for expression in expressions_of(statement):
                for date, _ in dates_in(expression, self.spec.source):
                    hint = f"{date.text} looks like a date, but is read as arithmetic. {DATE_ADVICE}"
                    return SpecError([replace(error.diagnostics[0], hint=hint)])
        return error

    def uses_random(self, statement: Naming) -> bool:
        return bool(keys_used_by(statement) & self.random)

    def require_known(self, expression: Expression, extra: tuple[str, ...] = ()) -> None:
        require_no_distribution(expression)
        for step in expression.names():
            if (key := name_key(step.word)) not in self.names and key not in (*BUILT_IN_NAMES, *extra):
                raise self.unknown(Name(text=step.word, span=step.span))

    def unknown(self, name: Name) -> Exception:
        # A statement's own name would only make it depend on itself.
        others = [
            name_text(self.names[key].text)
            for key, statement in self.statements.items()
            if not encloses(statement.span, name.span)
        ]
        hint = did_you_mean(name_text(name.text), others)
        if not hint and re.fullmatch(r"[pP][1-9][0-9]?(\.[0-9]+)?", name.text) and self._is_in_figure(name):
            hint = f"For a percentile, write {name.text[1:]}%."
        return refusal(
            "unknown-name",
            f"{name.text} is not declared.",
            name.span,
            hint or f"Declare it, as in {name_text(name.text)} ~ Normal(0, 1).",
        )

    def _is_in_figure(self, name: Name) -> bool:
        calls = (call for item in self.spec.all(Definition) for call in figure_calls(item.value))
        return any(encloses(call.span, name.span) for call in calls)

    def constant(self, expression: Expression, **extra: Value) -> Value:
        """The value of an expression that may use no random variable."""
        self.require_known(expression, tuple(extra))
        used = dict(extra)
        for step in expression.names():
            if (key := name_key(step.word)) in extra or key not in self.names:
                continue
            if key in self.after_the_run:
                message = f"A constant is needed here, and {step.word} is known only after the whole run."
                raise refusal("type", message, step.span)
            if key in self.random:
                raise refusal("type", f"A constant is needed here, and {step.word} is random.", step.span)
            if key not in self.constants:
                raise Skipped
            used |= {key: self.constants[key], starts_key(key): self.constants.get(starts_key(key), {})}
        return evaluate(expression, used, self.tables.column)

    def steps_of(self, recurrence: Recurrence, values: Mapping[str, Value]) -> Steps:
        """Checks it and works it out, once for all its names. `values` holds constants and stand-ins."""
        if recurrence.name.key not in self._recurrences:
            self._recurrences |= dict.fromkeys(recurrence.keys)
            for part in recurrence.parts:
                self.require_known(part.value, (part.counter.key,) if part.counter else ())
            if any(key in self.names and key not in values for key in keys_used_by(recurrence)):
                raise Skipped
            lengths = lengths_of(recurrence, values, self.names, self.number, self.findings)
            self._recurrences |= work_out(recurrence, lengths, values, self.tables.column)
        if (steps := self._recurrences[recurrence.name.key]) is None:
            raise Skipped
        return steps

    def number(self, expression: Expression) -> float:
        return finite_number(self.constant(expression), expression.span)

    def typed_number(self, expression: Expression) -> str:
        """The expression's text, if it is one number and nothing else."""
        is_plain = [step.kind for step in expression.steps] in (["number"], ["number", "operator"])
        return self.spec.source.excerpt(expression.span) if is_plain and self.spec.source.text else ""

    def _declare(self, name: Name, statement: Naming) -> None:
        if first := self.names.get(name.key):
            hint = "Rename or remove one." + (" Names ignore case." if first.text != name.text else "")
            message = Message.of(
                f"{name.text} is declared twice", Citation((first.span,), ": here and on "), "."
            )
            raise refusal("duplicate", message, name.span, hint, [first.span])
        self.names[name.key], self.statements[name.key] = name, statement

    def _order(self) -> list[str]:
        needs = {
            key: sorted(keys_used_by(statement) & self.names.keys())
            for key, statement in self.statements.items()
        }
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = [self.names[key] for key in reversed(error.args[1])]
        path = " -> ".join(name.text for name in (cycle if len(cycle) < 12 else cycle[:10] + cycle[-1:]))
        with self.findings.attempt():
            hint = self._cycle_hint([self.statements[name.key] for name in cycle])
            raise refusal("cycle", f"{cycle[0].text} depends on itself: {path}.", cycle[0].span, hint)
        self.findings.stop_on_errors()
        return []

    def _cycle_hint(self, cycle: list[Naming]) -> str:
        definitions = [item for item in cycle if isinstance(item, Definition)]
        whole = [item for item in definitions if not isinstance(item, Recurrence)]
        if whole and any(step.kind == "index" for item in definitions for step in item.value.steps):
            name = name_text(whole[0].name.text)
            return f"To build on earlier steps, write each of these step by step, as in {name}[t] = ..."
        return "Break the circle."

    def _uses_a_figure(self, statement: Definition) -> bool:
        parts = statement.parts if isinstance(statement, Recurrence) else (statement,)
        return any(any(figure_calls(part.value)) for part in parts) or bool(
            self.after_the_run and keys_used_by(statement) & self.after_the_run
        )

    def _classify(self, key: str) -> None:
        statement = self.statements[key]
        if isinstance(statement, Definition) and self._uses_a_figure(statement):
            self.after_the_run.add(key)
        if (
            not isinstance(statement, Definition)
            or key in self.after_the_run
            or key in self.columns
            or statement.value.is_call_of("cell")
            or self.uses_random(statement)
        ):
            self.random.add(key)
            return
        with self.attempt(statement):
            if isinstance(statement, Recurrence):
                steps = self.steps_of(statement, self.constants)
                path = [finite_number(steps[step + 1], statement.span) for step in range(max(steps))]
                self.constants |= {key: listing_of(path, statement.span), starts_key(key): starts_of(steps)}
                return
            value = self.constant(statement.value)
            plain = isinstance(value, str | Listing | TableReference)
            if statement.value.is_call_of("irr") and math.isnan(value):
                message = "These flows have no rate of return, or several."
                raise refusal("not-finite", message, statement.value.span, "Use npv at a rate of your own.")
            self.constants[key] = value if plain else finite_number(value, statement.value.span)
