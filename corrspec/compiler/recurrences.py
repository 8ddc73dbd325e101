"""Gathers `x[0] = ...` and `x[t] = ...` into recurrences, checks them, and finds their lengths."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from corrspec.core.diagnostics import Findings, refusal
from corrspec.core.names import name_key
from corrspec.core.places import Message
from corrspec.language.expression import Expression, Step
from corrspec.language.functions import FUNCTIONS
from corrspec.language.printer import name_text
from corrspec.language.recurrence import MOST_STEPS
from corrspec.language.statements import Definition, Name, Recurrence, Statement, StepStatement
from corrspec.language.usage import Naming, keys_used_in, names_of
from corrspec.language.values import Listing, Value, as_series, whole_number

MOST_REDONE = 25_000_000
Numbers = Callable[[Expression], float]


def with_recurrences(statements: Sequence[Statement], findings: Findings) -> list[Naming]:
    """The statements that give names, with one Recurrence in place of all that state a name's steps."""
    naming = [statement for statement in statements if isinstance(statement, Naming)]
    stepped = [item for item in naming if isinstance(item, Definition) and item.step]
    if not stepped:
        return naming
    declared = {name.key for statement in naming for name in names_of(statement)}
    parts: dict[str, list[StepStatement]] = {}
    for statement in stepped:
        with findings.attempt(statement.span):
            parts.setdefault(statement.name.key, []).append(_part(statement, declared))
    findings.stop_on_errors()
    together = _groups(parts)
    gathered: list[Naming] = []
    for item in naming:
        if not (isinstance(item, Definition) and item.step):
            gathered.append(item)
        elif own := parts.pop(item.name.key, None):
            main = next((part for part in own if part.counter), own[0])
            gathered.append(
                Recurrence(name=item.name, value=main.value, span=main.span, parts=together[item.name.key])
            )
    return gathered


def _part(statement: Definition, declared: Collection[str]) -> StepStatement:
    assert statement.step
    first, *rest = statement.step.steps
    counter: Name | None = Name(text=first.word, span=first.span) if first.kind == "name" else None
    number: Expression | None = statement.step
    used = {name_key(step.word) for step in statement.value.names()}
    if counter and not rest and (counter.key not in declared or counter.key in used):
        number = None
    elif counter and len(rest) > 1 and rest[-1].word == "<=" and _is_one_value(rest[:-1]):
        number = Expression(steps=tuple(rest[:-1]))
    else:
        counter = None
        for step in statement.step.names():
            if name_key(step.word) in used and name_key(step.word) not in declared:
                own, t = name_text(statement.name.text), name_text(step.word)
                message = "The step on the left must be a number, or a name on its own."
                hint = f"Write {own}[{t}] = ..., where {own}[{t}-1] is the step before."
                raise refusal("syntax", message, statement.step.span, hint)
    return StepStatement(
        name=statement.name, counter=counter, number=number, value=statement.value, span=statement.span
    )


def _is_one_value(steps: Sequence[Step]) -> bool:
    return min(accumulate(1 - step.operands for step in steps)) > 0


