"""The functions that make one number of a whole run. They leave out rows that are not finite."""

from collections.abc import Iterator, Sequence

import numpy as np

from corrspec.core.diagnostics import refusal
from corrspec.core.names import count_of
from corrspec.core.number_format import in_full
from corrspec.core.places import Place
from corrspec.language.expression import Expression, Step
from corrspec.language.nesting import ending_at
from corrspec.language.values import Value, finite_number, one_per_row
from corrspec.statistics.catalogue import FIGURES
from corrspec.statistics.declaration import Estimand


def figure_calls(expression: Expression) -> Iterator[Expression]:
    for index, step in enumerate(expression.steps):
        if step.kind == "call" and step.word in FIGURES:
            yield ending_at(expression.steps, index)


def measure_figure(step: Step, operands: Sequence[tuple[Value, Place]]) -> tuple[Estimand, float]:
    statistic, usage = FIGURES[step.word], FIGURES[step.word].usage
    if len(operands) != statistic.numbers + 1:
        message = f"{step.word} cannot take {count_of(len(operands), 'value')}."
        raise refusal("arguments", message, step.span, f"Write it like {usage}.")
    values = one_per_row(*operands[0])
    levels = [_level(step.word, *operand) for operand in operands[1:]]
    values = np.asarray(values if np.ndim(values) else [values, values], dtype=float)
    if statistic.kind == "chance" and np.any((values != 0) & (values != 1) & np.isfinite(values)):
        message = f"{step.word} takes a condition, and this has values other than 0 and 1."
        raise refusal("type", message, operands[0][1], f"Compare it with something, as in {usage}.")
    return statistic.measure(values, *levels)


def _level(word: str, value: Value, span: Place) -> float:
    if isinstance(value, float) and np.isnan(value):
        raise refusal("type", "A constant is needed here, and this is a figure, or undefined.", span)
    level, starts_a_tail = finite_number(value, span), FIGURES[word].kind == "tail_mean"
    if not 0 <= level <= 1 or (level == 1 and starts_a_tail):
        top = "below 100%" if starts_a_tail else "100%"
        hint = f"Did you mean {in_full(level)}%?" if 1 <= level < 100 else ""
        raise refusal("range", f"{word} takes from 0% to {top}, and this is {in_full(level)}.", span, hint)
    return level
