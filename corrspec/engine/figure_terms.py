"""Works out a spec's figures, and keeps the terms of each, so that it can be worked out again from other values."""

from collections import ChainMap
from collections.abc import Mapping, MutableMapping
from dataclasses import replace
from functools import partial

import numpy as np

from corrspec.core.diagnostics import Findings, SpecError
from corrspec.core.names import name_key
from corrspec.engine.records import Figure
from corrspec.language.evaluate import ColumnReader, evaluate
from corrspec.language.expression import Expression, Step
from corrspec.language.figure_calls import measure_figure
from corrspec.language.nesting import ending_at, operands_of
from corrspec.language.statements import Definition
from corrspec.language.values import Value
from corrspec.statistics.catalogue import FIGURES
from corrspec.statistics.declaration import FigureTerm


class FigureWork:
    """For the statements that need the whole run, in their order."""

    def __init__(
        self, scope: MutableMapping[str, Value], read_column: ColumnReader, findings: Findings
    ) -> None:
        self._scope, self._read_column, self._findings = scope, read_column, findings
        self._terms: dict[str, dict[str, FigureTerm]] = {}
        """Behind each statement, by its key."""
        self._formulas: dict[str, dict[str, Expression]] = {}
        """For each figure, those that it reads and then its own, with a number in place of each term."""

    def value(self, statement: Definition, is_figure: bool) -> Value:
        key, steps = statement.name.key, list[Step]()
        read = dict.fromkeys(name_key(step.word) for step in statement.value.names())
        terms = self._terms[key] = {
            name: term for own in read for name, term in self._terms.get(own, {}).items()
        }
        for index, step in enumerate(statement.value.steps):
            steps.append(step)
            if step.kind == "call" and step.word in FIGURES:
                call = ending_at(tuple(steps), len(steps) - 1)
                term = self._term(f"{key}\n{index}", call, statement)  # No name holds a line break.
                terms[term.key] = term
                steps[-len(call.steps) :] = [Step("number", step.span, term.key, np.float64(term.value))]
        formula = Expression.model_construct(steps=tuple(steps))
        if is_figure:
            before = (self._formulas.get(name_key(step.word), {}) for step in formula.names())
            self._formulas[key] = {name: own for formulas in before for name, own in formulas.items()} | {
                key: formula
            }
        return evaluate(formula, self._scope, self._read_column)

    def figure(self, statement: Definition) -> Figure:
        key, name = statement.name.key, statement.name.text
        if not np.isfinite(value := self._scope[key]):
            hint = "Look for a division by 0, or a value that is undefined in every row."
            self._findings.warn("output-not-finite", f"{name} is not a finite number.", statement.span, hint)
            return Figure(name, None)
        terms = tuple(self._terms[key].values())
        is_plain = len(terms) == 1 and all(len(own.steps) == 1 for own in self._formulas[key].values())
        return Figure(
            name, float(value) + 0.0, terms=terms, formula=None if is_plain else partial(self._at, key)
        )

    def _term(self, name: str, call: Expression, statement: Definition) -> FigureTerm:
        parts = operands_of(call)
        operands = [(evaluate(part, self._scope, self._read_column), part.span) for part in parts]
        estimand, value = measure_figure(call.steps[-1], operands)
        # An output has a warning of its own.
        if (
            len(parts[0].steps) > 1
            and np.ndim(operands[0][0])
            and (lost := ~np.isfinite(estimand.subject)).any()
        ):
            message = f"This is not a finite number in {lost.sum():,} of {len(lost):,} rows."
            hint = f"{statement.name.text} leaves those rows out."
            self._findings.warn("output-not-finite", message, parts[0].span, hint)
        uses = frozenset(name_key(step.word) for step in parts[0].names())
        return FigureTerm(name, estimand, value, uses)

    def _at(self, key: str, values: Mapping[str, float]) -> float:
        def revalued(step: Step) -> Step:
            return replace(step, number=np.float64(values[step.word])) if step.word in values else step

        scope = ChainMap({}, self._scope)
        try:
            for name, formula in self._formulas[key].items():
                changed = Expression.model_construct(steps=tuple(map(revalued, formula.steps)))
                scope[name] = np.float64(evaluate(changed, scope, self._read_column))
        except SpecError:
            return np.nan
        return float(scope[key])
