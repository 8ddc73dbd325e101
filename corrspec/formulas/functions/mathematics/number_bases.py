"""BIN2DEC, DEC2HEX and the rest. They have ten digits, and a negative number is its two's complement."""

from itertools import permutations
from typing import Any

from corrspec.formulas.compiling.declaration import Single, function
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.values.arrays import Item
from corrspec.formulas.values.conversions import number_of_text, text_of_number

_BASES = {"BIN": 2, "OCT": 8, "DEC": 10, "HEX": 16}
_FORMATS = {2: "b", 8: "o", 16: "X"}
_DIGITS = 10


def strict_number(item: Item) -> float:
    """As the Analysis ToolPak converts: a logical is no number."""
    number = number_of_text(item) if isinstance(item, str) else float(item or 0)
    if number is None or isinstance(item, bool):
        raise Failed(Error.VALUE)
    return number


def _read(item: Item, base: int) -> int:
    if base == 10:
        return int(strict_number(item))
    digits = item if isinstance(item, str) else text_of_number(strict_number(item))
    if (
        len(digits) > _DIGITS
        or not set(digits.upper()) <= set("0123456789ABCDEF"[:base])
        or not digits.isascii()
    ):
        raise Failed(Error.NUM)
    number, span = int(digits or "0", base), base**_DIGITS
    return number - span * (number >= span // 2)


def _declare(source: str, target: str) -> None:
    def to_decimal(digits: Single) -> float:
        return float(_read(digits, _BASES[source]))

    def to_digits(given: Single, places: Single = ...) -> Any:  # type: ignore[assignment]
        width = None if places is ... else int(strict_number(places))  # None would be a blank, which is 0.
        number, span = _read(given, _BASES[source]), _BASES[target] ** _DIGITS
        if not -span // 2 <= number < span // 2 or not (width is None or 1 <= width <= _DIGITS):
            return Error.NUM
        digits = format(number % span, _FORMATS[_BASES[target]])
        if width is None or number < 0:
            return digits
        return digits.zfill(width) if len(digits) <= width else Error.NUM

    function(f"{source}2{target}")(to_decimal if target == "DEC" else to_digits)


for _pair in permutations(_BASES, 2):
    _declare(*_pair)
