"""Calls a declared function: converts its arguments, passes errors on, and goes through arrays entry by entry."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from corrspec.formulas.compiling.declaration import PYTHON_KINDS, SINGLE_KINDS, Function, Kind, Parameter
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.values.arrays import FIRST_ERROR, LOGICAL, Flags, Item, Result, Values, as_values
from corrspec.formulas.values.reference import Reference, References, values_of
from corrspec.formulas.values.trials import require_room, require_room_for_text, uniform, uniform_item
from corrspec.formulas.values.work_limit import (
    CELLS_IN_A_STEP,
    CHARACTERS_IN_A_STEP,
    ENTRIES_IN_A_STEP,
    spend,
)

DEFAULT = object()
"""Stands for an empty argument that takes its parameter's default."""
PASS = object()
"""What a shortcut returns if it does not apply."""
Caller = Callable[[Any, list[Result]], Result]
"""From a frame and the arguments to the result."""

_NUMBER_KINDS = (Kind.NUMBER, Kind.STRICT_NUMBER)
_PLAIN = (float, np.ndarray)
_CHARACTERS_BETWEEN_CHECKS = 1_000_000


class Closure:
    """A LAMBDA as a value."""

    parameter_count: int

    def __call__(self, *arguments: Result) -> Result:
        raise NotImplementedError


def caller(function: Function, count: int) -> Caller:
    call = _Call(function, function.parameters(count))
    numeric = function.is_elementwise and not function.takes_context
    if numeric and all(parameter.kind in _NUMBER_KINDS for parameter in call.parameters):
        return call.on_numbers
    if numeric and all(parameter.kind in (*_NUMBER_KINDS, Kind.LOGICAL) for parameter in call.parameters):
        return call.on_numbers_and_logicals
    return call.with_shortcut if function.shortcut else call.on_anything


def settled(answer: Any) -> Result:
    """What a function returned, in its lightest form."""
    if type(answer) is np.ndarray and answer.ndim == 1 and len(answer) > 1:
        if answer.dtype == np.float64 and math.isfinite(answer @ answer):  # The quickest test of them all.
            return answer
        if answer.dtype == np.bool_:
            return Flags(answer)
    elif isinstance(answer, float):
        return float(answer) if math.isfinite(answer) else Error.NUM
    elif (
        answer is None
        or isinstance(answer, bool | Error | Reference | Closure | Flags)
        or type(answer) is str
    ):
        return answer
    return as_values(answer).lightest()


def common_shape(arrays: Sequence[Values]) -> tuple[int, int]:
    rows, columns = (max((array.shape[axis] for array in arrays), default=1) for axis in (0, 1))
    if rows * columns > 1:
        require_room(rows, columns, max(array.trials for array in arrays))
    return rows, columns


def as_single(result: Result) -> Values:
    """The first cell of whatever it is."""
    if isinstance(result, Reference):
        result = result.reader.values[result.area.first]
    return Values.of(Error.CALC if isinstance(result, Closure) else result).at(0, 0)


def assembled(entries: Sequence[Values], shape: tuple[int, int]) -> Values:
    """An array from its single cells, row by row."""
    require_room(*shape, max(entry.trials for entry in entries))
    return Values.stacked(entries, 0).rearranged(lambda layer: layer.reshape(*shape, -1))


