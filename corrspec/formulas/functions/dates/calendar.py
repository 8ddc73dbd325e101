"""Dates and times: making them, taking them apart, and the distances between them."""

from typing import Any

import numpy as np

from corrspec.formulas.compiling.declaration import (
    Context,
    Logical,
    Number,
    StrictNumber,
    Text,
    elementwise,
    function,
)
from corrspec.formulas.errors import Error, Failed
from corrspec.formulas.functions.dates.day_counts import basis_of, ends_february, years_between
from corrspec.formulas.functions.dates.days import (
    LAST_DAY,
    LAST_MONTH,
    SECONDS_A_DAY,
    Checked,
    days_since_monday,
    first_day,
    length_of,
    months_later,
    new_year,
    not_where,
    split,
    start_of,
)
from corrspec.formulas.values.conversions import DATE_1904
from corrspec.formulas.values.date_text import serial_of_date, serial_of_text

_LARGEST_PART = 32_767
"""Excel holds the day of DATE and each part of TIME in 16 bits."""
_ISO = 21
_WEEK_STARTS = np.full(_ISO + 1, -1)
"""For each type of WEEKDAY and WEEKNUM, the days from Monday to the start of the week."""
_WEEK_STARTS[[1, 2, 3, *range(11, 18), _ISO]] = [6, 0, 0, *range(7), 0]


@function("TODAY", is_volatile=True)
def today(frame: Context) -> float:
    return float(serial_of_date(frame.book.now.date(), frame.book.date1904))


@function("NOW", is_volatile=True)
def now(frame: Context) -> float:
    moment = frame.book.now
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond // 10_000 / 100
    return today(frame) + seconds / SECONDS_A_DAY


@elementwise("DATE")
def date(year: Number, month: Number, day: Number) -> Any:
    checked = Checked()
    year = checked.whole(year, 0, 9999)
    months = checked.whole(12 * np.where(year < 1900, year, year - 1900) + np.floor(month) - 1, 0, LAST_MONTH)
    return checked.date(start_of(months) + np.minimum(np.floor(day), _LARGEST_PART) - 1)


@elementwise("TIME")
def time(hour: Number, minute: Number, second: Number) -> Any:
    seconds = 3600 * np.trunc(hour) + 60 * np.trunc(minute) + np.trunc(second)
    too_large = np.maximum(np.maximum(hour, minute), second) >= _LARGEST_PART + 1
    return not_where(seconds % SECONDS_A_DAY / SECONDS_A_DAY, seconds < 0, too_large)


def _read(text: str) -> float:
    if (serial := serial_of_text(text, DATE_1904.get())) is None:
        raise Failed(Error.VALUE)
    return serial


@function("DATEVALUE")
def date_value(text: str) -> float:
    return _read(text) // 1


@function("TIMEVALUE")
def time_value(text: str) -> float:
    return _read(text) % 1


@elementwise("YEAR")
def year_of(serial: Number) -> Any:
    checked = Checked()
    return checked.answer(1900 + split(checked.shown_day(serial))[0] // 12)


@elementwise("MONTH")
def month_of(serial: Number) -> Any:
    checked = Checked()
    return checked.answer(1 + split(checked.shown_day(serial))[0] % 12)


@elementwise("DAY")
def day_of(serial: Number) -> Any:
    checked = Checked()
    return checked.answer(split(checked.shown_day(serial))[1])


def _on_the_clock(serial: Any, unit: int, count: int) -> Any:
    seconds = np.floor(serial % 1 * SECONDS_A_DAY + 0.5)
    return not_where(seconds // unit % count, serial < 0, serial >= LAST_DAY + 1 - first_day())


@elementwise("HOUR")
def hour_of(serial: Number) -> Any:
    return _on_the_clock(serial, 3600, 24)


@elementwise("MINUTE")
def minute_of(serial: Number) -> Any:
    return _on_the_clock(serial, 60, 60)


@elementwise("SECOND")
def second_of(serial: Number) -> Any:
    return _on_the_clock(serial, 1, 60)


@elementwise("WEEKDAY", empty_is_blank=("kind",))
def weekday(serial: Number, kind: Number = 1.0) -> Any:
    checked = Checked()
    day, kind = checked.shown_day(serial), checked.whole(kind, 1, 17)
    return checked.answer(days_since_monday(day - _WEEK_STARTS[kind]) + (kind != 3), _WEEK_STARTS[kind] < 0)


def _iso_week(day: Any) -> Any:
    thursday = day - days_since_monday(day) + 3
    return (thursday - new_year(thursday)) // 7 + 1


@elementwise("WEEKNUM")
def week_number(serial: StrictNumber, kind: StrictNumber = 1.0) -> Any:
    checked = Checked()
    day, kind = checked.day(serial), checked.whole(kind, 1, _ISO)
    first = new_year(day)
    week = (day - first + days_since_monday(first - _WEEK_STARTS[kind])) // 7 + 1
    return checked.answer(np.where(kind == _ISO, _iso_week(day), week), _WEEK_STARTS[kind] < 0, kind == 3)


@elementwise("ISOWEEKNUM")
def iso_week_number(serial: Number) -> Any:
    checked = Checked()
    return checked.answer(_iso_week(checked.shown_day(serial)))


@elementwise("EDATE")
def edate(start: StrictNumber, months: StrictNumber) -> Any:
    checked = Checked()
    return checked.date(months_later(checked.day(start), checked.whole(months, -LAST_MONTH, LAST_MONTH)))


@elementwise("EOMONTH")
def end_of_month(start: StrictNumber, months: StrictNumber) -> Any:
    checked = Checked()
    month = split(checked.day(start))[0] + checked.whole(months, -LAST_MONTH, LAST_MONTH)
    return checked.date(start_of(month + 1) - 1, month < 0)


@elementwise("DAYS")
def days(end: Number, start: Number) -> Any:
    checked = Checked()
    return checked.answer(checked.day(end) - checked.day(start))


@elementwise("DAYS360")
def days_360(start: Number, end: Number, european: Logical = False) -> Any:
    """Its US rule is not quite that of YEARFRAC and the bonds: only the start moves from February's end."""
    checked = Checked()
    (first_month, first), (last_month, last) = split(checked.shown_day(start)), split(checked.shown_day(end))
    first = np.where(ends_february(first_month, first) & np.logical_not(european), 30, np.minimum(first, 30))
    last = np.where((first == 30) | european, np.minimum(last, 30), last)
    return checked.answer(30 * (last_month - first_month) + last - first)


@elementwise("YEARFRAC")
def year_fraction(start: StrictNumber, end: StrictNumber, basis: StrictNumber = 0.0) -> Any:
    checked = Checked()
    start, end, basis = checked.day(start), checked.day(end), basis_of(checked, basis)
    return checked.answer(years_between(np.minimum(start, end), np.maximum(start, end), basis))


@elementwise("DATEDIF")
def date_difference(start: Number, end: Number, unit: Text) -> Any:
    checked = Checked()
    start, end = checked.shown_day(start), checked.shown_day(end)
    (first_month, first), (last_month, last) = split(start), split(end)
    months = last_month - first_month - (last < first)
    by_unit = {
        "D": end - start,
        "M": months,
        "Y": months // 12,
        "YM": months % 12,
        "MD": last - first + (last < first) * length_of(last_month - 1),  # In Excel too it can be negative.
        "YD": start_of(last_month - months // 12 * 12) + last - 1 - start,
    }
    unit = np.frompyfunc(str.upper, 1, 1)(unit)
    return checked.answer(
        np.select([unit == name for name in by_unit], [*by_unit.values()], np.nan), start > end
    )
