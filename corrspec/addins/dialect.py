"""How an add-in's functions are declared. Each add-in is one table in dialects/."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

from corrspec.core.names import count_of
from corrspec.formulas.compiling.declaration import Function
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.syntax.tree import Call, Empty, Node
from corrspec.language.construct import Term
from corrspec.statistics.declaration import Statistic

Terms = list[Any]
"""A family and then its modifiers, each a Term. A Marginal may stand for a family that no spec can state."""


@dataclass(frozen=True)
class Distribution:
    kinds: str
    """A letter for each parameter, which says what `terms` gets for it.

    n: a number, or an array with one for each trial. o: the same, but None if it is left out or blank.
    l: a list, with a second axis if it varies by trial. t: a table of rows and columns, likewise.
    w: a word or a number that is the same in all trials. d: the Marginal of a call, or of a cell that holds one.
    A last * repeats the letters before it.
    """
    terms: Callable[..., Terms]
    """It refuses bad parameters with `distributions.parameters.require`, or with Unsupported."""
    unconfirmed: str = ""
    """The reading that is taken, as the end of a warning, if the vendor does not confirm it."""

    def kinds_for(self, call: Call, count: int) -> str:
        kinds = self.kinds.removesuffix("*")
        if self.kinds.endswith("*"):
            return (kinds * count)[:count]
        if not len(kinds.rstrip("o")) <= count <= len(kinds):
            raise Unsupported(f"{call.bare_name} takes {count_of(len(kinds), 'parameter')}, and has {count}.")
        return kinds


def plain(family: str, parameters: int | Sequence[str], unconfirmed: str = "") -> Distribution:
    """For single numbers that are the family's own: so many in its order, or those with these names."""
    if isinstance(parameters, int):
        return Distribution("n" * parameters, lambda *values: [Term(family, *values)], unconfirmed)
    return Distribution(
        "n" * len(parameters),
        lambda *values: [Term(family, **dict(zip(parameters, values, strict=True)))],
        unconfirmed,
    )


def beta_with_optional_ends(alpha: Any, beta: Any, low: Any, high: Any) -> Terms:
    if low is None and high is None:
        return [Term("Beta", alpha, beta)]
    return [Term("Beta", alpha, beta, 0.0 if low is None else low, 1.0 if high is None else high)]


class Modifier(NamedTuple):
    kind: str
    """shift, or one that takes a lower and an upper limit: truncate, truncate_p (by probabilities) or censor.

    A third argument may say what the limits are: 1 for values, and 3 for probabilities.
    """
    arguments: tuple[Node, ...]


@dataclass(frozen=True)
class InMatrix:
    matrix: Node
    position: Node
    instance: Node
    _: KW_ONLY
    is_a_copula: bool = False
    """Then one number may stand for the matrix of two."""
    freedom: Node | None = None
    """Of a t copula."""


class Paired(NamedTuple):
    """Inputs that share a label: one leads, and each other has a rank correlation with it."""

    label: Node
    correlation: Node | None = None