class _Call:
    def __init__(self, function: Function, parameters: list[Parameter]) -> None:
        self.function, self.parameters = function, parameters
        self._singles = [index for index, item in enumerate(parameters) if item.kind in SINGLE_KINDS]
        self._ranges = [
            index for index, item in enumerate(parameters) if item.kind in (Kind.REFERENCE, Kind.POSITION)
        ]
        self._in_python = (
            bool(parameters)
            and not function.takes_context
            and all(item.kind in PYTHON_KINDS for item in parameters)
        )

    def on_numbers(self, frame: Any, arguments: list[Result]) -> Result:
        for argument in arguments:
            if type(argument) not in _PLAIN:
                return self.on_anything(frame, arguments)
        try:
            return settled(
                self.function.implementation(
                    *[np.float64(item) if type(item) is float else item for item in arguments]
                )
            )
        except Failed as failure:
            return failure.error

    def on_numbers_and_logicals(self, frame: Any, arguments: list[Result]) -> Result:
        given: list[Any] = []
        for parameter, argument in zip(self.parameters, arguments, strict=True):
            if parameter.kind is Kind.LOGICAL and type(argument) in (bool, *_PLAIN):
                given.append(np.not_equal(argument, 0))
            elif type(argument) in _PLAIN:
                given.append(np.float64(argument) if type(argument) is float else argument)
            else:
                return self.on_anything(frame, arguments)
        try:
            return settled(self.function.implementation(*given))
        except Failed as failure:
            return failure.error

    def with_shortcut(self, frame: Any, arguments: list[Result]) -> Result:
        assert self.function.shortcut
        answer = self.function.shortcut(*arguments)
        return self.on_anything(frame, arguments) if answer is PASS else answer

    def on_anything(self, frame: Any, arguments: list[Result]) -> Result:
        implementation = self.function.implementation
        if self.function.takes_context:
            implementation = partial(implementation, frame)
        try:
            if self._ranges and (
                arrays := [own for own in self._ranges if type(arguments[own]) is References]
            ):
                return self._range_by_range(frame, arguments, arrays)
            ready = [*map(_prepared, self.parameters, arguments)]
            singles = [index for index in self._singles if arguments[index] is not DEFAULT]
            shape = common_shape([ready[index] for index in singles])
            for index in singles if shape != (1, 1) else ():
                ready[index] = ready[index].stretched(shape)
            if self._in_python:
                return self._for_each_distinct(ready, singles, shape).lightest()
            if shape == (1, 1) or self.function.is_elementwise:
                return self._once(implementation, ready, singles)
            return self._entry_by_entry(implementation, ready, singles, shape)
        except Failed as failure:
            return failure.error

    def _once(self, implementation: Callable[..., Any], ready: list[Any], singles: list[int]) -> Result:
        given, errors = list(ready), None
        for index in singles:
            kind, values = self.parameters[index].kind, ready[index]
            if kind is not Kind.ANY_SCALAR and not values.is_numeric and (values.kinds >= FIRST_ERROR).any():
                own = np.where(values.kinds >= FIRST_ERROR, values.kinds, 0)
                errors = own if errors is None else np.where(errors, errors, own)
        if errors is not None and not self.function.is_elementwise:
            uniform(errors != 0)  # It may give an array or a range in the other trials.
            return Values(np.zeros(errors.shape), errors.astype(np.uint8)).lightest()
        for index in singles:
            given[index] = self._layer(self.parameters[index].kind, ready[index])
        try:
            answer = implementation(*given)
        except Failed as failure:
            answer = failure.error
        if errors is None:
            return settled(answer)
        return values_of(settled(answer)).failing(errors != 0, errors).lightest()

    def _layer(self, kind: Kind, values: Values) -> Any:
        if kind in PYTHON_KINDS:
            return _python_value(kind, uniform_item(values))
        if kind in (Kind.SCALAR, Kind.ANY_SCALAR):
            return values
        layer = (
            values.texts
            if kind is Kind.TEXT
            else values.numbers != 0
            if kind is Kind.LOGICAL
            else values.numbers
        )
        assert layer is not None
        return layer if self.function.is_elementwise else layer[0, 0]

    def _entry_by_entry(
        self, implementation: Callable[..., Any], ready: list[Any], singles: list[int], shape: tuple[int, int]
    ) -> Values:
        entries, own = [], list(ready)
        spend(shape[0] * shape[1] * (1 + sum(map(_cells_read, ready)) / CELLS_IN_A_STEP))
        for row, column in np.ndindex(shape):
            for index in singles:
                own[index] = ready[index].at(*_place_in(ready[index], row, column))
            entries.append(self._once(implementation, own, singles))
        return self._array_of(entries, shape)

    def _range_by_range(self, frame: Any, arguments: list[Result], arrays: list[int]) -> Values:
        """For an array of ranges where one range is wanted. Arrays of single values are lined up with it."""
        singles = {
            index: values_of(arguments[index]) for index in self._singles if arguments[index] is not DEFAULT
        }
        shape = common_shape([*(arguments[index] for index in arrays), *singles.values()])
        entries, own = [], list(arguments)
        spend(shape[0] * shape[1])
        for row, column in np.ndindex(shape):
            for index in (*singles, *arrays):
                array: Any = singles.get(index, arguments[index])
                place = _place_in(array, row, column)
                if place[0] >= array.shape[0] or place[1] >= array.shape[1]:
                    own[index] = Error.NA
                else:
                    own[index] = array.at(*place).lightest() if index in singles else array.entry(*place)
            entries.append(self.on_anything(frame, own))
        return self._array_of(entries, shape)

    def _array_of(self, entries: list[Result], shape: tuple[int, int]) -> Values:
        first_cells = assembled([*map(as_single, entries)], shape)
        if not self.function.computes_references:
            return first_cells
        return References(first_cells, lambda row, column: _range_or_error(entries[row * shape[1] + column]))

    def _for_each_distinct(self, ready: list[Any], singles: list[int], shape: tuple[int, int]) -> Values:
        whole = (*shape, max((ready[index].trials for index in singles), default=1))
        spend(shape[0] * shape[1] / ENTRIES_IN_A_STEP)
        columns = [np.broadcast_to(ready[index].items(), whole).ravel().tolist() for index in singles]
        known: dict[tuple[Any, ...], Result] = {}
        given, answers, characters = list(ready), [], 0
        for items in zip(*columns, strict=True) if columns else [()]:
            key = (*items, *map(type, items))  # Python takes 1.0 and True for the same.
            if key not in known:
                known[key] = answer = self._of_items(given, singles, items)
                if (
                    type(answer) is str
                    and (characters := characters + len(answer)) > _CHARACTERS_BETWEEN_CHECKS
                ):
                    require_room_for_text(characters, whole[2])
            answers.append(known[key])
        spend(characters / whole[2] / CHARACTERS_IN_A_STEP)
        if not any(isinstance(answer, Values) for answer in known.values()):
            return Values.of_items(answers, whole)
        if shape == (1, 1):  # An array, such as TEXTSPLIT's, has its own size in each trial.
            return Values.of(self._once(self.function.implementation, ready, singles))
        return Values.of_items([as_single(answer).item() for answer in answers], whole)

    def _of_items(self, given: list[Any], singles: list[int], items: tuple[Item, ...]) -> Result:
        for index, item in zip(singles, items, strict=True):
            if isinstance(item, Error):
                return item
            given[index] = _python_value(self.parameters[index].kind, item)
        try:
            return settled(self.function.implementation(*given))
        except Failed as failure:
            return failure.error


