"""Add-in calls as functions of the formula engine."""

import hashlib
import inspect
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from corrspec.addins.dialect import Drawn, Properties, padded
from corrspec.addins.quantiles import Parameterised, for_each_distinct, quantiles
from corrspec.core.arrays import Floats
from corrspec.core.digits import rounded_down
from corrspec.core.runtime import progress
from corrspec.distributions.marginal import Marginal
from corrspec.formulas.addresses import Address, Key
from corrspec.formulas.book import ModelBook
from corrspec.formulas.compiling.calling import common_shape
from corrspec.formulas.compiling.declaration import Array, Branch, Context, Function, Number, Tested
from corrspec.formulas.compiling.frame import Code, Frame
from corrspec.formulas.errors import Error, Failed, Unsupported
from corrspec.formulas.functions.mathematics.random import cells_entered_over
from corrspec.formulas.syntax import tree
from corrspec.formulas.syntax.parser import parse
from corrspec.formulas.values.arrays import BLANK, FIRST_ERROR, NUMBER, Result, Values, failing
from corrspec.formulas.values.reference import Reference, values_of
from corrspec.formulas.values.trials import uniform_item

EMPTY_PARAMETER = "a parameter must be one number, and is empty."
_MOST_CLAIMS = 100_000
_MOST_STEPS_TO_A_CALL = 20


def add_in_function(
    call: tree.Call, implementation: Callable[..., Any], arguments: Sequence[tree.Node] = (), **options: Any
) -> Function:
    return Function(call.name, implementation, is_add_in=True, arguments=tuple(arguments), **options)


def zero(call: tree.Call) -> Function:
    return add_in_function(call, lambda: 0.0)


def takes_blanks(book: ModelBook, cell: Key) -> bool:
    """Where the add-in has saved a result, it has taken a blank parameter for 0. Elsewhere one is more likely a slip."""
    return not isinstance(book.values.get(cell), Error | None)


def draw_function(drawn: Drawn) -> Function:
    if drawn.problem:
        raise Unsupported(drawn.problem)
    if drawn.function:
        return drawn.function
    arguments, percentile = drawn.arguments, drawn.properties.percentile
    evaluated = [item for item in arguments if item[0] != "d"] + [("d", node) for node in drawn.objects]
    evaluated += [("n", percentile)] if percentile else []

    def draw(frame: Context, *values: Tested) -> Any:
        shape = common_shape(
            [value for value, (kind, _) in zip(values, evaluated, strict=True) if kind in "no"]
        )
        shape = shape if percentile else max(shape, cells_entered_over(frame))
        reader = _Arguments(frame, shape)
        if not takes_blanks(frame.book, frame.cell) and all(value.trials == 1 for value in values):
            reader.fail_at_blanks(
                [value for value, (kind, _) in zip(values, evaluated, strict=True) if kind == "n"]
            )
        given = reader.parameterised(frame, drawn, arguments, iter(values))
        if percentile:
            uniforms = reader.flat(reader.numbers(values[-1]))
            reader.fail((uniforms < 0) | (uniforms > 1))
        else:
            uniforms = reader.flat(frame.uniforms(*shape))
        found, problem = quantiles(given, uniforms, reader.usable())
        return reader.result(found, problem)

    return add_in_function(
        drawn.call,
        draw,
        [node for _, node in evaluated],
        repeating=[Array if kind in "lt" else Tested for kind, _ in evaluated],
        draws=not percentile,
        is_volatile=not percentile,
        reads_upstream=bool(drawn.objects),
        computes_references=any(kind == "d" and node not in drawn.objects for kind, node in arguments),
    )


def theory_function(
    call: tree.Call, target: tree.Node, measure: Callable[..., Any], numbers: Sequence[tree.Node] = ()
) -> Function:
    """`measure` takes the Marginal of the call or cell at `target`, and then the numbers, each an array."""

    def theory(frame: Context, *values: Tested) -> Any:
        reader = _Arguments(frame, common_shape(values))
        given = reader.of_node(frame, target)
        arrays = [reader.flat(reader.numbers(value)) for value in values]
        found = np.full(len(reader.errors), np.nan)

        def measured(marginal: Marginal, trials: Any) -> Any:
            return measure(marginal, *(array[trials] for array in arrays))

        return reader.result(found, for_each_distinct(given, reader.usable(), found, measured))

    return add_in_function(call, theory, numbers, computes_references=True)


def after_deductible(size: Any, deductible: Any, limit: Any) -> Any:
    paid = size if deductible is None else np.maximum(size - deductible, 0)
    return paid if limit is None else np.minimum(paid, limit)


