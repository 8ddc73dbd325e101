"""A stack machine over an expression's steps."""

from collections.abc import Callable, Mapping

import numpy as np

from corrspec.core import limits
from corrspec.core.arrays import Numeric
from corrspec.core.diagnostics import located, refusal
from corrspec.core.names import count_of, did_you_mean, name_key
from corrspec.core.places import Place
from corrspec.distributions.catalogue import FAMILIES
from corrspec.language.expression import Expression, Step
from corrspec.language.figure_calls import measure_figure
from corrspec.language.functions import FUNCTIONS, INFIX, LAST_INFIX, PREFIX
from corrspec.language.rate_of_return import MOST_FLOWS
from corrspec.language.values import (
    Listing,
    TableReference,
    Value,
    as_series,
    describe,
    entries,
    is_constant,
    listing_of,
    numeric,
    one_per_row,
    starts_key,
    whole_number,
)
from corrspec.statistics.catalogue import FIGURES
from corrspec.tables.column import ColumnValues

Placed = tuple[Value, Place]
ColumnReader = Callable[..., ColumnValues]

BUILT_IN_NAMES = {"pi": np.pi}
_OTHER_SPELLINGS = {
    "log": "Write ln for the natural logarithm, or log10.",
    "average": "Did you mean mean?",
    **dict.fromkeys(("percentile.inc", "quantile"), "Did you mean percentile?"),
    **dict.fromkeys(("stdev.s", "sd", "std"), "Did you mean stdev?"),
    "median": "For the median of the run, write percentile(x, 50%).",
    "ceiling": "Did you mean ceil?",
    "product": "Use cumprod, and take its last step.",
    "power": "Write a ^ b.",
    "and": "Write a and b.",
    "or": "Write a or b.",
    "cell": 'A workbook cell is read by a statement of its own, as in total = cell("Summary!C10").',
}


def evaluate(expression: Expression, scope: Mapping[str, Value], read_column: ColumnReader) -> Value:
    """`scope` holds values by name key. `read_column` serves `column(...)`."""
    stack: list[Placed] = []
    sources: list[Step] = []
    with np.errstate(all="ignore"):
        for step in expression.steps:
            start = len(stack) - step.operands
            if step.kind == "index":
                value = _index(
                    *stack[start:], starts=scope.get(starts_key(name_key(sources[start].word)), {})
                )
            else:
                value = run_step(step, stack[start:], scope, read_column, step is expression.steps[-1])
            stack[start:], sources[start:] = [(value, step.span)], [step]
    return stack[0][0]


def run_step(
    step: Step,
    operands: list[Placed],
    scope: Mapping[str, Value],
    read_column: ColumnReader,
    is_last: bool = False,
) -> Value:
    match step.kind:
        case "number":
            return step.number
        case "text":
            return step.word
        case "name":
            key = name_key(step.word)
            return scope[key] if key in scope else BUILT_IN_NAMES[key]
        case "group" | "named":
            return operands[0][0]
        case "row":
            return operands
        case "list":
            return _listing([row for row, _ in operands])
        case "index":
            return _index(*operands, starts={})
        case "modifier":
            raise refusal(
                "type",
                f"{step.word} follows a distribution, and this is {describe(operands[0][0])}.",
                step.span,
            )
        case "operator":
            operators = PREFIX if step.operands == 1 else LAST_INFIX if is_last else INFIX
            return _step_by_step(operators[step.word], operands, step.span)
    if step.word == "table":
        path, *part = _texts(step, operands, 1, 'table("file.csv") or table("book.xlsx", "Sheet1!B2:D4")')
        return TableReference(path, part[0] if part else None)
    if step.word == "column":
        usage = 'column("file.csv", "Heading") or column("book.xlsx", "Sheet1", "Heading")'
        with located(step.span):
            found = read_column(*_texts(step, operands, 2, usage))
        return Listing([found.values], has_gaps=found.has_gaps)
    if step.word in FIGURES:
        return np.float64(measure_figure(step, operands)[1])
    if step.word in scope and step.word not in FUNCTIONS:
        raise refusal(
            "unknown-function",
            "This is a variable or constant, and not a function.",
            step.span,
            "Write * to multiply.",
        )
    return _call(step, operands)


