"""The variables that a corr or a copula statement names."""

from collections.abc import Sequence
from typing import Literal

from corrspec.compiler.libraries import has_fixed_trials
from corrspec.compiler.scope import Scope, Skipped
from corrspec.core import limits
from corrspec.core.diagnostics import refusal
from corrspec.language.statements import Declaration, Definition, JointDeclaration, Name
from corrspec.plan import Variable


class Members:
    def __init__(
        self, scope: Scope, variables: Sequence[Variable], noun: Literal["correlation", "copula"]
    ) -> None:
        self._scope, self._noun = scope, noun
        self._index = {variable.key: index for index, variable in enumerate(variables) if not variable.latent}
        self.example = "Write copula(A, B) = t(4)." if noun == "copula" else "Write corr(A, B) = 0.5."

    def check(self, names: Sequence[Name]) -> None:
        limits.require_at_most(len(names), limits.GROUP, "variables in one correlated group")
        if len(names) == 1:
            raise refusal(
                "arguments", f"A {self._noun} needs two or more variables.", names[0].span, self.example
            )
        seen = set()
        for name in names:
            if name.key not in self._scope.names:
                raise self._scope.unknown(name)
            if name.key in seen:
                message = f"{name.text} is named twice in this {self._noun}."
                raise refusal("duplicate", message, name.span, "Name each variable once.")
            seen.add(name.key)

    def index(self, name: Name) -> int:
        if name.key in self._index:
            return self._index[name.key]
        statement, verb = self._scope.statements[name.key], "Name" if self._noun == "copula" else "Correlate"
        if isinstance(statement, Definition):
            what = "an output" if name.key in self._scope.random else "a constant"
            what = "worked out from the whole run" if name.key in self._scope.after_the_run else what
            hint = f"{verb} variables that are declared with ~."
        elif has_fixed_trials(statement):
            what, hint = "taken from a library", "Its trials stay in the library's order."
        elif isinstance(statement, JointDeclaration):
            what, hint = "a member of a joint table", "The table already fixes its correlations."
            if statement.family.name.key == "dirichlet":
                what, hint = "a share of a Dirichlet", "Its numbers already fix the shares' correlations."
        elif isinstance(statement, Declaration) and statement.steps:
            what, hint = "a series", "autocorr states the correlation between its steps."
            if self._noun == "copula":
                hint = "Series are always joined by a Gaussian copula. Name single variables."
        elif self._scope.uses_random(statement):
            what, hint = "a variable with random parameters", f"{verb} the variables that its parameters use."
        else:
            raise Skipped
        message = f"{name.text} is {what}, and cannot be given a {self._noun}."
        raise refusal("not-correlatable", message, name.span, hint)
