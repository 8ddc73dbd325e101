"""The statements of the language."""

from typing import Annotated, Literal, TypeVar

from pydantic import Field

from corrspec.core.diagnostics import Source
from corrspec.core.names import name_key
from corrspec.core.places import Place
from corrspec.language.expression import Expression, Frozen

NUMBER_SETTINGS = ("samples", "seed", "tolerance")
LIST_SETTINGS = ("percentiles", "answer")
CHOICE_SETTINGS = ("measure", "sampling", "method", "refine", "unstated", "generator", "normals")


class Name(Frozen):
    text: str
    span: Place

    @property
    def key(self) -> str:
        return name_key(self.text)


class Argument(Frozen):
    name: Name | None
    value: Expression
    span: Place


class Call(Frozen):
    """A family, a modifier or a setting's choice, with what stands in its brackets."""

    name: Name
    arguments: tuple[Argument, ...]
    span: Place


class Declaration(Frozen):
    """`X ~ Normal(0, 1) truncate(min=0)`, or the series `X[24] ~ ...`."""

    kind: Literal["declaration"] = "declaration"
    name: Name
    steps: Expression | None
    family: Call
    modifiers: tuple[Call, ...]
    span: Place

    @property
    def is_drawn_in_a_cell(self) -> bool:
        """`X ~ cell("Sheet!B4#1")` has the distribution of a call in a workbook."""
        return self.family.name.key == "cell"


class JointDeclaration(Frozen):
    """`(A, B) ~ Joint(...)`."""

    kind: Literal["joint"] = "joint"
    names: tuple[Name, ...]
    family: Call
    span: Place


class Definition(Frozen):
    """`name = expression`: a constant or an output. `name[0] = ...` and `name[t] = ...` make a recurrence."""

    kind: Literal["definition"] = "definition"
    name: Name
    step: Expression | None = None
    value: Expression
    span: Place


class StepStatement(Frozen):
    """`x[0] = ...`, or the rule `x[t] = ...`, or the rule with its last step, `x[t <= 10] = ...`."""

    name: Name
    counter: Name | None
    number: Expression | None
    """The step, or a rule's last."""
    value: Expression
    span: Place


class Recurrence(Definition):
    """Stands in a plan for all the statements of one name's steps. `value` is its rule."""

    parts: tuple[StepStatement, ...]
    """Its own, and those of the names that it must be worked out together with."""

    @property
    def keys(self) -> set[str]:
        return {part.name.key for part in self.parts}


class Correlation(Frozen):
    """`corr(A, B, ...) = value`. Without names, a table's labels give them."""

    kind: Literal["correlation"] = "correlation"
    names: tuple[Name, ...]
    value: Expression
    weight: Expression | None
    fixed: bool
    span: Place


class Copula(Frozen):
    """`copula(A, B, ...) = t(4)`."""

    kind: Literal["copula"] = "copula"
    names: tuple[Name, ...]
    choice: Call
    span: Place


class Property(Frozen):
    """`autocorr(X) = ...`, `spectrum(X) = ...` or `cell(X) = ...`."""

    kind: Literal["property"] = "property"
    word: str
    name: Name
    value: Expression
    span: Place


class Setting(Frozen):
    kind: Literal["setting"] = "setting"
    word: str
    number: Expression | None = None
    """A list, for percentiles and answer."""
    choice: Call | None = None
    span: Place


Change = Declaration | JointDeclaration | Definition | Correlation | Copula | Property | Setting


class Scenario(Frozen):
    """`scenario NAME { ... }`."""

    kind: Literal["scenario"] = "scenario"
    name: Name
    statements: tuple[Annotated[Change, Field(discriminator="kind")], ...]
    span: Place


Statement = Change | Scenario
Chosen = TypeVar("Chosen", bound=Statement)


class Spec(Frozen):
    """Equal to any other spec with the same statements, however they are laid out."""

    statements: tuple[Annotated[Statement, Field(discriminator="kind")], ...]
    source: Source

    def all(self, kind: type[Chosen]) -> list[Chosen]:
        return [statement for statement in self.statements if isinstance(statement, kind)]
