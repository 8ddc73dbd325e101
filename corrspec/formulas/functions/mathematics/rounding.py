"""Rounding and remainders."""

from collections.abc import Callable
from typing import Any

import numpy as np

from corrspec.core.digits import rounded_down, rounded_up, to_places
from corrspec.formulas.compiling.declaration import Number, StrictNumber, elementwise
from corrspec.formulas.errors import Error
from corrspec.formulas.values.arrays import failing

_LARGEST_QUOTIENT = 1_125_900_000_000


@elementwise("ROUND")
def round_(number: Number, places: Number) -> Any:
    return to_places(number, places)


@elementwise("ROUNDUP")
def round_up(number: Number, places: Number) -> Any:
    return to_places(number, places, rounded_up)


@elementwise("ROUNDDOWN")
def round_down(number: Number, places: Number) -> Any:
    return to_places(number, places, rounded_down)


@elementwise("TRUNC")
def trunc(number: Number, places: Number = 0.0) -> Any:
    return to_places(number, places, rounded_down)


@elementwise("INT")
def int_(number: Number) -> Any:
    return rounded_down(number)


@elementwise("EVEN")
def even(number: Number) -> Any:
    return np.sign(number) * 2 * np.ceil(rounded_up(np.abs(number)) / 2)


@elementwise("ODD")
def odd(number: Number) -> Any:
    return np.where(number < 0, -1, 1) * (2 * np.floor(rounded_up(np.abs(number)) / 2) + 1)


def _to_multiple(number: Any, step: Any, to_whole: Callable[[Any], Any]) -> Any:
    multiple = to_whole(number / step) * step + 0.0
    return multiple if np.all(step) else np.where(step == 0, 0.0, multiple)


@elementwise("MROUND")
def mround(number: StrictNumber, step: StrictNumber) -> Any:
    # It has no regard for the 15 digits: Microsoft documents 6 for MROUND(6.05, 0.1).
    multiple = _to_multiple(number, step, lambda steps: np.floor(steps + 0.5))
    return failing(multiple, (np.sign(number) * step < 0, Error.NUM))


@elementwise("CEILING")
def ceiling(number: Number, step: Number) -> Any:
    return failing(_to_multiple(number, step, rounded_up), ((step < 0) & (number > 0), Error.NUM))


@elementwise("FLOOR")
def floor(number: Number, step: Number) -> Any:
    multiple = _to_multiple(number, step, rounded_down)
    if np.min(step) > 0:
        return multiple
    return failing(
        multiple, ((step < 0) & (number > 0), Error.NUM), ((step == 0) & (number != 0), Error.DIV0)
    )


@elementwise("CEILING.PRECISE", "ISO.CEILING")
def ceiling_precise(number: Number, step: Number = 1.0) -> Any:
    return _to_multiple(number, np.abs(step), rounded_up)


@elementwise("FLOOR.PRECISE")
def floor_precise(number: Number, step: Number = 1.0) -> Any:
    return _to_multiple(number, np.abs(step), rounded_down)


def _directed(step: Any, number: Any, mode: Any) -> Any:
    """With a mode, a negative number is rounded as its size would be."""
    return np.where((mode != 0) & (number < 0), -np.abs(step), np.abs(step)) if np.any(mode) else np.abs(step)


@elementwise("CEILING.MATH")
def ceiling_math(number: Number, step: Number = 1.0, mode: Number = 0.0) -> Any:
    return _to_multiple(number, _directed(step, number, mode), rounded_up)


@elementwise("FLOOR.MATH")
def floor_math(number: Number, step: Number = 1.0, mode: Number = 0.0) -> Any:
    return _to_multiple(number, _directed(step, number, mode), rounded_down)


@elementwise("MOD")
def mod(number: Number, divisor: Number) -> Any:
    remainder, is_beyond = np.mod(number, divisor), np.abs(number) >= _LARGEST_QUOTIENT * np.abs(divisor)
    if is_beyond.any():
        return failing(remainder, (divisor == 0, Error.DIV0), (is_beyond, Error.NUM))
    return remainder


@elementwise("QUOTIENT")
def quotient(number: StrictNumber, divisor: StrictNumber) -> Any:
    return failing(np.trunc(number / divisor) + 0.0, (divisor == 0, Error.DIV0))
