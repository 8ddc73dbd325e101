"""The settings statements, and which of them go together."""

from typing import Any

from corrspec.compiler.answers import read_answers
from corrspec.compiler.percentiles import read_percentiles
from corrspec.compiler.scope import Scope
from corrspec.core.diagnostics import refusal
from corrspec.core.names import did_you_mean, join_words, name_key
from corrspec.core.number_format import in_full
from corrspec.core.places import Message, Place
from corrspec.designs.classic import CLASSIC_GENERATORS
from corrspec.designs.normals import NORMAL_ALGORITHMS
from corrspec.designs.sobol import MOST_ROWS
from corrspec.language.expression import Expression
from corrspec.language.printer import expression_text
from corrspec.language.statements import LIST_SETTINGS, Argument, Call, Setting
from corrspec.language.values import checked_count, whole_number
from corrspec.methods.automatic import Auto
from corrspec.methods.interface import BadOption, Method, Option
from corrspec.methods.registry import METHODS
from corrspec.plan import Settings
from corrspec.statistics.correlation import MEASURES, UNIFORMS

CHOICES = {
    "measure": MEASURES,
    "sampling": ("lhs", "lhs_median", "lhs_mean", "sobol", "random"),
    "method": tuple(METHODS),
    "refine": ("on", "off"),
    "unstated": ("zero", "free"),
    "generator": ("pcg64", "wichmann_hill", "lehmer"),
    "normals": NORMAL_ALGORITHMS,
}
_LISTS = {"percentiles": ("percentiles", read_percentiles), "answer": ("answers", read_answers)}
_OPTIONS: dict[str, Option] = {"tolerance": 1, "variant": ("standard", "wide")}


def read_settings(
    scope: Scope, samples: int | None, seed: int | None, usual_samples: int | None = None
) -> Settings:
    """`samples` and `seed` override the spec. `usual_samples` serves if neither says how many."""
    reader = _Reader(scope)
    for statement in scope.spec.all(Setting):
        with scope.attempt(statement):
            reader.read(statement)
    values = reader.values
    for word, value in (("samples", samples), ("seed", seed)):
        if value is not None:
            with scope.findings.attempt():
                values[word] = checked_count(word, value, None)
    if usual_samples:
        values.setdefault("samples", usual_samples)
    values["method"] = method = reader.method()
    usually_refined = values.get("sampling") != "random" and method.uses_copula
    values["refine"] = values["refine"] == "on" if "refine" in values else usually_refined
    if values.pop("variant", None) == "wide":
        values["generator"] = "wichmann_hill_wide"
    if values.get("measure") == UNIFORMS:
        values |= {"measure": "spearman", "of_uniforms": True}
    settings = Settings(**values, spans=reader.spans)
    with scope.findings.attempt():
        _refuse_senseless(settings)
    return settings


