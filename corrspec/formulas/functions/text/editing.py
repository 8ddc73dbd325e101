"""Measuring, cutting, searching and changing one text.

The names that end in B count bytes only in East Asian locales, so here they are the same as the others.
"""

import re
from typing import Any

from corrspec.formulas.compiling.concatenation import LONGEST_TEXT
from corrspec.formulas.compiling.declaration import function
from corrspec.formulas.errors import Error, Failed

_BEYOND_16_BITS = re.compile("[\U00010000-\U0010ffff]")
_WINDOWS_CHARACTERS = "".join(bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256))


def _units(text: str) -> str:
    """Excel counts UTF-16 units, so that an emoji is two characters."""
    if text.isascii():
        return text
    return _BEYOND_16_BITS.sub(
        lambda found: chr(0xD7C0 + (ord(found[0]) >> 10)) + chr(0xDC00 + (ord(found[0]) & 0x3FF)), text
    )


def _of_units(units: str) -> str:
    """Half an emoji becomes the replacement character, since no file could hold it."""
    return (
        units
        if units.isascii()
        else units.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")
    )


def _whole(number: float, least: int) -> int:
    if number < least:
        raise Failed(Error.VALUE)
    return int(min(number, 2 * LONGEST_TEXT))


def _require_fits(length: float) -> None:
    if length > LONGEST_TEXT:
        raise Failed(Error.VALUE)


@function("LEN", "LENB")
def length(text: str) -> float:
    return float(len(_units(text)))


@function("LEFT", "LEFTB", empty_is_blank=("count",))
def left(text: str, count: float = 1.0) -> str:
    return _of_units(_units(text)[: _whole(count, 0)])


@function("RIGHT", "RIGHTB", empty_is_blank=("count",))
def right(text: str, count: float = 1.0) -> str:
    return _of_units(_units(text)[-kept:]) if (kept := _whole(count, 0)) else ""


@function("MID", "MIDB")
def mid(text: str, start: float, count: float) -> str:
    return _of_units(_units(text)[_whole(start, 1) - 1 :][: _whole(count, 0)])


@function("REPLACE", "REPLACEB")
def replace(text: str, start: float, count: float, new: str) -> str:
    units, first = _units(text), _whole(start, 1) - 1
    replaced = units[:first] + new + units[first + _whole(count, 0) :]
    _require_fits(len(replaced))
    return _of_units(replaced)


@function("SUBSTITUTE", empty_is_blank=("instance",))
def substitute(text: str, old: str, new: str, instance: float | None = None) -> str:
    wanted = None if instance is None else _whole(instance, 1)
    if not old:
        return text
    if wanted is None:
        _require_fits(len(text) + text.count(old) * (len(new) - len(old)))
        return text.replace(old, new)
    *before, after = text.split(old, wanted)
    if len(before) < wanted:
        return text
    _require_fits(len(text) + len(new) - len(old))
    return old.join(before) + new + after


@function("REPT")
def repeat(text: str, count: float) -> str:
    _require_fits(len(text) * _whole(count, 0))
    return text * _whole(count, 0)


@function("FIND", "FINDB", empty_is_blank=("start",))
def find(wanted: str, text: str, start: float = 1.0) -> Any:
    return float(_units(text).find(_units(wanted), _whole(start, 1) - 1) + 1) or Error.VALUE


@function("SEARCH", "SEARCHB", empty_is_blank=("start",))
def search(wanted: str, text: str, start: float = 1.0) -> Any:
    """The parts between stars are found in turn: one pattern with many stars could take for ever."""
    parts = [""]
    for sign in re.findall(r"~.?|.", _units(wanted), re.DOTALL):
        if sign == "*":
            parts.append("")
        elif sign != "~":  # A tilde takes any character literally, and is dropped at the end.
            parts[-1] += "." if sign == "?" else re.escape(sign[-1])
    units, place, starts = _units(text), _whole(start, 1) - 1, []
    if place > len(units):
        return Error.VALUE
    for part in parts:
        if not (found := re.compile(part, re.IGNORECASE | re.DOTALL).search(units, place)):
            return Error.VALUE
        starts.append(found.start())
        place = found.end()
    return starts[0] + 1.0


@function("EXACT")
def exact(first: str, second: str) -> bool:
    return first == second


@function("UPPER")
def upper(text: str) -> str:
    """A letter whose capital is two letters, such as ß, stays as it is."""
    if len(capitals := text.upper()) == len(text):
        return capitals
    return "".join(char if len(char.upper()) > 1 else char.upper() for char in text)


@function("LOWER")
def lower(text: str) -> str:
    return text.replace("İ", "i").lower()


@function("PROPER")
def proper(text: str) -> str:
    return re.sub(r"[^\W\d_]+", lambda word: upper(word[0][0]) + lower(word[0][1:]), text)


@function("TRIM")
def trim(text: str) -> str:
    return " ".join(filter(None, text.split(" ")))


@function("CLEAN")
def clean(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x80-\x9f]", "", text)


@function("CHAR")
def character(code: int) -> Any:
    return _WINDOWS_CHARACTERS[code] if 1 <= code <= 255 else Error.VALUE


@function("CODE")
def code_(text: str) -> Any:
    if not text:
        return Error.VALUE
    return float(_WINDOWS_CHARACTERS.index(text[0] if text[0] in _WINDOWS_CHARACTERS else "?"))


@function("UNICHAR")
def unicode_character(code: int) -> Any:
    if not 1 <= code <= 0x10FFFF:
        return Error.VALUE
    return Error.NA if 0xD800 <= code <= 0xDFFF else chr(code)


@function("UNICODE")
def unicode(text: str) -> Any:
    return float(ord(text[0])) if text else Error.VALUE


@function("ASC", "DBCS", "JIS")
def same_width(text: str) -> str:
    """They change the width of characters only in East Asian locales."""
    return text
