"""Roman numerals, and numbers in other bases."""

import string
from functools import cache

import numpy as np

from corrspec.formulas.compiling.declaration import Single, function
from corrspec.formulas.errors import Error
from corrspec.formulas.values.conversions import number_of_text

_LETTERS = {"I": 1, "V": 5, "X": 10, "L": 50, "C": 100, "D": 500, "M": 1000}
_DIGITS = string.digits + string.ascii_uppercase
_LONGEST = 255


@cache
def _pieces(form: int) -> list[tuple[int, str]]:
    """Letters and pairs such as IX, the largest first. Each form lets one more letter be taken off."""
    letters, pieces = list(_LETTERS), {value: letter for letter, value in _LETTERS.items()}
    for position, letter in enumerate(letters[1:], 1):
        classic = (position - 1) // 2 * 2
        for smaller in letters[max(classic - form, 0) : classic + 1]:
            pieces[_LETTERS[letter] - _LETTERS[smaller]] = smaller + letter
    return sorted(pieces.items(), reverse=True)


@function("ROMAN")
def roman(number: float, form: Single = 0.0) -> str | Error:
    level = (
        (0 if form else 4)
        if isinstance(form, bool)
        else number_of_text(form)
        if isinstance(form, str)
        else form or 0
    )
    if level is None or not (0 <= number < 4000 and 0 <= level < 5):
        return Error.VALUE
    left, text = int(number), ""
    for value, piece in _pieces(int(level)):
        times, left = divmod(left, value)
        text += piece * times
    return text


@function("ARABIC")
def arabic(text: str) -> float | Error:
    text = text.strip(" ").upper()
    letters = text.removeprefix("-")
    if len(text) > _LONGEST or not set(letters) <= _LETTERS.keys():
        return Error.VALUE
    total = largest = 0
    for value in (_LETTERS[letter] for letter in reversed(letters)):
        total, largest = total + (value if value >= largest else -value), max(largest, value)
    return float(total if letters == text else -total)


@function("BASE")
def base(number: float, radix: int, least_length: float = 0) -> str | Error:
    if not (0 <= number <= 2**53 and 2 <= radix <= len(_DIGITS) and 0 <= least_length < _LONGEST + 1):
        return Error.NUM
    return np.base_repr(int(number), radix).zfill(int(least_length))


@function("DECIMAL")
def decimal(text: str, radix: int) -> float | Error:
    if len(text) > _LONGEST:
        return Error.VALUE
    digits = text.strip(" ").upper()
    if not (2 <= radix <= len(_DIGITS) and set(digits) <= set(_DIGITS[:radix])):
        return Error.NUM
    number = int(digits or "0", radix)
    return float(number) if number < 1e308 else Error.NUM
