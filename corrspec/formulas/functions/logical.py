"""Conditions, and the functions that choose between branches."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from corrspec.formulas.compiling.branches import pick
from corrspec.formulas.compiling.calling import PASS, common_shape
from corrspec.formulas.compiling.declaration import Branch, Logical, Range, Tested, elementwise, function
from corrspec.formulas.errors import Error
from corrspec.formulas.values.arrays import (
    BLANK,
    FIRST_ERROR,
    LOGICAL,
    NUMBER,
    TEXT,
    Flags,
    Result,
    Values,
    failing,
)
from corrspec.formulas.values.comparison import compared
from corrspec.formulas.values.reference import Reference, values_of

_PLAIN = (float, np.ndarray)


def _false() -> bool:
    return False


def _positions(numbers: Any, tested: Values) -> Values:
    """Positions among some branches, with the errors of what was tested."""
    return Values(np.asarray(numbers, dtype=float)).failing(tested.kinds >= FIRST_ERROR, tested.kinds)


def _tested(argument: Callable[[], Result]) -> Values:
    return values_of(argument())


def _if_shortcut(condition: Result, if_true: Any, if_false: Any = _false) -> Result:
    if type(condition) in (bool, float):
        return if_true() if condition else if_false()
    flags = (
        condition.array
        if type(condition) is Flags
        else condition != 0
        if type(condition) is np.ndarray
        else None
    )
    if flags is None or if_true.frame.depth:
        return PASS
    if (count := np.count_nonzero(flags)) in (0, len(flags)):
        return if_true() if count else if_false()
    first, second = if_true(), if_false()
    if type(first) in _PLAIN and type(second) in _PLAIN:
        return np.where(flags, first, second)
    return pick(Values(1.0 - flags.reshape(1, 1, -1)), [if_true.known(first), if_true.known(second)])


@function("IF", shortcut=_if_shortcut, empty_is_blank=("if_false",))
def if_(condition: Tested, if_true: Branch, if_false: Branch = _false) -> Result:
    flags = condition.as_logicals()
    return pick(_positions(1 - flags.numbers, flags), [if_true, if_false])


def _unless(caught: Callable[[np.ndarray], np.ndarray]) -> Callable[[Any, Any], Result]:
    def choose(value: Tested, otherwise: Branch) -> Result:
        return pick(Values(caught(value.kinds).astype(float)), [lambda: value.lightest(), otherwise])

    return choose


def _plain(value: Result, _: Any) -> Result:
    return value if type(value) in _PLAIN else PASS


function("IFERROR", shortcut=_plain)(
    _unless(lambda kinds: (kinds >= FIRST_ERROR) & (kinds != Error.CIRCULAR))
)
function("IFNA", shortcut=_plain)(_unless(lambda kinds: kinds == Error.NA))


@function("CHOOSE")
def choose(index: Tested, first: Branch, *others: Branch) -> Result:
    numbers = index.as_numbers()
    positions = np.trunc(numbers.numbers) - 1
    outside = (positions < 0) | (positions > len(others))
    choice = _positions(
        np.where(outside, 0, positions), numbers.failing(outside & (numbers.kinds == NUMBER), Error.VALUE)
    )
    return pick(choice, [first, *others])


def _first_that_holds(tests: list[Values], branches: list[Any], otherwise: Any = None) -> Result:
    """`tests` hold logicals and errors."""
    shape = common_shape(tests)
    choice = Values.of(Error.NA if otherwise is None else float(len(branches)))
    for position, test in reversed(list(enumerate(tests))):
        test = test.stretched(shape)
        own = _positions(np.full(test.numbers.shape, position), test)
        choice = Values.where((test.numbers != 0) | (test.kinds >= FIRST_ERROR), own, choice)
    return pick(choice, branches if otherwise is None else [*branches, otherwise])


@function("IFS", repeating=(Tested, Branch))
def ifs(condition: Tested, result: Branch, *more: Any) -> Result:
    if len(more) % 2:
        return Error.NA
    return _first_that_holds([test.as_logicals() for test in (condition, *more[::2])], [result, *more[1::2]])


@function("SWITCH")
def switch(value: Tested, case: Branch, result: Branch, *more: Branch) -> Result:
    cases, results = [case, *more[: len(more) // 2 * 2 : 2]], [result, *more[1::2]]
    tests = []
    for other in map(_tested, cases):
        shape = common_shape([value, other])
        own, other = value.stretched(shape), other.stretched(shape)
        errors = np.where(own.kinds >= FIRST_ERROR, own.kinds, other.kinds)
        tests.append(Values.of_logicals(compared(own, other) == 0).failing(errors >= FIRST_ERROR, errors))
    return _first_that_holds(tests, results, more[-1] if len(more) % 2 else None)


def _over_logicals(holds: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """`holds` takes how many are true, and how many there are. Every argument is worked out."""

    def combine(first: Range, *others: Range) -> Any:
        true: Any = 0
        count: Any = 0
        errors = []
        for argument in (first, *others):
            is_typed = isinstance(argument, Values) and argument.size == 1
            for values in argument.parts() if isinstance(argument, Reference) else [argument]:
                counted = (values.kinds == NUMBER) | (values.kinds == LOGICAL)
                if (
                    is_typed and not counted.all()
                ):  # Typed text counts if it spells a logical, and an empty argument is FALSE.
                    read = values.as_logicals()
                    counted = (read.kinds == LOGICAL) & (
                        (values.kinds == TEXT) | (values.kinds == BLANK) | counted
                    )
                    values = Values.where(counted, read, values)
                true = true + np.count_nonzero(counted & (values.numbers != 0), axis=(0, 1))
                count = count + np.count_nonzero(counted, axis=(0, 1))
                errors.append(values.first_error())
        cases = [(error != 0, error) for error in errors if error is not None]
        return failing(holds(true, count), *cases, (count == 0, Error.VALUE))

    return combine


def _of_flags(operation: np.ufunc) -> Callable[..., Result]:
    def shortcut(*arguments: Result) -> Result:
        if not all(type(argument) in (Flags, bool) for argument in arguments):
            return PASS
        result = reduce(
            operation, (argument.array if type(argument) is Flags else argument for argument in arguments)
        )
        return Flags(result) if type(result) is np.ndarray else bool(result)

    return shortcut


function("AND", shortcut=_of_flags(np.logical_and))(_over_logicals(lambda true, count: true == count))
function("OR", shortcut=_of_flags(np.logical_or))(_over_logicals(lambda true, _: true > 0))
function("XOR", shortcut=_of_flags(np.logical_xor))(_over_logicals(lambda true, _: true % 2 == 1))


@elementwise("NOT")
def not_(value: Logical) -> Any:
    return ~value


@function("TRUE")
def true() -> bool:
    return True


function("FALSE")(_false)