def _listing(rows: list[list[Placed]]) -> Listing:
    items = [value for row in rows for value, _ in row]
    if items and all(isinstance(item, Listing) and item.spans and len(item.rows) == 1 for item in items):
        return Listing(
            [item.rows[0] for item in items], [item.spans[0] for item in items]
        )  # [[1, 0], [0, 1]]
    return Listing(
        [[one_per_row(*item) for item in row] for row in rows], [[span for _, span in row] for row in rows]
    )


def _index(subject: Placed, position: Placed, *, starts: Mapping[int, Value]) -> Numeric:
    items, span = subject
    if isinstance(items, Listing):
        items = entries(items, span)
    elif np.ndim(items) != 2:
        raise refusal("type", f"Only a series or a list has steps, and this is {describe(items)}.", span)
    first = 1
    while first - 1 in starts:
        first -= 1
    step = whole_number(position[0], "The step", first, len(items), position[1])
    return items[step - 1] if step > 0 else starts[step]


def _step_by_step(apply: Callable[..., Numeric], operands: list[Placed], span: Place) -> Value:
    """Constant lists give a constant list."""
    values = [as_series(*operand) for operand in operands]
    lengths = sorted({len(value) for value in values if np.ndim(value) == 2})
    if len(lengths) > 1:
        raise refusal(
            "type",
            f"Series of {lengths[0]:,} and {lengths[1]:,} steps cannot be combined.",
            span,
            "Give them the same number of steps.",
        )
    result = apply(*values)
    if lengths and all(is_constant(value) for value, _ in operands):
        return listing_of(result[:, 0], span)
    return result


def _texts(step: Step, operands: list[Placed], least: int, usage: str) -> list[str]:
    values = [value for value, _ in operands]
    if len(values) not in (least, least + 1) or not all(isinstance(value, str) for value in values):
        raise refusal("arguments", f"{step.word} takes text in quotes.", step.span, f"Write {usage}.")
    return values


def _call(step: Step, operands: list[Placed]) -> Value:
    function = FUNCTIONS.get(step.word)
    if function is None:
        hint = _OTHER_SPELLINGS.get(step.word) or did_you_mean(
            step.word, [*FUNCTIONS, *FIGURES, "table", "column"]
        )
        if step.word in FAMILIES:
            hint = (
                f"A distribution follows ~ in a statement of its own, as in X ~ {FAMILIES[step.word].usage}."
            )
        raise refusal("unknown-function", f"There is no function {step.word}.", step.span, hint)
    if function.most is None:
        if step.word == "npv" and operands:
            one_per_row(*operands[0])
        values = [item for operand in operands for item in _taken_apart(*operand)]
    else:
        values = [value for value, _ in operands]
    if len(values) < function.least or (function.most is not None and len(values) > function.most):
        message = f"{step.word} cannot take {count_of(len(values), 'value')}."
        raise refusal("arguments", message, step.span, f"Write {function.usage}.")
    if function.needs_series and np.ndim(as_series(*operands[0])) != 2:
        message = f"{step.word} goes along a series or a list, and this is {describe(values[0])}."
        raise refusal(
            "type", message, operands[0][1], "A series is declared as in growth[10] ~ Normal(5%, 2%)."
        )
    if step.word == "irr":
        limits.require_at_most(len(values), MOST_FLOWS, "flows for irr", step.span)
        for value, span in operands:
            if isinstance(value, Listing) and value.has_gaps:
                as_series(value, span)  # Which refuses it.
    if function.most is None:
        return function.apply(*values)
    return _step_by_step(function.apply, operands, step.span)


def _taken_apart(value: Value, span: Place) -> list[Numeric]:
    if isinstance(value, Listing):
        return entries(value, span)
    return list(value) if np.ndim(numeric(value, span)) == 2 else [value]
