"""Expressions in postfix order. Being flat, a sum of 20,000 terms needs no recursion to handle."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from pydantic import BaseModel, ConfigDict

from corrspec.core.places import Place

Kind = Literal[
    "number", "text", "name", "operator", "call", "index", "group", "row", "list", "named", "modifier"
]
Folded = TypeVar("Folded")


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


@dataclass(frozen=True, slots=True)
class Step:
    """Takes `operands` values off the stack and leaves one. The span covers its operands too."""

    kind: Kind
    span: Place
    word: str = ""
    number: float = 0.0
    operands: int = 0
    spelling: str = field(default="", compare=False)
    """A call's name as it was written."""


class Expression(Frozen):
    steps: tuple[Step, ...]

    @property
    def span(self) -> Place:
        return self.steps[-1].span

    def names(self) -> Iterator[Step]:
        return (step for step in self.steps if step.kind == "name")

    def fold(self, combine: Callable[[Step, list[Folded]], Folded]) -> Folded:
        """What `combine` makes of the last step, given what it made of each operand."""
        stack: list[Folded] = []
        for step in self.steps:
            start = len(stack) - step.operands
            stack[start:] = [combine(step, stack[start:])]
        return stack[0]

    def is_call_of(self, function: str) -> bool:
        return self.steps[-1].kind == "call" and self.steps[-1].word == function