def _groups(parts: Mapping[str, list[StepStatement]]) -> dict[str, tuple[StepStatement, ...]]:
    """For each name, its statements and those of the names that it both needs and is needed by."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    index = {key: position for position, key in enumerate(parts)}
    edges = [
        (index[key], index[need])
        for key, own in parts.items()
        for part in own
        for need in (key, *keys_used_in(part))
        if need in index
    ]
    graph = coo_array((np.ones(len(edges)), np.array(edges, dtype=np.int32).T), shape=(len(index),) * 2)
    labels = dict(zip(parts, connected_components(graph.tocsr(), connection="strong")[1], strict=True))
    groups: dict[int, tuple[StepStatement, ...]] = {}
    for key in sorted(parts):
        groups[labels[key]] = (*groups.get(labels[key], ()), *parts[key])
    return {key: groups[labels[key]] for key in parts}


def lengths_of(
    recurrence: Recurrence,
    values: Mapping[str, Value],
    declared: Collection[str],
    number: Numbers,
    findings: Findings,
) -> dict[str, int]:
    """Each name's number of steps. `values` holds what the recurrence uses, or stand-ins of the same shape."""
    own = {part.name.key: part.name for part in recurrence.parts}
    stated = _by_step(recurrence.parts, number)
    rules = {key: steps.pop(None) for key, steps in stated.items() if None in steps}
    reader = _Reader(own, values, declared, findings)
    for part in recurrence.parts:
        reader.read(part, has_rule=part.name.key in rules)
    limits = {
        key: whole_number(number(rule.number), "The number of steps", 1, MOST_STEPS, rule.number.span)
        for key, rule in rules.items()
        if rule.number
    }
    lengths = {}
    for key, name in own.items():
        numbered = {step: part for step, part in stated[key].items() if step is not None}
        if key not in rules:
            lengths[key] = _length_without_rule(name, numbered)
            continue
        shared = max(limits.values(), default=0)
        lengths[key] = limits.get(key) or shared or _length_of_series(rules[key], reader.followed)
        if (last := max(numbered, default=0)) > lengths[key]:
            message = f"{name.text} ends at step {lengths[key]:,}, so it has no step {last:,}."
            raise refusal("range", message, numbered[last].span)
    for key, (size, step) in reader.redone.items():
        if key in rules and lengths[key] * size > MOST_REDONE:
            message = f"This goes through {size:,} values at each of {lengths[key]:,} steps, and the limit is {MOST_REDONE:,} in all."
            hint = "Take what does not change from step to step outside it, as in t * sum(g) for sum(g * t)."
            raise refusal("limit", message, step.span, hint)
    return lengths


def _by_step(parts: Sequence[StepStatement], number: Numbers) -> dict[str, dict[int | None, StepStatement]]:
    """A rule stands under None."""
    stated: dict[str, dict[int | None, StepStatement]] = {}
    for part in parts:
        step = None
        if part.number and not part.counter:
            step = whole_number(number(part.number), "The step", -MOST_STEPS, MOST_STEPS, part.number.span)
        if (first := stated.setdefault(part.name.key, {}).setdefault(step, part)) is not part:
            what = (
                f"{part.name.text} has two rules"
                if step is None
                else f"{part.name.text}[{step}] is stated twice"
            )
            hint = "Keep one." + " For a single step, write its number." * (step is None)
            raise refusal(
                "duplicate",
                Message.of(f"{what}: here and on ", first.span, "."),
                part.span,
                hint,
                [first.span],
            )
    return stated


def _length_without_rule(name: Name, numbered: Mapping[int, StepStatement]) -> int:
    gap = next(step for step in range(1, len(numbered) + 2) if step not in numbered)
    if gap == 1 or gap < max(numbered):
        own = name_text(name.text)
        hint = f"Add a rule for the other steps, as in {own}[t] = {own}[t-1] + ..."
        raise refusal("range", f"Nothing gives {name.text}[{gap}].", numbered[max(numbered)].span, hint)
    return gap - 1


def _length_of_series(rule: StepStatement, followed: Mapping[int, Step]) -> int:
    assert rule.counter
    form = f"{name_text(rule.name.text)}[{name_text(rule.counter.text)} <= {min(followed, default=10)}] = ..."
    if not followed:
        message = f"{rule.name.text} uses no series step by step, so nothing says how many steps it has."
        raise refusal("range", message, rule.span, f"Give the last step, as in {form}")
    (length, first), *others = followed.items()
    for other, second in others:
        message = f"{first.word} has {length:,} steps and {second.word} has {other:,}, so the length of {rule.name.text} is in doubt."
        raise refusal("type", message, second.span, f"Make them equal, or give the last step, as in {form}")
    if length > MOST_STEPS:
        message = f"A recurrence can have {MOST_STEPS:,} steps, and {first.word} has {length:,}."
        raise refusal("limit", message, first.span, "cumsum and cumprod have no such limit.")
    return length


@dataclass(frozen=True)
class _Term:
    """What is known of a part of a statement without working it out."""

    step: Step
    whole: Step | None = None
    """The name of a series that stands in it without a step."""
    counter: Step | None = None
    """The counter, where it stands outside any square brackets."""
    keeps_pace: bool = False
    """It is the counter, give or take a constant."""
    changes: bool = False
    """From step to step."""


