"""From a value to text and back: TEXT, FIXED, DOLLAR, VALUE and their relatives."""

import math
import re
from typing import Any

from corrspec.core.digits import decimal_size, decimal_to_places
from corrspec.formulas.compiling.declaration import AnyScalar, Array, Scalar, Single, elementwise, function
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.formats.codes import Role, read_code
from corrspec.formulas.formats.digits import general, in_digits
from corrspec.formulas.formats.moments import as_moment
from corrspec.formulas.functions.text.joining import within_limit
from corrspec.formulas.values.arrays import FIRST_ERROR, LOGICAL, TEXT, Values
from corrspec.formulas.values.conversions import DATE_1904, number_of_text

_MOST_DECIMALS = 127
_PLAIN_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)


@function("TEXT")
def text(value: Single, code: str) -> str:
    read = read_code(code)
    number = number_of_text(value) if isinstance(value, str) else float(value or 0)
    if number is None or isinstance(value, bool) or (isinstance(value, str) and not read.for_numbers):
        words = value if isinstance(value, str) else str(value).upper()
        if read.for_text is None:
            return words
        return "".join(words if token.role is Role.TEXT else token.text for token in read.for_text.tokens)
    if not read.for_numbers:
        read = read_code(code.replace("@", "General"))
    (section, has_minus), size = read.section_for(number), decimal_size(number)
    if section.has(Role.DATE):
        if has_minus and not DATE_1904.get():
            raise Failed(Error.VALUE)
        return "-" * has_minus + as_moment(size, section.tokens)
    if section.has(Role.GENERAL) or section.has(Role.TEXT):
        return "-" * has_minus + "".join(
            general(size) if token.role in (Role.GENERAL, Role.TEXT) else token.text
            for token in section.tokens
        )
    digits, is_zero = in_digits(size, section.tokens)
    return "-" * (has_minus and not is_zero) + digits


def _fixed(number: float, decimals: int, has_commas: bool) -> tuple[str, bool]:
    """Without its sign, and whether it needs one."""
    if decimals > _MOST_DECIMALS:
        raise Failed(Error.VALUE)
    size = decimal_to_places(decimal_size(number), max(decimals, -310))
    return format(size, ",f" if has_commas else "f"), number < 0 and bool(size)


@function("FIXED", empty_is_blank=("decimals",))
def fixed(number: float, decimals: int = 2, no_commas: bool = False) -> str:
    digits, is_negative = _fixed(number, decimals, not no_commas)
    return "-" * is_negative + digits


@function("DOLLAR", "USDOLLAR", empty_is_blank=("decimals",))
def dollar(number: float, decimals: int = 2) -> str:
    digits, is_negative = _fixed(number, decimals, True)
    return f"(${digits})" if is_negative else f"${digits}"


@elementwise("VALUE")
def value_(value: Scalar) -> Values:
    return value if value.is_numeric else value.as_numbers().failing(value.kinds == LOGICAL, Error.VALUE)


@function("NUMBERVALUE")
def number_value(written: str, point: str = ".", group: str | None = None) -> Any:
    if not point or group == "" or (group and group[0] == point[0]):
        return Error.VALUE
    group = group[0] if group else "," if point[0] != "," else " "
    packed = re.sub(r"[ \t\r\n]", "", written)
    bare = packed.rstrip("%")
    whole, mark, fraction = bare.partition(point[0])
    whole = whole.replace(group, "")
    if not packed:
        return 0.0
    if group in fraction or "." in whole:
        return Error.VALUE
    plain = whole + "." * bool(mark) + fraction
    number = float(plain) if _PLAIN_NUMBER.fullmatch(plain) else number_of_text(plain)
    if number is None or not math.isfinite(number):
        return Error.VALUE
    return number / 100.0 ** min(len(packed) - len(bare), 150)


def _spelled(values: Values, form: int) -> Any:
    """Each entry as text, errors too. Form 1 puts text in quotes, as a formula has it."""
    if form not in (0, 1):
        raise Failed(Error.VALUE)
    texts, kinds = values.as_texts().texts, values.kinds
    assert texts is not None
    texts[kinds >= FIRST_ERROR] = [Error(kind).text for kind in kinds[kinds >= FIRST_ERROR].tolist()]
    if form:
        texts[kinds == TEXT] = ['"' + words.replace('"', '""') + '"' for words in texts[kinds == TEXT]]
    return texts


@function("VALUETOTEXT")
def value_to_text(value: AnyScalar, form: int = 0) -> Any:
    return _spelled(value, form)


@function("ARRAYTOTEXT")
def array_to_text(array: Array, form: int = 0) -> Any:
    return within_limit(
        [
            "{" + ";".join(map(",".join, rows)) + "}" if form else ", ".join(map(", ".join, rows))
            for rows in _spelled(array, form).transpose(2, 0, 1).tolist()
        ],
        Error.CALC,
    )
