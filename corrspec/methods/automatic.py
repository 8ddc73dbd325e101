"""`method auto`, and the methods that it chooses from: the first that is feasible."""

from collections.abc import Collection
from dataclasses import dataclass

from corrspec.core.names import join_words
from corrspec.core.places import Message
from corrspec.distributions.shapes import Normal
from corrspec.methods.anneal import Anneal
from corrspec.methods.interface import Choice, Coupling, Infeasible, Method, Request
from corrspec.methods.joint import ENUMERATE
from corrspec.methods.problem import Targets


@dataclass(frozen=True)
class Independent(Method):
    """For a variable on its own. It cannot be asked for."""

    name = "independent"

    def coupling(self, targets: Targets) -> Coupling | None:
        return None


@dataclass(frozen=True)
class NormalClosedForm(Method):
    name = "normal"
    generality = 2

    def choose(self, request: Request) -> Choice:
        obstacles = [*request.obstacles, *request.too_few_samples]
        if others := _not_normal(request):
            obstacles.append(f"{join_words(others)} {'is' if len(others) == 1 else 'are'} not normal.")
        if obstacles:
            raise Infeasible(*obstacles)
        return Choice(self, "Every variable is normal, and the correlations are consistent.", request.targets)


@dataclass(frozen=True)
class Norta(Method):
    name = "norta"
    generality = 3

    def choose(self, request: Request) -> Choice:
        if obstacles := [*request.obstacles, *request.too_few_samples]:
            raise Infeasible(*obstacles)
        others = _not_normal(request)
        if len(others) == len(request.names):
            why = "None of these is normal"
        elif others:
            why = f"{join_words(others, most=4)} {'is' if len(others) == 1 else 'are'} not normal"
        else:
            why = "The spec asks for NORTA"
        return Choice(self, f"{why}, and a Gaussian copula can reach every target.", request.targets)


@dataclass(frozen=True)
class Auto(Method):
    name = "auto"

    def choose(self, request: Request) -> Choice:
        reason = Message()
        for method in (NormalClosedForm(), Norta()):
            try:
                return method.choose(request)
            except Infeasible as obstacle:
                reason = obstacle.reason
        return Choice(Anneal(), reason, request.targets)


@dataclass(frozen=True)
class Conditional(Auto):
    name = "conditional"

    def why_idle(self, kinds: Collection[str], has_groups: bool) -> str:
        if "joint" in kinds or "dependent" in kinds:
            return ""
        return "method conditional is for Joint tables and random parameters, and there are none."


@dataclass(frozen=True)
class Enumerate(Auto):
    name = "enumerate"
    for_tables = ENUMERATE

    def why_idle(self, kinds: Collection[str], has_groups: bool) -> str:
        return "" if "joint" in kinds else "method enumerate is for Joint tables, and there is none."


def _not_normal(request: Request) -> list[str]:
    return [
        request.names[index]
        for index in request.as_declared
        if not isinstance(request.marginals[index].shape, Normal)
    ]