@dataclass(frozen=True, eq=False)
class Properties:
    modifiers: tuple[Modifier, ...] = ()
    """In the order in which they apply."""
    name: Node | None = None
    correlation: InMatrix | Paired | None = None
    percentile: Node | None = None
    """With it, the call is that quantile, and draws nothing."""
    unconfirmed: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Drawn:
    """A call that gives a random value, taken apart."""

    call: Call
    distribution: Distribution | None
    """None if only `function` knows how it is drawn."""
    parameters: tuple[Node, ...] = ()
    properties: Properties = field(default_factory=Properties)
    function: Function | None = None
    """What works it out in the engine, in place of the distribution's quantile."""
    uniform_at: Call | None = None
    """The call that takes its uniform, if that is one inside it, as in NORM.INV(RAND(), 0, 1)."""
    redraws: tuple[Node, ...] = ()
    """Arguments that it works out many times in a trial. A call in one of them is no input of its own."""
    parts: tuple[Node, ...] = ()
    """Arguments for which it stands as one driver."""
    objects: tuple[Node, ...] = ()
    """Arguments of kind d that draw nothing. They are worked out too, so that the cells behind them are known."""
    problem: str = ""
    """Why it cannot be drawn. It still counts as a draw, so that its cell is named and never taken for a constant."""

    @property
    def arguments(self) -> list[tuple[str, Node]]:
        """The parameters and then the modifiers' arguments, each with its kind."""
        kinds = self.distribution.kinds_for(self.call, len(self.parameters)) if self.distribution else ""
        limits = [("o", node) for modifier in self.properties.modifiers for node in modifier.arguments]
        return [*zip(kinds, padded(self.parameters, len(kinds)), strict=True), *limits]

    def terms(self, values: Sequence[Any]) -> Terms:
        """From the values of its `arguments`."""
        assert self.distribution
        count = len(values) - sum(len(modifier.arguments) for modifier in self.properties.modifiers)
        terms, limits = list(self.distribution.terms(*values[:count])), iter(values[count:])
        for modifier in self.properties.modifiers:
            own = [next(limits) for _ in modifier.arguments]
            terms += shift(*own) if modifier.kind == "shift" else _limited(modifier.kind, *own)
        return terms

    @property
    def unconfirmed(self) -> list[str]:
        own = self.distribution.unconfirmed if self.distribution else ""
        return [*filter(None, [own]), *self.properties.unconfirmed]


@dataclass(frozen=True, eq=False)
class Mark:
    """A call that marks an output, and counts as 0."""

    name: Node | None = None
    range_name: tuple[Node, ...] = ()
    """The name of a range of outputs, and this one's position in it."""
    cells: Node | None = None
    """What it marks, if not its own cell."""


@dataclass(frozen=True, eq=False)
class StatisticCall:
    """A call that reports on a finished run."""

    measure: Statistic | None
    """None if it is not worked out."""
    targets: tuple[Node, ...] = ()
    numbers: tuple[Node, ...] = ()
    scenario: Node | None = None
    filters: tuple[Modifier, ...] = ()
    unconfirmed: str = ""


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A call that takes its list's first item in the first simulation, and so on."""

    items: Node


Meaning = Drawn | Mark | StatisticCall | Scenarios | Function


@dataclass(frozen=True)
class Dialect:
    title: str
    prefix: str
    """In capitals."""
    read: Callable[[Call, str], Meaning | None]
    """From a call and its name without the prefix. None if it is unknown. It may raise Unsupported."""


def shift(amount: Any) -> Terms:
    return [] if amount is None or (isinstance(amount, float) and not amount) else [Term("shift", amount)]


def _limited(kind: str, low: Any, high: Any, measure: Any = None) -> Terms:
    if measure is not None:
        if not isinstance(measure, float) or (measure != 1 and (kind, measure) != ("truncate", 3)):
            raise Unsupported("its limits must be of type 1, values, or for a truncation 3, probabilities.")
        kind = "truncate_p" if measure == 3 else kind
    sides = {side: limit for side, limit in (("min", low), ("max", high)) if limit is not None}
    return [Term(kind, **sides)] if sides else []


def padded(nodes: Sequence[Node], count: int) -> tuple[Node, ...]:
    return (*nodes, *[Empty()] * (count - len(nodes)))


def stated(node: Node | None) -> Node | None:
    return None if isinstance(node, Empty) else node


def split_properties(
    call: Call, prefix: str, most_arguments: Mapping[str, int]
) -> tuple[tuple[Node, ...], dict[str, tuple[Node, ...]]]:
    """A call's own arguments, and by short name those of the property calls among them, filled up with empty ones."""
    own: list[Node] = []
    found: dict[str, tuple[Node, ...]] = {}
    for node in call.arguments:
        short = (
            node.name.removeprefix(prefix) if isinstance(node, Call) and node.name.startswith(prefix) else ""
        )
        if not isinstance(node, Call) or short not in most_arguments:
            own.append(node)
        elif short in found or len(node.arguments) > most_arguments[short]:
            raise Unsupported(f"{node.bare_name} is repeated, or has too many arguments.")
        else:
            found[short] = padded(node.arguments, most_arguments[short])
    while own and isinstance(own[-1], Empty):
        own.pop()
    return tuple(own), found
