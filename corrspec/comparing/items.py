"""Takes a spec apart into the smallest things that can change: names, pairs, and other statements."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from corrspec.comparing.canonical import CanonicalForms, digest, number_form
from corrspec.comparing.rewriting import portable, steps_in
from corrspec.comparing.versions import Version
from corrspec.core import limits
from corrspec.core.names import count_of, name_key
from corrspec.core.number_format import shown
from corrspec.core.places import Span
from corrspec.language.construct import At
from corrspec.language.printer import expression_text, name_text, statement_text
from corrspec.language.statements import (
    CHOICE_SETTINGS,
    LIST_SETTINGS,
    NUMBER_SETTINGS,
    Copula,
    Correlation,
    Declaration,
    Definition,
    JointDeclaration,
    Property,
    Setting,
)
from corrspec.language.usage import Naming, names_of
from corrspec.language.values import TableReference
from corrspec.plan import FixedTrials
from corrspec.tables.source import Tables

MOST_PAIRS = 50_000
_ENDLESS_TRIALS_COMPARED, _MOST_TRIALS_COMPARED = 10_000, 1_000_000
MODEL_SETTINGS = ("measure", "unstated", "method")
"""The others say how a model is sampled or shown, and not what it is."""
Kind = Literal["name", "pair", "copula", "property", "setting", "other"]


class Key(NamedTuple):
    kind: Kind
    words: tuple[str, ...]


@dataclass(frozen=True)
class Item:
    key: Key
    name: str
    text: str
    meaning: str
    statements: tuple[Any, ...] = ()
    """What it adds to a spec that is put together from items."""
    uses: frozenset[str] = frozenset()
    register: str = ""
    """The key of the register that it is a row of."""
    origin: Correlation | None = None
    """The statement that a pair comes from."""
    is_zero: bool = False
    """A pair that says no more than `unstated zero` does."""

    @property
    def declares(self) -> tuple[str, ...]:
        return self.key.words if self.key.kind == "name" else ()


class Items:
    def __init__(self, version: Version, tables: Tables, renames: Mapping[str, str]) -> None:
        """`tables` holds both specs' tables by their tagged paths. `renames` goes from keys to names."""
        self._version, self._plan, self._tables, self._renames = version, version.plan, tables, renames
        self._register_of = {
            name_key(risk): key for key, risks in version.registers.items() for risk in risks
        }
        self._typed = {id(item.span): item for item in version.written.statements}

    def all(self) -> dict[Key, Item]:
        found = (*self.named(), *self._pairs(), *self._attached(), *self._settings(), *self._others())
        return {item.key: item for item in found}

    def named(self) -> Iterator[Item]:
        by_names: dict[tuple[str, ...], list[Naming]] = defaultdict(list)
        for statement in self._plan.spec.statements:
            if isinstance(statement, Naming):
                by_names[tuple(name.key for name in names_of(statement))].append(statement)
        for keys, statements in by_names.items():
            if not isinstance(self._plan.constants.get(keys[0]), str | TableReference):
                yield self._named(keys, statements)
        for statement in self._version.written.all(Declaration):
            if statement.name.key in self._version.registers:
                key = Key("name", (self._key(statement.name.key),))
                yield Item(key, statement.name.text, self._text(statement), "register")

    def _named(self, keys: tuple[str, ...], stated: Sequence[Naming]) -> Item:
        statements = tuple(portable(item, self._version, self._renames) for item in stated)
        first, meanings = statements[0], CanonicalForms(self._tables)
        uses = _names_in(statements)
        if fixed := next((item for item in self._plan.fixed_trials if keys[0] in item.keys), None):
            meaning = self._stored(fixed, meanings)
        elif isinstance(first, Declaration):
            resolved = None if uses else self._plan.column_of[keys[0]].parameters
            meaning = digest(meanings.expression(first.steps), meanings.distribution(first, resolved))
        elif isinstance(first, JointDeclaration):
            meaning = self._joint(keys, first, meanings)
        else:
            meaning = digest(sorted(_definition(item, meanings) for item in statements))
        register = self._key(self._register_of.get(keys[0], ""))
        return Item(
            Key("name", tuple(sorted(map(self._key, keys)))),
            ", ".join(name.text for name in names_of(stated[0])),
            _with_data("; ".join(map(self._text, stated)), meanings),
            meaning,
            statements,
            uses | {register} if register else uses,
            register,
        )

    def _stored(self, fixed: FixedTrials, meanings: CanonicalForms) -> str:
        """By the trials themselves, whatever file they are in."""
        trials = fixed.values(range(min(fixed.count or _ENDLESS_TRIALS_COMPARED, _MOST_TRIALS_COMPARED)))
        if not fixed.is_counter:
            means = ", ".join(map(shown, trials.mean(axis=1)))
            meanings.data.append(f"{count_of(trials.shape[1], 'trial')}, mean {means}")
        order = sorted(range(len(trials)), key=lambda index: self._key(fixed.keys[index]))
        return digest(fixed.count, hashlib.blake2b(trials[order].tobytes()).hexdigest())

    def _joint(self, keys: tuple[str, ...], statement: JointDeclaration, meanings: CanonicalForms) -> str:
        if statement.family.name.key != "joint" or _names_in(statement):
            return digest([name.key for name in statement.names], meanings.call(statement.family))
        joint = next(item for item in self._plan.joints if set(item.keys) == set(keys))
        order = sorted(range(len(keys)), key=lambda index: self._key(joint.keys[index]))
        rows = zip(joint.outcomes[:, order].tolist(), joint.probabilities.tolist(), strict=True)
        if any(step.word == "table" for step in steps_in(statement)):
            means = ", ".join(map(shown, joint.probabilities @ joint.outcomes))
            meanings.data.append(f"{count_of(len(joint.outcomes), 'row')}, means {means}")
        return digest(sorted([*map(number_form, (*outcome, chance))] for outcome, chance in rows))

    def _pairs(self) -> Iterator[Item]:
        plan, pairs = self._plan, self._plan.pairs
        limits.require_at_most(len(pairs), MOST_PAIRS, "stated pairs in a spec that is compared")
        for a, b, target, weight, fixed, index in zip(
            *(part.tolist() for part in vars(pairs).values()), strict=True
        ):
            origin = plan.spec.statements[index]
            assert isinstance(origin, Correlation)
            yield self._pair(plan.variables[a].key, plan.variables[b].key, target, weight, fixed, origin)
        origins = {id(item.span): item for item in plan.spec.all(Correlation)}
        for group in {series.group for series in plan.series if series.group}:
            for pair in group.pairs:
                yield self._pair(pair.a, pair.b, pair.target, pair.weight, pair.fixed, origins[id(pair.span)])

    def _pair(self, a: str, b: str, target: float, weight: float, fixed: bool, origin: Correlation) -> Item:
        ends = sorted((a, b), key=lambda key: self._plan.column_of[key].first)
        names = [self._plan.column_of[key].name for key in ends]
        renamed = [self._renames.get(key, name) for key, name in zip(ends, names, strict=True)]
        statement = At(origin.span).correlation(
            renamed, target, None if weight == 1 or fixed else weight, fixed
        )
        value = stated = number_form(target)
        used = [] if origin.value.steps[-1].kind == "list" else [*origin.value.names()]
        if used and all(
            isinstance(self._plan.constants.get(name_key(step.word), 0.0), float) for step in used
        ):
            # It keeps its constants, so that a change in one of them is that constant's.
            expression = portable(origin.value, self._version, self._renames)
            statement = statement.model_copy(update={"value": expression})
            value, stated = CanonicalForms(self._tables).expression(expression), expression_text(origin.value)
        strength = " fixed" if fixed else f" weight {number_form(weight)}" * (weight != 1)
        name, keys = f"corr({', '.join(map(name_text, names))})", tuple(sorted(map(self._key, ends)))
        return Item(
            Key("pair", keys),
            name,
            f"{name} = {stated}{strength}",
            value + strength if weight else "free",
            (statement,),
            _names_in(statement.value) | set(keys),
            origin=origin,
            is_zero=value + strength == "0",
        )

    def _attached(self) -> Iterator[Item]:
        for stated in self._plan.spec.statements:
            if not isinstance(stated, Copula | Property):
                continue
            statement, meanings = portable(stated, self._version, self._renames), CanonicalForms(self._tables)
            if isinstance(stated, Copula):
                if stated.choice.name.key == "gaussian":
                    continue
                keys = tuple(sorted(name.key for name in statement.names))
                key, name = Key("copula", keys), f"copula({', '.join(item.text for item in stated.names)})"
                options = [meanings.expression(item.value) for item in statement.choice.arguments]
                meaning = digest(stated.choice.name.key, options)
            else:
                keys, meaning = (statement.name.key,), self._property(stated, statement, meanings)
                key = Key("property", (*keys, "cell", meaning) if stated.word == "cell" else keys)
                name = f"{stated.word}({stated.name.text})"
            text = _with_data(self._text(stated), meanings)
            yield Item(key, name, text, meaning, (statement,), _names_in(statement) | set(keys))

    def _property(self, stated: Property, statement: Property, meanings: CanonicalForms) -> str:
        if not any(step.kind == "call" and step.word == "table" for step in statement.value.steps):
            return digest(stated.word, meanings.expression(statement.value))
        lags = next(item.target for item in self._plan.series if item.key == stated.name.key)
        meanings.data.append(f"from lag 1: {', '.join(map(shown, lags[1:6]))}")
        return digest(stated.word, *map(number_form, lags))

    def _settings(self) -> Iterator[Item]:
        settings = self._plan.settings
        for word in MODEL_SETTINGS:
            stated = [item for item in self._plan.spec.all(Setting) if item.word == word][:1]
            value: Any = settings.measure_name if word == "measure" else getattr(settings, word)
            text = self._text(stated[0]) if stated else f"{word} {getattr(value, 'name', value)}"
            statements = tuple(portable(item, self._version, self._renames) for item in stated)
            meaning = digest(value.name, vars(value)) if word == "method" else value
            yield Item(Key("setting", (word,)), word, text, meaning, statements, _names_in(statements))

    def _others(self) -> Iterator[Item]:
        """Any other kind of statement is known by its printed text, and takes no part in the runs."""
        statement: Any
        for statement in self._version.written.statements:
            word = getattr(statement, "word", None) or getattr(statement, "kind", "")
            if isinstance(statement, Naming | Correlation | Copula | Property) or word in (
                *NUMBER_SETTINGS,
                *CHOICE_SETTINGS,
                *LIST_SETTINGS,
            ):
                continue
            printed, label = statement_text(statement), getattr(statement, "name", "")
            name = f"{word} {getattr(label, 'text', label)}".strip()
            lines = sorted(filter(None, map(name_key, re.split(r"[;\n{}]", printed))))
            key = Key("other", (name_key(name if label else printed),))
            yield Item(key, name, " ".join(printed.split()), digest(lines))

    def _key(self, key: str) -> str:
        return name_key(self._renames[key]) if key in self._renames else key

    def _text(self, statement: Any) -> str:
        """As it was typed, if that is one line. A register's row was never typed."""
        span = statement.span
        if isinstance(span, Span) and span.line == span.end_line:
            return self._version.written.source.excerpt(span, limits.SPEC_BYTES)
        return statement_text(self._typed.get(id(span), statement))


def _names_in(part: Any) -> frozenset[str]:
    return frozenset(name_key(step.word) for step in steps_in(part) if step.kind == "name")


def _definition(statement: Definition, meanings: CanonicalForms) -> tuple[str, str]:
    first = statement.step.steps if statement.step else ()
    is_rule = first and first[0].kind == "name" and (len(first) == 1 or first[-1].word in ("<", "<="))
    counter = name_key(first[0].word) if is_rule else ""
    return meanings.expression(statement.step, counter), meanings.expression(statement.value, counter)


def _with_data(text: str, meanings: CanonicalForms) -> str:
    return f"{text}  # {'; '.join(dict.fromkeys(meanings.data))}" if meanings.data else text
