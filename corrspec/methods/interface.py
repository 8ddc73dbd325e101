"""What the compiler and the engine ask of a method. Neither asks which one it holds."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple, Protocol

from corrspec.core.arrays import Bools, Floats
from corrspec.core.places import Message, Words
from corrspec.dependence.copulas import CopulaFamily
from corrspec.distributions.marginal import Marginal
from corrspec.methods.gaussian import correlate_scores, mixing_matrix
from corrspec.methods.joint import CONDITIONAL, JointMethod
from corrspec.methods.problem import Targets
from corrspec.methods.refine import search_cold
from corrspec.methods.search import Search
from corrspec.statistics.correlation import Measure

Coupling = Callable[[Floats], None]
"""Gives independent normal scores, of shape (k, n), their dependence in place."""
Option = float | tuple[str, ...]
"""The words that an option may be, or the number that it must stay below. Numbers are above 0."""


class Request(Protocol):
    """A group of correlated variables, as the compiler presents it."""

    marginals: list[Marginal]
    names: list[str]
    as_declared: list[int]
    measure: Measure
    target: Floats
    known: Bools
    fixed: Bools

    @property
    def targets(self) -> Targets: ...

    @property
    def obstacles(self) -> Sequence[Words]:
        """In sentences, whatever keeps a Gaussian copula from the stated targets."""

    @property
    def too_few_samples(self) -> Sequence[Words]:
        """A sentence if the run is too short for refinement to meet every pair."""


class Choice(NamedTuple):
    method: "Method"
    reason: Words
    targets: Targets


class Infeasible(Exception):
    def __init__(self, *sentences: Words) -> None:
        self.reason = Message.joined(sentences)


class BadOption(Exception):
    def __init__(self, option: str, message: str, hint: str = "") -> None:
        self.option, self.message, self.hint = option, message, hint


@dataclass(frozen=True)
class Method:
    """The defaults are those of a Gaussian copula that is then refined. A subclass's fields are its options."""

    name: ClassVar[str]
    options: ClassVar[Mapping[str, Option]] = {}
    refused_measures: ClassVar[Mapping[str, str]] = {}
    """Each with the reason."""
    generality: ClassVar[int] = 0
    """A run is named after the most general method that it uses."""
    uses_copula: ClassVar[bool] = True
    """Whether it draws from the targets' Gaussian copula. A method that is asked for is refined only then."""
    anneals: ClassVar[bool] = False
    reorders: ClassVar[bool] = False
    """Whether `reorder` does anything, so that its rows are no independent draws."""
    miss_allowed: ClassVar[float] = 0.01
    for_tables: ClassVar[JointMethod] = CONDITIONAL

    @classmethod
    def configured(cls, options: Mapping[str, Any], samples: int) -> "Method":
        """Raises BadOption."""
        return cls(**options)

    def why_idle(self, kinds: Collection[str], has_groups: bool) -> str:
        """Empty unless asking for it would change nothing, in a spec with these kinds of column."""
        if self.uses_copula or has_groups:
            return ""
        return f"method {self.name} is for correlated variables, and there are none."

    def choose(self, request: Request) -> Choice:
        """Raises Infeasible."""
        raise NotImplementedError

    def coupling(self, targets: Targets) -> Coupling | None:
        return partial(correlate_scores, mixing_matrix(targets.gaussian))

    def reorder(
        self, columns: list[Floats], marginals: list[Marginal], targets: Targets, measure: Measure
    ) -> None:
        """A last step on the drawn columns, in place."""

    def search(self, search: Search, tolerance: float) -> None:
        search_cold(search, tolerance)

    @property
    def family(self) -> CopulaFamily | None:
        """The copula into which it reshapes the Gaussian one."""
        return None

    @property
    def mixes_scores(self) -> bool:
        """Whether it starts by mixing normal scores as the targets' normal-space matrix says."""
        return self.uses_copula or self.family is not None

    @property
    def starts_from_copula(self) -> bool:
        return True

    @property
    def holds_the_bulk(self) -> bool:
        """Whether its search may be given twins that hold the ranks of heavy tails."""
        return True
