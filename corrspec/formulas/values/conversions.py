"""Text as a number and a number as text, as Excel converts them in an English locale."""

import re
from contextvars import ContextVar
from functools import lru_cache

from corrspec.formulas.values.date_text import serial_of_text

DATE_1904: ContextVar[bool] = ContextVar("date_1904", default=False)
"""The date system of the workbook that is being calculated."""

_LONGEST = 255
_MARKED = re.compile(r"([-+($€% ]*)([\d.].*?)([)€% ]*)", re.ASCII)
_DECIMAL = re.compile(r"(?=\.?\d)(\d+(?:,\d{3,})*)?(?:\.(\d*))?(?:[eE]([-+]?\d+))?", re.ASCII)
_FRACTION = re.compile(r"(\d+) +(\d{1,5})/(\d{1,5})", re.ASCII)


def number_of_text(text: str) -> float | None:
    """None if it is no number, date or time."""
    if len(text) > _LONGEST:
        return None
    number = _plain_number(text)
    return serial_of_text(text, DATE_1904.get()) if number is None else number


@lru_cache(maxsize=4096)
def _plain_number(text: str) -> float | None:
    """It may have one sign or a pair of brackets, and one currency or per cent sign."""
    if not (match := _MARKED.fullmatch(text)):
        return None
    marks = match[1] + match[3]
    if sum(map(marks.count, "-+(")) > 1 or sum(map(marks.count, "$€%")) > 1:
        return None
    if marks.count("(") != marks.count(")") or (number := _unsigned(match[2])) is None:
        return None
    number /= 100 if "%" in marks else 1
    return 0.0 - number if "-" in marks or "(" in marks else number


def _unsigned(text: str) -> float | None:
    if match := _FRACTION.fullmatch(text):
        whole, above, below = map(float, match.groups())
        return whole + above / below if below else None
    if not (match := _DECIMAL.fullmatch(text)):
        return None
    decimals = match[2] or ""
    digits = ((match[1] or "").replace(",", "") + decimals).lstrip("0") or "0"
    kept = digits[:15].ljust(len(digits), "0")  # Excel drops further digits, and does not round.
    number = float(f"{kept}e{int(match[3] or 0) - len(decimals)}")
    return number if number < 1e308 else None


def text_of_number(number: float) -> str:
    """With 15 digits, and an exponent only where that would take over 20 characters."""
    mantissa, _, power = f"{abs(number):.14e}".partition("e")
    digits, exponent = mantissa.replace(".", "").rstrip("0") or "0", int(power)
    if exponent < 0:
        text = "0." + "0" * (-exponent - 1) + digits
    else:
        whole, fraction = digits[: exponent + 1].ljust(exponent + 1, "0"), digits[exponent + 1 :]
        text = whole + "." * bool(fraction) + fraction
    if len(text) > 20:
        text = f"{digits[0]}{'.' * (len(digits) > 1)}{digits[1:]}E{exponent:+03}"
    return "-" * (number < 0) + text
