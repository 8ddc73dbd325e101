"""A formula's shape as a tree. Its numbers and references are slots, which each cell fills with its own."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from corrspec.formulas.values.arrays import Result


@dataclass(frozen=True, eq=False)
class Slot:
    kind: Literal["number", "cell", "area", "sheets", "link"]
    index: int


@dataclass(frozen=True, eq=False)
class Constant:
    value: Result


@dataclass(frozen=True, eq=False)
class Empty:
    """An argument that is left out between commas."""


@dataclass(frozen=True, eq=False)
class Name:
    text: str
    owner: str | None = None
    """The sheet or file that is written before it."""


@dataclass(frozen=True, eq=False)
class TablePart:
    text: str


@dataclass(frozen=True, eq=False)
class Call:
    written: str
    """With any prefix, as in _xll.RiskNormal or [1]!RiskNormal."""
    arguments: tuple["Node", ...]
    site: int
    """Tells it from the formula's other calls. It grows from left to right."""

    @cached_property
    def bare_name(self) -> str:
        return re.sub(r"^(_xldudf_|_xl\w+\.)*", "", self.written.rpartition("!")[2], flags=re.IGNORECASE)

    @property
    def is_from_an_add_in(self) -> bool:
        """By its prefix. Add-ins from the Office store have the second."""
        return any(prefix in self.written.lower() for prefix in ("_xll.", "_xldudf_"))

    @cached_property
    def name(self) -> str:
        return self.bare_name.upper()


@dataclass(frozen=True, eq=False)
class Apply:
    """A LAMBDA that is called where it stands."""

    callee: "Node"
    arguments: tuple["Node", ...]


@dataclass(frozen=True, eq=False)
class Chain:
    """Operators of one rank, from left to right. Being flat, a sum of thousands of terms needs no recursion."""

    operands: tuple["Node", ...]
    signs: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Unary:
    sign: Literal["+", "-", "%", "("]
    operand: "Node"


Node: TypeAlias = Slot | Constant | Empty | Name | TablePart | Call | Apply | Chain | Unary


def children(node: Node) -> tuple[Node, ...]:
    if isinstance(node, Call):
        return node.arguments
    if isinstance(node, Apply):
        return (node.callee, *node.arguments)
    if isinstance(node, Chain):
        return node.operands
    return (node.operand,) if isinstance(node, Unary) else ()


def walk(node: Node) -> Iterator[Node]:
    """Each node before those inside it, from left to right."""
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        waiting += reversed(children(node))
