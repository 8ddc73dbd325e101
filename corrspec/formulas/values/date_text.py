"""Dates and times that are written as text, as Excel reads them in the United States."""

import re
from datetime import date
from functools import lru_cache

DAYS_BEFORE_1904 = 1462
_LONGEST = 80
# Python's own names follow the machine's locale.
MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_MONTH_OF = {
    name[:length].lower(): month for month, name in enumerate(MONTHS, 1) for length in range(3, len(name) + 1)
}
_TIME = re.compile(
    r"(?:^| )(?P<hours>\d{1,4})(?=:| [ap])(?:: ?(?P<minutes>\d{1,4})?(?:: ?(?P<seconds>\d{1,4}))?(?P<part>\.\d+)?)?"
    r"(?: (?P<half>[ap])m?)?(?: |$)",
    re.ASCII,
)
_FIELD, _BETWEEN = r"(\d{1,4}(?!\d)|[a-z]+(?![a-z]))", r"( ?[-/] ?|, | |)"
_DATE = re.compile(f"{_FIELD}{_BETWEEN}{_FIELD}(?:{_BETWEEN}{_FIELD})?", re.ASCII)


def serial_of_text(text: str, is_1904: bool) -> float | None:
    """None if it is no date or time. A date without a year is in the present one."""
    return _serial(text, is_1904, date.today().year) if len(text) <= _LONGEST else None


def serial_of_date(day: date, is_1904: bool) -> int:
    serial = day.toordinal() - date(1899, 12, 30).toordinal()
    return serial - DAYS_BEFORE_1904 if is_1904 else serial - (serial <= 60)  # Excel has a 29 February 1900.


@lru_cache(maxsize=4096)
def _serial(text: str, is_1904: bool, this_year: int) -> float | None:
    text = re.sub(" +", " ", text.lower()).rstrip(" ")  # Only a time may follow a space.
    time = _TIME.search(text)
    if time is None:
        return _day(text, is_1904, this_year)
    before, after = text[: time.start()], text[time.end() :]
    if before and after:
        return None
    day, part = _day(before + after, is_1904, this_year) if before or after else 0.0, _part_of_day(time)
    return None if day is None or part is None else day + part


def _part_of_day(time: re.Match[str]) -> float | None:
    hours, minutes, seconds = (int(time[name] or 0) for name in ("hours", "minutes", "seconds"))
    if time["part"] and not time["seconds"]:  # As on a stopwatch.
        hours, minutes, seconds = 0, hours, minutes
    overflowing = (hours > 23) + (minutes > 59) + (seconds > 59)
    if overflowing > 1 or (time["half"] and (overflowing or hours > 12)):
        return None
    if time["half"]:
        hours = hours % 12 + 12 * (time["half"] == "p")
    return (3600 * hours + 60 * minutes + seconds + round(float(time["part"] or 0), 3)) / 86400


def _day(text: str, is_1904: bool, this_year: int) -> float | None:
    if not (match := _DATE.fullmatch(text)):
        return None
    fields = [field for field in match.groups()[::2] if field]
    if all(map(str.isdigit, fields)) and not all(
        mark.strip() in ("-", "/") for mark in match.groups()[1::2] if mark is not None
    ):
        return None
    for order in ("md", "dM", "my", "Ym") if len(fields) == 2 else ("mdy", "dMy", "Ymd"):
        if (found := _in_order(fields, order)) is None:
            continue
        year, month, day = found.get("y", this_year), found["m"], found.get("d", 1)
        if (year, month, day) == (1900, 2, 29) and not is_1904:
            return 60.0
        try:
            if year >= (1904 if is_1904 else 1900):
                return float(serial_of_date(date(year, month, day), is_1904))
        except ValueError:
            continue
    return None


def _in_order(fields: list[str], order: str) -> dict[str, int] | None:
    """In `order`, M is a month that must be named, and Y a year that must have four digits."""
    found = {}
    for field, role in zip(fields, order, strict=True):
        if role in "mM" and field in _MONTH_OF:
            found["m"] = _MONTH_OF[field]
        elif not field.isdigit() or role == "M":
            return None
        elif len(field) <= 2 and role != "Y":
            found[role] = int(field) + (0 if role != "y" else 2000 if int(field) < 30 else 1900)
        elif len(field) == 4 and role in "yY":
            found["y"] = int(field)
        else:
            return None
    return found