def compound(
    call: tree.Call,
    arguments: Sequence[tree.Node],
    properties: Properties,
    paid: Callable[..., Any] = after_deductible,
    of_object: bool = False,
) -> Drawn:
    """Its arguments are a count, a severity, and the optional terms that `paid` takes after each claim's size.

    With `of_object`, the severity is a distribution and not a draw, so a trial's claims share its parameters.
    """
    if not 2 <= len(arguments) <= (most := len(inspect.signature(paid).parameters) + 1):
        raise Unsupported(
            f"{call.bare_name} takes a count, a severity, and up to {most - 2} terms for each claim."
        )
    if properties.modifiers or properties.correlation:
        raise Unsupported(f"{call.bare_name} cannot be truncated, shifted or correlated. Its count can.")
    count, severity, *optional = padded(arguments, most)

    def total(frame: Context, claims: Number, *terms: Tested) -> Any:
        inner_of = partial(_from_object if of_object else _again, frame, severity)
        return _total_of_claims(call, frame, rounded_down(claims), inner_of, paid, terms[:-1])

    function = add_in_function(
        call,
        total,
        (count, *optional, severity),
        repeating=[*[Tested] * len(optional), Tested if of_object else Branch],
        draws=True,
        is_volatile=True,
        reads_upstream=True,
    )
    return Drawn(
        call,
        None,
        properties=properties,
        function=function,
        redraws=() if of_object else (severity,),
        parts=(severity,),
    )


def _total_of_claims(
    call: tree.Call,
    frame: Frame,
    claims: Floats,
    severity: Callable[[], tuple[Frame, Code]],
    paid: Callable[..., Any],
    terms: Sequence[Values],
) -> Any:
    if claims.max() > _MOST_CLAIMS:
        raise Unsupported(
            f"{call.bare_name} has {claims.max():,.0f} claims in a trial, and the limit is {_MOST_CLAIMS:,}."
        )
    reader = _Arguments(frame, (1, 1))
    given, (inner, code) = [*map(reader.optional, terms)], severity()
    summed, stem = np.zeros(frame.trials), f"{frame.cell}{frame.site}#{frame.invocation}"
    for claim in range(int(claims.max())):
        if claim % 1000 == 999:
            progress("Recalculating the model")
        inner.invocation = int.from_bytes(hashlib.blake2b(f"{stem}#{claim}".encode(), digest_size=8).digest())
        size, counts = values_of(code(inner)).as_numbers(), claims > claim
        if not size.is_numeric:
            reader.fail(counts & (size.kinds[0, 0] >= FIRST_ERROR))
        summed += counts * paid(size.numbers[0, 0], *given)
    reader.fail(claims < 0)
    return reader.result(summed)


def _from_object(frame: Frame, node: tree.Node) -> tuple[Frame, Code]:
    reader, inner = _Arguments(frame, (1, 1)), frame.copy()
    given = reader.of_node(frame, node)
    inner.depth += 1

    def draw(own: Frame) -> Result:
        found = reader.result(*quantiles(given, reader.flat(own.uniforms()), reader.usable()))
        return found if isinstance(found, Values) else Values.of(found)

    return inner, draw


def _again(frame: Frame, node: tree.Node) -> tuple[Frame, Code]:
    """Code that draws afresh: the argument's own, or that of the cell which it names if that holds a draw."""
    graph = frame.surroundings.graph
    inner, code = frame.part(node, frame.cell)
    if (cell := _cell_named(frame, node)) and cell in frame.book.formulas:
        if not frame.host.calls(cell).sites:
            return inner, code
        if cell in graph.given or cell in graph.given_calls:
            raise Unsupported(
                f"it draws {Address(*cell)} again for each claim, so no input can stand for that cell."
            )
        inner, code = frame.part(parse(graph.lifted(cell)[0]), cell)
    inner.depth += 1  # As in a LAMBDA, no call takes its own column of uniforms.
    return inner, code


def _cell_named(frame: Frame, node: tree.Node) -> Key | None:
    if not isinstance(node, tree.Slot | tree.Name):
        return None
    inner, code = frame.part(node, frame.cell)
    return found.area.first if isinstance(found := code(inner), Reference) and found.size == 1 else None