class _Reader:
    def __init__(
        self, own: Collection[str], values: Mapping[str, Value], declared: Collection[str], findings: Findings
    ) -> None:
        self._own, self._values, self._declared, self._findings = own, values, declared, findings
        self.followed: dict[int, Step] = {}
        """By length, a series or list that a rule goes along."""
        self.redone: dict[str, tuple[int, Step]] = {}
        """By a rule's key, the longest series that it works through again at each step, and where."""

    def read(self, part: StepStatement, has_rule: bool) -> None:
        def term_of(step: Step, operands: list[_Term]) -> _Term:
            term = self._term(part, step, operands)
            is_own = step.kind == "name" and name_key(step.word) in self._own
            changes = is_own or bool(term.counter) or any(operand.changes for operand in operands)
            if changes and part.counter and step.kind != "index":
                self._note_redone(part.name.key, operands, step)
            return replace(term, changes=changes)

        if whole := (last := part.value.fold(term_of)).whole:
            hint = f"Say which step, as in {self._with_step(whole, part)}."
            if not has_rule and name_key(whole.word) not in self._own:
                hint = f"For a whole series, leave the brackets out: {name_text(part.name.text)} = ..."
            message = f"One step takes one value, and {whole.word} is a whole series."
            raise refusal("type", message, whole.span, hint)
        if (counter := last.counter) and name_key(counter.word) in self._declared:
            message = f"{counter.word} counts the steps here, and is also declared, so either may be meant."
            raise refusal("duplicate", message, counter.span, "Count the steps with another name.")

    def _note_redone(self, key: str, operands: Sequence[_Term], step: Step) -> None:
        for whole in (operand.whole for operand in operands if operand.whole):
            series = self._values[name_key(whole.word)]
            size = sum(map(len, series.rows)) if isinstance(series, Listing) else len(series)
            if size > self.redone.get(key, (0,))[0]:
                self.redone[key] = size, step

    def _term(self, part: StepStatement, step: Step, operands: list[_Term]) -> _Term:
        if step.kind == "name":
            if part.counter and name_key(step.word) == part.counter.key:
                return _Term(step, counter=step, keeps_pace=True)
            value = self._values.get(name_key(step.word), 0.0)
            many = name_key(step.word) in self._own or isinstance(value, Listing) or np.ndim(value) == 2
            return _Term(step, whole=step if many else None)
        if step.kind == "index":
            series, position = operands
            if series.whole and position.keeps_pace and name_key(series.whole.word) not in self._own:
                steps = as_series(self._values[name_key(series.whole.word)], series.whole.span)
                self.followed.setdefault(len(steps), series.whole)
            return _Term(step, whole=position.whole)
        wholes = [operand.whole for operand in operands if operand.whole]
        for whole in (whole for whole in wholes if name_key(whole.word) in self._own):
            message = f"{whole.word} is still being worked out here, so it cannot be used as a whole."
            raise refusal(
                "cycle", message, whole.span, f"Say which step, as in {self._with_step(whole, part)}."
            )
        if step.kind == "call" and step.word in FUNCTIONS and FUNCTIONS[step.word].most is None:
            if wholes and part.counter and step.word in ("min", "max") and len(operands) > 1:
                message = (
                    f"{step.word} takes all the steps of {wholes[0].word} here, and not the current one."
                )
                hint = f"For the current step, write {self._with_step(wholes[0], part)}."
                self._findings.warn("likely-slip", message, step.span, hint)
            wholes = []
        counting = [operand for operand in operands if operand.counter]
        shifts = step.kind == "group" or (step.kind == "operator" and step.word in ("+", "-"))
        return _Term(
            step,
            wholes[0] if wholes else None,
            counting[0].counter if counting else None,
            shifts and len(counting) == 1 and counting[0].keeps_pace,
        )

    def _with_step(self, series: Step, part: StepStatement) -> str:
        earlier = "-1" * (name_key(series.word) in self._own)
        return f"{name_text(series.word)}[{name_text(part.counter.text) + earlier if part.counter else 1}]"
