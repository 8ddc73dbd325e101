"""What the add-ins' tables share."""

from collections.abc import Callable, Container, Sequence
from typing import Any

from corrspec.addins.dialect import Dialect, Drawn, Meaning, Modifier, StatisticCall, padded, stated
from corrspec.formulas.errors import Unsupported
from corrspec.formulas.syntax.tree import Call, Node
from corrspec.statistics import chances, moments, quantiles
from corrspec.statistics.declaration import Statistic


def dialect(
    title: str, prefix: str, read: Callable[[Call, str], Meaning | None], properties: Container[str] = ()
) -> Dialect:
    """A call that cannot be read may well be random, so it becomes a draw that is refused if it is needed."""

    def careful(call: Call, short: str) -> Meaning | None:
        try:
            meaning = read(call, short)
        except Unsupported as problem:
            return Drawn(call, None, problem=str(problem))
        if meaning is None and short not in properties and call.is_from_an_add_in:
            return Drawn(
                call, None, problem=f"{call.bare_name} is not a function of {title} that corrspec knows."
            )
        return meaning

    return Dialect(title, prefix, careful)


def refuse_unknown(nodes: Sequence[Node], prefix: str, read: Callable[[Call, str], Meaning | None]) -> None:
    """For what follows a distribution's parameters."""
    for node in nodes:
        if (
            isinstance(node, Call)
            and node.name.startswith(prefix)
            and not read(node, node.name.removeprefix(prefix))
        ):
            raise Unsupported(f"{node.bare_name} is not a property that corrspec knows.")


def statistics(percentile: Statistic) -> dict[str, Statistic]:
    """By the names that @RISK and Analytic Solver share."""
    return {
        **{"MEAN": moments.MEAN, "STDDEV": moments.SD, "VARIANCE": moments.VARIANCE},
        **{"MIN": quantiles.MIN, "MAX": quantiles.MAX, "RANGE": quantiles.RANGE},
        **dict.fromkeys(("PERCENTILE", "PTOX"), percentile),
        **dict.fromkeys(("PERCENTILED", "QTOX"), quantiles.from_the_top(percentile)),
        **dict.fromkeys(("TARGET", "XTOP"), chances.CHANCE_BELOW),
        **dict.fromkeys(("TARGETD", "XTOQ"), chances.CHANCE_ABOVE),
    }


def statistic(
    arguments: Sequence[Node], measure: Statistic, filters: tuple[Modifier, ...] = ()
) -> StatisticCall:
    """From a target, the measure's numbers, and perhaps a simulation's number."""
    target, *numbers, scenario = padded(arguments, measure.numbers + 2)[: measure.numbers + 2]
    return StatisticCall(measure, (target,), tuple(numbers), stated(scenario), filters)


def percentile_word(probability: Any) -> str:
    """As a spec names it, such as p5."""
    if not isinstance(probability, float) or not 0 <= probability <= 1:
        raise Unsupported(f"a percentile must be one number from 0 to 1, and is {probability}.")
    return {0.0: "min", 1.0: "max"}.get(probability) or f"p{100 * probability:.12f}".rstrip("0").rstrip(".")