def _place_in(array: Values, row: int, column: int) -> tuple[int, int]:
    """One row or column stands for all."""
    return row if array.shape[0] > 1 else 0, column if array.shape[1] > 1 else 0


def _cells_read(argument: Any) -> int:
    if type(argument) is not Reference:
        return 0
    length = argument.reader.length_read
    return sum(length(area.shape[0], 0) * length(area.shape[1], 1) for area in argument.areas)


def _range_or_error(result: Result) -> Result:
    return result if isinstance(result, Reference) else uniform_item(Values.of(result))


def _python_value(kind: Kind, item: Item) -> Any:
    return int(item) if kind is Kind.INT and isinstance(item, float) else item


def _prepared(parameter: Parameter, argument: Result) -> Any:
    kind = parameter.kind
    if argument is DEFAULT:
        return parameter.default
    if kind is Kind.BRANCH:
        return argument
    if kind in (Kind.LAMBDA, Kind.REFERENCE, Kind.POSITION):
        if not isinstance(argument, Closure if kind is Kind.LAMBDA else Reference):
            raise Failed(argument if isinstance(argument, Error) else Error.VALUE)
        return argument
    if isinstance(argument, Reference):
        if kind in (Kind.RANGE, Kind.RANGE_OR_ARRAY, Kind.ORIGIN):
            return argument
        if kind is Kind.STRICT_NUMBER and argument.size > 1:
            raise Failed(Error.VALUE)
    values = values_of(Error.VALUE if isinstance(argument, Closure) else argument)
    if kind is Kind.STRICT_NUMBER and not values.is_numeric:
        values = values.failing(values.kinds == LOGICAL, Error.VALUE)
    if kind in (*_NUMBER_KINDS, Kind.FLOAT, Kind.INT):
        return values.as_numbers()
    if kind in (Kind.LOGICAL, Kind.BOOL):
        return values.as_logicals()
    return values.as_texts() if kind in (Kind.TEXT, Kind.STR) else values