class _Reader:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._options = dict(_OPTIONS)
        self.values: dict[str, Any] = {}
        self.spans: dict[str, Place] = {}

    def method(self) -> Method:
        """With its options, which are taken out of `values`."""
        chosen = METHODS[self.values.get("method", Auto.name)]
        options = {word: self.values.pop(word) for word in chosen.options if word in self.values}
        with self._scope.findings.attempt():
            try:
                return chosen.configured(options, self.values.get("samples", Settings.samples))
            except BadOption as error:
                raise refusal("setting", error.message, self.spans.get(error.option), error.hint) from None
        return chosen()

    def read(self, statement: Setting) -> None:
        if statement.number and statement.word in LIST_SETTINGS:
            word, read = _LISTS[statement.word]
            if first := self.spans.get(word):
                message = Message.of(f"{statement.word} is set twice: here and on ", first, ".")
                raise refusal("duplicate", message, statement.span, "List them in one statement.", [first])
            self._set(word, read(self._scope, statement.number), statement.span)
            return
        if statement.number:
            self._set(statement.word, self._number(statement.word, statement.number), statement.span)
            return
        assert statement.choice
        call = statement.choice
        choice = _one_of(statement.word, call.name.text, CHOICES[statement.word], call.name.span)
        self._set(statement.word, choice, statement.span)
        if statement.word == "method":
            self._options |= METHODS[choice].options
            for argument in call.arguments:
                self._option(choice, argument, ("Nsim", *METHODS[choice].options))
        elif choice in CLASSIC_GENERATORS:
            self._generator(choice, call)
        elif call.arguments:
            raise refusal("setting", f"{statement.word} {choice} takes no options.", call.arguments[0].span)

    def _set(self, word: str, value: Any, span: Place) -> None:
        if self.values.get(word, value) != value:
            message = Message.of(
                f"{word} is set twice: to {value} here, and to {self.values[word]} on ", self.spans[word], "."
            )
            hint = "Keep one." + (" Nsim is the same setting as samples." if word == "samples" else "")
            raise refusal("duplicate", message, span, hint, [self.spans[word]])
        self.values[word], self.spans[word] = value, span

    def _number(self, word: str, expression: Expression) -> float:
        value = self._scope.number(expression)
        if word in ("samples", "seed"):
            return checked_count(word, value, expression.span, self._scope.typed_number(expression))
        limit = self._options[word]
        assert not isinstance(limit, tuple)
        if not 0 < value < limit:
            message = f"{word} must be above 0 and below {limit:,.0f}, and it is {in_full(value)}."
            raise refusal("range", message, expression.span)
        return value

    def _option(self, owner: str, argument: Argument, allowed: tuple[str, ...]) -> None:
        if argument.name is None:
            raise refusal(
                "setting",
                f"The options of {owner} need names.",
                argument.span,
                f"Write {owner}({allowed[0]}=...).",
            )
        word = _one_of(f"option of {owner}", argument.name.text, allowed, argument.name.span).replace(
            "nsim", "samples"
        )
        if not isinstance(words := self._options.get(word), tuple):
            self._set(word, self._number(word, argument.value), argument.span)
            return
        steps = argument.value.steps
        typed = expression_text(argument.value) if len(steps) > 1 else steps[0].word
        self._set(word, _one_of(word, typed, words, argument.value.span), argument.span)

    def _generator(self, choice: str, call: Call) -> None:
        states = {}
        letters = ("x", "y", "z") if choice == "wichmann_hill" else ("x",)
        for position, argument in enumerate(call.arguments):
            letter = (
                argument.name.key if argument.name else "".join(letters[position : position + 1]) or "extra"
            )
            if letter in states or (letter not in letters and (choice == "lehmer" or not argument.name)):
                raise refusal(
                    "setting", f"{choice} takes the states {join_words(letters)}, once each.", argument.span
                )
            if letter in letters:
                states[letter] = argument
            else:
                self._option(choice, argument, ("variant",))
        if not states:
            return
        if len(states) < len(letters):
            raise refusal(
                "setting",
                f"{choice} needs all three states, or none.",
                call.span,
                "Write wichmann_hill(1, 2, 3).",
            )
        components = CLASSIC_GENERATORS[choice + "_wide" * (self.values.get("variant") == "wide")]
        state = tuple(
            whole_number(
                self._scope.number(states[letter].value),
                f"The state {letter}",
                1,
                modulus - 1,
                states[letter].span,
                self._scope.typed_number(states[letter].value),
            )
            for letter, (_, modulus) in zip(letters, components, strict=True)
        )
        self._set("generator_state", state, call.span)


def _one_of(what: str, typed: str, allowed: tuple[str, ...], span: Place) -> str:
    if name_key(typed) not in map(name_key, allowed):
        hint = did_you_mean(typed, allowed) or f"Write {join_words(allowed, 'or')}."
        raise refusal("setting", f"There is no {what} {'called ' if ' ' in what else ''}{typed}.", span, hint)
    return name_key(typed)


def _refuse_senseless(settings: Settings) -> None:
    def refuse(word: str, message: str, hint: str) -> None:
        raise refusal("setting", message, settings.spans.get(word), hint)

    if settings.refine and not settings.method.uses_copula:
        refuse(
            "refine",
            f"No refinement follows method {settings.method.name}.",
            "Remove refine on, or the method.",
        )
    if settings.generator != "pcg64" and settings.sampling == "sobol":
        refuse(
            "generator",
            "Sobol points do not come from a generator.",
            "Remove the generator, or sampling sobol.",
        )
    if settings.normals != "default" and settings.sampling != "random":
        message = f"normals {settings.normals} has no part in sampling {settings.sampling}, whose values come from strata."
        refuse("normals", message, "Use sampling random, or remove this.")
    if settings.generator_state and settings.seed:
        refuse(
            "generator",
            "The generator's states are given, so the seed would change nothing.",
            "Remove the states, or the seed.",
        )
    if settings.sampling == "sobol" and settings.samples > MOST_ROWS:
        refuse("sampling", f"sampling sobol gives at most {MOST_ROWS:,} rows.", "Use sampling random.")
    if reason := settings.method.refused_measures.get(settings.measure):
        refuse("method", reason, "Use another measure or method.")
