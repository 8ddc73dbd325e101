"""The functions that call a LAMBDA for each part of an array. A part of a range is passed as a range."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from corrspec.formulas.addresses import LAST_COLUMN, LAST_ROW
from corrspec.formulas.compiling.calling import Closure, assembled
from corrspec.formulas.compiling.declaration import (
    FUNCTIONS,
    Context,
    Function,
    Kind,
    Lambda,
    Origin,
    Parameter,
    RangeOrArray,
    function,
)
from corrspec.formulas.compiling.frame import OMITTED, Frame, LambdaClosure
from corrspec.formulas.compiling.steps import joined_again
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.functions.lookup.gathering import part_of
from corrspec.formulas.values.arrays import Result, Values
from corrspec.formulas.values.reference import Reference, values_of
from corrspec.formulas.values.trials import require_room
from corrspec.formulas.values.work_limit import foresee, work

Source = Reference | Values
_CALLS_TO_JUDGE_BY = 10


def _shape(frame: Frame, source: Source) -> tuple[int, int]:
    if isinstance(source, Values):
        return source.shape
    return frame.length_read(source.shape[0], 0), frame.length_read(source.shape[1], 1)


def _light(result: Result) -> Result:
    return result.lightest() if isinstance(result, Values) else result


def _entries(source: Source, shape: tuple[int, int]) -> Iterator[Result]:
    """Row by row. Beyond its own size it is #N/A."""
    height, width = source.shape
    for row, column in np.ndindex(shape):
        yield _light(part_of(source, row, column, (1, 1))) if row < height and column < width else Error.NA


def _calls(
    frame: Frame, callee: LambdaClosure, count: int, times: int, *sources: Source
) -> Callable[..., Result]:
    """A function that calls the LAMBDA with `count` arguments, and gives its values. It will be used so many `times`."""
    foresee(times)
    if not callee.takes(count):
        raise Failed(Error.VALUE)
    for source in sources:
        if isinstance(source, Reference):
            source.values()  # Cells that are still to be worked out are asked for all at once.
    site, steps, before = frame.site, itertools.count(), work.steps

    def call(*arguments: Result) -> Result:
        if (step := next(steps)) == _CALLS_TO_JUDGE_BY:
            foresee((work.steps - before) / step * (times - step))
        names = {str(position): value for position, value in enumerate((callee, *arguments))}

        def code(own: Frame) -> Result:
            function, *given = (own.names[name] for name in names)
            result = function(*given, caller=own, call=(site, step))
            return _light(result.values()) if isinstance(result, Reference) else result

        return joined_again(code, frame.with_names(names))

    return call


def _array_of(results: Sequence[Result], shape: tuple[int, int]) -> Result:
    if any(isinstance(own, Closure) or (isinstance(own, Values) and own.size > 1) for own in results):
        return Error.CALC
    return assembled([*map(values_of, results)], shape)


class _EndingInLambda(Function):
    def parameters(self, count: int) -> list[Parameter]:
        return [*super().parameters(count - 1), Parameter(Kind.LAMBDA)]


def map_(frame: Context, first: RangeOrArray, second: RangeOrArray, *others: RangeOrArray) -> Result:
    arguments: list[Any] = [first, second, *others]
    *sources, callee = arguments
    rows, columns = (max(sizes) for sizes in zip(*(_shape(frame, own) for own in sources), strict=True))
    require_room(rows, columns, frame.trials)
    call = _calls(frame, callee, len(sources), rows * columns, *sources)
    return _array_of([*map(call, *(_entries(own, (rows, columns)) for own in sources))], (rows, columns))


FUNCTIONS["MAP"] = _EndingInLambda("MAP", map_)


def _accumulated(frame: Frame, total: Result, source: Source, callee: LambdaClosure) -> Iterator[Result]:
    shape = _shape(frame, source)
    call, total = _calls(frame, callee, 2, shape[0] * shape[1], source), _light(total)
    entries = _entries(source, shape)
    if total is None:  # With no start, the first entry is one.
        yield (total := next(entries))
    for entry in entries:
        yield (total := call(total, entry))


@function("REDUCE", varies_in_size=True)
def reduce_(frame: Context, start: RangeOrArray, source: RangeOrArray, callee: Lambda) -> Result:
    return deque(_accumulated(frame, start, source, callee), maxlen=1)[0]


@function("SCAN")
def scan(frame: Context, start: RangeOrArray, source: RangeOrArray, callee: Lambda) -> Result:
    shape = _shape(frame, source)
    require_room(*shape, frame.trials)
    return _array_of([*_accumulated(frame, start, source, callee)], shape)


@function("MAKEARRAY", varies_in_size=True)
def make_array(frame: Context, rows: int, columns: int, callee: Lambda) -> Result:
    if not (1 <= rows <= LAST_ROW and 1 <= columns <= LAST_COLUMN):
        return Error.VALUE
    require_room(rows, columns, frame.trials)
    call = _calls(frame, callee, 2, rows * columns)
    return _array_of(
        [call(row + 1.0, column + 1.0) for row, column in np.ndindex(rows, columns)], (rows, columns)
    )


@function("BYROW")
def by_row(frame: Context, source: RangeOrArray, callee: Lambda) -> Result:
    rows = _shape(frame, source)[0]
    call = _calls(frame, callee, 1, rows, source)
    lines = (_light(part_of(source, row, 0, (1, source.shape[1]))) for row in range(rows))
    return _array_of([*map(call, lines)], (rows, 1))


@function("BYCOL")
def by_column(frame: Context, source: RangeOrArray, callee: Lambda) -> Result:
    columns = _shape(frame, source)[1]
    call = _calls(frame, callee, 1, columns, source)
    lines = (_light(part_of(source, 0, column, (source.shape[0], 1))) for column in range(columns))
    return _array_of([*map(call, lines)], (1, columns))


@function("ISOMITTED")
def is_omitted(argument: Origin) -> bool:
    return argument is OMITTED
