"""What kind of thing a value is."""

from collections.abc import Callable
from typing import Any

import numpy as np

from corrspec.formulas.compiling.calling import PASS, as_single
from corrspec.formulas.compiling.declaration import (
    AnyScalar,
    Range,
    StrictNumber,
    Tested,
    elementwise,
    function,
)
from corrspec.formulas.errors import Error
from corrspec.formulas.values.arrays import BLANK, FIRST_ERROR, LOGICAL, NUMBER, TEXT, Result, Values, failing
from corrspec.formulas.values.reference import Reference

_PLAIN = (float, np.ndarray)


def _declare_test(name: str, holds: Callable[[Any], Any]) -> None:
    """`holds` takes kinds."""
    for_numbers = bool(holds(NUMBER))

    @elementwise(name, shortcut=lambda value: for_numbers if type(value) in _PLAIN else PASS)
    def test(value: AnyScalar) -> Any:
        return failing(holds(value.kinds), (value.kinds == Error.CIRCULAR, Error.CIRCULAR))


_declare_test("ISNUMBER", lambda kinds: kinds == NUMBER)
_declare_test("ISBLANK", lambda kinds: kinds == BLANK)
_declare_test("ISLOGICAL", lambda kinds: kinds == LOGICAL)
_declare_test("ISTEXT", lambda kinds: kinds == TEXT)
_declare_test("ISNONTEXT", lambda kinds: kinds != TEXT)
_declare_test("ISERROR", lambda kinds: kinds >= FIRST_ERROR)
_declare_test("ISERR", lambda kinds: (kinds >= FIRST_ERROR) & (kinds != Error.NA))
_declare_test("ISNA", lambda kinds: kinds == Error.NA)


@elementwise("ISEVEN")
def is_even(number: StrictNumber) -> Any:
    return np.abs(number) % 2 < 1


@elementwise("ISODD")
def is_odd(number: StrictNumber) -> Any:
    return np.abs(number) % 2 >= 1


@function("NA")
def not_available() -> Error:
    return Error.NA


@elementwise("ERROR.TYPE")
def error_type(value: AnyScalar) -> Any:
    return failing(value.kinds - (FIRST_ERROR - 1.0), (value.kinds < FIRST_ERROR, Error.NA))


@function("TYPE")
def type_(value: Tested) -> Any:
    if value.size > 1:
        return 64.0
    return np.select([value.kinds == TEXT, value.kinds == LOGICAL, value.kinds >= FIRST_ERROR], [2, 4, 16], 1)


def _first_cell_or_array(value: Reference | Values) -> Values:
    """N and T go through an array, but take only the first cell of a range."""
    return as_single(value) if isinstance(value, Reference) else value


@function("N")
def number_or_zero(value: Range) -> Result:
    values = _first_cell_or_array(value)
    return Values(values.numbers).failing(values.kinds >= FIRST_ERROR, values.kinds)


@function("T")
def text_or_nothing(value: Range) -> Result:
    values = _first_cell_or_array(value)
    return Values.where(values.kinds >= TEXT, values, Values.of(""))