class _Arguments:
    """Converts them, with each cell of an array as further trials, and gathers their errors."""

    def __init__(self, frame: Frame, shape: tuple[int, int]) -> None:
        self._frame, self._shape = frame, (*shape, frame.trials)
        self.errors = np.zeros(shape[0] * shape[1] * frame.trials, dtype=np.uint8)

    def flat(self, layer: Any) -> Any:
        return (
            layer.reshape(-1)
            if np.shape(layer) == self._shape
            else np.broadcast_to(layer, self._shape).ravel()
        )

    def fail(self, where: Any, error: Any = Error.VALUE) -> None:
        self.errors = np.where((self.errors == 0) & where, error, self.errors).astype(np.uint8)

    def fail_at_blanks(self, parameters: list[Values]) -> None:
        if any(own.size == 1 and own.item() is None for own in parameters):
            self._frame.draws.note_failure(self._frame.cell, EMPTY_PARAMETER)
            self.fail(True)

    def usable(self) -> Any:
        return np.flatnonzero(self.errors == 0)

    def result(self, values: Any, problem: str = "") -> Any:
        if problem:
            self._frame.draws.note_failure(self._frame.cell, problem)
        values, errors = values.reshape(self._shape), self.errors.reshape(self._shape)
        if np.isfinite(values).all() and not errors.any():
            return values[0, 0] if self._shape[:2] == (1, 1) else values
        return failing(np.nan_to_num(values), (errors != 0, errors), (~np.isfinite(values), Error.VALUE))

    def parameterised(
        self, frame: Frame, drawn: Drawn, arguments: list[tuple[str, tree.Node]], values: Iterator[Values]
    ) -> Parameterised:
        converted = [
            self.of_node(frame, node) if kind == "d" else self._converted(kind, next(values))
            for kind, node in arguments
        ]
        return Parameterised(drawn, "".join(kind for kind, _ in arguments), converted)

    def of_node(self, frame: Frame, node: tree.Node) -> Parameterised:
        """The distribution that an argument is, or that the cell which it names holds."""
        host, cell = frame.host, frame.cell
        for _ in range(_MOST_STEPS_TO_A_CALL):
            if (
                isinstance(node, tree.Call)
                and isinstance(drawn := host.meaning(node), Drawn)
                and drawn.distribution
            ):
                arguments = drawn.arguments
                parts = (frame.part(own, cell) for kind, own in arguments if kind != "d")
                return self.parameterised(
                    frame, drawn, arguments, (values_of(code(inner)) for inner, code in parts)
                )
            if not (named := _cell_named(frame, node)) or named not in frame.book.formulas:
                break
            frame, cell = frame.at(named, frame.operands), named
            node = host.calls(cell).whole or parse(host.graph.lifted(cell)[0])
        raise Unsupported("it needs a distribution, or a cell that holds nothing but one.")

    def numbers(self, values: Values) -> Any:
        if not values.is_numeric:
            values = values.as_numbers().stretched(self._shape[:2])
            self.fail(self.flat(values.kinds >= FIRST_ERROR), self.flat(values.kinds))
            if values.kinds.size == 1 and isinstance(error := values.item(), Error):
                self._frame.draws.note_failure(self._frame.cell, f"a parameter works out to {error.text}.")
        return values.stretched(self._shape[:2]).numbers

    def optional(self, values: Values) -> Any:
        return (
            None
            if not values.is_numeric and uniform_item(values) in (None, "")
            else self._converted("n", values)
        )

    def _converted(self, kind: str, values: Values) -> Any:
        if kind == "o":
            return self.optional(values)
        if kind == "w":
            return uniform_item(values)
        if kind == "n":
            numbers = self.numbers(values)
            return numbers.flat[0] if numbers.size == 1 else self.flat(numbers)
        numbers, kinds = values.numbers, np.broadcast_to(values.kinds, values.numbers.shape)
        if kind == "l":
            numbers, kinds = (layer.reshape(values.size, -1) for layer in (numbers, kinds))
        if not values.is_numeric:  # A range often has room for more entries than it holds.
            count = max(np.flatnonzero((kinds != BLANK).reshape(len(kinds), -1).any(axis=1)), default=0) + 1
            numbers, kinds = numbers[:count], kinds[:count]
            if (wrong := (kinds != NUMBER).reshape(-1, kinds.shape[-1]).any(axis=0)).any():
                self._frame.draws.note_failure(self._frame.cell, "its list must hold only numbers.")
                self.fail(self.flat(wrong))
        if numbers.shape[-1] == 1:
            return numbers[..., 0]
        return np.tile(numbers, self._shape[0] * self._shape[1])


def scenario_function(call: tree.Call, items: tree.Node) -> Function:
    def item(frame: Context, values: Array) -> Any:
        if (index := max(frame.draws.scenario, 1) - 1) >= values.size:
            raise Failed(Error.VALUE)
        return values.at(*divmod(index, values.shape[1]))

    return add_in_function(call, item, [items], is_volatile=True)


def counter_function(call: tree.Call, counts_trials: bool) -> Function:
    def count(frame: Context) -> Any:
        draws = frame.draws
        if not counts_trials:
            return float(draws.scenario)
        return (
            draws.trial_numbers
            if frame.chosen is None or len(draws.trial_numbers) == 1
            else draws.trial_numbers[frame.chosen]
        )

    return add_in_function(call, count, is_volatile=True)
