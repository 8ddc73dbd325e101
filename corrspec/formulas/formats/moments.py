"""Lays a serial number out as a date, a time of day or a length of time."""

from datetime import date, timedelta
from decimal import Decimal

from corrspec.core.digits import decimal_to_places
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.formats.codes import POINT, Role, Token
from corrspec.formulas.values.conversions import DATE_1904
from corrspec.formulas.values.date_text import DAYS_BEFORE_1904, MONTHS

_WEEKDAYS = ("Saturday", "Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday")
_LAST_DAY, _BUDDHIST_ERA = 2_958_465, 543
_SECONDS_IN = {"h": 3600, "m": 60, "s": 1}
_ZERO = Token(Role.DIGIT, "0")


def as_moment(size: Decimal, tokens: list[Token]) -> str:
    decimals = _decimals_of_seconds(tokens)
    ticks = int(decimal_to_places(size * 86_400, len(decimals)).scaleb(len(decimals)))
    seconds, part = divmod(ticks, 10 ** len(decimals))
    day = seconds // 86_400 + DAYS_BEFORE_1904 * DATE_1904.get()
    if day > _LAST_DAY:
        raise Failed(Error.VALUE)
    codes = {place: token.text.lower() for place, token in enumerate(tokens) if token.role is Role.DATE}
    minutes, is_12_hour = _places_of_minutes(codes), any("/" in code for code in codes.values())
    pieces = [token.text for token in tokens]
    for place, digit in zip(decimals, str(part).zfill(len(decimals)), strict=False):
        pieces[place] = digit
    for place, code in codes.items():
        if "/" in code:
            pieces[place] = (pieces[place] if len(code) == 3 else "AM/PM").split("/")[seconds // 43_200 % 2]
        elif code[0] == "[":
            pieces[place] = str(seconds // _SECONDS_IN[code[1]]).zfill(len(code) - 2)
        elif code[0] in "hs" or place in minutes:
            count = seconds // _SECONDS_IN[code[0]] % (24 if code[0] == "h" else 60)
            count = (count % 12 or 12) if code[0] == "h" and is_12_hour else count
            pieces[place] = str(count).zfill(min(len(code), 2))
        else:
            pieces[place] = _part_of_date(code, day)
    return "".join(pieces)


def _decimals_of_seconds(tokens: list[Token]) -> list[int]:
    """The places of the zeros in ss.00. No other digit may stand in a date."""
    places = [place for place, token in enumerate(tokens) if token.role in (Role.DIGIT, Role.EXPONENT)]
    if places and (
        len(places) > 3 or tokens[places[0] - 1 : places[-1] + 1] != [POINT, *[_ZERO] * len(places)]
    ):
        raise Failed(Error.VALUE)
    return places


def _places_of_minutes(codes: dict[int, str]) -> set[int]:
    """m and mm are the month, unless they follow hours or stand beside seconds."""
    letters = [" ", *(code.strip("[")[0] for code in codes.values()), " "]
    found: set[int] = set()
    for (place, code), before, after in zip(codes.items(), letters, letters[2:], strict=False):
        if code in ("m", "mm") and (before == "h" or after == "s" or (before == "s" and not found)):
            found.add(place)
    return found


def _part_of_date(code: str, serial: int) -> str:
    if serial in (0, 60):  # Two days that only Excel has.
        year, month, day = (1900, 2, 29) if serial else (1900, 1, 0)
    else:
        year, month, day = (date(1899, 12, 30) + timedelta(serial + (serial < 60))).timetuple()[:3]
    if code[0] in "ybe":
        year += _BUDDHIST_ERA * (code[0] == "b")
        return str(year) if len(code) > 2 or code[0] == "e" else f"{year % 100:02}"
    if len(code) <= 2:
        return str(month if code[0] == "m" else day).zfill(len(code))
    name = MONTHS[month - 1] if code[0] == "m" else _WEEKDAYS[serial % 7]
    return name[0] if code == "mmmmm" else name[:3] if len(code) == 3 else name
