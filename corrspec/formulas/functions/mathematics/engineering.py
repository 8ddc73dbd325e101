"""Steps, bits and the Bessel functions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from corrspec.formulas.compiling.declaration import Number, StrictNumber, elementwise
from corrspec.formulas.errors import Error
from corrspec.formulas.values.arrays import failing

_PAST_48_BITS = 2.0**48
_LONGEST_SHIFT = 53
_HIGHEST_ORDER = 10_000
"""scipy can take a step for each order."""


@elementwise("DELTA")
def delta(first: StrictNumber, second: StrictNumber = 0.0) -> Any:
    return 1.0 * (first == second)


@elementwise("GESTEP")
def step(number: StrictNumber, threshold: StrictNumber = 0.0) -> Any:
    return 1.0 * (number >= threshold)


def _is_not_bits(number: Any) -> Any:
    return (number < 0) | (number >= _PAST_48_BITS) | (number != np.floor(number))


def _bitwise(operation: np.ufunc) -> Callable[..., Any]:
    def combine(first: Number, second: Number) -> Any:
        wrong = _is_not_bits(first) | _is_not_bits(second)
        bits = operation(*(np.where(wrong, 0, number).astype(np.int64) for number in (first, second)))
        return failing(bits.astype(float), (wrong, Error.NUM))

    return combine


elementwise("BITAND")(_bitwise(np.bitwise_and))
elementwise("BITOR")(_bitwise(np.bitwise_or))
elementwise("BITXOR")(_bitwise(np.bitwise_xor))


@elementwise("BITLSHIFT")
def shift_left(number: Number, places: Number) -> Any:
    places = np.trunc(places)
    shifted = np.floor(number * 2.0**places)
    wrong = _is_not_bits(number) | (np.abs(places) > _LONGEST_SHIFT) | (shifted >= _PAST_48_BITS)
    return failing(shifted, (wrong, Error.NUM))


@elementwise("BITRSHIFT")
def shift_right(number: Number, places: Number) -> Any:
    return shift_left(number, -places)


def _bessel(of_order: np.ufunc) -> Callable[..., Any]:
    def bessel(x: StrictNumber, order: StrictNumber) -> Any:
        wrong = (order < 0) | (order > _HIGHEST_ORDER)
        return failing(of_order(np.where(wrong, 0.0, np.trunc(order)), x), (wrong, Error.NUM))

    return bessel


elementwise("BESSELI")(_bessel(special.iv))
elementwise("BESSELJ")(_bessel(special.jv))
elementwise("BESSELK")(_bessel(special.kv))
elementwise("BESSELY")(_bessel(special.yv))
