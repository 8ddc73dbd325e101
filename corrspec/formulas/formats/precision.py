"""Excel's "Set precision as displayed", under which each cell holds only the digits that its format shows."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.digits import to_places
from corrspec.formulas.errors import Failed
from corrspec.formulas.formats.codes import PERCENT, SLASH, FormatSection, Role, read_code
from corrspec.formulas.formats.digits import around_point, digit_count, without_commas
from corrspec.formulas.values.arrays import NUMBER, Result, Values

Rounding = Callable[[Floats], Floats]


def as_displayed(value: Result, code: str) -> Result:
    """Of a cell with this number format, or of an array whose cells all have it."""
    if (rounding := _rounding(code)) is None:
        return value
    values = Values.of(value)
    with np.errstate(all="ignore"):
        numbers = np.where(values.kinds == NUMBER, rounding(values.numbers), values.numbers)
    return Values(numbers, None if values.is_numeric else values.kinds, values.texts).lightest()


@lru_cache(maxsize=1024)
def _rounding(code: str) -> Rounding | None:
    try:
        read = read_code(code)
    except Failed:
        return None
    roundings = [*map(_of_section, read.for_numbers)]
    if not any(roundings):
        return None

    def by_section(numbers: Floats) -> Floats:
        if any(section.condition for section in read.for_numbers):
            positions = np.vectorize(position_of, otypes=[int])(numbers)
        else:
            positions = (numbers < 0) * (len(roundings) > 1)
        for position, rounding in enumerate(roundings):
            if rounding and (own := positions == position).any():
                numbers = np.where(own, rounding(numbers), numbers)
        return numbers

    def position_of(number: float) -> int:
        try:
            return read.for_numbers.index(read.section_for(number)[0])
        except (Failed, ValueError):  # No section is for this number.
            return -1

    return by_section


def _of_section(section: FormatSection) -> Rounding | None:
    """General, dates and times keep all their digits."""
    tokens = section.tokens
    if section.has(Role.DATE) or not section.has(Role.DIGIT):
        return None
    if SLASH in tokens:
        below = tokens[tokens.index(SLASH) + 1 :]
        written = "".join(token.text for token in below if token.role is Role.DIGIT or token.text.isdecimal())
        return partial(_to_fraction, written) if written else None
    mark = next((index for index, token in enumerate(tokens) if token.role is Role.EXPONENT), None)
    kept, thousands, _ = without_commas(tokens[:mark])
    whole, places = map(digit_count, around_point(kept))
    if mark is not None:
        return partial(_to_mantissa, whole, places)
    return partial(to_places, places=places + 2 * tokens.count(PERCENT) - 3 * thousands)


def _to_mantissa(width: int, places: int, numbers: Floats) -> Floats:
    power = np.floor(np.log10(np.abs(numbers) + (numbers == 0)))
    return to_places(numbers, places - (power // width * width if width else power + 1))


def _to_fraction(denominator: str, numbers: Floats) -> Floats:
    if denominator.isdecimal() and (parts := int(denominator)):
        return to_places(numbers * parts) / parts
    most = 10 ** len(denominator) - 1
    return np.vectorize(lambda number: float(Fraction(number).limit_denominator(most)))(numbers)
